namespace HjbLearn.Learning.Sampling;

/// <summary>How starts are drawn and labelled.</summary>
internal sealed record SamplingSettings
{
    public int Seed { get; init; }

    public double HessianFraction { get; init; } = 1;

    /// <summary>The most samples that each start gives along its trajectory.</summary>
    public int SamplesAlong { get; init; }

    public SolverOptions Solver { get; init; } = new();

    public int? MaxThreads { get; init; }

    public IProgress<LearningProgress>? Progress { get; init; }

    public string? Checkpoint { get; init; }

    /// <summary>The other processes that label, while this one leads a cluster.</summary>
    public IRanks? Ranks { get; init; }
}
