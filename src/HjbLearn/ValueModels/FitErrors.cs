namespace HjbLearn;

/// <summary>
/// Relative errors of a value function on a dataset: the norm of the misfit over the norm of the labels, each summed over the
/// samples that have such a label. Where those labels are all zero the error is absolute instead: the root mean square of the
/// misfit a sample. Where no sample has one it is 0, and so is its count. No error is NaN.
/// </summary>
public sealed record FitErrors
{
    internal FitErrors()
    {
    }

    /// <summary>The error of the values.</summary>
    public double L2 { get; internal init; }

    /// <summary>The error of the gradients.</summary>
    public double H1 { get; internal init; }

    /// <summary>
    /// The error of the Hessians, counting each mixed derivative once; of one known along some directions, that of its products.
    /// </summary>
    public double H2 { get; internal init; }

    /// <summary>The number of samples behind <see cref="L2"/>.</summary>
    public int SampleCount { get; internal init; }

    /// <summary>The number of samples behind <see cref="H1"/>.</summary>
    public int GradientCount { get; internal init; }

    /// <summary>The number of samples behind <see cref="H2"/>.</summary>
    public int HessianCount { get; internal init; }

    /// <inheritdoc/>
    public override string ToString() =>
        $"L2 {Describe(L2, SampleCount)}, H1 {Describe(H1, GradientCount)}, H2 {Describe(H2, HessianCount)}";

    private static string Describe(double error, int count) => count > 0 ? Show.Scientific(error) : "not measured";
}
