namespace HjbLearn.Pontryagin.Meshes;

/// <summary>
/// Turns measures of each interval's error into its split: the number of new intervals that it should become, which may be a
/// fraction.
/// </summary>
internal static class Splits
{
    /// <summary>A split aims at this share of the limit, so that the next round does not miss it narrowly.</summary>
    private const double Safety = 0.5;

    /// <summary>A smaller split of an unresolved interval could be lost when the remesher rounds, round after round.</summary>
    private const double LeastRefinement = 1.25;

    /// <summary>
    /// After an unresolved interval, steps may lengthen by this much for each unit of time: freely at first, less by a factor in
    /// each round, and in the end hardly at all.
    /// </summary>
    private const double FirstGrowth = 2, GrowthFall = 0.6, LeastGrowth = 0.02;

    /// <summary>
    /// Writes the splits that bring gaps, as multiples of their limit, under it. A gap goes as the step to the power of the
    /// stages. An oscillation that a long step has damped away hides all its later periods, so the steps after an unresolved
    /// interval are held back too.
    /// </summary>
    public static void ForGaps(MeshPath path, ReadOnlySpan<double> gaps, double least, int round, Span<double> splits)
    {
        double longest = double.PositiveInfinity, growth = Math.Max(LeastGrowth, FirstGrowth * Math.Pow(GrowthFall, round));
        for (int k = 0; k < gaps.Length; k++)
        {
            double h = path.Step(k), split = Math.Pow(gaps[k] / Safety, 1.0 / path.Scheme.Stages);
            split = Math.Max(split, gaps[k] > 1 ? LeastRefinement : least);
            splits[k] = Math.Max(split, h / (longest + growth * h / 2));
            longest = gaps[k] > 1 ? h / splits[k] : longest + growth * h;
        }
    }

    /// <summary>
    /// Raises the splits so that errors which add up fall to <paramref name="target"/> with the fewest intervals. Splitting into
    /// f divides a share e by f^order, and the optimum, f ∝ e^(1/(order + 1)), gives every new interval the same error.
    /// </summary>
    public static void RaiseForShares(ReadOnlySpan<double> shares, double order, double target, Span<double> splits)
    {
        double sum = 0;
        foreach (double share in shares)
            sum += Math.Pow(share, 1 / (order + 1));
        double scale = Math.Pow(sum / target, 1 / order);
        for (int k = 0; k < splits.Length; k++)
            splits[k] = double.MaxNumber(splits[k], scale * Math.Pow(shares[k], 1 / (order + 1)));
    }
}
