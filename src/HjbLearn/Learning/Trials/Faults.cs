namespace HjbLearn.Learning.Trials;

/// <summary>Finds what is wrong with a law in closed loop: the gravest fault, since the lesser ones follow from it.</summary>
internal static class Faults
{
    /// <summary>A law that loses more than this on average is not near-optimal.</summary>
    public const double PoorLoss = 0.05;

    /// <summary>Nor is a law in a region where one run loses more than this.</summary>
    private const double PoorRun = 0.1;

    /// <summary>A value counts as at least this share of the median.</summary>
    public const double OfMedian = 0.25;

    /// <summary>A control this far off is wrong, unless what it wastes of the running cost is harmless.</summary>
    private const double PoorControl = 0.2;

    /// <summary>A mode that doubles within three horizons runs away within this many.</summary>
    private const int LongRun = 40;

    /// <summary>The runs that go on beyond a finite horizon.</summary>
    private const int LongRuns = 4;

    /// <summary>
    /// One stays away if it ends so many half-widths from home, with this share of its squared distance half way.
    /// </summary>
    private const double Away = 0.1, Stalled = 0.99;

    public static string Remedy(FeedbackLaw law) => law.Fitted.Model.IsSmooth
        ? "Add samples or shrink the domain; if that does not help, the value function may have kinks."
        : "The local pieces run out here: they are too far apart to follow the value function. Shrink the domain.";

    /// <summary>The faults that take no further run to find; null if there is none.</summary>
    /// <param name="runs">The runs.</param>
    /// <param name="loss">Their mean loss, without what a horizon must cost.</param>
    /// <param name="fillsDomain">
    /// Whether the law is for every state of the domain. A user's own starts are only where runs begin, so there a wrong control
    /// is judged by what its run loses.
    /// </param>
    public static string? OfRuns(Runs runs, double loss, bool fillsDomain) =>
        Failure(runs) ?? MeanLoss(runs, loss) ?? WorstRun(runs) ?? (fillsDomain ? WorstControl(runs) : null) ?? NoLabel(runs);

    /// <summary>Null if every run settles, and keeps the limits that its optimal trajectory keeps.</summary>
    public static string? Failure(Runs runs) => Violation(runs) ?? Divergence(runs);

    /// <summary>
    /// The same from the labelled starts alone, and beyond what an optimal trajectory itself may pass a limit by.
    /// </summary>
    public static string? Failure(Runs runs, double slack) =>
        runs.Labelled.Any(run => run.Trial.Diverged || run.Trial.Violation.Size > Limits.Tolerance + slack)
            ? Failure(runs with { All = [.. runs.Labelled] })
            : null;

    private static string? Violation(Runs runs) =>
        runs.All.Where(run => run.Violates).Select(run => run.Trial).MaxBy(run => run.Violation.Size) is { } worst
            ? $"The law passes its limits from {runs.All.Count(run => run.Violates)} of {runs.All.Length} trial starts that " +
                $"can keep them: from {Place(worst.Start, runs)} it passes " +
                $"{runs.Law.Problem.Plant.Limits!.Names[worst.Violation.Limit]} by {Show.Scientific(worst.Violation.Size)} " +
                $"half-widths. {(worst.Diverged ? "Shrink" : "Leave that much margin in the limit, or shrink")} the domain."
            : null;

    /// <summary>A law is used for longer than its horizon. So the runs that end farthest from home go on.</summary>
    /// <param name="runs">The runs.</param>
    /// <param name="seeksSetPoint">Whether they should come to the equilibrium.</param>
    /// <param name="cancellationToken">Stops them.</param>
    public static string? Instability(Runs runs, bool seeksSetPoint, CancellationToken cancellationToken)
    {
        Plant plant = runs.Law.Problem.Plant;
        foreach (Trial trial in runs.Trials.Where(trial => !trial.Diverged)
            .OrderBy(trial => Visits.SquaredWay(trial.End.State, plant)).TakeLast(double.IsFinite(plant.Horizon) ? LongRuns : 0))
        {
            ClosedLoop run = new LoopSetup(runs.Law).Start(trial.Start, Refutation.RunTolerance, cancellationToken);
            run.RunUntil(LongRun * plant.Horizon);
            if (run.Outcome == SimulationOutcome.Diverged)
            {
                return $"The closed loop is unstable beyond its horizon: from {Where(trial.Start, runs)}, " +
                    $"{Ending(new(run.Time, run.Point(run.Time)), plant)}. {HorizonAdvice.For(plant)}";
            }

            double Way(double time) => Visits.SquaredWay(run.Point(time), plant);
            if (seeksSetPoint && plant.OperatingPoint!.Obstacles is []
                && Way(run.Time) > Math.Max(Away * Away, Stalled * Way(run.Time / 2)) && IsDearer(run.Point(run.Time), runs.Law))
            {
                return $"The horizon is too short to bring the plant home: from {Where(trial.Start, runs)} the closed loop " +
                    $"stays about {Show.Vector(run.State(run.Time))}, since leaving would not pay. {HorizonAdvice.For(plant)}";
            }
        }

        return null;
    }

    /// <summary>
    /// The runs that lose much. A large share of a value near 0 does no harm, so each value counts as at least a share of the
    /// median of some usual runs. What one run loses over a finite horizon may be all the horizon's.
    /// </summary>
    public static IEnumerable<Run> PoorRuns(Runs runs, Runs usual)
    {
        double median = Validation.Quantile(usual.Labelled.Select(run => run.Trial.Size!.Value).DefaultIfEmpty(), 0.5);
        return runs.Labelled.Where(run => double.IsInfinity(runs.Law.Problem.Horizon)
            && (run.Trial with { Floor = Math.Max(run.Trial.Floor, OfMedian * median) }).Excess > PoorRun);
    }

