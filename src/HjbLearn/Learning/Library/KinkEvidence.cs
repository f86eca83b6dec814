namespace HjbLearn.Learning.Library;

/// <summary>Tells a value function with kinks from a smooth one that is merely hard to fit.</summary>
/// <remarks>
/// Follow one start's optimal trajectory from another start nearby. Where V is smooth, that leads to the other's optimum. If it
/// leads to a dearer minimum, each of two branches is the cheaper at one of the starts, and between them they cross.
/// </remarks>
internal static class KinkEvidence
{
    /// <summary>One dearer minimum may be a descent that went astray.</summary>
    private const int LeastPairs = 2;

    /// <summary>The starts that are tried together, before it is seen whether more are needed.</summary>
    private const int Batch = 8;

    /// <summary>Dearer by this share is far beyond the errors of the two.</summary>
    private const double Dearer = 0.01;

    /// <summary>
    /// The neighbours that are followed, by their rank. In few states the nearest are so close that both branches cost the same.
    /// </summary>
    private static readonly int[] Ranks = [1, 4, 16];

    public static bool IsFound(Tracer tracer, Optimum[] optima, Workers workers)
    {
        (Plant plant, Turns turns) = (tracer.Plant, tracer.Turns);
        double Distance(double[] from, double[] to) =>
            from.Select((x, a) => Math.Pow((to[a] - x - turns.Nearest(a, to[a] - x)) / plant.Domain.HalfWidth(a), 2)).Sum();
        int Pairs(Optimum own)
        {
            double[] start = [.. own.Label.State];
            return optima.OrderBy(other => Distance(start, [.. other.Label.State])).Where((_, rank) => Ranks.Contains(rank))
                .Count(other => tracer.Follow(start, other.Guide.From(0))?.Label.Value
                    > own.Label.Value + Dearer * Math.Abs(own.Label.Value));
        }

        int found = 0;
        return optima.Chunk(Batch).Any(batch => (found += workers.Map(batch, Pairs).Sum()) >= LeastPairs);
    }
}
