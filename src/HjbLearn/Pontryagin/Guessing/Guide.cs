namespace HjbLearn.Pontryagin.Guessing;

/// <summary>
/// An optimal trajectory's states and controls in the user's units, kept roughly, as a guess for the starts near it. Immutable.
/// </summary>
/// <param name="times">Each node and the middle of each interval.</param>
/// <param name="points">For each time the state, followed by the control.</param>
internal sealed class Guide(double[] times, double[] points)
{
    public ReadOnlySpan<double> Times => times;

    public ReadOnlySpan<double> Points => points;

    public static Guide Of(MeshPath path)
    {
        ScaledModel model = path.Model;
        var point = new double[model.PointLength];
        double[] times =
            [.. Enumerable.Range(0, 2 * path.Intervals + 1).Select(i => (path.Times[i / 2] + path.Times[(i + 1) / 2]) / 2)];
        return new(times, [.. times.SelectMany(time =>
        {
            path.Interpolate(time, point);
            return (double[])[.. model.Plant.Unscale(point), .. point[model.States..model.Costate]];
        })]);
    }

    /// <summary>A guide from numbers that were stored; null unless they are one of so many states.</summary>
    public static Guide? Checked(double[] times, double[] points, int states) =>
        times is [0, _, _, ..] && times.Length % 2 == 1 && times.Zip(times.Skip(1)).All(pair => pair.First <= pair.Second)
            && points.Length % times.Length == 0 && points.Length / times.Length > states
            && times.Concat(points).All(double.IsFinite)
            ? new(times, points)
            : null;

    /// <summary>The rest of the trajectory from a time on.</summary>
    public KnownRun From(double time)
    {
        // A node just after the time would leave a sliver of an interval.
        IEnumerable<double> nodes = times.Where((_, i) => i > 0 && i % 2 == 0 && times[i - 1] > time).Select(node => node - time);
        return new([0, .. nodes], since => At(time + since));
    }

    public double[] At(double time)
    {
        int found = Array.BinarySearch(times, time), i = Math.Clamp(found < 0 ? ~found - 1 : found, 0, times.Length - 2);
        double share = Math.Min(1, (time - times[i]) / (times[i + 1] - times[i]));
        var point = new double[points.Length / times.Length];
        for (int a = 0, before = i * point.Length; a < point.Length; a++, before++)
            point[a] = points[before] + share * (points[before + point.Length] - points[before]);
        return point;
    }
}
