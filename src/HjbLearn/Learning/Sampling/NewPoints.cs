namespace HjbLearn.Learning.Sampling;

/// <summary>The scrambled Sobol points of a domain in their order, without those that supplied data already hold.</summary>
internal sealed class NewPoints(Box domain, int seed, Dataset? supplied)
{
    private readonly Lazy<SobolSequence> _sobol = new(() => new SobolSequence(domain.Dimension, seed));
    private readonly Lazy<KnownStates> _known = new(() => new KnownStates(supplied, domain));
    private int _next;

    /// <summary>The next points, each with its index in the sequence.</summary>
    public (int Index, double[] State)[] Take(int count)
    {
        var points = new List<(int, double[])>(count);
        for (; points.Count < count; _next++)
        {
            double[] point = _sobol.Value.Point(_next, domain);
            if (!_known.Value.Claim(point))
                points.Add((_next, point));
        }

        return [.. points];
    }
}
