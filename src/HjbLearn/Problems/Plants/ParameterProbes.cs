namespace HjbLearn.Problems.Plants;

/// <summary>The parameters at which something is checked that must hold for all of them.</summary>
internal static class ParameterProbes
{
    /// <summary>So many where a check solves a Riccati equation, and where it only evaluates the model.</summary>
    public const int Few = 24, Many = 512;

    /// <summary>
    /// Points that differ in their parameters alone: the middle of the range, corners, the middles of faces, then scattered ones.
    /// A plant without parameters has one.
    /// </summary>
    public static IEnumerable<double[]> Of(Plant plant, int count)
    {
        int n = plant.DynamicStates, k = plant.Parameters, corners = (int)Math.Min(Math.Pow(2, k), count / 2);
        double[] centre = [.. (plant.Equilibrium ?? plant.Domain.CentrePoint())[..n], .. plant.Domain.CentrePoint()[n..]];
        double[] At(Func<int, double> share) => [.. centre.Select((x, a) => a < n ? x
            : share(a - n) is var s && s == 1
                ? plant.Domain.Upper[a]
                : plant.Domain.Lower[a] + 2 * s * plant.Domain.HalfWidth(a))];
        IEnumerable<double[]> others =
        [
            .. Enumerable.Range(0, corners)
                .Select(i => At(j => corners == Math.Pow(2, k) ? (i >> j) & 1 : Math.Round(PositionHash.Uniform(j, ~i)))),
            .. Enumerable.Range(0, k > 1 ? 2 * k : 0).Select(i => At(j => j == i / 2 ? i % 2 : 0.5)),
            .. Enumerable.Range(0, count).Select(i => At(j => PositionHash.Uniform(j, i))),
        ];
        return others.Prepend(centre).Take(k == 0 ? 1 : count);
    }
}
