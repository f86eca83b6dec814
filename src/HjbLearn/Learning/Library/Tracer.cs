namespace HjbLearn.Learning.Library;

/// <summary>Solves from a guess, and turns a solution into labels along its way. Thread-safe.</summary>
internal sealed class Tracer(PontryaginSolver solver, Turns turns, CancellationToken cancellationToken)
{
    /// <summary>A few labels to each piece. Over a finite horizon each takes a solve, so they are fewer.</summary>
    private static readonly LabelDensity Endless = new(Spacing: 0.1, Most: 80), Finite = new(Spacing: 0.3, Most: 8);

    /// <summary>The piece between two labels is far less accurate than this. A limit's penalty leaves the second.</summary>
    private static readonly Tolerances Usual = new(1e-4, 1e-3), Limited = new(1e-3, 1e-2);

    public Tolerances Tolerances { get; } = solver.Problem.Plant.Limits is null ? Usual : Limited;

    public Plant Plant => solver.Problem.Plant;

    public Turns Turns => turns;

    public Solution? Follow(double[] start, KnownRun run) => solver.TryFollow(start, run, Tolerances, cancellationToken);

    /// <summary>The minimum near the way on from an entry; null if none is found.</summary>
    public Solution? Follow(double[] start, Entry entry) => Follow(start, entry.Guide.From(entry.Time));

    /// <summary>The result of the solver's own search, which takes some tens of times as long.</summary>
    public Solution? Search(double[] start) => solver.TrySolve(start, Wanted.Path, out _, cancellationToken);

    /// <summary>Whether a solution is cheaper than a value by more than the errors of both.</summary>
    public bool Beats(Solution? solution, double? value) =>
        solution is not null && PontryaginSolver.Beats(solution.Value, value, Tolerances.Tolerance);

    /// <summary>The start's label, then those along its trajectory.</summary>
    /// <param name="solution">The solution.</param>
    /// <param name="weight">That of each <see cref="Entry"/>.</param>
    public Entry[] Entries(Solution solution, double weight)
    {
        var guide = Guide.Of(solution.Path);
        TimedLabel first = solution.AtStart;
        (TimedLabel Label, Guide Guide, double Time)[] labels = double.IsInfinity(Plant.Horizon)
            ? [.. solver.LabelAlong(solution.Path, Endless, Tolerances, cancellationToken).Prepend(first)
                .Select(label => (label, guide, label.Time))]
            : [(first, guide, 0), .. SolvedAlong(solution.Path, guide)];
        long trajectory = SampleOrigin.OfStart(first.State).Trajectory;
        return [.. labels.Select((each, i) =>
        {
            // The trapezoidal rule; a lone label stands for about the time in which its cost is paid.
            double duration = labels.Length == 1
                ? solution.Path.Horizon / 10
                : (labels[Math.Min(i + 1, labels.Length - 1)].Label.Time - labels[Math.Max(i - 1, 0)].Label.Time) / 2;
            Sample sample = Sample.Along(each.Label, trajectory).On(turns);
            return new Entry(new(Plant, sample, weight * duration), each.Guide, each.Time, weight);
        })];
    }

    /// <summary>
    /// Over a finite horizon only a start has the whole of it left, so states on the way are solved as starts. Late in the
    /// horizon a trajectory lets go of the plant, and goes where no stationary law does.
    /// </summary>
    private IEnumerable<(TimedLabel, Guide, double)> SolvedAlong(MeshPath path, Guide guide)
    {
        (double[] last, int solves) = (Plant.Unscale(path.Start), 0);
        for (int point = 0; point < path.StageCount && solves < Finite.Most; point++)
        {
            double time = path.StageTime(point / path.Scheme.Stages, point % path.Scheme.Stages);
            double[] state = Plant.Unscale(path.Point(point + 1));
            double way = Math.Sqrt(state.Select((x, a) => Math.Pow((x - last[a]) / Plant.Domain.HalfWidth(a), 2)).Sum());
            if (way < Finite.Spacing || time > Plant.Horizon / 2)
                continue;
            (last, state, solves) = (state, turns.Wrap(state), solves + 1);
            if (Follow(state, guide.From(time)) is { } solution)
                yield return (solution.AtStart with { Time = time }, Guide.Of(solution.Path), 0);
        }
    }
}
