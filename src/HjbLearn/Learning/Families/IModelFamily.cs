namespace HjbLearn.Learning.Families;

/// <summary>One kind of value model, within one call. It may keep what its last fit found out.</summary>
internal interface IModelFamily
{
    /// <summary>A new fit; null where its gate is shut, or it has nothing new.</summary>
    /// <param name="lesson">The samples.</param>
    /// <param name="leader">The best fit so far, of any family; null before the first.</param>
    Fit? Propose(Lesson lesson, Contender? leader);
}

/// <summary>What one pass of the learning loop gives every family.</summary>
/// <param name="Starts">The starts, supplied or drawn, with any samples along their trajectories.</param>
/// <param name="Visited">The labelled states of runs.</param>
/// <param name="Effort">The share of their largest basis that fits may use.</param>
internal sealed record Lesson(Dataset Starts, Dataset Visited, double Effort)
{
    /// <summary>It rises where earlier fits are not what was asked for, as when their labels have been refuted.</summary>
    public int Edition { get; init; }

    /// <summary>A family whose last loss was over this many times another's is dropped before this lesson.</summary>
    public double Reach { get; init; } = double.PositiveInfinity;

    /// <summary>Whether the fits only serve to compare the families, so that each must have its turn.</summary>
    public bool IsDraft { get; init; }

    /// <summary>Whether it has nothing new, since neither more samples nor more terms are left to try.</summary>
    public bool IsLast { get; init; }

    /// <summary>The leader before it; null for the first.</summary>
    public Contender? ToBeat { get; init; }
}

/// <summary>A value function, with its report, as a family proposes it.</summary>
/// <param name="Function">The function.</param>
/// <param name="Family">Who made it.</param>
/// <param name="Samples">Those that it was made from, if they are a lesson's.</param>
/// <param name="Lesson">The lesson; null where the labels are the family's own.</param>
internal sealed record Fit(ValueFunction Function, IModelFamily Family, Dataset Samples, Lesson? Lesson)
{
    /// <summary>The number of its samples that are starts.</summary>
    public required int StartCount { get; init; }

    /// <summary>What there is to say of it.</summary>
    public string[] Notes { get; init; } = [];

    /// <summary>The farthest state of a run that its family fits, in half-widths from the domain's centre.</summary>
    public double Reach { get; init; } = double.PositiveInfinity;

    /// <summary>Whether it left out samples that V needs, and the control does not.</summary>
    public bool IsOnlyAPolicy { get; init; }

    /// <summary>Its own estimate of its relative gradient error; 0 where it has none.</summary>
    public double Error => Function.Report!.EstimatedH1 ?? 0;
}
