namespace HjbLearn.Problems.Plants;

/// <summary>
/// A plant's state bounds and constraints: functions of the states and the controls that must be numbers, and at most 0.
/// Immutable.
/// </summary>
/// <remarks>
/// A violation is a distance from the limit's <see cref="Boundary"/>. Its unit is the domain's half-width for a state, and for a
/// control a typical push, or half the span of its bounds if that is less.
/// </remarks>
internal sealed class Limits
{
    /// <summary>A law keeps its limits if it passes none by more than this distance.</summary>
    public const double Tolerance = 1e-4;

    /// <summary>A state within this distance of a limit counts as on it.</summary>
    public const double Beside = 5e-3;

    /// <summary>
    /// How the reason begins for a start that is beyond them. Files store only the reason, so this must not change.
    /// </summary>
    public const string CannotBeKept = "The limits cannot be kept from this start.";

    private readonly Lazy<Boundary[]> _boundaries;
    private readonly Naming _naming;
    private readonly int _states;

    /// <param name="plant">The plant.</param>
    /// <param name="lower">The least value of each state that is not a parameter; it may be infinite.</param>
    /// <param name="upper">The greatest.</param>
    /// <param name="constraints">From the states and the controls to each constraint, as it was written.</param>
    /// <param name="cores">The same to functions with the same signs: see <see cref="ConstraintCores"/>.</param>
    /// <param name="scales">The range of each core over the domain.</param>
    public Limits(Plant plant, double[] lower, double[] upper, Tape constraints, Tape cores, double[] scales)
        : this(plant.States, plant.Names, UnitsOf(plant), lower, upper, constraints, cores, scales)
    {
    }

    private Limits(
        int states, Naming names, double[] units, double[] lower, double[] upper, Tape constraints, Tape cores, double[] scales)
    {
        (_naming, _states) = (names, states);
        (Units, Lower, Upper, Constraints, Cores, Scales) = (units, lower, upper, constraints, cores, scales);
        Bounds = [.. lower.SelectMany((least, a) => new[] { (a, least, -1), (a, upper[a], 1) })
            .Where(bound => double.IsFinite(bound.Item2))];
        Names =
        [
            .. Bounds.Select(bound => $"the {(bound.Sign < 0 ? "lower" : "upper")} bound of {names.State(bound.Axis)}"),
            .. scales.Select((_, i) => $"constraint {i}"),
        ];

        var g = new ExprGraph();
        int[] point = g.Inputs(0, units.Length);
        int[] all =
        [
            .. Bounds.Select(bound =>
                g.Scale(bound.Sign / units[bound.Axis], g.Subtract(point[bound.Axis], g.Constant(bound.Value)))),
            .. g.Inline(ExponentScaling.Apply(cores), point).Zip(scales, (core, scale) => g.Scale(1 / scale, core)),
        ];
        Scaled = g.ToTape(units.Length, all);
        ReadsControl = [.. all.Select(limit => g.InputsOf(limit).Any(input => input >= states))];
        _boundaries = new(() => [.. g.Inline(ExponentScaling.Apply(constraints), point)
            .Zip(all[Bounds.Length..], (written, core) => new Boundary(g, written, core, units))]);
    }

    /// <summary>The unit of distance in each state and control; 0 in a parameter, which cannot move.</summary>
    public double[] Units { get; }

    public double[] Lower { get; }

    public double[] Upper { get; }

    /// <summary>The finite ones of those, each with the side on which it is passed.</summary>
    public (int Axis, double Value, int Sign)[] Bounds { get; }

    public Tape Constraints { get; }

    public Tape Cores { get; }

    public double[] Scales { get; }

    /// <summary>From the states and the controls to each bound's distance, then each constraint's core over its range.</summary>
    public Tape Scaled { get; }

    public string[] Names { get; }

    /// <summary>For each limit, whether a control enters it directly. The others limit the state.</summary>
    public bool[] ReadsControl { get; }

    /// <summary>How far a state and a control are beyond a limit; negative within it.</summary>
    public double Distance(int limit, ReadOnlySpan<double> stateAndControl) =>
        limit < Bounds.Length && Bounds[limit] is var (axis, value, sign)
            ? sign * (stateAndControl[axis] - value) / Units[axis]
            : _boundaries.Value[limit - Bounds.Length].Distance(stateAndControl);

