namespace HjbLearn.Learning;

/// <summary>Finds what is wrong with a law in closed loop: the gravest fault, since the lesser ones follow from it.</summary>
internal static class ClosedLoopWarnings
{
    /// <summary>A law that loses more than this on average is not near-optimal.</summary>
    private const double PoorLoss = 0.05;

    /// <summary>Nor is it in a region where one run loses more than this.</summary>
    private const double PoorRun = 0.1;

    /// <summary>A control this far off is wrong, unless what it wastes of the running cost is harmless.</summary>
    private const double PoorControl = 0.2;

    /// <summary>A mode that doubles within three horizons runs away within this many.</summary>
    private const int LongRun = 40;

    /// <summary>The runs that go on beyond a finite horizon. Instability shows from almost any start.</summary>
    private const int LongRuns = 4;

    public static string Remedy(FeedbackLaw law) => law.Fitted.Model.IsSmooth
        ? "Add samples or shrink the domain; if that does not help, the value function may have kinks."
        : "The local pieces run out here: they are too far apart to follow the value function. Shrink the domain.";

    /// <summary>Null if nothing is wrong.</summary>
    /// <param name="all">Every run of the law.</param>
    /// <param name="guided">Those from the starts that guided its repairs.</param>
    /// <param name="validation">Those starts.</param>
    /// <param name="fillsDomain">
    /// Whether the law is for every state of the domain. A user's own starts are only where runs begin, so there a wrong control
    /// is judged by what its run loses.
    /// </param>
    /// <param name="cancellationToken">Stops the work.</param>
    public static string? Fault(
        TrialResults all, TrialResults guided, ValidationStarts validation, bool fillsDomain,
        CancellationToken cancellationToken) =>
        Divergence(all) ?? Violation(all) ?? Instability(guided, cancellationToken) ?? BeatenByRegulator(guided, validation)
            ?? Fault(all, fillsDomain);

    /// <summary>The same, of the faults that take no further run to find.</summary>
    public static string? Fault(TrialResults results, bool fillsDomain) =>
        Divergence(results) ?? Violation(results) ?? MeanLoss(results) ?? WorstRun(results)
            ?? (fillsDomain ? WorstControl(results) : null) ?? NoLabel(results);

    /// <summary>Null if every run keeps the limits that its optimal trajectory keeps.</summary>
    public static string? Violation(TrialResults results) => results.Violations.MaxBy(trial => trial.Violation.Size) is { } worst
        ? $"The law passes its limits from {results.Violations.Count()} of {results.Trials.Length} trial starts that can keep " +
            $"them: from {Place(worst.Start, results)} it passes " +
            $"{results.Law.Problem.Plant.Limits!.Names[worst.Violation.Limit]} by {Show.Scientific(worst.Violation.Size)} " +
            "half-widths. Leave that much margin in the limit, or add samples."
        : null;

    private static string? Divergence(TrialResults results)
    {
        Trial[] diverged = [.. results.Trials.Where(trial => trial.Diverged).OrderBy(trial => trial.Value is null)];
        if (diverged.Length == 0)
            return null;
        int unlabelled = diverged.Count(trial => trial.Value is null);
        string unsolved = unlabelled == 0 ? "" : $"From {unlabelled} of them no optimal trajectory was found either. ";
        return $"The closed loop diverged from {diverged.Length} of {results.Trials.Length} trial starts, such as " +
            $"{Where(diverged[0].Start, results)}: {Ending(diverged[0].End, results.Law.Problem.Domain)}. {unsolved}" +
            (unlabelled < diverged.Length
                ? Remedy(results.Law)
                : "Shrink the domain to leave them out, or keep the plant away from them.");
    }

    private static string Ending(TimedState end, Box domain) =>
        $"at t = {Show.Number(end.Time)} it is at {Show.Vector(end.State.AsSpan(0, domain.Dimension))}, " +
        (AtEdge(end.State, domain) is { Length: > 0 } edge ? $"on or beyond the domain's edge in {edge}" : "and has not settled");

