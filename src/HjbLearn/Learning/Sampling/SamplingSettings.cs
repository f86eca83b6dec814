namespace HjbLearn.Learning.Sampling;

/// <summary>How starts are drawn and labelled.</summary>
internal sealed record SamplingSettings
{
    public int Seed { get; init; }

    public double HessianFraction { get; init; } = 1;

    /// <summary>The number of directions that Hessians are kept along; null for whole ones.</summary>
    public int? HessianDirections { get; init; }

    /// <summary>Null for the domain.</summary>
    public StartSource? Starts { get; init; }

    /// <summary>The most samples that each start gives along its trajectory, where the user has said.</summary>
    public int? SamplesAlong { get; init; }

    /// <summary>Whether each start gives a few instead, which are only as accurate as a fit needs.</summary>
    public bool TakesRoughSamplesAlong { get; init; }

    public SolverOptions Solver { get; init; } = new();

    public int? MaxThreads { get; init; }

    public IProgress<LearningProgress>? Progress { get; init; }

    /// <summary>Whether progress is also shown on the console.</summary>
    public bool ShowsProgress { get; init; }

    public TimeSpan? TimeLimit { get; init; }

    /// <summary>What the time limit is measured by.</summary>
    public TimeProvider Clock { get; init; } = TimeProvider.System;

    public string? Checkpoint { get; init; }

    /// <summary>The other processes that label, while this one leads a cluster.</summary>
    public IRanks? Ranks { get; init; }

    /// <summary>Labels are those of the continuous problem, whatever the sample time, unless it is solved in stages.</summary>
    public ILabeller LabellerFor(ControlProblem problem) => problem.HasDeadline ? new DeadlineLabeller(problem, Solver)
        : problem.Plant.Stepping is not null ? new SampledLabeller(problem, Solver)
        : new ContinuousLabeller(new(problem.SampleTime is null ? problem : new(problem.Plant.HeldFor(null)), Solver));
}
