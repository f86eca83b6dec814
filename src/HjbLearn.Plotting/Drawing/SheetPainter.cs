using System.Text;
using ScottPlot;
using SkiaSharp;

namespace HjbLearn.Plotting;

/// <summary>Stacks a sheet's title, rows of panels and legends, and encodes the picture.</summary>
internal sealed class SheetPainter(Sheet sheet)
{
    private const float TitleSize = 16;
    private const float TitleHeight = 36;
    private const float Gutter = 6;

    // ScottPlot keeps shared state, such as its fonts and default styles, without locks.
    private static readonly Lock Gate = new();

    private int Width => sheet.Columns * sheet.PanelWidth;

    public byte[] Png()
    {
        int height = Paint(null);
        using SKSurface surface = SKSurface.Create(new SKImageInfo(Width, height, SKColorType.Rgba8888, SKAlphaType.Opaque))
            ?? throw new InvalidOperationException($"A picture of {Width} by {height} pixels is too large. Use smaller panels.");
        Paint(surface.Canvas);
        using SKImage image = surface.Snapshot();
        using SKData png = image.Encode(SKEncodedImageFormat.Png, quality: 100);
        return png.ToArray();
    }

    public byte[] Svg()
    {
        using var bytes = new MemoryStream();
        using (SKCanvas canvas = SKSvgCanvas.Create(SKRect.Create(Width, Paint(null)), bytes))
            Paint(canvas);

        // The text stays text, so a reader who lacks our font needs another.
        string family = $"font-family=\"{BundledFont.Instance.Typeface.FamilyName}";
        string svg = Encoding.UTF8.GetString(bytes.ToArray());
        return Encoding.UTF8.GetBytes(svg.Replace(family, family + ", Verdana, sans-serif", StringComparison.Ordinal));
    }

    /// <summary>Draws if there is a canvas, and returns the height.</summary>
    private int Paint(SKCanvas? canvas)
    {
        using Lock.Scope scope = Gate.EnterScope();
        using var font = new SKFont(BundledFont.Instance.Typeface, TitleSize) { Subpixel = true };
        using var ink = new SKPaint { Color = SKColors.Black, IsAntialias = true };
        canvas?.Clear(SKColors.White);
        float top = sheet.Title.Length > 0 ? TitleHeight : 0;
        font.Size *= Math.Min(1, (Width - TitleHeight) / font.MeasureText(sheet.Title));
        canvas?.DrawText(sheet.Title, Width / 2f, 0.7f * TitleHeight, SKTextAlign.Center, font, ink);

        font.Size = PanelPainter.TextSize;
        Panel[][] rows = [.. sheet.Panels.Chunk(sheet.Columns)];
        Legend[] legends = [.. rows.Select(row => new Legend(row))];
        for (int row = 0; row < rows.Length; row++)
        {
            for (int column = 0; canvas is not null && column < rows[row].Length; column++)
            {
                float left = column * sheet.PanelWidth;
                var area = new PixelRect(left + Gutter, left + sheet.PanelWidth - Gutter, top + sheet.PanelHeight, top);
                PanelPainter.Paint(canvas, area, rows[row][column], legends[row].ColorOf);
            }

            top += sheet.PanelHeight;
            if (row == rows.Length - 1 || !legends[row].SameAs(legends[row + 1]))
                top += legends[row].Paint(canvas, font, top, Width);
        }

        return (int)top;
    }
}
