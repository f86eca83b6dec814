namespace HjbLearn;

/// <summary>
/// A law's errors at the states of a dataset. Immutable. A measure that the dataset has no labels for is 0, and so is its count.
/// </summary>
public sealed record ValidationReport
{
    internal ValidationReport(FitErrors errors) => Errors = errors;

    /// <summary>The errors of the value function, with the number of samples behind each.</summary>
    public FitErrors Errors { get; }

    /// <summary>The relative error of the values.</summary>
    public double L2 => Errors.L2;

    /// <summary>The relative error of the gradients.</summary>
    public double H1 => Errors.H1;

    /// <summary>The relative error of the Hessians.</summary>
    public double H2 => Errors.H2;

    /// <summary>
    /// The mean residual of the Hamilton–Jacobi–Bellman equation, each relative to the sizes of the equation's terms.
    /// </summary>
    public double HjbResidual { get; internal init; }

    /// <summary>
    /// The 95th percentile of the control's error, relative to the optimal control's distance from the trim. Samples count where
    /// that distance is at least 0.1, or a tenth of its root mean square if that is less.
    /// </summary>
    public double ControlErrorP95 { get; internal init; }

    /// <summary>The largest relative error of the control, over the same samples as <see cref="ControlErrorP95"/>.</summary>
    public double ControlErrorMax { get; internal init; }

    /// <summary>The number of samples behind the control's errors.</summary>
    public int ControlSampleCount { get; internal init; }

    /// <summary>The errors as two lines of text.</summary>
    public override string ToString() =>
        $"Errors on {Errors.SampleCount} samples: {Errors}{Environment.NewLine}  " + (ControlSampleCount == 0
        ? "control error not measured"
        : $"HJB residual {Show.Scientific(HjbResidual)}, control error p95 {Show.Scientific(ControlErrorP95)}, " +
            $"max {Show.Scientific(ControlErrorMax)}");
}
