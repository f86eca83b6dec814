namespace HjbLearn.Plotting;

/// <summary>Draws a plant's limits.</summary>
internal static class LimitCurves
{
    /// <summary>The lines of a slice that are searched for a limit, each way; and the cells on each.</summary>
    private const int Lines = 160, Cells = 40;

    /// <summary>The finite bounds of some states, as level lines over a time.</summary>
    public static IEnumerable<Curve> Bounds(Plant plant, IEnumerable<int> states, double end) => states
        .SelectMany(i => plant.Limits is { } limits ? [limits.Lower[i], limits.Upper[i]] : Array.Empty<double>())
        .Where(double.IsFinite).Distinct()
        .Select(bound => new Curve("limit", [0, end], [bound, bound], CurveStyle.Dashed) { Color = Palette.Limit });

    /// <summary>Each constraint along a run, as the distance beyond it, beside the 0 that it must not pass.</summary>
    public static IEnumerable<Panel> Constraints(ClosedLoopTrajectory run, double[] times, double[][] states, double[][] controls)
    {
        // Far inside, a distance is only an estimate.
        const double Deepest = 1;
        if (run.Setup.Plant is not { Limits: { Scales: [_, ..] scales } limits } plant)
            yield break;
        double[][] points = [.. times.Select((t, k) =>
            (double[])[.. states[k], .. plant.Parameters > 0 ? run.Setup.Schedule!.At(t) : [], .. controls[k]])];
        double Distance(int i, double[] point) => Math.Max(limits.Distance(limits.Bounds.Length + i, point), -Deepest);
        yield return new(new Axis("t") { Range = (0, run.EndTime) }, new Axis("beyond the constraint, in half-widths"),
        [
            .. scales.Select((_, i) => new Curve($"c[{i}]", times, points.Select(point => Distance(i, point)))
            {
                Color = Palette.At(plant.States + plant.Controls + i),
            }),
            new("limit", [0, run.EndTime], [0, 0], CurveStyle.Dashed) { Color = Palette.Limit },
        ]);
    }

    /// <summary>The edge of the region that the limits of the state allow, in a slice and a little around it.</summary>
    public static IEnumerable<Curve> Edge(Plant? plant, Slice slice)
    {
        const double Around = 0.1;
        if (plant?.Limits is not { } limits || slice.XAxis == slice.YAxis)
            return [];
        double Share(int k, int count) => double.Lerp(-Around, 1 + Around, (double)k / count);
        double Excess(double[] state) => limits.Worst([.. state, .. plant.Trim], statesOnly: true).Value;
        List<double[]> edge = [];
        foreach (int line in Enumerable.Range(0, 2 * Lines + 2))
        {
            double[] At(double s) =>
                line % 2 == 0 ? slice.State(s, Share(line / 2, Lines)) : slice.State(Share(line / 2, Lines), s);
            edge.AddRange(Enumerable.Range(0, Cells)
                .Where(k => Excess(At(Share(k, Cells))) > 0 != Excess(At(Share(k + 1, Cells))) > 0)
                .Select(k => At(Roots.Bisect(s => Excess(At(s)) > 0 ? 1 : -1, Share(k, Cells), Share(k + 1, Cells)))));
        }

        var dots = new Curve("limit", edge.Select(x => x[slice.XAxis]), edge.Select(x => x[slice.YAxis]), CurveStyle.Points)
        {
            Color = Palette.Limit,
        };
        return edge.Count > 0 ? [dots] : [];
    }
}
