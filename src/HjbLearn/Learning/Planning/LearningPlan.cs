namespace HjbLearn.Learning.Planning;

/// <summary>Everything that a user has told <see cref="Hjb"/>. Null stands for what was not said.</summary>
internal sealed record LearningPlan(ControlProblem Problem)
{
    /// <summary>Enough starts for a fit to tell how far it has to go.</summary>
    public const int FirstRound = 32;

    /// <summary>Where there is no trial to judge by. The control is then right to about 0.1%, and its cost far closer.</summary>
    private const double DefaultError = 1e-3;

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

    /// <summary>Whether the starts are counted out, so that no round adds to them.</summary>
    public bool IsCounted => MaxSamples is null && !IsOpenEnded;

    /// <summary>These keep the fits to some tens of seconds. They are fewer where each brings samples along its way.</summary>
    public int UsualStarts => Sampling.TakesRoughSamplesAlong ? 256 : 512;

    public int MostStarts => MaxSamples ?? UsualStarts;

    /// <summary>Those that are labelled before anything is fitted. Half of an error target's are left to measure on.</summary>
    public int FirstStarts => IsCounted
        ? Samples ?? 0
        : Math.Min(Samples ?? (Data is null ? FirstRound : 0), TargetError is null ? MostStarts : MostStarts / 2);

    /// <summary>The gradient error that starts are added until; null where there is none.</summary>
    public double? TargetError => Target?.Error ?? (IsOpenEnded && !HasCostGoal ? DefaultError : null);

    /// <summary>Whether starts are added until the closed loop is good enough.</summary>
    public bool HasCostGoal => HasTrial && (CostTarget is not null || IsOpenEnded);

    /// <summary>Whether a law's samples may be added to, left out or solved again, for what its trial shows.</summary>
    public bool MayRepair => TrajectorySamples ?? Regression?.IsAuto ?? true;

    /// <summary>Whether fits are tried in closed loop.</summary>
    public bool HasTrial => WantsTrial && Problem.Plant.Stepping is null;

    /// <summary>Whether they are, or else the plans of a problem that is solved in stages.</summary>
    public bool WantsTrial => (Learns && MayRepair) || CostTarget is not null;

    /// <summary>The share of the starts that may fail to be solved. A law that plans does not act on its labels.</summary>
    public double MostRejected => !Learns ? 1 : Problem.Plant.NeedsPlan ? Rejections.Hopeless : Rejections.MaxShare;

    /// <summary>Whether the user has left the kind of model open.</summary>
    public bool AllowsAnyModel => Regression?.AllowsAnyModel ?? true;

    public ICluster? Cluster { get; init; }
}
