namespace HjbLearn.Learning;

/// <summary>A law with its runs from the guiding starts, and what was done to its samples for their sake.</summary>
/// <param name="Fit">The law and its samples.</param>
/// <param name="Results">The runs.</param>
internal sealed record TriedLaw(FittedLaw Fit, TrialResults Results)
{
    /// <summary>The <see cref="TrajectorySampler.Share"/> of its samples along trajectories; null where it has none.</summary>
    public double? CoveredShare { get; init; }

    /// <summary>The depth of <see cref="Saturation"/> beyond which samples were left out; null if none was.</summary>
    public double? SaturationDepth { get; init; }

    /// <summary>The number of those samples.</summary>
    public int Dropped { get; init; }

    /// <summary>The number of training starts that were solved again from the law's runs.</summary>
    public int Relabelled { get; init; }

    /// <summary>How many times samples have been added where the control was worst.</summary>
    public int RegionRepairs { get; init; }
}
