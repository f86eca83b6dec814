namespace HjbLearn.Learning.Sampling;

/// <summary>
/// A source's starts in their order, which is that of scrambled Sobol points or of its list, without those that supplied data
/// already hold.
/// </summary>
internal sealed class NewPoints(StartSource source, int seed, Dataset? supplied)
{
    /// <summary>Known states fill a twentieth of the source, so chance never passes over this many more than there are.</summary>
    private const int MaxRepeats = 10_000;

    private readonly Lazy<SobolSequence> _sobol = new(() => new SobolSequence(source.Box.Dimension, seed));
    private readonly Lazy<KnownStates> _known = new(() => new KnownStates(supplied, source.FillsDomain ? source.Box : null));
    private int _next;

    /// <summary>Whether a list has been used up.</summary>
    public bool IsExhausted => _next >= source.Listed?.Length;

    /// <summary>A start by its place, whether it is known or not.</summary>
    public DrawnStart At(int place)
    {
        if (source.Listed is { } listed)
            return listed[place];
        double[] point = _sobol.Value.Point(place, source.Box);
        return new(place, point, source.State(point));
    }

    /// <summary>The next starts; fewer if a list runs out.</summary>
    public DrawnStart[] Take(int count)
    {
        List<DrawnStart> points = [];
        for (int repeats = 0; points.Count < count && !IsExhausted; _next++)
        {
            DrawnStart point = At(_next);
            repeats = _known.Value.Claim(point.State) ? repeats + 1 : 0;
            if (repeats == 0)
                points.Add(point);
            if (repeats > MaxRepeats + supplied?.StartCount && source.Listed is null)
            {
                throw new InvalidOperationException(
                    "The function of WithStarts gives too few starts: all are among those of WithData. Widen its box of " +
                    "coefficients, or call WithTrajectorySamples(false) and ask for no further samples.");
            }
        }

        return [.. points];
    }
}
