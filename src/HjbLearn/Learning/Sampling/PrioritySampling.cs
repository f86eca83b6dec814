namespace HjbLearn.Learning.Sampling;

/// <summary>A state, with what it counts for in a sum over many.</summary>
internal readonly record struct WeightedState(double[] State, double Weight = 1);

/// <summary>Draws states by their importance, with weights that undo the preference.</summary>
/// <remarks>
/// This is priority sampling (Duffield, Lund and Thorup, 2007). With u uniform in (0, 1], it takes the candidates with the
/// largest s/u, and weights each by max(1, τ/s), where τ is the largest s/u left out. A weighted sum over the draw is then
/// unbiased for the sum over all candidates, whatever the scores s, and its terms are uncorrelated.
/// </remarks>
internal static class PrioritySampling
{
    /// <summary>
    /// The share of the scores that is even. Where the importance misleads, the draw is still as good as an even one of this
    /// share of its size.
    /// </summary>
    private const double EvenShare = 0.3;

    /// <summary>So many of the candidates, or all of them if they are no more.</summary>
    public static WeightedState[] Draw(WeightedState[] candidates, double[] importance, int count)
    {
        if (candidates.Length <= count)
            return candidates;
        double mean = importance.Average();
        double Score(int i) => EvenShare + (1 - EvenShare) * (double.IsNormal(mean) ? importance[i] / mean : 1);
        double Priority(int i) => Score(i) / (1 - PositionHash.Uniform(0, i));
        int[] order = [.. Enumerable.Range(0, candidates.Length).OrderByDescending(Priority)];
        double threshold = Priority(order[count]);
        return [.. order[..count]
            .Select(i => candidates[i] with { Weight = candidates[i].Weight * Math.Max(1, threshold / Score(i)) })];
    }
}
