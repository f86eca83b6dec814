using System.Collections.Immutable;

namespace HjbLearn.Plotting;

/// <summary>How a <see cref="Curve"/> is drawn.</summary>
public enum CurveStyle
{
    /// <summary>A solid line.</summary>
    Solid,

    /// <summary>A thin dashed line, for a reference. The first in a row of panels is black.</summary>
    Dashed,

    /// <summary>A solid line with a dot at each point.</summary>
    Marked,

    /// <summary>Dots alone.</summary>
    Points,
}

/// <summary>A named series of points, for <see cref="Plots.Lines"/>. Immutable.</summary>
public sealed class Curve
{
    /// <summary>Creates a curve from copies of its coordinates.</summary>
    /// <param name="label">
    /// Its name in the legend; empty for none. In a row of panels, curves with one name share a colour and the first one's entry.
    /// </param>
    /// <param name="x">The horizontal coordinates.</param>
    /// <param name="y">The vertical coordinates. A point that is not finite, or not positive on a log axis, leaves a gap.</param>
    /// <param name="style">How to draw it.</param>
    /// <exception cref="ArgumentException">The coordinates differ in length.</exception>
    public Curve(string label, IEnumerable<double> x, IEnumerable<double> y, CurveStyle style = CurveStyle.Solid)
    {
        ArgumentNullException.ThrowIfNull(label);
        ArgumentNullException.ThrowIfNull(x);
        ArgumentNullException.ThrowIfNull(y);
        (Label, X, Y, Style) = (label, [.. x], [.. y], Guard.Defined(style));
        Guard.Length(Y.AsSpan(), X.Length, nameof(y));
    }

    /// <summary>The name in the legend; empty for none.</summary>
    public string Label { get; }

    /// <summary>The horizontal coordinates.</summary>
    public ImmutableArray<double> X { get; }

    /// <summary>The vertical coordinates.</summary>
    public ImmutableArray<double> Y { get; }

    /// <summary>How the curve is drawn.</summary>
    public CurveStyle Style { get; }

    /// <summary>A colour to use in place of the palette's next.</summary>
    internal ScottPlot.Color? Color { get; init; }

    /// <summary>Whether an arrow shows in which direction the curve runs.</summary>
    internal bool Directed { get; init; }
}
