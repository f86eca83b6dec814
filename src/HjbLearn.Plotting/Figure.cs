using System.Collections.Immutable;

namespace HjbLearn.Plotting;

/// <summary>
/// One or more panels, ready to be saved. Immutable and thread-safe; each <c>With</c> method returns a copy, and those for axes
/// and colours apply to every panel.
/// </summary>
public sealed class Figure
{
    internal Figure(params ImmutableArray<Panel> panels)
        : this(new Sheet(panels, Columns: panels.Length == 4 ? 2 : Math.Min(panels.Length, 3)))
    {
    }

    private Figure(Sheet sheet) => Sheet = sheet;

    internal Sheet Sheet { get; }

    /// <summary>Lays the panels of several figures out in rows. The titles of figures with several panels are left out.</summary>
    /// <param name="columns">The number of panels in a row.</param>
    /// <param name="figures">At least one figure.</param>
    public static Figure Grid(int columns, params IEnumerable<Figure> figures)
    {
        ArgumentNullException.ThrowIfNull(figures);
        Figure[] parts = [.. figures];
        if (parts.Length == 0 || parts.Contains(null))
            throw new ArgumentException("figures must hold at least one figure, and no null.", nameof(figures));
        ImmutableArray<Panel> panels = [.. parts.SelectMany(part => part.Sheet.Panels)];
        columns = Math.Min(Guard.AtLeast(columns, 1), panels.Length);
        return new(parts[0].Sheet with { Panels = panels, Columns = columns, Title = "" });
    }

    /// <summary>Sets the title: of the panel if there is one, and otherwise above them all.</summary>
    /// <param name="title">One line of text; empty for none.</param>
    public Figure WithTitle(string title)
    {
        ArgumentNullException.ThrowIfNull(title);
        return Sheet.Panels.Length == 1 ? With(panel => panel with { Title = title }) : new(Sheet with { Title = title });
    }

    /// <summary>Names the axes.</summary>
    /// <param name="x">The label of the horizontal axis.</param>
    /// <param name="y">The label of the vertical axis.</param>
    public Figure WithAxisLabels(string x, string y)
    {
        ArgumentNullException.ThrowIfNull(x);
        ArgumentNullException.ThrowIfNull(y);
        return With(panel => panel with { X = panel.X with { Label = x }, Y = panel.Y with { Label = y } });
    }

    /// <summary>Chooses which axes are logarithmic.</summary>
    /// <param name="x">Whether the horizontal axis is.</param>
    /// <param name="y">Whether the vertical axis is.</param>
    /// <exception cref="InvalidOperationException">A panel is a colour map, or has a range that is not positive.</exception>
    public Figure WithLogAxes(bool x, bool y) =>
        With(panel => panel with { X = panel.X with { IsLog = x }, Y = panel.Y with { IsLog = y } });

    /// <summary>Sets the range of the horizontal axis.</summary>
    /// <param name="low">The least value shown.</param>
    /// <param name="high">The greatest value shown.</param>
    public Figure WithXRange(double low, double high) =>
        With(panel => panel with { X = panel.X with { Range = Range(low, high) } });

    /// <summary>Sets the range of the vertical axis.</summary>
    /// <inheritdoc cref="WithXRange"/>
    public Figure WithYRange(double low, double high) =>
        With(panel => panel with { Y = panel.Y with { Range = Range(low, high) } });

    /// <summary>
    /// Sets the values at the ends of a map's colours, so that maps can be compared. Others take the ends' colours.
    /// </summary>
    /// <inheritdoc cref="WithXRange"/>
    public Figure WithColorRange(double low, double high) => With(panel => panel with { ColorRange = Range(low, high) });

    /// <summary>Sets the size of each panel in pixels; 520 by 400 unless set.</summary>
    /// <param name="width">From 200 to 4000.</param>
    /// <param name="height">From 200 to 4000.</param>
    public Figure WithPanelSize(int width, int height) => new(Sheet with
    {
        PanelWidth = (int)Guard.Between(width, 200, 4000),
        PanelHeight = (int)Guard.Between(height, 200, 4000),
    });

    /// <summary>Draws the figure. That needs no display, and no font or library beyond those in the packages.</summary>
    /// <param name="path">
    /// A file that ends in .png or .svg. One that exists is replaced only once the new one is complete.
    /// </param>
    /// <exception cref="ArgumentException">The path has another ending.</exception>
    /// <exception cref="IOException">The file cannot be written.</exception>
    public void Save(string path)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        byte[] bytes = Path.GetExtension(path).ToUpperInvariant() switch
        {
            ".PNG" => new SheetPainter(Sheet).Png(),
            ".SVG" => new SheetPainter(Sheet).Svg(),
            _ => throw new ArgumentException($"path must end in .png or .svg, but is {path}.", nameof(path)),
        };
        AtomicFile.Write(path, stream => stream.Write(bytes));
    }

    private static (double Low, double High) Range(double low, double high) => Guard.Finite(low) < Guard.Finite(high)
        ? (low, high)
        : throw new ArgumentException($"high must exceed low = {Show.Number(low)}, but is {Show.Number(high)}.", nameof(high));

    private Figure With(Func<Panel, Panel> change)
    {
        ImmutableArray<Panel> panels = [.. Sheet.Panels.Select(change)];
        static bool Clashes(Panel panel, Axis axis) => axis.IsLog && (panel.Map is not null || axis.Range?.Low <= 0);
        if (panels.Any(panel => Clashes(panel, panel.X) || Clashes(panel, panel.Y)))
            throw new InvalidOperationException("A logarithmic axis needs a positive range, and cannot carry a colour map.");
        return new(Sheet with { Panels = panels });
    }
}
