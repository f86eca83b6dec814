namespace HjbLearn.Learning.Sampling;

/// <summary>A state drawn from some candidates, which stands for so many of them.</summary>
internal readonly record struct WeightedState(double[] State, double Weight);

/// <summary>Draws states by their scores, with weights that undo the preference.</summary>
/// <remarks>
/// This is priority sampling (Duffield, Lund and Thorup, 2007). With u uniform in (0, 1], it takes the candidates with the
/// largest s/u, and weights each by max(1, τ/s), where τ is the largest s/u left out. A weighted sum over the draw is then
/// unbiased for the sum over all candidates, whatever the scores s, and its terms are uncorrelated.
/// </remarks>
internal static class PrioritySampling
{
    /// <summary>There must be more candidates than are wanted, and every score must be positive.</summary>
    public static WeightedState[] Draw(double[][] candidates, double[] scores, int count)
    {
        double Priority(int i) => scores[i] / (1 - PositionHash.Uniform(0, i));
        int[] order = [.. Enumerable.Range(0, candidates.Length).OrderByDescending(Priority)];
        double threshold = Priority(order[count]);
        return [.. order[..count].Select(i => new WeightedState(candidates[i], Math.Max(1, threshold / scores[i])))];
    }
}
