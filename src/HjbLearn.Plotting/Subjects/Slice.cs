using ScottPlot;

namespace HjbLearn.Plotting;

/// <summary>The part of a box in which two states vary and the others are fixed. With one state, the box itself.</summary>
internal sealed class Slice
{
    // Points along each axis; the picture interpolates between them.
    private const int Resolution = 121;

    private readonly Box _box;
    private readonly double[] _through;
    private readonly int _states;
    private readonly int? _time;
    private readonly Naming _names;

    public Slice(Box box, int xAxis, int yAxis, ReadOnlySpan<double> through, Plant? plant)
    {
        int n = box.Dimension;
        (_states, _names) = (plant?.DynamicStates ?? n, plant?.Names ?? Naming.None);
        _time = plant is { HasClock: true } ? plant.States - 1 : null;
        Guard.Between(xAxis, 0, n - 1);
        if (n > 1 && Guard.Between(yAxis, 0, n - 1) == xAxis)
            throw new ArgumentException($"yAxis must differ from xAxis, but both are {xAxis}.", nameof(yAxis));
        if (!through.IsEmpty)
            Guard.Vector(through, n);
        (_box, XAxis, YAxis) = (box, xAxis, n > 1 ? yAxis : xAxis);
        _through = through.IsEmpty ? box.CentrePoint() : [.. through];
    }

    public int XAxis { get; }

    public int YAxis { get; }

    /// <summary>The state that lies so far along each axis, from 0 at the box's lower side to 1 at its upper.</summary>
    public double[] State(double across, double up)
    {
        double[] state = [.. _through];
        state[YAxis] = Along(YAxis, up);
        state[XAxis] = Along(XAxis, across);
        return state;
    }

    /// <summary>An axis that shows the box and some states, with a margin on either side.</summary>
    public Axis AxisAround(int state, IEnumerable<double[]> shown)
    {
        const double Margin = 0.1;
        double[] values = [_box.Lower[state], _box.Upper[state], .. shown.Select(x => x[state])];
        double low = values.Min(), high = values.Max();
        return Axis(state) with { Range = (double.Lerp(low, high, -Margin), double.Lerp(low, high, 1 + Margin)) };
    }

    public Panel Map(string name, Func<double[], double> function, Dataset? samples, bool signed, Plant? plant)
    {
        if (samples is { Count: > 0 } && samples.StateCount != _box.Dimension)
        {
            throw new ArgumentException(
                $"samples must have {_box.Dimension} states, but have {samples.StateCount}.", nameof(samples));
        }

        double[][] marks = [.. samples?.Select(sample => plant?.Turns.Wrap(sample.State.AsSpan()) ?? [.. sample.State]) ?? []];
        double[] steps = [.. Enumerable.Range(0, Resolution).Select(i => i / (Resolution - 1.0))];
        if (_box.Dimension == 1)
        {
            double[][] line = [.. steps.Select(step => State(step, step))];
            return new Panel(Axis(0), new Axis(name), [new("", line.Select(x => x[0]), line.Select(function)), Marks(function)]);
        }

        var points = new Coordinates3d[Resolution, Resolution];
        for (int row = 0; row < Resolution; row++)
        {
            for (int column = 0; column < Resolution; column++)
            {
                double[] x = State(steps[column], steps[row]);
                points[row, column] = new Coordinates3d(x[XAxis], x[YAxis], function(x));
            }
        }

        return new Panel(Axis(XAxis), Axis(YAxis), [Marks(x => x[YAxis]), .. LimitCurves.Edge(plant, this)])
        {
            Map = new ColorMap(name, points, signed),
        };

        Curve Marks(Func<double[], double> height) => new(
            marks.Length == 0 ? "" : _box.Dimension > 2 ? "samples, projected" : "samples",
            marks.Select(x => x[XAxis]),
            marks.Select(height),
            CurveStyle.Points)
        {
            Color = Palette.Samples,
        };
    }

    private Axis Axis(int state) => new(Name(state)) { Range = (Along(state, 0), Along(state, 1)) };

    private string Name(int axis) => axis < _states ? _names.State(axis) : axis == _time ? "t" : _names.Parameter(axis - _states);

    private double Along(int axis, double share) => double.Lerp(_box.Lower[axis], _box.Upper[axis], share);
}
