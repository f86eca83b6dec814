namespace HjbLearn.Pontryagin.Meshes;

/// <summary>
/// When a path's controls meet their bounds or jump, and its states cross kinks. With a node at each such time and the modes held
/// fixed in between, every interval is smooth and the method keeps its order.
/// </summary>
internal sealed class SwitchPlan
{
    /// <summary>A switching function this small beside its range is noise, such as a tail that settles on a kink.</summary>
    private const double DeadBand = 1e-8;

    /// <summary>
    /// A settled path has no modes, so a stage on a switch could fall on either side. Each switch therefore lies inside an
    /// interval of its own, of about this share of the mesh's usual one.
    /// </summary>
    private const double Bracket = 1e-4;

    private readonly ScaledModel _model;
    private readonly double[] _point, _values;

    /// <summary>
    /// For each kink, then for each control's lower and upper bound and each gap, or each row of a settled path: whether its
    /// function starts at or above 0.
    /// </summary>
    private readonly bool[] _firstSides;
    private readonly List<double>[] _crossings;

    /// <summary>A kink that is rounded off has no sides, and its mode stays 0.</summary>
    private readonly bool _smoothed;
    private readonly bool _settled;
    private readonly ControlGap[] _gaps;
    private readonly ControlBranches? _branches;

    public SwitchPlan(MeshPath path)
    {
        (_model, _smoothed, _settled) = (path.Model, path.Smoothing > 0, path.IsSettled);
        _branches = path.IsSharp ? _model.Branches : null;
        _gaps = path.HasJumps ? _model.Gaps : [];
        int functions = _settled ? _model.KinkCount + _model.Smoothing - _model.Multipliers : FirstGap + _gaps.Length;
        (_point, _values) = (new double[_model.PointLength], new double[functions]);
        // Twice as many samples as stages.
        int each = 2 * path.Scheme.Stages, count = path.Intervals * each + 1;
        double Time(int i) => i == count - 1 ? path.Horizon : path.Times[i / each] + path.Step(i / each) * (i % each) / each;
        var samples = new double[functions * count];
        for (int i = 0; i < count; i++)
        {
            int k = Math.Min(i / each, path.Intervals - 1);
            path.Interpolate(k, (double)(i - k * each) / each, _point);
            Evaluate();
            for (int f = 0; f < functions; f++)
                samples[f * count + i] = Function(f);
        }

        (_firstSides, _crossings) = (new bool[functions], new List<double>[functions]);
        for (int f = 0; f < functions; f++)
        {
            (_firstSides[f], _crossings[f]) = (true, []);
            if (f < _model.KinkCount ? IsRounded(f) : path.Barrier > 0)
                continue;
            ReadOnlySpan<double> values = samples.AsSpan(f * count, count);
            double band = 0;
            foreach (double value in values)
                band = double.IsFinite(value) ? double.MaxNative(band, DeadBand * Math.Abs(value)) : band;
            for (int i = 0, last = -1; i < count; i++)
            {
                if (!(Math.Abs(values[i]) > band))
                    continue;
                if (last < 0)
                    _firstSides[f] = values[i] > 0;
                else if (values[last] > 0 != values[i] > 0)
                    _crossings[f].Add(Crossing(path, f, Time(last), Time(i)));
                last = i;
            }
        }

        double Gap(double time) => Bracket * Math.Min(time, path.Horizon / path.Intervals);
        double[] Around(double time) => [time - Gap(time), time + Gap(time)];
        Times = [.. _crossings.SelectMany((crossings, f) =>
            _settled && f >= _model.KinkCount ? crossings.SelectMany(Around) : crossings).Order()];
    }

    /// <summary>All the switching times, in order.</summary>
    public double[] Times { get; }

    private int FirstGap => _model.KinkCount + 2 * _model.Controls;

