namespace HjbLearn.Learning.Trials;

/// <summary>Runs a finished law from many starts without their labels, and labels only those that look worst.</summary>
/// <remarks>
/// First come starts that are spread evenly, which bound the share of the domain that fails. Then, for some generations, the
/// worst runs so far are tried again from points near their starts. A run is worst by its violation, where that is too small
/// to be hopeless; by not settling; or by its cost beside the law's own V, which shows a stall or a wrong turn.
/// </remarks>
/// <param name="Even">How many starts were spread evenly.</param>
/// <param name="Failed">From how many of those the law fails, where an optimum does not.</param>
/// <param name="Suspects">The runs from those that were labelled, where they fail or lose much.</param>
internal sealed record Hunt(int Even, int Failed, Runs Suspects)
{
    /// <summary>Each generation moves so far from its parents, in half-widths.</summary>
    private static readonly double[] Strides = [0.2, 0.05, 0.01, 0.002];

    /// <summary>It has one run for so many of the even ones.</summary>
    private const int OfEven = 12;

    /// <summary>A run needs fewer digits to be ranked than to be measured.</summary>
    private const double Rough = 1e-3;

    /// <summary>The runs of each kind that are followed up in a generation, and labelled at the end.</summary>
    private const int Parents = 4;

    /// <summary>
    /// A start that cannot be saved is slow to solve. So the even ones count only up to so many runs that may have failed.
    /// </summary>
    private const int MostDoubtful = 64;

    /// <summary>A run that costs this share more than its law foretold may have gone wrong.</summary>
    private const double Surprising = 0.02;

    /// <param name="law">The law.</param>
    /// <param name="even">The points to begin with, in the source's box.</param>
    /// <param name="source">Turns those into states.</param>
    /// <param name="usual">Some of its usual runs.</param>
    /// <param name="sampler">Labels.</param>
    public static Hunt Of(FeedbackLaw law, DrawnStart[] even, StartSource source, Runs usual, Sampler sampler)
    {
        List<Scouted> all = [.. Scout(law, even, sampler)];
        Scouted[] doubtful = [.. all.Where(run => run.MayFail).Take(MostDoubtful)];
        int counted = doubtful.Length < MostDoubtful ? even.Length
            : Array.FindIndex(even, start => start.State == doubtful[^1].Start.State) + 1;
        for (int generation = 0; generation < Strides.Length && source.Listed is null; generation++)
        {
            Scouted[] parents = [.. Worst(all)];
            all.AddRange(Scout(law, [.. Enumerable.Range(0, parents.Length > 0 ? even.Length / OfEven : 0).Select(i =>
                Near(parents[i % parents.Length].Start, Strides[generation], all.Count + i, source))], sampler));
        }

        TrialStart[] starts = TrialStart.Label(doubtful.Union(Worst(all)).Select(run => run.Start.State), sampler);
        Runs suspects = Runs.Of(
            law, starts.Where(start => start.Optimum is not null).Select(start => start.Hunted()), sampler).Correct(sampler);
        int failed = suspects.All.Count(run => run.Fails && doubtful.Any(each => each.Start.State == run.From.State));
        return new(counted, failed, suspects with { All = [.. Faults.Findings(suspects, usual)] });
    }

    private static IEnumerable<Scouted> Worst(List<Scouted> all) =>
    [
        .. all.Where(run => run.Trial is { Diverged: true, Violation.Size: <= Limits.Tolerance }).Take(Parents),
        .. all.Where(run => run.Trial.Violation.Size > Limits.Tolerance).OrderBy(run => run.Trial.Violation.Size).Take(Parents),
        .. all.Where(run => !run.MayFail).OrderByDescending(run => run.Surprise)
            .TakeWhile((run, i) => i < Parents && (i == 0 || run.Surprise > Surprising)),
    ];

    private static DrawnStart Near(DrawnStart parent, double stride, int index, StartSource source)
    {
        Box box = source.Box;
        double[] point = [.. parent.Coefficients.Select((x, a) =>
        {
            double offset = (x - box.Centre(a)) / box.HalfWidth(a) + stride * (2 * PositionHash.Uniform(a, index) - 1);
            return box.Centre(a) + box.HalfWidth(a) * Math.Clamp(offset, -TrialDesign.Edge, TrialDesign.Edge);
        })];
        return new(0, point, source.State(point));
    }

    private static IEnumerable<Scouted> Scout(FeedbackLaw law, DrawnStart[] starts, Sampler sampler)
    {
        Plant plant = law.Problem.Plant;
        DrawnStart[] inside =
            [.. starts.Where(start => !(plant.Limits?.Worst([.. start.State, .. plant.Trim], statesOnly: true).Value > 0))];
        sampler.Progress.Begin(LearningStage.Trial, inside.Length);
        Trial[] trials = Verification.Run(
            new LoopSetup(law) { GivesUp = true }, [.. inside.Select(start => (start.State, (double?)null))],
            plant.Limits is null ? Rough : Refutation.RunTolerance, sampler.Workers, afterEach: sampler.Progress.Advance);
        double[] values = [.. inside.Select(start => law.ValueFunction.Evaluate(start.State))];
        double usual = Faults.OfMedian * Validation.Quantile(
            values.Zip(trials, (value, run) => Math.Abs(value - run.Stored)).DefaultIfEmpty(), 0.5);
        return trials.Select(
            (run, i) => new Scouted(inside[i], run, (run.Cost - values[i]) / Math.Max(Math.Abs(values[i] - run.Stored), usual)));
    }

    private sealed record Scouted(DrawnStart Start, Trial Trial, double Surprise)
    {
        public bool MayFail => Trial.Diverged || Trial.Violation.Size > Limits.Tolerance;
    }
}
