namespace HjbLearn.Numerics.Small;

/// <summary>
/// Legendre polynomials made orthonormal on [c − a, c + a]: φₖ(x) = √((k + ½)/a)·Pₖ((x − c)/a). Note that φ₀ = √(1/2a), not 1.
/// </summary>
internal static class Legendre
{
    /// <summary>The factor that makes Pₖ orthonormal on an interval of the given half-width.</summary>
    public static double Norm(int degree, double halfWidth) => Math.Sqrt((degree + 0.5) / halfWidth);

    /// <summary>
    /// Writes Pₖ(t), Pₖ′(t) and Pₖ″(t) by the recurrences (k + 1)Pₖ₊₁ = (2k + 1)tPₖ − kPₖ₋₁ and Pₖ₊₁′ = Pₖ₋₁′ + (2k + 1)Pₖ,
    /// which are stable and, unlike the closed form of the derivative, hold at t = ±1.
    /// </summary>
    public static void Classical(double t, Span<double> values, Span<double> first, Span<double> second)
    {
        (values[0], first[0], second[0]) = (1, 0, 0);
        if (values.Length > 1)
            (values[1], first[1], second[1]) = (t, 1, 0);
        for (int k = 1; k + 1 < values.Length; k++)
        {
            values[k + 1] = ((2 * k + 1) * t * values[k] - k * values[k - 1]) / (k + 1);
            first[k + 1] = first[k - 1] + (2 * k + 1) * values[k];
            second[k + 1] = second[k - 1] + (2 * k + 1) * first[k];
        }
    }
}
