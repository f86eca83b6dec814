using System.Runtime.InteropServices;

namespace HjbLearn.Pontryagin.Meshes;

/// <summary>How a new mesh differs from the old, besides its splits.</summary>
/// <param name="Scheme">The new scheme.</param>
/// <param name="FollowSwitches">Whether to put nodes on the switching times and fix the modes.</param>
/// <param name="Extension">How much to lengthen the horizon.</param>
/// <param name="GradeEnd">Whether to resolve a layer at the horizon.</param>
internal readonly record struct MeshChange(RadauScheme Scheme, bool FollowSwitches, double Extension = 0, bool GradeEnd = false)
{
    /// <summary>The times, in rising order, at which labels are taken. Each is a node.</summary>
    public double[]? LabelTimes { get; init; }

    /// <summary>What shortens the steps after each of those.</summary>
    public HessianGrading? Grading { get; init; }
}

/// <summary>
/// Moves a path to a new mesh, given the <see cref="Splits"/> of its intervals. Summed, they are a clock that ticks once for each
/// new interval, and the nodes go at even readings of it from one switch to the next. This is de Boor's equidistribution.
/// </summary>
internal sealed class Remesher(ScaledModel model)
{
    /// <summary>Far from the asymptotic regime an estimate says little, so one round refines by no more than this.</summary>
    private const double MaxSplit = 6;

    /// <summary>A stretch that is this much over a whole number of ticks gets no further interval for it.</summary>
    private const double SpareTicks = 0.2;

    /// <summary>A longer horizon starts with this many intervals, which the next round refines if it must.</summary>
    private const int ExtensionIntervals = 3;

    /// <summary>Towards a layer each step is this many times shorter, down to a few of the fastest time constants.</summary>
    private const double GradingRatio = 4, TimeConstantsInLayer = 6;

    /// <summary>A layer thinner than this share of the horizon is lost in the rounding of the times.</summary>
    private const double ThinnestLayer = 1e-9;

    private readonly MeshPath _old = new(model);
    private readonly FastestRate _fastest = new(model);
    private readonly Workspace _clock = new();
    private readonly List<double> _times = [];
    private readonly double[] _point = new double[model.PointLength];

    /// <summary>Splits every interval alike.</summary>
    public void Apply(MeshPath path, double split, MeshChange change) => Apply(path, [split], change);

    /// <summary>Splits each interval as given. The last split serves for any further intervals.</summary>
    public void Apply(MeshPath path, ReadOnlySpan<double> splits, MeshChange change)
    {
        SwitchPlan? plan = change.FollowSwitches && model.HasSwitches ? new SwitchPlan(path) : null;
        _old.CopyFrom(path);
        Span<double> clock = _clock.Take(path.Intervals);
        for (int k = 0; k < clock.Length; k++)
            clock[k] = Math.Min(splits[Math.Min(k, splits.Length - 1)], MaxSplit) + (k > 0 ? clock[k - 1] : 0);

        _times.Clear();
        _times.Add(0);
        double[] switches = plan?.Times ?? [];
        foreach (double time in change.LabelTimes is { } labels ? [.. labels.Concat(switches).Order()] : switches)
        {
            if (time - _times[^1] > MeshPath.Noise * time && time < (1 - MeshPath.Noise) * _old.Horizon)
                Fill(clock, time);
        }

        Fill(clock, _old.Horizon);
        foreach (double time in switches)
            Grade(time);
        if (change.GradeEnd)
            Grade(_old.Horizon);
        for (int piece = 1; piece <= ExtensionIntervals && change.Extension > 0; piece++)
            _times.Add(_old.Horizon + change.Extension * piece / ExtensionIntervals);
        if (change is { Grading: { } grading, LabelTimes: { } times })
            GradeAfter(times, grading);
        path.Resample(_old, CollectionsMarshal.AsSpan(_times), change.Scheme);
        plan?.Impose(path);
    }

    /// <summary>Adds nodes up to a time, evenly spaced by the clock.</summary>
    private void Fill(ReadOnlySpan<double> clock, double end)
    {
        double from = Reading(clock, _times[^1]), span = Reading(clock, end) - from;
        int count = (int)Math.Ceiling(span - SpareTicks);
        for (int node = 1, k = 0; node < count; node++)
        {
            double tick = from + span * node / count;
            while (clock[k] < tick)
                k++;
            double before = k > 0 ? clock[k - 1] : 0, time = _old.Times[k] + _old.Step(k) * (tick - before) / (clock[k] - before);
            if (time > _times[^1] && time < end)
                _times.Add(time);
        }

        _times.Add(end);
    }

    /// <summary>
    /// A switch in a stiff plant has a thin layer on each side. The label hardly feels it, but the switching time does, and with
    /// that the Hessian. So the steps next to a switch shrink geometrically to the fastest time scale.
    /// </summary>
    private void Grade(double time)
    {
        _old.Interpolate(time, _point);
        double longest = Math.Max(TimeConstantsInLayer / _fastest.At(_point), ThinnestLayer * _old.Horizon);
        for (int node = _times.IndexOf(time); node > 0;)
        {
            if (node + 1 < _times.Count && _times[node + 1] - time > longest)
                _times.Insert(node + 1, time + (_times[node + 1] - time) / GradingRatio);
            else if (time - _times[node - 1] > longest)
                _times.Insert(node, time - (time - _times[node++ - 1]) / GradingRatio);
            else
                break;
        }
    }

    /// <summary>Cuts each step that is too long for the last label before it, and leaves no sliver.</summary>
    private void GradeAfter(double[] labelTimes, HessianGrading grading)
    {
        for (int k = 0, last = -1; k + 1 < _times.Count; k++)
        {
            while (last + 1 < labelTimes.Length && labelTimes[last + 1] <= _times[k])
                last++;
            double whole = _times[k + 1] - _times[k], step = last < 0 ? whole : grading.Step(_times[k] - labelTimes[last], whole);
            if (step < whole && step > ThinnestLayer * _old.Horizon)
                _times.Insert(k + 1, _times[k] + Math.Min(step, whole / 2));
        }
    }

    private double Reading(ReadOnlySpan<double> clock, double time)
    {
        int k = _old.IntervalAt(time);
        double before = k > 0 ? clock[k - 1] : 0;
        return before + (clock[k] - before) * (time - _old.Times[k]) / _old.Step(k);
    }
}
