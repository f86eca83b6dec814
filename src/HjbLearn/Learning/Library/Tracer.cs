namespace HjbLearn.Learning.Library;

/// <summary>Solves from a guess, and turns a solution into labels along its way. Thread-safe.</summary>
internal sealed class Tracer(Sampler sampler)
{
    /// <summary>A few labels to each piece. Over a finite horizon each takes a solve, so they are fewer.</summary>
    private static readonly (double Spacing, int Most) Endless = (0.1, 80), Finite = (0.3, 8);

    /// <summary>The piece between two labels is far less accurate than this. A limit's penalty leaves the greater.</summary>
    public double Tolerance => Plant.Limits is null ? 1e-4 : 1e-3;

    public Plant Plant => sampler.Plant;

    public Turns Turns { get; } = sampler.Labeller.FindTurns(sampler.Token);

    public ISolution? Follow(double[] start, KnownRun run) =>
        sampler.Labeller.Follow(Turns.Wrap(start), run, Tolerance, sampler.Token);

    /// <summary>The minimum near the way on from an entry; null if none is found.</summary>
    public ISolution? Follow(double[] start, Entry entry) => Follow(start, entry.Guide.From(entry.Time));

    /// <summary>The result of the solver's own search, which takes some tens of times as long.</summary>
    public ISolution? Search(double[] start) => sampler.Labeller.Search(start, hessian: false, sampler.Token).Solution;

    /// <summary>Whether a solution is cheaper than a value, if there is one, by more than the errors of both.</summary>
    public bool Beats(ISolution? solution, double? value) =>
        solution?.Label.Value is { } cost && !(cost >= value - 2 * Tolerance * Math.Abs(cost));

    /// <summary>The start's label, then those along its trajectory.</summary>
    /// <param name="solution">The solution.</param>
    /// <param name="weight">That of each <see cref="Entry"/>.</param>
    public Entry[] Entries(ISolution solution, double weight)
    {
        (Sample Label, Guide Guide, double Time)[] labels = double.IsInfinity(Plant.Horizon)
            ? [.. solution.RoughlyAlong(Endless.Most, Endless.Spacing, Tolerance, sampler.Token).Prepend(solution.Label)
                .Select(label => (label, solution.Guide, label.Time))]
            : [(solution.Label, solution.Guide, 0), .. SolvedAlong(solution)];
        return [.. labels.Select((each, i) =>
        {
            // The trapezoidal rule; a lone label stands for about the time in which its cost is paid.
            double duration = labels.Length == 1
                ? solution.Guide.Times[^1] / 10
                : (labels[Math.Min(i + 1, labels.Length - 1)].Label.Time - labels[Math.Max(i - 1, 0)].Label.Time) / 2;
            return new Entry(new(Plant, each.Label.On(Turns), weight * duration), each.Guide, each.Time, weight);
        })];
    }

    /// <summary>Over a finite horizon only a start has the whole of it left, so states on the way are solved as starts.</summary>
    private IEnumerable<(Sample, Guide, double)> SolvedAlong(ISolution solution)
    {
        double[] last = [.. solution.Label.State];
        int solves = 0;
        foreach ((double time, double[] state) in new Optimum(solution.Label, solution.Guide).Path(Plant))
        {
            double way = Math.Sqrt(state.Select((x, a) => Math.Pow((x - last[a]) / Plant.Domain.HalfWidth(a), 2)).Sum());
            if (way < Finite.Spacing || solves++ >= Finite.Most)
                continue;
            last = state;
            if (Follow(state, solution.Guide.From(time)) is { } found)
                yield return (found.Label.From(solution.Label.Origin with { Time = time }), found.Guide, 0);
        }
    }
}
