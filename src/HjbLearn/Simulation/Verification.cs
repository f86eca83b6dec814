namespace HjbLearn.Simulation;

/// <summary>A closed-loop run from a labelled start.</summary>
/// <param name="Start">The start, with its optimal cost.</param>
/// <param name="Excess">J/V - 1; infinite where the loop diverged.</param>
/// <param name="LeftDomain">Whether the state was ever outside the domain.</param>
/// <param name="Path">The states that it passed through; empty unless they were asked for.</param>
internal sealed record Trial(Sample Start, double Excess, bool LeftDomain, TimedState[] Path);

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

    public static Trial[] Run(FeedbackLaw law, Dataset dataset, double tolerance, Workers workers, bool keepPaths = false)
    {
        ControlProblem problem = law.Problem;
        Dataset.RequireSamples(dataset, problem.StateCount);
        if (double.IsInfinity(problem.Horizon))
            InvalidProblemException.ThrowIfAny(problem.Plant.OperatingPoint!.Obstacles);
        double? leg = double.IsFinite(problem.Horizon)
            ? null
            : LegLength / problem.Plant.OperatingPoint!.Regulator!.SlowestDecay;

        // A start at the equilibrium has the value 0, and no error is small beside that.
        double typical = dataset.Average(sample => Math.Abs(sample.Value)), floor = typical > 0 ? 1e-6 * typical : 1;
        var trials = new Trial[dataset.Count];
        workers.Run(dataset.Count, workers.Threads, i =>
        {
            Sample start = dataset[i];
            double scale = Math.Max(Math.Abs(start.Value), floor);
            var loop = new ClosedLoop(law, start.State.AsSpan(), tolerance, workers.CancellationToken)
            {
                CostCeiling = CostCeiling * Math.Max(scale, typical),
            };
            if (leg is null)
                loop.RunUntil(problem.Horizon);
            double cost = leg is null || Settles(loop, leg.Value, Math.Max(scale, typical), tolerance * scale)
                ? loop.Cost
                : double.PositiveInfinity;
            bool left = loop.HasLeftDomain();
            trials[i] = new Trial(
                start, (cost - start.Value) / scale, left, keepPaths ? [.. loop.Visited().Take(MaxKeptStates)] : []);
        });
        return trials;
    }

    public static VerificationReport Summarise(Trial[] trials) => new(
        [.. trials.Select(trial => trial.Excess)],
        trials.MaxBy(trial => trial.Excess)!.Start.State,
        trials.Count(trial => trial.LeftDomain));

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
