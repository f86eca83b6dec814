namespace HjbLearn.Labelling.Sampled;

/// <summary>The logarithmic barrier of a row c ≤ 0 that may be passed at a price, so that it has a value everywhere.</summary>
/// <remarks>
/// It is the least of ρt - μ ln t - μ ln s over the slacks with t - s = c. As μ falls to 0 that becomes the exact penalty
/// ρ max(c, 0), and its slope becomes the row's multiplier.
/// </remarks>
/// <param name="Weight">μ.</param>
/// <param name="Price">ρ.</param>
internal readonly record struct ElasticBarrier(double Weight, double Price)
{
    public double Value(double c) => Slacks(c) is var (s, t) ? Price * t - Weight * Math.Log(s * t) : 0;

    public double Slope(double c) => Weight / Slacks(c).Kept;

    public double Curvature(double c) => Slacks(c) is var (s, t) ? Weight / (s * s + t * t) : 0;

    /// <summary>The lesser slack comes from the form of the root that does not cancel.</summary>
    private (double Kept, double Passed) Slacks(double c)
    {
        (double unit, double size) = (Weight / Price, Math.Abs(c) / 2);
        double lesser = unit + unit * unit / (size + double.Hypot(size, unit));
        return c < 0 ? (lesser - c, lesser) : (lesser, lesser + c);
    }
}
