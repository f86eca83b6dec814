namespace HjbLearn.Pontryagin.Guessing;

/// <summary>Finds a start's neighbours among some others, by their <see cref="CompiledProblem.Position"/>. Immutable.</summary>
/// <remarks>
/// The points are sorted by their first coordinate. A search goes outwards from the start's place in that order, until this
/// coordinate alone is further off than the neighbours so far (Friedman, Baskett and Shustek's projection search).
/// </remarks>
internal sealed class NearestPoints
{
    /// <summary>A point more than this many half-widths away is no neighbour. From about ten states on, hardly any is.</summary>
    private const double Reach = 1;

    private readonly double[][] _points;
    private readonly double[] _firsts;
    private readonly int[] _order;

    public NearestPoints(double[][] points)
    {
        _order = [.. Enumerable.Range(0, points.Length).OrderBy(i => points[i][0])];
        (_points, _firsts) = (points, [.. _order.Select(i => points[i][0])]);
    }

    /// <summary>The indices of at most so many points within reach of a position, nearest first.</summary>
    public int[] Near(double[] position, int count)
    {
        SortedSet<(double Square, int Index)> nearest = [];
        double bar = Reach * Reach;
        int found = Array.BinarySearch(_firsts, position[0]), above = found < 0 ? ~found : found, below = above - 1;
        double Gap(int place) =>
            place >= 0 && place < _firsts.Length ? Math.Abs(_firsts[place] - position[0]) : double.PositiveInfinity;
        while (Math.Min(Gap(below), Gap(above)) is var gap && gap * gap <= bar)
        {
            int index = _order[Gap(below) < Gap(above) ? below-- : above++];
            double square = 0;
            for (int a = 0; a < position.Length; a++)
                square += (_points[index][a] - position[a]) * (_points[index][a] - position[a]);
            if (!(square <= bar))
                continue;
            nearest.Add((square, index));
            if (nearest.Count > count)
                nearest.Remove(nearest.Max);
            bar = nearest.Count == count ? nearest.Max.Square : bar;
        }

        return [.. nearest.Select(each => each.Index)];
    }
}
