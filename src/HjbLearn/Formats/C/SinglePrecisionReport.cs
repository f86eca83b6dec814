using System.Collections.Immutable;

namespace HjbLearn;

/// <summary>
/// How closely a law that is exported in single precision follows <see cref="FeedbackLaw"/> itself. Immutable. An error is the
/// largest difference in any control, as a share of that control's largest size, and includes the rounding of the state.
/// </summary>
public sealed class SinglePrecisionReport
{
    internal SinglePrecisionReport(double error, double fittedBoxError, int count, string? warning) =>
        (Error, FittedBoxError, Count, Warnings) = (error, fittedBoxError, count, warning is null ? [] : [warning]);

    /// <summary>The error over the problem's domain, faces and corners included; infinite if the C gives NaN there.</summary>
    public double Error { get; }

    /// <summary>The error over <see cref="ValueFunction.Domain"/>, the box that the law was fitted on.</summary>
    public double FittedBoxError { get; }

    /// <summary>The number of states at which <see cref="Error"/> was measured.</summary>
    public int Count { get; }

    /// <summary>Empty if <see cref="Error"/> is at most 1e-5; otherwise what falls short, and the remedy.</summary>
    public ImmutableArray<string> Warnings { get; }

    /// <summary>The report in the words of the exported header.</summary>
    public override string ToString() =>
        $"Rounding error: {Show.Scientific(Error)} of a control's largest size, measured at {Count} states of the domain; " +
        $"{Show.Scientific(FittedBoxError)} over the box of the fit." +
        string.Concat(Warnings.Select(warning => $"{Environment.NewLine}Warning: {warning}"));
}
