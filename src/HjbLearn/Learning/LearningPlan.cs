namespace HjbLearn.Learning;

/// <summary>Everything that a user has told <see cref="Hjb"/>. Null stands for what was not said.</summary>
internal sealed record LearningPlan(ControlProblem Problem)
{
    public SamplingSettings Sampling { get; init; } = new();

    public int? Samples { get; init; }

    public (double Error, int MaxSamples)? Target { get; init; }

    public (double Excess, int MaxSamples)? CostTarget { get; init; }

    public long? MaxLawSize { get; init; }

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

    /// <summary>Whether a law is wanted, and not only samples.</summary>
    public bool Learns { get; init; }

    /// <summary>The most starts that the user's targets allow; null where there is no target.</summary>
    public int? MaxSamples => new[] { Target?.MaxSamples, CostTarget?.MaxSamples }.Min();

    /// <summary>Whether nothing says how many samples to take.</summary>
    public bool IsOpenEnded => MaxSamples is null && Samples is null && Data is null;

    /// <summary>Whether starts are added until the closed loop is good enough.</summary>
    public bool HasCostGoal => CostTarget is not null || (Learns && IsOpenEnded && HasTrial);

    /// <summary>Whether a law's samples may be added to, left out or solved again, for what its trial shows.</summary>
    public bool MayRepair => TrajectorySamples ?? Regression?.IsAuto ?? true;

    /// <summary>Whether laws are tried in closed loop.</summary>
    public bool HasTrial => MayRepair || CostTarget is not null;

    /// <summary>Whether the user has left the kind of model open.</summary>
    public bool AllowsAnyModel => Regression?.AllowsAnyModel ?? true;

    public ICluster? Cluster { get; init; }

    /// <summary>Labels, fits and repairs are those of the continuous problem. The hold is designed on the result.</summary>
    public LearningPlan Continuous() =>
        Problem.SampleTime is null ? this : this with { Problem = new(Problem.Plant.HeldFor(null)) };
}
