namespace HjbLearn.Learning;

/// <summary>Everything that a user has told <see cref="Hjb"/>. Null stands for what was not said.</summary>
internal sealed record LearningPlan(ControlProblem Problem)
{
    public SamplingSettings Sampling { get; init; } = new();

    public int? Samples { get; init; }

    public (double Error, int MaxSamples)? Target { get; init; }

    public Dataset? Data { get; init; }

    public Regression? Regression { get; init; }

    public (int Index, int Count)? Shard { get; init; }

    public bool? TrajectorySamples { get; init; }

    public ICluster? Cluster { get; init; }

    /// <summary>Labels, fits and repairs are those of the continuous problem. The hold is designed on the result.</summary>
    public LearningPlan Continuous() =>
        Problem.SampleTime is null ? this : this with { Problem = new(Problem.Plant.HeldFor(null)) };
}
