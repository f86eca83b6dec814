namespace HjbLearn.Data;

/// <summary>
/// Where a sample came from. Samples of one trajectory vouch for each other, so no validation may put them on both its sides.
/// </summary>
/// <param name="Trajectory">Its number. Ours are fingerprints of the start that it left from.</param>
/// <param name="Time">The time along it.</param>
internal readonly record struct SampleOrigin(long Trajectory, double Time)
{
    /// <summary>The greatest number of a trajectory: fifteen digits, which a double and a spreadsheet both keep.</summary>
    public const long MaxTrajectory = 999_999_999_999_999;

    /// <summary>A start is its own origin, so it is recognised in any dataset or file, whoever supplies it.</summary>
    public static SampleOrigin OfStart(ReadOnlySpan<double> state)
    {
        var fingerprint = new Fingerprint();
        foreach (double x in state)
            fingerprint.Add(x + 0.0); // Makes -0 into 0.
        return new((long)(fingerprint.Value % MaxTrajectory), 0);
    }

    /// <summary>Whether a number from a file can be that of a trajectory.</summary>
    public static bool IsTrajectory(double number) => double.IsInteger(number) && number is >= 0 and <= MaxTrajectory;
}
