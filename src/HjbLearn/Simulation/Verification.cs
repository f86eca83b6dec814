namespace HjbLearn.Simulation;

/// <summary>Compares closed-loop costs with optimal ones.</summary>
internal static class Verification
{
    private const int MaxKeptStates = 1000;

    /// <summary>A start at the equilibrium has the value 0, so a value counts as at least this share of the mean.</summary>
    private const double LeastValue = 1e-6;

    public static Trial[] Run(LoopSetup setup, Dataset dataset, double tolerance, Workers workers)
    {
        int n = setup.Plant.DynamicStates;
        Dataset.RequireSamples(dataset, n + (setup.Schedule is null ? setup.Parameters : 0));
        foreach (Sample sample in dataset.Where(sample => sample.State.Length > n))
            setup.RequireParameters(sample.State.AsSpan(n, setup.GivenParameters), nameof(dataset));
        return Run(setup, [.. dataset.Select(sample => (sample.State.ToArray(), (double?)sample.Value))], tolerance, workers);
    }

    /// <summary>Runs from each start. One without a value is allowed to cost as much as the dearest of the others.</summary>
    public static Trial[] Run(
        LoopSetup setup, (double[] State, double? Value)[] starts, double tolerance, Workers workers, bool keepPaths = false,
        Action? afterEach = null)
    {
        (FeedbackLaw law, Plant plant) = (setup.Law, setup.Plant);
        bool endless = plant.MustSettle;
        if (endless && plant.Stepping is null)
            InvalidProblemException.ThrowIfAny(plant.OperatingPoint!.Obstacles);

        // An economic cost is run rotated, so that it is paid only on the way. An excess is then relative to that value too.
        setup = setup with { Plant = plant.Rotated };
        double Stored(double[] start) =>
            plant.Storage?.At(((double[])[.. start, .. setup.Schedule?.At(0) ?? []]).AsSpan(0, plant.States)) ?? 0;
        double[] values = starts.Any(start => start.Value is not null)
            ? [.. starts.Select(start => start.Value - Stored(start.State)).OfType<double>().Select(Math.Abs)]
            : [.. starts.Select(start => Math.Abs(law.ValueFunction.Evaluate(start.State) - Stored(start.State)))
                .DefaultIfEmpty()];
        double typical = values.Average(), dearest = values.Max(), floor = typical > 0 ? LeastValue * typical : 1;
        var trials = new Trial[starts.Length];
        workers.Run(starts.Length, workers.Threads, i =>
        {
            (double[] start, double? value) = starts[i];
            double stored = Stored(start), scale = Math.Max(Math.Abs(value - stored ?? dearest), floor);
            ClosedLoop loop = setup.Start(start, tolerance, workers.CancellationToken);
            loop.Expect(Math.Max(scale, typical));
            if (!endless)
                loop.RunUntil(plant.HasClock ? Math.Max(0, plant.Horizon - start[^1]) : plant.EffectiveHorizon);
            double cost = stored + (!endless ? loop.Cost
                : plant.Stepping is not null || law.Step is not null ? SteppedRun.Cost(loop, Math.Max(scale, typical))
                : EndlessRun.Cost(loop, scale, Math.Max(scale, typical), tolerance));
            trials[i] = new Trial(start, value, floor, cost, new(loop.Time, loop.Point(loop.Time)), loop.Reach())
            {
                Stored = stored,
                Miss = loop.Miss ?? 0,
                Violation = Confirmed(loop, start, tolerance, workers.CancellationToken),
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
        VerificationReport report = Summarise(trials, plant.StateDomain, plant.Names)
            .Missing(plant.Ends is null ? null : trials.Max(trial => trial.Miss));
        return trials.Where(trial => trial.Value is not null)
            .MaxBy(trial => trial.Violation.Size) is { Violation.Size: > 0 } worst
            ? report.With(worst.Violation.Size, [.. worst.Start], plant.Limits!.Names[worst.Violation.Limit])
            : report;
    }

    /// <summary>A violation that a run's own error could explain is measured again, on a finer run.</summary>
    private static Violation Confirmed(ClosedLoop loop, double[] start, double tolerance, CancellationToken cancellationToken)
    {
        const double Errors = 30;
        Violation found = loop.Violation();
        if (found.Size <= Limits.Tolerance || found.Size > Errors * tolerance)
            return found;
        ClosedLoop finer = loop.Setup.Start(start, Limits.Tolerance / (Errors * Errors), cancellationToken);
        finer.RunUntil(loop.Time);
        return finer.Violation();
    }

    private static VerificationReport Summarise(Trial[] trials, Box domain, Naming names) => new(
        [.. trials.Select(trial => trial.Excess).OfType<double>()],
        [.. trials.MaxBy(trial => trial.Excess ?? double.NegativeInfinity)!.Start],
        trials.Count(trial => !trial.Reach.IsWithin(domain)),
        trials.Count(trial => trial.Excess is null),
        trials.Select(trial => trial.Reach).Aggregate((all, one) => all.Union(one)).ToBox(),
        domain, names);
}
