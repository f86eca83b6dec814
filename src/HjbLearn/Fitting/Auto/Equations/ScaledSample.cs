namespace HjbLearn.Fitting.Auto.Equations;

/// <summary>A sample without units: its state in [−1, 1]ⁿ, and its labels in the order of <see cref="LabelRow"/>.</summary>
/// <param name="Point">The scaled state.</param>
/// <param name="Labels">The labels, up to the highest order known; NaN for a gradient missing below a Hessian.</param>
/// <param name="Size">The size of the labels before any anchor was taken from them, about 1 for a typical sample.</param>
internal sealed record ScaledSample(double[] Point, double[] Labels, double Size)
{
    /// <summary>
    /// Far below what any fit resolves, and far above round-off. Rounded to this grid, data in other units have the same bits,
    /// so that every discrete choice of the search falls the same way.
    /// </summary>
    private const double Grid = 1.0 / (1L << 30);

    public bool Has(int row) => row < Labels.Length && !double.IsNaN(Labels[row]);

    public ScaledSample Rounded(double[] rowScales) => new(
        [.. Point.Select(Round)],
        [.. Labels.Zip(rowScales, (label, scale) => Round(label / scale) * scale)],
        Math.Round(Size * 1024) / 1024);

    private static double Round(double value) => Math.Round(value / Grid) * Grid;
}
