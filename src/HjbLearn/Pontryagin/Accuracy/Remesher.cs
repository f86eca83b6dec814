using System.Runtime.InteropServices;

namespace HjbLearn.Pontryagin.Accuracy;

/// <summary>Moves a path to a new mesh, given how many new intervals each old one should become.</summary>
internal sealed class Remesher(ScaledModel model)
{
    /// <summary>Far from the asymptotic regime an estimate says little, so one round refines by no more than this.</summary>
    private const double MaxSplit = 6;

    private readonly MeshPath _old = new(model);
    private readonly FastestRate _gauge = new(model);
    private readonly List<double> _times = [];
    private double[] _splits = [], _shares = [];

    /// <summary>Room for a number an interval, which <see cref="Apply"/> reads.</summary>
    public Span<double> Splits(MeshPath path) => Room(ref _splits, path.Intervals);

    /// <summary>Room for another.</summary>
    public Span<double> Shares(MeshPath path) => Room(ref _shares, path.Intervals);

    /// <summary>
    /// Turns gaps, as multiples of their limit, into the splits that bring them well under it. An oscillation that a long step
    /// has damped away hides all its later periods; so after an unresolved interval the steps may grow only slowly, and more
    /// slowly in each round.
    /// </summary>
    public static void SplitForGaps(MeshPath path, Span<double> gaps, double least, int round)
    {
        double longest = double.PositiveInfinity, growth = Math.Max(0.02, 2 * Math.Pow(0.6, round));
        for (int k = 0; k < gaps.Length; k++)
        {
            double h = path.Step(k), split = Math.Max(least, Math.Pow(2 * gaps[k], 1.0 / path.Scheme.Stages));
            split = Math.Max(split, h / (longest + growth * h / 2));
            longest = gaps[k] > 1 ? h / split : longest + growth * h;
            gaps[k] = split;
        }
    }

    /// <summary>The last step as a multiple of the fastest time scale at the horizon.</summary>
    public double EndStiffness(MeshPath path) => path.Step(path.Intervals - 1) * _gauge.At(path.End);

    /// <summary>
    /// Raises the splits so that errors which add up fall to <paramref name="target"/> with the fewest intervals. Splitting into
    /// f divides a share e by f^order, and the optimum is f ∝ e^(1/(order + 1)).
    /// </summary>
    public static void SplitForShares(Span<double> splits, Span<double> shares, double order, double target)
    {
        double sum = 0;
        foreach (ref double share in shares)
            sum += share = Math.Pow(share, 1 / (order + 1));
        double scale = Math.Pow(sum / target, 1 / order);
        for (int k = 0; k < splits.Length; k++)
            splits[k] = double.MaxNumber(splits[k], scale * shares[k]);
    }

    /// <param name="path">The path to move.</param>
    /// <param name="scheme">The new scheme.</param>
    /// <param name="extension">How much to lengthen the horizon.</param>
    /// <param name="followSwitches">Whether to put nodes on the switching times and fix the modes.</param>
    /// <param name="gradeEnd">Whether to resolve a layer at the horizon.</param>
    public void Apply(MeshPath path, RadauScheme scheme, double extension, bool followSwitches, bool gradeEnd = false)
    {
        SwitchPlan? plan = followSwitches && model.HasSwitches ? new SwitchPlan(path) : null;
        _old.CopyFrom(path);

        // Summed, the splits are a clock that ticks once for each new interval.
        Span<double> clock = Splits(path);
        for (int k = 0; k < clock.Length; k++)
            clock[k] = Math.Min(clock[k], MaxSplit) + (k > 0 ? clock[k - 1] : 0);

        _times.Clear();
        _times.Add(0);
        foreach (double time in plan?.Times ?? [])
        {
            if (time - _times[^1] > 1e-13 * time && time < (1 - 1e-13) * _old.Horizon)
                Fill(clock, time);
        }

        Fill(clock, _old.Horizon);
        foreach (double time in plan?.Times ?? [])
            Grade(time);
        if (gradeEnd)
            Grade(_old.Horizon);
        for (int piece = 1; piece <= 3 && extension > 0; piece++)
            _times.Add(_old.Horizon + extension * piece / 3);
        path.Resample(_old, CollectionsMarshal.AsSpan(_times), scheme);
        plan?.Impose(path);
    }

    private static Span<double> Room(ref double[] store, int length)
    {
        if (store.Length < length)
            store = new double[2 * length];
        return store.AsSpan(0, length);
    }

    /// <summary>Adds nodes up to a time, evenly spaced by the clock.</summary>
    private void Fill(ReadOnlySpan<double> clock, double end)
    {
        double from = Reading(clock, _times[^1]), span = Reading(clock, end) - from;
        int count = (int)Math.Ceiling(span - 0.2);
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
        var point = new double[model.PointLength];
        _old.Interpolate(time, point);
        double longest = Math.Max(6 / _gauge.At(point), 1e-9 * _old.Horizon);
        for (int node = _times.IndexOf(time); node > 0;)
        {
            if (node + 1 < _times.Count && _times[node + 1] - time > longest)
                _times.Insert(node + 1, time + (_times[node + 1] - time) / 4);
            else if (time - _times[node - 1] > longest)
                _times.Insert(node, time - (time - _times[node++ - 1]) / 4);
            else
                break;
        }
    }

    private double Reading(ReadOnlySpan<double> clock, double time)
    {
        int k = _old.IntervalAt(time);
        double before = k > 0 ? clock[k - 1] : 0;
        return before + (clock[k] - before) * (time - _old.Times[k]) / _old.Step(k);
    }
}
