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

    /// <summary>The starts of a list that are kept for trials; null where trials draw from the same source as the fit.</summary>
    public StartSource? KeptBack { get; init; }

    /// <summary>What was decided for the user, for a law's report.</summary>
    public string[] Notes { get; init; } = [];

    public StartSource Starts => Sampling.Starts ?? StartSource.Domain(Problem.Plant);

    public StartSource TrialStarts => KeptBack ?? Starts;

    /// <summary>Whether laws are tried in closed loop, and repaired.</summary>
    public bool HasTrial => TrajectorySamples ?? Regression?.IsAuto ?? true;

    /// <summary>Whether the user has left the kind of model open.</summary>
    public bool AllowsAnyModel => Regression?.AllowsAnyModel ?? true;

    public ICluster? Cluster { get; init; }

    /// <summary>Labels, fits and repairs are those of the continuous problem. The hold is designed on the result.</summary>
    public LearningPlan Continuous() =>
        Problem.SampleTime is null ? this : this with { Problem = new(Problem.Plant.HeldFor(null)) };
}
