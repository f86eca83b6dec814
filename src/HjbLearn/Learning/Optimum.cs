namespace HjbLearn.Learning;

/// <summary>A start that a law is tried from, with the states that its optimal trajectory passes through.</summary>
internal sealed class Optimum
{
    private readonly Func<Solution> _solution;

    private Optimum(Sample start, TimedState[] path, Func<Solution> solution) =>
        (Start, Path, _solution) = (start, path, solution);

    public Sample Start { get; }

    public TimedState[] Path { get; }

    /// <summary>It does not travel between ranks, so one that another rank found is solved again when asked for.</summary>
    public Solution Solution => _solution();

    /// <summary>Null where the start cannot be solved.</summary>
    public static Optimum? Solve(PontryaginSolver solver, double[] start, CancellationToken cancellationToken) =>
        Of(start, solver.TrySolve(start, Wanted.Path, out _, cancellationToken));

    /// <summary>Late in a finite horizon an optimal trajectory lets go of the plant, as a stationary law never does.</summary>
    public static Optimum? Of(double[] start, Solution? solution) => solution is null ? null : new(
        new Sample(start, solution.Value, solution.Gradient),
        [.. Visits(solution.Path).TakeWhile(visit => visit.Time <= solution.Path.Model.Plant.Horizon / 2)],
        () => solution);

    public static IEnumerable<TimedState> Visits(MeshPath path) => Enumerable.Range(0, path.StageCount).Select(i =>
        new TimedState(
            path.StageTime(i / path.Scheme.Stages, i % path.Scheme.Stages),
            path.Model.Plant.Turns.Wrap(path.Model.Plant.Unscale(path.Point(i + 1)))));

    /// <summary>Reads what another rank wrote.</summary>
    public static Optimum Read(byte[] bytes, Func<Solution> solveAgain)
    {
        using BinaryReader reader = Job.Reader(bytes);
        return new(
            new Sample(reader.ReadNumbers(), reader.ReadDouble(), reader.ReadNumbers()),
            reader.ReadList(() => new TimedState(reader.ReadDouble(), reader.ReadNumbers())),
            solveAgain);
    }

    public void Write(BinaryWriter writer)
    {
        writer.WriteNumbers(Start.State.AsSpan());
        writer.Write(Start.Value);
        writer.WriteNumbers(Start.Gradient.AsSpan());
        writer.Write(Path.Length);
        foreach ((double time, double[] state) in Path)
        {
            writer.Write(time);
            writer.WriteNumbers(state);
        }
    }
}
