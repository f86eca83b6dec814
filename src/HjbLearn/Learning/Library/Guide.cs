namespace HjbLearn.Learning.Library;

/// <summary>An optimal trajectory's states and controls, kept roughly, as a guess for the starts that it passes.</summary>
internal sealed class Guide
{
    private readonly double[] _times;
    private readonly double[][] _points;

    /// <summary>Keeps each node and the middle of each interval.</summary>
    public Guide(MeshPath path)
    {
        ScaledModel model = path.Model;
        var point = new double[model.PointLength];
        _times = [.. Enumerable.Range(0, 2 * path.Intervals + 1).Select(i => (path.Times[i / 2] + path.Times[(i + 1) / 2]) / 2)];
        _points = [.. _times.Select(time =>
        {
            path.Interpolate(time, point);
            return (double[])[.. model.Plant.Unscale(point), .. point[model.States..model.Costate]];
        })];
    }

    /// <summary>The state at a time, followed by the control.</summary>
    public double[] At(double time)
    {
        int found = Array.BinarySearch(_times, time), i = Math.Clamp(found < 0 ? ~found - 1 : found, 0, _times.Length - 2);
        double share = Math.Min(1, (time - _times[i]) / (_times[i + 1] - _times[i]));
        return [.. _points[i].Zip(_points[i + 1], (before, after) => before + share * (after - before))];
    }

    /// <summary>The rest of the trajectory from a time on, moved to the turn and the parameters of a start.</summary>
    public KnownRun From(double time, double[] start, Plant plant, Turns turns)
    {
        double[] shifts = [.. start.Zip(At(time)).Select((pair, a) =>
            a < plant.DynamicStates ? turns.Nearest(a, pair.First - pair.Second) : pair.First - pair.Second)];

        // A node just after the time would leave a sliver of an interval.
        IEnumerable<double> nodes =
            _times.Where((_, i) => i > 0 && i % 2 == 0 && _times[i - 1] > time).Select(node => node - time);
        return new(
            [0, .. nodes], since => [.. At(time + since).Select((entry, a) => a < shifts.Length ? entry + shifts[a] : entry)]);
    }
}
