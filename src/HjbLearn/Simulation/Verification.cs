namespace HjbLearn.Simulation;

/// <summary>Compares closed-loop costs with optimal ones.</summary>
internal static class Verification
{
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
            bool endless = double.IsInfinity(problem.Horizon);
            if (!endless)
                loop.RunUntil(problem.Horizon);
            double cost = !endless || EndlessRun.Settles(loop, problem.Plant, scale, Math.Max(scale, typical), tolerance)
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
}
