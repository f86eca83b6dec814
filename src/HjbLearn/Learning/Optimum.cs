namespace HjbLearn.Learning;

/// <summary>A start that a law is tried from, with the states that its optimal trajectory passes through.</summary>
internal sealed record Optimum(Sample Start, TimedState[] Path, Solution Solution)
{
    /// <summary>Late in a finite horizon an optimal trajectory lets go of the plant, as a stationary law never does.</summary>
    public static Optimum? Of(double[] start, Solution? solution) => solution is null ? null : new(
        new Sample(start, solution.Value, solution.Gradient),
        [.. Visits(solution.Path).TakeWhile(visit => visit.Time <= solution.Path.Model.Plant.Horizon / 2)],
        solution);

    public static IEnumerable<TimedState> Visits(MeshPath path) => Enumerable.Range(0, path.StageCount).Select(i =>
        new TimedState(
            path.StageTime(i / path.Scheme.Stages, i % path.Scheme.Stages),
            path.Model.Plant.Turns.Wrap(path.Model.Plant.Unscale(path.Point(i + 1)))));
}
