namespace HjbLearn.Problems.Plants;

/// <summary>A problem with a deadline, as one with a horizon that has the same V.</summary>
/// <remarks>
/// From the time t, the rest of the job is stretched to last T: the rates and the running cost are multiplied by (T - t)/T. So t
/// is a parameter like any other, and a label has V's derivatives in it. Where the model reads the time, one more state s runs
/// from 0 to T, and the time is t + (T - t)s/T.
/// </remarks>
internal sealed class TimeToGo
{
    private readonly int _n;

    /// <param name="timed">It has a clock.</param>
    public TimeToGo(Plant timed)
    {
        (Timed, _n, int clock, double end) = (timed, timed.DynamicStates, timed.States - 1, timed.Horizon);
        Extra = timed.Discount > 0 || timed.Written.Nodes.Concat(timed.Limits?.Constraints.Nodes ?? [])
            .Any(node => node.Op == Op.Input && node.A == clock) ? 1 : 0;

        (var g, int size) = (new ExprGraph(), timed.States + Extra + timed.Controls);
        int[] own = Without(g.Inputs(0, size)), u = own[timed.States..];
        int pace = g.Subtract(g.One, g.Scale(1 / end, own[clock])), elapsed = Extra > 0 ? g.Multiply(pace, g.Input(_n)) : g.Zero;
        int[] At(Tape tape, int time) => g.Inline(tape, [.. own[..clock], time, .. u]);
        int Weight(int after) => g.Apply(Op.Exp, g.Scale(-timed.Discount, after));
        int[] now = At(timed.Written, g.Add(own[clock], elapsed));
        int running = g.Multiply(Weight(elapsed), timed.RunningCost(g, now[^2], u, timed.TrimAt(g, own)));
        int terminal = g.Multiply(Weight(g.Scale(end, pace)), At(timed.Written, g.Constant(end))[^1]);
        int[] outputs =
            [.. With([.. now[..^2].Select(rate => g.Multiply(pace, rate))], g.One), g.Multiply(pace, running), terminal];

        Box domain = new(With([.. timed.Domain.Lower], 0), With([.. timed.Domain.Upper], end));
        Plant = new(g.ToTape(size, outputs), timed.ControlCost, end, domain, timed.Lower, timed.Upper, null, timed.Trim)
        {
            Parameters = timed.Parameters,
            HasRunningCost = true,
            Angles = timed.Angles,
        };
        if (timed.Limits is { } limits)
        {
            Tape Moved(Tape tape) => g.ToTape(size, At(tape, g.Add(own[clock], elapsed)));
            Plant = Plant.With(new Limits(
                Plant, With(limits.Lower, double.NegativeInfinity), With(limits.Upper, double.PositiveInfinity),
                Moved(limits.Constraints), Moved(limits.Cores), limits.Scales));
        }
    }

    public Plant Timed { get; }

    /// <summary>The plant with a horizon.</summary>
    public Plant Plant { get; }

    /// <summary>1 where it has the state s, and otherwise 0.</summary>
    private int Extra { get; }

    /// <summary>Its start, for a state, its parameters and a time.</summary>
    public double[] Start(ReadOnlySpan<double> point) => With(point.ToArray(), 0);

    /// <summary>Its time at a time of the job, which began at a point.</summary>
    public double Stretched(double time, ReadOnlySpan<double> start) =>
        Math.Min(Timed.Horizon, Timed.Horizon * (time - start[^1]) / (Timed.Horizon - start[^1]));

    /// <summary>The entries of one of its points or gradients, but for that of s.</summary>
    public T[] Without<T>(T[] entries) => [.. entries[.._n], .. entries[(_n + Extra)..]];

    /// <summary>The same for the upper triangle of a Hessian.</summary>
    public double[] WithoutInHessian(ReadOnlySpan<double> packed) => PackedSymmetric.FromFull(
        [.. Without(PackedSymmetric.ToMatrix(packed, Plant.States).ToRowArrays()).SelectMany(Without)], Timed.States);

    private T[] With<T>(T[] entries, T extra) => [.. entries[.._n], .. Enumerable.Repeat(extra, Extra), .. entries[_n..]];
}