    /// <summary>The limit that a state and a control come nearest to passing, or pass furthest, and its distance.</summary>
    public (double Value, int Limit) Worst(ReadOnlySpan<double> stateAndControl, bool statesOnly = false)
    {
        (double Value, int Limit) worst = (double.NegativeInfinity, 0);
        for (int i = 0; i < Names.Length; i++)
        {
            if (!(statesOnly && ReadsControl[i]) && Distance(i, stateAndControl) is var distance && distance > worst.Value)
                worst = (distance, i);
        }

        return worst;
    }

    /// <summary>
    /// Draws a control back towards the trim until it meets the constraints that read it, each taken as a parabola along the way.
    /// One that the trim does not keep is passed over. The result has finite derivatives.
    /// </summary>
    public int[] Retract(ExprGraph g, int[] state, int[] trim, int[] control)
    {
        const double Tiny = 1e-30;
        int[] away = [.. control.Zip(trim, g.Subtract)];
        int[] Along(int share) => [.. trim.Zip(away, (u, d) => g.Add(u, g.Multiply(share, d)))];
        int[] At(double share) => g.Inline(Scaled, [.. state, .. Along(g.Constant(share))]);
        (int[] start, int[] middle, int[] end, int overshoot) = (At(0), At(0.5), At(1), g.One);
        foreach (int i in Enumerable.Range(0, start.Length).Where(i => ReadsControl[i]))
        {
            int a = g.Scale(2, g.Add(g.Subtract(end[i], middle[i]), g.Subtract(start[i], middle[i])));
            int b = g.Subtract(g.Subtract(end[i], start[i]), a), room = g.Negate(start[i]);
            int kept = g.Subtract(room, g.Constant(Tiny));
            int root = g.Apply(
                Op.Sqrt, g.Apply(Op.Max, g.Add(g.Multiply(b, b), g.Scale(4, g.Multiply(a, room))), g.Constant(Tiny)));
            int ratio = g.Divide(g.Add(b, root), g.Scale(2, g.Apply(Op.Select, kept, room, g.One)));
            overshoot = g.Apply(Op.Select, kept, g.Apply(Op.Select, g.Subtract(ratio, overshoot), ratio, overshoot), overshoot);
        }

        return overshoot == g.One ? control : Along(g.Divide(g.One, overshoot));
    }

    /// <summary>The part of a box that lies within the state bounds, along each axis where some does.</summary>
    public Box Within(Box box)
    {
        bool Cuts(int a) => a < Lower.Length && Math.Max(box.Lower[a], Lower[a]) < Math.Min(box.Upper[a], Upper[a]);
        return new(
            [.. box.Lower.Select((x, a) => Cuts(a) ? Math.Max(x, Lower[a]) : x)],
            [.. box.Upper.Select((x, a) => Cuts(a) ? Math.Min(x, Upper[a]) : x)]);
    }

    /// <summary>The limits of a plant with its parameters fixed. They keep their scales.</summary>
    public Limits At(ReadOnlySpan<double> p) => new(
        _states - p.Length, _naming, [.. Units[..Lower.Length], .. Units[(Lower.Length + p.Length)..]], Lower, Upper,
        Constraints.Fix(Lower.Length, p), Cores.Fix(Lower.Length, p), Scales);

    /// <summary>The limits of a plant that begins with the same states, and has more.</summary>
    /// <param name="map">From its states and controls to these.</param>
    /// <param name="moving">How many of its states are no parameters.</param>
    /// <param name="states">How many it has with those.</param>
    /// <param name="units">Its <see cref="Units"/>.</param>
    public Limits Through(Tape map, int moving, int states, double[] units)
    {
        var g = new ExprGraph();
        Tape Mapped(Tape tape) => g.ToTape(units.Length, g.Inline(tape, g.Inline(map, g.Inputs(0, units.Length))));
        double[] free = [.. Enumerable.Repeat(double.PositiveInfinity, moving - Lower.Length)];
        return new(
            states, _naming, units, [.. Lower, .. free.Select(none => -none)], [.. Upper, .. free], Mapped(Constraints),
            Mapped(Cores), Scales);
    }

    private static double[] UnitsOf(Plant plant) =>
    [
        .. Enumerable.Range(0, plant.States).Select(a => a < plant.DynamicStates ? plant.Domain.HalfWidth(a) : 0),
        .. Enumerable.Range(0, plant.Controls).Select(j => Math.Min(plant.Push(j), (plant.Upper[j] - plant.Lower[j]) / 2)),
    ];
}
