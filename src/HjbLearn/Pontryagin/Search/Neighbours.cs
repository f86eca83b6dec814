namespace HjbLearn.Pontryagin.Search;

/// <summary>Gives the trajectories of the landmarks near a start, and searches for those that are not yet known.</summary>
internal static class Neighbours
{
    /// <summary>
    /// A kink of the value function may lie between a start and one neighbour, but seldom between it and all three.
    /// </summary>
    private const int Count = 3;

    /// <summary>A landmark's second cheapest minimum may be the cheapest a little way off.</summary>
    private const int MinimaEach = 2;

    /// <summary>The budget of a landmark's search. It is fixed, since solvers with other options share the result.</summary>
    private const int MaxSteps = 100_000;

    public static Guide[] Of(double[] start, SolverStages stages, CancellationToken cancellationToken) =>
    [
        .. stages.Problem.Atlas.Near(start, Count)
            .SelectMany(landmark => landmark.Minima.Get((stages, landmark.Start), Search, cancellationToken)),
    ];

    private static Guide[] Search((SolverStages Stages, double[] Start) from, CancellationToken cancellationToken)
    {
        if (Diagnosis.OfStart(from.Stages.Problem.Model, from.Start) is not null)
            return [];
        from.Stages.Budget.Reset(MaxSteps, cancellationToken);
        var search = new Multistart(from.Stages, from.Start);
        List<Candidate> distinct = [];
        foreach (Candidate minimum in search.Widen(search.First(), SearchBreadth.Usual, []).OrderBy(minimum => minimum.Cost))
        {
            if (distinct.Count < MinimaEach && !distinct.Any(minimum.Resembles))
                distinct.Add(minimum);
        }

        return [.. distinct.Select(minimum => Guide.Of(minimum.Path))];
    }
}
