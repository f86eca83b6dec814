namespace HjbLearn.Problems.Plants;

/// <summary>
/// What a problem says of its samples beyond their length. One that has this is solved in stages, a sample at a time, and has no
/// continuous twin.
/// </summary>
internal sealed record Stepping
{
    /// <summary>
    /// Whether the model gives the change of the state in one sample, and the cost of one, and not their rates.
    /// </summary>
    public bool IsDiscrete { get; init; }

    /// <summary>S of the cost ΔuᵀSΔu, by rows; null for none.</summary>
    public double[]? MoveCost { get; init; }

    /// <summary>The least and the greatest Δu, which may be infinite; null for none.</summary>
    public (double[] Lower, double[] Upper)? MoveBounds { get; init; }

    /// <summary>The time from reading a state until its control acts.</summary>
    public double Delay { get; init; }

    /// <summary>The samples whose parameters a controller is given, the present first.</summary>
    public int Preview { get; init; } = 1;

    /// <summary>
    /// The samples that a stage of a <see cref="TimeToGo"/> stands for at full pace. Its move is taken to be spread over them.
    /// Null for any other plant.
    /// </summary>
    public double? SamplesAtFullPace { get; init; }

    /// <summary>Whether such a plant has each control twice, for the ends of a ramp.</summary>
    public bool HasRamps { get; init; }

    public bool HasMoves => MoveCost is not null || MoveBounds is not null;

    /// <summary>Whether a control depends on those before it.</summary>
    public bool NeedsMemory => HasMoves || Delay > 0;

    /// <summary>ΔuᵀSΔu.</summary>
    public double CostOfMove(ReadOnlySpan<double> from, ReadOnlySpan<double> to)
    {
        double cost = 0;
        for (int i = 0; i < MoveCost?.Length; i++)
            cost += MoveCost[i] * (to[i / to.Length] - from[i / to.Length]) * (to[i % to.Length] - from[i % to.Length]);
        return cost;
    }
}
