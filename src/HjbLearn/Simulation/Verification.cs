namespace HjbLearn.Simulation;

/// <summary>Compares closed-loop costs with optimal ones.</summary>
internal static class Verification
{
    /// <summary>An endless run goes in legs of this many of the regulator's slowest time constants.</summary>
    private const double LegLength = 5;

    private const int MaxLegs = 200;

    private const int MaxKeptStates = 1000;

    /// <summary>
    /// A run that has cost this many times its own optimum, and the mean optimum too, has failed wherever it ends.
    /// </summary>
    private const double CostCeiling = 1e3;

    /// <summary>A start at the equilibrium has the value 0, so a value counts as at least this share of the mean.</summary>
    private const double LeastValue = 1e-6;

    public static Trial[] Run(FeedbackLaw law, Dataset dataset, double tolerance, Workers workers)
    {
        Dataset.RequireSamples(dataset, law.Problem.StateCount);
        return Run(law, [.. dataset.Select(sample => (sample.State.ToArray(), (double?)sample.Value))], tolerance, workers);
    }

    /// <summary>Runs from each start. One without a value is allowed to cost as much as the dearest of the others.</summary>
    public static Trial[] Run(
        FeedbackLaw law, (double[] State, double? Value)[] starts, double tolerance, Workers workers, bool keepPaths = false)
    {
        ControlProblem problem = law.Problem;
        if (double.IsInfinity(problem.Horizon))
            InvalidProblemException.ThrowIfAny(problem.Plant.OperatingPoint!.Obstacles);
        double? leg = double.IsFinite(problem.Horizon)
            ? null
            : LegLength / problem.Plant.OperatingPoint!.Regulator!.SlowestDecay;

        double[] values = starts.Any(start => start.Value is not null)
            ? [.. starts.Select(start => start.Value).OfType<double>().Select(Math.Abs)]
            : [.. starts.Select(start => Math.Abs(law.ValueFunction.Evaluate(start.State))).DefaultIfEmpty()];
        double typical = values.Average(), dearest = values.Max(), floor = typical > 0 ? LeastValue * typical : 1;
        var trials = new Trial[starts.Length];
        workers.Run(starts.Length, workers.Threads, i =>
        {
            (double[] start, double? value) = starts[i];
            double scale = Math.Max(Math.Abs(value ?? dearest), floor);
            var loop = new ClosedLoop(law, start, tolerance, workers.CancellationToken)
            {
                CostCeiling = CostCeiling * Math.Max(scale, typical),
            };
            if (leg is null)
                loop.RunUntil(problem.Horizon);
            double cost = leg is null || Settles(loop, leg.Value, Math.Max(scale, typical), tolerance * scale)
                ? loop.Cost
                : double.PositiveInfinity;
            trials[i] = new Trial(start, value, floor, cost, new(loop.Time, loop.State(loop.Time)), loop.HasLeftDomain())
            {
                Path = keepPaths ? [.. loop.Visited().Take(MaxKeptStates)] : [],
            };
        });
        return trials;
    }

    public static VerificationReport Summarise(Trial[] trials) => new(
        [.. trials.Select(trial => trial.Excess).OfType<double>()],
        [.. trials.MaxBy(trial => trial.Excess ?? double.NegativeInfinity)!.Start],
        trials.Count(trial => trial.LeftDomain),
        trials.Count(trial => trial.Excess is null));

    /// <summary>
    /// Runs until the cost stops growing. A loop that instead keeps paying at a steady rate rests beside its target, if that rate
    /// is slight, and is charged for the time so far; otherwise it is caught in a cycle or a false equilibrium.
    /// </summary>
    private static bool Settles(ClosedLoop loop, double leg, double scale, double negligible)
    {
        double last = double.PositiveInfinity, paid = 0;
        for (int legs = 1, stalled = 0; legs <= MaxLegs && stalled < 3; legs++, last = Math.Min(last, paid))
        {
            double before = loop.Flow.Cost;
            loop.RunUntil(legs * leg);
            paid = Math.Abs(loop.Flow.Cost - before);
            if (loop.Outcome != SimulationOutcome.Completed || paid <= negligible)
                return loop.Outcome == SimulationOutcome.Completed;

            // A saturated loop can pay more and more on its way home, but not for long beyond its optimal cost.
            stalled = paid > 0.99 * last && (loop.Flow.Cost > 3 * scale || paid < 1.01 * last) ? stalled + 1 : 0;
        }

        return paid < 1e-3 * scale;
    }
}
