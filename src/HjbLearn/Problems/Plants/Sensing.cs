namespace HjbLearn.Problems.Plants;

/// <summary>
/// What a controller reads in place of the state, and the noise that it allows for. All noise is white and normal.
/// </summary>
/// <param name="Readings">From the state and the parameters to each reading.</param>
/// <param name="Noise">The standard deviation of each.</param>
/// <param name="ProcessNoise">That of what each state gains in one unit of time; null where none was stated.</param>
/// <param name="Estimated">The parameters that are not given, in rising order, with the same for each.</param>
internal sealed record Sensing(Tape Readings, double[] Noise, double[]? ProcessNoise, (int Index, double Drift)[] Estimated)
{
    /// <summary>The filter that a file held; null for one that is yet to be written.</summary>
    public Routine? Filter { get; init; }

    public int Count => Noise.Length;

    /// <summary>The entries of a plant's point that are estimated.</summary>
    public int[] Axes(Plant plant) =>
        [.. Enumerable.Range(0, plant.DynamicStates), .. Estimated.Select(each => plant.DynamicStates + each.Index)];

    /// <summary>That of a plant with so many states, whose parameters are fixed.</summary>
    public Sensing At(int states, ReadOnlySpan<double> p) => new(Readings.Fix(states, p), Noise, ProcessNoise, []);
}
