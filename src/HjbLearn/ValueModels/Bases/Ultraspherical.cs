namespace HjbLearn.ValueModels.Bases;

/// <summary>
/// The polynomials to fit in where samples bunch in the middle of their box, as sums of many states do. Legendre polynomials are
/// far from orthogonal on such samples, so a search cannot judge them one by one. The result is restated in those.
/// </summary>
/// <remarks>
/// Under the weight (1 − t²)^(α − ½) the orthonormal pₖ obey t·pₖ = aₖ₊₁pₖ₊₁ + aₖpₖ₋₁, with
/// aₖ² = k(k + 2α − 1) / (4(k + α)(k + α − 1)). Here they are divided by √(2k + 1), as classical Legendre polynomials are.
/// </remarks>
internal static class Ultraspherical
{
    /// <summary>
    /// The weight's standard deviation, 1/√(2α + 2), is then about a quarter: a bell curve whose box ends at four of those.
    /// </summary>
    private const double Alpha = 8;

    private static readonly (double Ahead, double Behind)[] Steps = [.. Enumerable.Range(0, 64).Select(k =>
        (Math.Sqrt((2 * k + 1) / (2 * k + 3.0)) / A(k + 1), -Math.Sqrt(Math.Abs(2 * k - 1) / (2 * k + 3.0)) * A(k) / A(k + 1)))];

    /// <summary>
    /// The step from degree k to k + 1, as in <see cref="LegendreStep"/>, for any degree that a search reaches.
    /// </summary>
    public static (double Ahead, double Behind) Step(int k) => Steps[k];

    /// <inheritdoc cref="Legendre.Jets"/>
    public static void Jets(double t, Span<double> into)
    {
        (double Value, double First, double Second) previous = default, current = (1, 0, 0);
        for (int k = 0; k < into.Length / 3; k++)
        {
            (into[3 * k], into[3 * k + 1], into[3 * k + 2]) = current;
            (double ahead, double behind) = Steps[k];
            (previous, current) = (current, (
                ahead * t * current.Value + behind * previous.Value,
                ahead * (t * current.First + current.Value) + behind * previous.First,
                ahead * (t * current.Second + 2 * current.First) + behind * previous.Second));
        }
    }

    private static double A(int k) => Math.Sqrt(k * (k + 2 * Alpha - 1) / (4 * (k + Alpha) * (k + Alpha - 1)));
}
