namespace HjbLearn.Problems.Plants;

/// <summary>
/// A plant's state bounds and constraints. Each is a function c of the states and the controls that must not be positive, divided
/// by its scale: the domain's half-width for a bound, and for a constraint its own range over the domain. Immutable.
/// </summary>
internal sealed class Limits
{
    /// <summary>A law keeps its limits if it passes none by more than this share of its scale.</summary>
    public const double Tolerance = 5e-3;

    /// <summary>
    /// How the reason begins for a start that is beyond them. Files store only the reason, so this must not change.
    /// </summary>
    public const string CannotBeKept = "The limits cannot be kept from this start.";

    private readonly Lazy<Kernel> _kernel;

    /// <param name="domain">The plant's domain.</param>
    /// <param name="lower">The least value of each state that is not a parameter; it may be infinite.</param>
    /// <param name="upper">The greatest.</param>
    /// <param name="constraints">From the states and the controls to each constraint, as it was written.</param>
    /// <param name="scales">The scale of each constraint.</param>
    public Limits(Box domain, double[] lower, double[] upper, Tape constraints, double[] scales)
    {
        (Lower, Upper, Constraints, Scales) = (lower, upper, constraints, scales);
        var graph = new ExprGraph();
        int[] point = graph.Inputs(0, constraints.InputCount);
        List<(string Name, int Node)> all = [];
        for (int a = 0; a < lower.Length; a++)
        {
            foreach ((string side, double bound, int sign) in new[] { ("lower", lower[a], -1), ("upper", upper[a], 1) })
            {
                if (double.IsFinite(bound))
                {
                    all.Add(($"the {side} bound of x[{a}]", graph.Scale(
                        sign / domain.HalfWidth(a), graph.Subtract(point[a], graph.Constant(bound)))));
                }
            }
        }

        all.AddRange(graph.Inline(ExponentScaling.Apply(constraints), point)
            .Select((c, i) => ($"constraint {i}", graph.Scale(1 / scales[i], c))));
        (Names, Scaled) =
            ([.. all.Select(limit => limit.Name)], graph.ToTape(point.Length, [.. all.Select(limit => limit.Node)]));
        ReadsControl = [.. all.Select(limit => graph.InputsOf(limit.Node).Any(input => input >= domain.Dimension))];
        _kernel = new(() => TapeCompiler.Compile(Scaled));
    }

    public double[] Lower { get; }

    public double[] Upper { get; }

    public Tape Constraints { get; }

    public double[] Scales { get; }

    /// <summary>From the states and the controls to every limit, the bounds first.</summary>
    public Tape Scaled { get; }

    public string[] Names { get; }

    /// <summary>For each limit, whether a control enters it directly. The others limit the state.</summary>
    public bool[] ReadsControl { get; }

    /// <summary>The limit that a state and a control come nearest to passing, or pass furthest.</summary>
    public (double Value, int Limit) Worst(ReadOnlySpan<double> stateAndControl, bool statesOnly = false)
    {
        Span<double> values = stackalloc double[Names.Length];
        _kernel.Value(in stateAndControl[0], ref values[0]);
        (double Value, int Limit) worst = (double.NegativeInfinity, 0);
        for (int i = 0; i < values.Length; i++)
            worst = values[i] > worst.Value && !(statesOnly && ReadsControl[i]) ? (values[i], i) : worst;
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
    public Limits At(Box stateDomain, ReadOnlySpan<double> p) =>
        new(stateDomain, Lower, Upper, Constraints.Fix(Lower.Length, p), Scales);
}
