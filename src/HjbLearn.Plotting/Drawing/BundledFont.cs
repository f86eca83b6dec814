using ScottPlot;
using SkiaSharp;

namespace HjbLearn.Plotting;

/// <summary>
/// Serves ScottPlot the font in this assembly. A server or a container may have none, and text would then vanish.
/// </summary>
/// <remarks>
/// The file is DejaVu Sans, cut to Latin, Greek, Cyrillic and mathematics with fontTools: <c>pyftsubset --no-hinting
/// --layout-features= --name-IDs=* --notdef-outline --unicodes=20-17F,370-3CE,400-45F,2010-209C,2190-2193,2200-2265</c>.
/// </remarks>
internal sealed class BundledFont : IFontResolver
{
    /// <summary>A name of our own, so that other plots in the process keep their fonts.</summary>
    private const string Alias = "HjbLearn Sans";

    private BundledFont()
    {
        using Stream file = typeof(BundledFont).Assembly.GetManifestResourceStream("HjbLearn.DejaVuSans.ttf")!;
        using var data = SKData.Create(file);
        Typeface = SKTypeface.FromData(data);
        Fonts.FontResolvers.Insert(0, this);
    }

    public static BundledFont Instance { get; } = new();

    public SKTypeface Typeface { get; }

    public void Apply(LabelStyle label, float size) =>
        (label.FontName, label.Font, label.FontSize, label.Bold) = (Alias, Typeface, size, false);

    public SKTypeface? CreateTypeface(string fontName, FontWeight weight, FontSlant slant, FontSpacing spacing) =>
        fontName == Alias ? Typeface : null;

    public SKTypeface? CreateTypeface(string fontName, bool bold, bool italic) => fontName == Alias ? Typeface : null;
}
