namespace HjbLearn.Fitting.Auto.Samples;

/// <summary>
/// How much less V depends on some states than on others. Behind an actuator that is a million times faster than the plant, the
/// gradient along its state is a million times smaller than the rest, and the control is that entry times a million. So the
/// labels and the terms that involve such a state are measured on its own scale.
/// </summary>
internal sealed class AxisScales
{
    /// <summary>Up to this ratio between states, the search finds their sizes by itself.</summary>
    private const double Ordinary = 16;

    /// <summary>A gradient entry below this share of the largest is round-off.</summary>
    private const double Least = 1e-12;

    private readonly double[] _axes;

    /// <param name="dimension">The number of states.</param>
    /// <param name="labels">Each sample's value and any derivatives by the scaled state, with NaN for a missing one.</param>
    public AxisScales(int dimension, IEnumerable<double[]> labels)
    {
        double[][] gradients = [.. labels.Where(row => row.Length > 1 && !double.IsNaN(row[1]))];
        double[] sizes = [.. Enumerable.Range(1, dimension).Select(row => Vectors.Norm([.. gradients.Select(g => g[row])]))];

        // Powers of two, so that data in other units give the same bits. A few samples may be small along an axis by chance.
        double largest = gradients.Length >= 4 ? sizes.Max() : 0;
        _axes = [.. sizes.Select(size => Ordinary * size < largest && size > Least * largest
            ? Math.ScaleB(1, (int)Math.Round(Math.Log2(Ordinary * size / largest)))
            : 1)];
    }

    /// <summary>The scale of a term: that of its faintest state.</summary>
    public double Of(ReadOnlySpan<Factor> term)
    {
        double scale = 1;
        foreach (Factor factor in term)
            scale = Math.Min(scale, _axes[factor.Axis]);
        return scale;
    }
}
