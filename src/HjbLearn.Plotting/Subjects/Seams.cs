namespace HjbLearn.Plotting;

/// <summary>Keeps a curve from being drawn across the picture where an angle passes from one turn to the next.</summary>
internal static class Seams
{
    /// <summary>The curve with a gap at each such place.</summary>
    /// <param name="curve">The curve.</param>
    /// <param name="plant">The plant whose states it shows.</param>
    /// <param name="across">The state on the horizontal axis; null for anything else.</param>
    /// <param name="up">That on the vertical axis.</param>
    public static Curve Break(Curve curve, Plant plant, int? across, int? up)
    {
        bool Jumps(int? state, double before, double after) =>
            state is { } a && plant.Angles.Contains(a) && Math.Abs(after - before) > Math.PI;
        List<(double X, double Y)> points = [];
        foreach ((double x, double y) in curve.X.Zip(curve.Y))
        {
            if (points.Count > 0 && (Jumps(across, points[^1].X, x) || Jumps(up, points[^1].Y, y)))
                points.Add((double.NaN, double.NaN));
            points.Add((x, y));
        }

        return new(curve.Label, points.Select(point => point.X), points.Select(point => point.Y), curve.Style)
        {
            Color = curve.Color,
            Directed = curve.Directed,
        };
    }
}
