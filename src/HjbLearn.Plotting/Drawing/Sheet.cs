using System.Collections.Immutable;
using ScottPlot;

namespace HjbLearn.Plotting;

/// <summary>All that a figure shows: its panels, by rows.</summary>
internal sealed record Sheet(
    ImmutableArray<Panel> Panels, int Columns, string Title = "", int PanelWidth = 520, int PanelHeight = 400);

/// <summary>One pair of axes, with curves drawn over a colour map if there is one.</summary>
internal sealed record Panel(Axis X, Axis Y, ImmutableArray<Curve> Curves)
{
    public string Title { get; init; } = "";

    public ColorMap? Map { get; init; }

    public (double Low, double High)? ColorRange { get; init; }
}

/// <summary>A function on an even grid, by rows from the bottom. A signed one has its neutral colour at 0.</summary>
internal sealed record ColorMap(string Label, Coordinates3d[,] Points, bool Signed);
