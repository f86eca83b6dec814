using System.Runtime.CompilerServices;

namespace HjbLearn.Numerics.Small;

/// <summary>
/// The step from degree k to k + 1 of the Legendre polynomials, Pₖ₊₁ = Ahead·t·Pₖ + Behind·Pₖ₋₁, and of any of their derivatives,
/// Pₖ₊₁′ = Pₖ₋₁′ + Slope·Pₖ. Both are stable and, unlike the closed form of the derivative, hold at t = ±1.
/// </summary>
internal readonly struct LegendreStep(int k)
{
    public double Ahead { get; } = (2.0 * k + 1) / (k + 1);

    public double Behind { get; } = -k / (k + 1.0);

    public double Slope { get; } = 2.0 * k + 1;
}

/// <summary>The classical Legendre polynomials on [−1, 1], with Pₖ(1) = 1.</summary>
internal static class Legendre
{
    /// <summary>Enough for any degree that a fit chooses by itself.</summary>
    private static readonly LegendreStep[] Usual = Make(64);

    /// <summary>The steps from the degrees below a count.</summary>
    public static ReadOnlySpan<LegendreStep> Steps(int count) => count <= Usual.Length ? Usual.AsSpan(0, count) : Make(count);

    /// <summary>
    /// Writes Pₖ(t), Pₖ′(t) and Pₖ″(t) to entries 3k, 3k + 1 and 3k + 2, for as many degrees as there is room for.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Jets(double t, Span<double> into)
    {
        (double Value, double First, double Second) previous = default, current = (1, 0, 0);
        int next = 0;
        foreach (ref readonly LegendreStep step in Steps(into.Length / 3))
        {
            (into[next++], into[next++], into[next++]) = current;
            (previous, current) = (current, (step.Ahead * t * current.Value + step.Behind * previous.Value,
                previous.First + step.Slope * current.Value, previous.Second + step.Slope * current.First));
        }
    }

    private static LegendreStep[] Make(int count) => [.. Enumerable.Range(0, count).Select(k => new LegendreStep(k))];
}
