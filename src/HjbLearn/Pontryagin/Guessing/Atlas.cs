namespace HjbLearn.Pontryagin.Guessing;

/// <summary>A fixed start, and the rough minima from it once a start nearby has asked for them.</summary>
internal sealed record Landmark(double[] Start, Once<MeshPath[]> Minima);

/// <summary>
/// Landmarks scattered over the domain, whose trajectories serve the starts near them as guesses. They are chosen by the problem
/// alone, not by the starts that happen to have been solved, so a label has the same bits on any thread or shard. Thread-safe.
/// </summary>
internal sealed class Atlas(ScaledModel model)
{
    /// <summary>The landmarks for each state, and the most in all: a quarter of a usual set of samples.</summary>
    private const int LandmarksPerState = 32, MaxLandmarks = 128;

    /// <summary>A landmark more than this many half-widths away is no neighbour. From about ten states on, none is.</summary>
    private const double Reach = 1;

    private readonly Landmark[] _landmarks = [.. Enumerable.Range(0, Math.Min(MaxLandmarks, LandmarksPerState * model.States))
        .Select(i => new Landmark(model.PointAt(model.Plant.Scale(Scattered(model.Plant.Domain, i))), new()))];

    /// <summary>The landmarks within reach, nearest first.</summary>
    public IEnumerable<Landmark> Near(double[] start) => _landmarks
        .Select(landmark => (landmark, Distance: Distance(landmark.Start, start)))
        .Where(each => each.Distance <= Reach).OrderBy(each => each.Distance).Select(each => each.landmark);

    private static double[] Scattered(Box domain, int index) =>
        [.. domain.Lower.Select((lower, a) => lower + 2 * domain.HalfWidth(a) * PositionHash.Uniform(a, index))];

    private double Distance(double[] first, double[] second) => Math.Sqrt(Enumerable.Range(0, model.States)
        .Sum(a => Math.Pow((first[a] - second[a]) * model.Plant.Units[a] / model.Plant.Domain.HalfWidth(a), 2)));
}