    /// <summary>Whether bounds are a path's only switches, and it neither holds a control at one nor would pass one.</summary>
    public static bool IsFree(MeshPath path)
    {
        bool free = path.Model.KinkCount == 0 && !path.IsSettled;
        for (int k = 0; free && k < path.Intervals; k++)
            free = !path.Modes(k).ContainsAnyExcept(0);
        return free && new SwitchPlan(path) is { Times: [] } plan && !plan._firstSides.AsSpan(0, plan.FirstGap).Contains(false);
    }

    /// <summary>Puts each control whose mode says so exactly on its bound, or else inside the path's barrier.</summary>
    public static void HoldAtBounds(MeshPath path)
    {
        ScaledModel model = path.Model;
        if (path.IsSettled)
            path.Settle();
        if (path.Barrier > 0)
            LogBarrier.MoveInside(path, path.Barrier);
        for (int index = 1; index <= path.StageCount; index++)
        {
            Span<double> point = path.Point(index);
            for (int j = 0; j < model.Controls; j++)
            {
                if (point[model.ControlModes + j] != 0)
                    point[model.States + j] = point[model.ControlModes + j] < 0 ? model.Lower[j] : model.Upper[j];
            }
        }
    }

    /// <summary>Sets the modes of a path that has a node at each of <see cref="Times"/>.</summary>
    public void Impose(MeshPath path)
    {
        int kinks = _model.KinkCount;
        for (int k = 0; k < path.Intervals; k++)
        {
            double middle = path.Times[k] + path.Step(k) / 2;
            Span<double> modes = path.Modes(k);
            for (int kink = 0; kink < kinks; kink++)
                modes[kink] = IsRounded(kink) ? 0 : Side(kink, middle) ? 1 : -1;
            for (int j = 0; j < _model.Controls && !_settled; j++)
                modes[kinks + j] = !Side(kinks + 2 * j, middle) ? -1 : !Side(kinks + 2 * j + 1, middle) ? 1 : 0;
            for (int i = 1; i < path.Scheme.Stages; i++)
                modes.CopyTo(path.Stage(k, i)[_model.KinkModes..]);
            for (int i = 0; i < path.Scheme.Stages; i++)
                _branches?.Free(path.Stage(k, i));
            for (int g = 0; g < _gaps.Length; g++)
                MoveOutOf(_gaps[g], above: Side(FirstGap + g, middle), path, k);
        }

        HoldAtBounds(path);
    }

    /// <summary>Puts the controls of an interval on one side of a gap.</summary>
    private static void MoveOutOf(ControlGap gap, bool above, MeshPath path, int interval)
    {
        for (int i = 0; i < path.Scheme.Stages; i++)
        {
            ref double u = ref path.Stage(interval, i)[path.Model.States + gap.Control];
            u = above ? Math.Max(u, gap.To) : Math.Min(u, gap.From);
        }
    }

    private bool IsRounded(int kink) => _smoothed && !_model.IsCut[kink];

    private bool Side(int function, double time) => _firstSides[function] == (_crossings[function].Count(t => t < time) % 2 == 0);

    private double Crossing(MeshPath path, int function, double from, double to) => Roots.Bisect(
        time =>
        {
            path.Interpolate(time, _point);
            Evaluate();
            return Function(function);
        },
        from, to);

    /// <summary>Finds the switching functions at the point.</summary>
    private void Evaluate()
    {
        _point.AsSpan(_model.KinkModes).Clear();
        _branches?.Choose(_point);
        _model.Switches(in _point[0], ref _values[0]);
        if (_settled)
            _model.Constraints!.Switches(_point, _values.AsSpan(_model.KinkCount));
    }

    private double Function(int function)
    {
        if (function < _model.KinkCount || _settled)
            return _values[function];
        if (function >= FirstGap && _gaps[function - FirstGap] is var gap)
            return _point[_model.States + gap.Control] - gap.Middle;
        (int j, int upper) = Math.DivRem(function - _model.KinkCount, 2);
        double span = _model.Upper[j] - _model.Lower[j];
        double free = Math.Clamp(_values[_model.KinkCount + j], _model.Lower[j] - span, _model.Upper[j] + span);
        return upper == 1 ? _model.Upper[j] - free : free - _model.Lower[j];
    }
}
