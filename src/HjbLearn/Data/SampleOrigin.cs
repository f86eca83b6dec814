namespace HjbLearn.Data;

/// <summary>
/// Where a sample came from. Samples of one trajectory vouch for each other, so no validation may put them on both its sides.
/// </summary>
/// <param name="Trajectory">The fingerprint of the start that the trajectory left from.</param>
/// <param name="Time">The time along it.</param>
internal readonly record struct SampleOrigin(ulong Trajectory, double Time)
{
    /// <summary>A start is its own origin, so it is recognised in any dataset or file, whoever supplies it.</summary>
    public static SampleOrigin OfStart(ReadOnlySpan<double> state)
    {
        var fingerprint = new Fingerprint();
        foreach (double x in state)
            fingerprint.Add(x + 0.0); // Makes -0 into 0.
        return new(fingerprint.Value, 0);
    }
}
