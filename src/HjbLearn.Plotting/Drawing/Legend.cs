using ScottPlot;
using SkiaSharp;

namespace HjbLearn.Plotting;

/// <summary>The colours and the key of one row of panels. The key stands below them, where it hides no data.</summary>
internal sealed class Legend
{
    private const float LineHeight = 22;
    private const float SymbolWidth = 26;
    private const float Gap = 7;

    private readonly List<Entry> _entries = [];

    public Legend(IEnumerable<Panel> row)
    {
        int used = 0;
        foreach (Curve curve in row.SelectMany(panel => panel.Curves).DistinctBy(curve => curve.Label))
        {
            bool isReference = curve.Style == CurveStyle.Dashed && !_entries.Exists(entry => entry.Style == CurveStyle.Dashed);
            _entries.Add(new Entry(curve.Label, curve.Style, curve.Color ?? (isReference ? Palette.Ink : Palette.At(used++))));
        }
    }

    public Color ColorOf(Curve curve) => curve.Color ?? _entries.Find(entry => entry.Label == curve.Label).Color;

    public bool SameAs(Legend other) => _entries.SequenceEqual(other._entries);

    /// <summary>Lays the entries out in centred lines, draws them if there is a canvas, and returns their height.</summary>
    public float Paint(SKCanvas? canvas, SKFont font, float top, float width)
    {
        float Width(string label) => SymbolWidth + font.MeasureText(label) + 4 * Gap;
        var waiting = new Queue<Entry>(
            _entries.Where(entry => entry.Label.Length > 0).OrderBy(entry => entry.Color == Palette.Ink));
        using var paint = ScottPlot.Paint.NewDisposablePaint();
        using var ink = new SKPaint { Color = SKColors.Black, IsAntialias = true };
        float bottom = top;
        for (; waiting.Count > 0; bottom += LineHeight)
        {
            List<Entry> line = [waiting.Dequeue()];
            while (waiting.Count > 0 && line.Append(waiting.Peek()).Sum(entry => Width(entry.Label)) <= width)
                line.Add(waiting.Dequeue());
            if (canvas is null)
                continue;

            float x = (width - line.Sum(entry => Width(entry.Label))) / 2 + Gap, y = bottom + LineHeight / 3;
            foreach ((string label, CurveStyle style, Color color) in line)
            {
                Drawing.DrawLine(canvas, paint, new PixelLine(x, y, x + SymbolWidth, y), PanelPainter.Stroke(style, color));
                Drawing.DrawMarker(canvas, paint, new Pixel(x + SymbolWidth / 2, y), PanelPainter.Dot(style, color));
                canvas.DrawText(label, x + SymbolWidth + Gap, y + font.Size / 3, font, ink);
                x += Width(label);
            }
        }

        return bottom - top;
    }

    private readonly record struct Entry(string Label, CurveStyle Style, Color Color);
}
