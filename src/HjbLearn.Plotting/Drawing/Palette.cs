using ScottPlot;

namespace HjbLearn.Plotting;

/// <summary>
/// The colours of curves. The first six are Okabe and Ito's, which stay apart under the common colour blindnesses.
/// </summary>
internal static class Palette
{
    private static readonly Color[] Series = Color.FromHex(
        ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#5D3A9B", "#8C564B", "#808080"]);

    public static Color Ink { get; } = Color.FromHex("#202020");

    public static Color Samples { get; } = Color.FromHex("#E41A1C");

    public static Color Limit { get; } = Color.FromHex("#8B0000");

    public static int Count => Series.Length;

    public static Color At(int index) => Series[index % Count];
}
