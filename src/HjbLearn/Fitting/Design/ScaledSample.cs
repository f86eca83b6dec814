namespace HjbLearn.Fitting.Design;

/// <summary>A sample on a <see cref="ScaledBox"/>: its state in [−1, 1]ⁿ, and its labels as derivatives by that state.</summary>
/// <param name="Point">The scaled state.</param>
/// <param name="Labels">
/// In the order of <see cref="LabelRow"/>, up to the highest derivative known; NaN for a gradient missing below a Hessian.
/// </param>
internal sealed record ScaledSample(double[] Point, double[] Labels)
{
    /// <summary>The size of the labels before any anchor was taken from them, about 1 for a typical sample.</summary>
    public double Size { get; init; } = 1;

    /// <summary>
    /// Whether this stands for no state, but for the means over the box of the derivatives of the polynomial's part of degree 2
    /// or less. Each is a multiple of one coefficient of that part. See <see cref="Anchoring.LowCoefficients"/>.
    /// </summary>
    public bool IsMean { get; init; }

    public bool Has(int row) => row < Labels.Length && !double.IsNaN(Labels[row]);
}
