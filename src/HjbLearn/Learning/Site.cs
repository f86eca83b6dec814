namespace HjbLearn.Learning;

/// <summary>A state that a repair might label, and how much its distance from the other samples counts.</summary>
internal readonly record struct Site(double[] State, SampleOrigin Origin, double Weight)
{
    /// <summary>Picks, again and again, the candidate whose weighted distance from all samples and picks is greatest.</summary>
    public static Site[] Farthest(Site[] candidates, Dataset known, Box region, int count)
    {
        double[] scales = [.. Enumerable.Range(0, region.Dimension).Select(axis => 1 / region.HalfWidth(axis))];
        double[] gaps = [.. candidates.Select(_ => double.MaxValue)];
        foreach (Sample sample in known)
            Approach(sample.State.AsSpan());
        var picks = new List<Site>();
        while (picks.Count < count && gaps.Length > 0 && gaps.Max() is > 0 and double widest)
        {
            picks.Add(candidates[Array.IndexOf(gaps, widest)]);
            Approach(picks[^1].State);
        }

        return [.. picks];

        void Approach(ReadOnlySpan<double> point)
        {
            for (int i = 0; i < gaps.Length; i++)
            {
                (double[] state, _, double weight) = candidates[i];
                double square = 0;
                for (int axis = 0; axis < state.Length; axis++)
                {
                    double step = (state[axis] - point[axis]) * scales[axis];
                    square += step * step;
                }

                gaps[i] = Math.Min(gaps[i], weight * weight * square);
            }
        }
    }
}