    /// <summary>A law is used for longer than its horizon, and the trial's runs end there.</summary>
    private static string? Instability(TrialResults results, CancellationToken cancellationToken)
    {
        Plant plant = results.Law.Problem.Plant;
        foreach (Trial trial in results.Trials.TakeLast(double.IsFinite(plant.Horizon) ? LongRuns : 0))
        {
            ClosedLoop run = new LoopSetup(results.Law).Start(trial.Start, ValidationStarts.Tolerance, cancellationToken);
            run.RunUntil(LongRun * plant.Horizon);
            if (run.Outcome == SimulationOutcome.Diverged)
            {
                return $"The closed loop is unstable beyond its horizon: from {Where(trial.Start, results)}, " +
                    $"{Ending(new(run.Time, run.Point(run.Time)), plant.StateDomain)}. {HorizonAdvice.For(plant)}";
            }
        }

        return null;
    }

    private static string? BeatenByRegulator(TrialResults results, ValidationStarts validation) =>
        results.Loss > TrialResults.HarmlessLoss && validation.Regulator is { } lqr && lqr.Beats(results, TrialResults.Worthwhile)
            ? "FeedbackLaw.Lqr(problem) did better in closed loop, with a mean excess cost of " +
                $"{MeanExcess(lqr)} against {MeanExcess(results)}. {LossRemedy(results)}"
            : null;

    private static string? MeanLoss(TrialResults results) => results.Loss > PoorLoss
        ? $"The law is far from optimal: its mean excess cost is {MeanExcess(results)}. {LossRemedy(results)}"
        : null;

    /// <summary>A large share of a value near 0 does no harm, so each value counts as at least the median.</summary>
    private static string? WorstRun(TrialResults results)
    {
        Trial[] trials = [.. results.Labelled.Select(run => run.Trial)];
        double median = Validation.Quantile(trials.Select(trial => trial.Size!.Value).DefaultIfEmpty(), 0.5);
        return trials.Where(trial => (trial with { Floor = Math.Max(trial.Floor, median) }).Excess > PoorRun)
            .MaxBy(trial => trial.Excess) is { } worst
            ? $"The law is far from optimal in part of the domain: from {Place(worst.Start, results)} its excess cost is " +
                $"{Show.Scientific(worst.Excess!.Value)}. {LossRemedy(results)}"
            : null;
    }

    /// <summary>Beside a kink or a jump, a control that is quite another may cost the same. Only its run can tell.</summary>
    private static string? WorstControl(TrialResults results) => results.Law.Fitted.Model.IsSmooth
        && results.Law.Problem.Plant.JumpingControls is []
        && ControlError.Of(results).Where(error => error is { Relative: > PoorControl, Waste: > TrialResults.HarmlessLoss })
            .MaxBy(error => error.Waste) is { } worst
            ? $"The control is wrong in part of the domain: at {Place([.. worst.At.State], results)} its relative error is " +
                $"{Show.Scientific(worst.Relative)}, which wastes {Show.Scientific(worst.Waste)} of the running cost. " +
                Remedy(results.Law)
            : null;

    private static string? NoLabel(TrialResults results) => results.Labelled.Any()
        ? null
        : "No trial start could be solved, so the law's excess cost and its held-out error are unknown. " +
            "PontryaginSolver.Solve says why; measure the law with Verify, on samples of your own.";

    private static string MeanExcess(TrialResults results) =>
        Show.Scientific(results.Summary.MeanExcessCost);

    private static string Place(double[] state, TrialResults results) => Where(state, results) +
        (AtEdge(state, results.Law.Problem.Domain) is { Length: > 0 } edge ? $", on the edge in {edge}," : "");

    private static string Where(double[] point, TrialResults results) =>
        results.Law.Problem.ParameterCount > 0 ? results.Law.Problem.Plant.Describe(point) : Show.Vector(point);

    private static string AtEdge(double[] state, Box domain) =>
        StateNames.Where(domain.Dimension, i => Math.Abs(state[i] - domain.Centre(i)) >= TrialDesign.Edge * domain.HalfWidth(i));

    private static string LossRemedy(TrialResults results) => double.IsFinite(results.Law.Problem.Horizon)
        ? "Over a finite horizon the optimal control varies with time and a law does not, which may be the cause. " +
            $"{HorizonAdvice.For(results.Law.Problem.Plant)} Otherwise: {Remedy(results.Law)}"
        : Remedy(results.Law);
}