    /// <summary>The runs that fail, or lose much without a hold to blame.</summary>
    public static IEnumerable<Run> Findings(Runs runs, Runs usual) =>
        runs.All.Where(run => run.Fails).Union(runs.Law.Problem.SampleTime is null ? PoorRuns(runs, usual) : []);

    /// <summary>What an unheld law wastes at a label; NaN where it has no control.</summary>
    public static double Waste(WeightedLabel label, FeedbackLaw law)
    {
        var control = new double[law.Problem.ControlCount];
        return law.TryControl(label.Sample.State.AsSpan(), control) ? label.WasteOf(law.Problem.Plant, control) : double.NaN;
    }

    private static string? Divergence(Runs runs)
    {
        Trial[] diverged = [.. runs.Trials.Where(trial => trial.Diverged).OrderBy(trial => trial.Value is null)];
        if (diverged.Length == 0)
            return null;
        int unlabelled = diverged.Count(trial => trial.Value is null);
        string unsolved = unlabelled == 0 ? "" : $"From {unlabelled} of them no optimal trajectory was found either. ";
        return $"The closed loop diverged from {diverged.Length} of {runs.All.Length} trial starts, such as " +
            $"{Where(diverged[0].Start, runs)}: {Ending(diverged[0].End, runs.Law.Problem.Plant)}. {unsolved}" +
            (unlabelled < diverged.Length
                ? Remedy(runs.Law)
                : "Shrink the domain to leave them out, or keep the plant away from them.");
    }

    private static string? MeanLoss(Runs runs, double loss) => loss > PoorLoss
        ? $"The law is far from optimal: its mean excess cost is {Show.Scientific(double.ExpM1(loss))}. {Remedy(runs.Law)}"
        : null;

    private static string? WorstRun(Runs runs) =>
        PoorRuns(runs, runs).Select(run => run.Trial).MaxBy(run => run.Excess) is { } worst
        ? $"The law is far from optimal in part of the domain: from {Place(worst.Start, runs)} its excess cost is " +
            $"{Show.Scientific(worst.Excess!.Value)}. {Remedy(runs.Law)}"
        : null;

    /// <summary>Whether the running cost at a state is above that at its equilibrium.</summary>
    private static bool IsDearer(double[] x, FeedbackLaw law)
    {
        Plant plant = law.Problem.Plant;
        double Cost(double[] at) => plant.Evaluate(at, plant.Clip(plant.TrimAt(at)))[^1];
        return Cost(x) - Cost(plant.RestAt(x)!) > Away * Away * plant.CostScale;
    }

    /// <summary>
    /// A control's waste is the square of its error, weighted by its cost, and the trim's is the square of the optimal effort.
    /// Each size counts as at least its mean. Beside a kink or a jump, a control that is quite another may cost the same, and
    /// only its run can tell.
    /// </summary>
    private static string? WorstControl(Runs runs)
    {
        (FeedbackLaw law, Plant plant) = (runs.Law, runs.Law.Problem.Plant);
        (double[] At, double Waste, double Effort, double Cost)[] starts = [.. runs.Labelled.Select(run =>
        {
            (WeightedLabel label, double[] x) = (new(plant, run.From.Optimum!.Label, 1), run.From.State);
            double[] trim = plant.Clip(plant.TrimAt(x));
            return (x, Waste(label, law), label.WasteOf(plant, trim), law.Problem.RunningCost(x, trim));
        })];
        if (starts.Length == 0 || !law.Fitted.Model.IsSmooth || plant.JumpingControls is not [])
            return null;
        (double effort, double least) = (starts.Average(at => at.Effort), starts.Min(at => at.Cost));
        double cost = starts.Average(at => at.Cost + at.Effort);
        return starts.Select(at => (at.At, Error: Math.Sqrt(at.Waste / Math.Max(at.Effort, effort)),
                Waste: at.Waste / (Math.Max(at.Cost + at.Effort, cost) - least)))
            .Where(at => at is { Error: > PoorControl, Waste: > Runs.HarmlessLoss }).OrderBy(at => at.Waste).ToArray()
            is [.., var worst]
            ? $"The control is wrong in part of the domain: at {Place(worst.At, runs)} its relative error is " +
                $"{Show.Scientific(worst.Error)}, which wastes {Show.Scientific(worst.Waste)} of the running cost. {Remedy(law)}"
            : null;
    }

    private static string? NoLabel(Runs runs) => runs.Labelled.Any()
        ? null
        : "No trial start could be solved, so the law's excess cost and its held-out error are unknown. " +
            "PontryaginSolver.Solve says why; measure the law with Verify, on samples of your own.";

    private static string Ending(TimedState end, Plant plant) =>
        $"at t = {Show.Number(end.Time)} it is at {Show.Vector(end.State.AsSpan(0, plant.DynamicStates))}, " +
        (AtEdge(end.State, plant) is { Length: > 0 } edge ? $"on or beyond the domain's edge in {edge}" : "and has not settled");

    private static string Place(double[] state, Runs runs) => Where(state, runs) +
        (AtEdge(state, runs.Law.Problem.Plant) is { Length: > 0 } edge ? $", on the edge in {edge}," : "");

    private static string Where(double[] point, Runs runs) =>
        runs.Law.Problem.Plant is { Parameters: 0, Names.States: [] } ? Show.Vector(point)
            : runs.Law.Problem.Plant.Describe(point);

    private static string AtEdge(double[] state, Plant plant) => plant.Names.Where(
        plant.DynamicStates, i => Math.Abs(state[i] - plant.Domain.Centre(i)) >= TrialDesign.Edge * plant.Domain.HalfWidth(i));
}
