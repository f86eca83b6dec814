using ScottPlot;
using ScottPlot.Panels;
using ScottPlot.Plottables;
using SkiaSharp;

namespace HjbLearn.Plotting;

/// <summary>Draws one panel with ScottPlot.</summary>
internal static class PanelPainter
{
    public const float TextSize = 13;
    public const float DotSize = 7;

    private const float TickTextSize = 12;
    private const int ContourCount = 12;

    public static void Paint(SKCanvas canvas, PixelRect area, Panel panel, Func<Curve, Color> colorOf)
    {
        using var plot = new Plot();
        plot.RenderManager.ClearCanvasBeforeEachRender = false;
        plot.Title(panel.Title);
        BundledFont.Instance.Apply(plot.Axes.Title.Label, TextSize + 1);
        foreach (IAxis axis in plot.Axes.GetAxes())
            SetFonts(axis);

        // A plottable that is added to axes without limits sets them by itself, so they come first.
        panel.X.Apply(plot.Axes.Bottom, panel.Curves.SelectMany(curve => curve.X));
        panel.Y.Apply(plot.Axes.Left, panel.Curves.SelectMany(curve => curve.Y));
        if (panel.Map is { } map)
            AddMap(plot, map, panel.ColorRange);
        foreach (Curve curve in panel.Curves.Where(curve => !curve.X.IsEmpty))
            AddCurve(plot, panel, curve, colorOf(curve));
        plot.Render(canvas, area);
    }

    public static LineStyle Stroke(CurveStyle style, Color color) => new()
    {
        Color = color,
        Width = style switch { CurveStyle.Points => 0, CurveStyle.Dashed => 1.2f, _ => 2 },
        Pattern = style == CurveStyle.Dashed ? new LinePattern([5, 4], 0, "dashed") : LinePattern.Solid,
        AntiAlias = true,
    };

    /// <summary>A white rim keeps a dot visible on any colour of a map.</summary>
    public static MarkerStyle Dot(CurveStyle style, Color color) => new()
    {
        Shape = style is CurveStyle.Marked or CurveStyle.Points ? MarkerShape.FilledCircle : MarkerShape.None,
        Size = DotSize,
        FillColor = color,
        OutlineColor = Colors.White,
        OutlineWidth = 1,
    };

    private static void SetFonts(IAxis axis)
    {
        BundledFont.Instance.Apply(axis.Label, TextSize);
        BundledFont.Instance.Apply(axis.TickLabelStyle, TickTextSize);
    }

    private static void AddCurve(Plot plot, Panel panel, Curve curve, Color color)
    {
        Coordinates[] points = [.. curve.X.Zip(curve.Y, (x, y) => new Coordinates(panel.X.Place(x), panel.Y.Place(y)))];
        Scatter scatter = plot.Add.Scatter(points);
        (scatter.LineStyle, scatter.MarkerStyle) = (Stroke(curve.Style, color), Dot(curve.Style, color));
        if (curve.Directed)
            AddArrow(plot, points, color);
    }

    /// <summary>Puts an arrowhead where the curve has first come an eighth of the panel from its start.</summary>
    private static void AddArrow(Plot plot, Coordinates[] points, Color color)
    {
        const double Distance = 0.125;
        double width = plot.Axes.Bottom.Width, height = plot.Axes.Left.Height;
        int tip = Array.FindIndex(
            points, p => double.Hypot((p.X - points[0].X) / width, (p.Y - points[0].Y) / height) > Distance);
        if (tip < 1 || double.IsNaN(points[tip - 1].X))
            return;
        Arrow arrow = plot.Add.Arrow(points[tip - 1], points[tip]);
        (arrow.ArrowFillColor, arrow.ArrowLineWidth, arrow.ArrowWidth, arrow.ArrowMinimumLength) = (color, 0, 0, 10);
        (arrow.ArrowheadLength, arrow.ArrowheadAxisLength, arrow.ArrowheadWidth) = (10, 8, 9);
    }

    private static void AddMap(Plot plot, ColorMap map, (double Low, double High)? range)
    {
        Coordinates3d[] all = [.. map.Points.Cast<Coordinates3d>()];
        (double low, double high) = (all.Min(point => point.Z), all.Max(point => point.Z));
        bool centred = map.Signed && (range is var (from, to) ? from == -to : low < 0 && high > 0);
        double reach = Math.Max(-low, high);
        (low, high) = range ?? (centred ? (-reach, reach) : low < high ? (low, high) : (low - 1, low + 1));

        int size = map.Points.GetLength(0);
        var values = new double[size, size];
        for (int i = 0; i < all.Length; i++)
            values[size - 1 - i / size, i % size] = Math.Clamp(all[i].Z, low, high);
        Heatmap heatmap = plot.Add.Heatmap(values);
        heatmap.Colormap = centred
            ? new ScottPlot.Colormaps.CustomInterpolated([Palette.At(0), Colors.White, Palette.At(4)])
            : new ScottPlot.Colormaps.Viridis();
        heatmap.Extent = new CoordinateRect(all[0].X, all[^1].X, all[0].Y, all[^1].Y);
        (heatmap.ManualRange, heatmap.Smooth) = (new ScottPlot.Range(low, high), true);

        var contours = new ContourLines
        {
            ContourLineLevels =
                [.. Enumerable.Range(0, ContourCount).Select(k => double.Lerp(low, high, (k + 0.5) / ContourCount))],
            LineColor = (centred ? Colors.Black : Colors.White).WithAlpha(0.3),
            LineWidth = 1,
        };
        contours.LabelStyle.IsVisible = false;
        contours.Update(map.Points);
        plot.Add.Plottable(contours);
        plot.HideGrid();

        ColorBar bar = plot.Add.ColorBar(heatmap);
        (bar.Label, bar.Width, bar.Axis.TickGenerator) = (map.Label, 14, Axis.LinearTicks());
        SetFonts(bar.Axis);
    }
}
