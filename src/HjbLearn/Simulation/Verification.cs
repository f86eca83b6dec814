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

    public static Trial[] Run(LoopSetup setup, Dataset dataset, double tolerance, Workers workers)
    {
        int n = setup.Plant.DynamicStates;
        Dataset.RequireSamples(dataset, n + (setup.Schedule is null ? setup.Parameters : 0));
        foreach (Sample sample in dataset.Where(sample => sample.State.Length > n))
            setup.RequireParameters(sample.State.AsSpan()[n..], nameof(dataset));
        return Run(setup, [.. dataset.Select(sample => (sample.State.ToArray(), (double?)sample.Value))], tolerance, workers);
    }

    /// <summary>Runs from each start. One without a value is allowed to cost as much as the dearest of the others.</summary>
    public static Trial[] Run(
        LoopSetup setup, (double[] State, double? Value)[] starts, double tolerance, Workers workers, bool keepPaths = false,
        Action? afterEach = null)
    {
        (FeedbackLaw law, Plant plant) = (setup.Law, setup.Plant);
        bool endless = double.IsInfinity(plant.Horizon);
        if (endless)
            InvalidProblemException.ThrowIfAny(plant.OperatingPoint!.Obstacles);

        double[] values = starts.Any(start => start.Value is not null)
            ? [.. starts.Select(start => start.Value).OfType<double>().Select(Math.Abs)]
            : [.. starts.Select(start => Math.Abs(law.ValueFunction.Evaluate(start.State))).DefaultIfEmpty()];
        double typical = values.Average(), dearest = values.Max(), floor = typical > 0 ? LeastValue * typical : 1;
        var trials = new Trial[starts.Length];
        workers.Run(starts.Length, workers.Threads, i =>
        {
            (double[] start, double? value) = starts[i];
            double scale = Math.Max(Math.Abs(value ?? dearest), floor);
            ClosedLoop loop = setup.Start(start, tolerance, workers.CancellationToken);
            loop.CostCeiling = CostCeiling * Math.Max(scale, typical);
            if (!endless)
                loop.RunUntil(plant.Horizon);
            double cost = !endless || EndlessRun.Settles(loop, plant, scale, Math.Max(scale, typical), tolerance)
                ? loop.Cost
                : double.PositiveInfinity;
            trials[i] = new Trial(start, value, floor, cost, new(loop.Time, loop.Point(loop.Time)), loop.Reach())
            {
                Violation = loop.Violation(),
                Path = keepPaths ? [.. loop.Visited().Take(MaxKeptStates)] : [],
            };
            afterEach?.Invoke();
        });
        return trials;
    }

    /// <summary>
    /// A start without a label may be one from which the limits cannot be kept, so its violation is not counted.
    /// </summary>
    public static VerificationReport Summarise(Trial[] trials, Plant plant)
    {
        VerificationReport report = Summarise(trials, plant.StateDomain);
        return trials.Where(trial => trial.Value is not null)
            .MaxBy(trial => trial.Violation.Size) is { Violation.Size: > 0 } worst
            ? report.With(worst.Violation.Size, [.. worst.Start], plant.Limits!.Names[worst.Violation.Limit])
            : report;
    }

    private static VerificationReport Summarise(Trial[] trials, Box domain) => new(
        [.. trials.Select(trial => trial.Excess).OfType<double>()],
        [.. trials.MaxBy(trial => trial.Excess ?? double.NegativeInfinity)!.Start],
        trials.Count(trial => !trial.Reach.IsWithin(domain)),
        trials.Count(trial => trial.Excess is null),
        trials.Select(trial => trial.Reach).Aggregate((all, one) => all.Union(one)).ToBox(),
        domain);
}
