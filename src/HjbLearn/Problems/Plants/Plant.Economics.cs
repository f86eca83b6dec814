namespace HjbLearn.Problems.Plants;

// Whether a plant's cost is least at its equilibrium, and the plant whose cost is where it is not.
internal sealed partial class Plant
{
    /// <summary>
    /// A slope above the first share of the cost's curvature is more than a set point that was typed to eight digits leaves, and
    /// one below the second share of the cost's scale is round-off.
    /// </summary>
    private const double Sloping = 3.2e-6, Level = 1e-11;

    /// <summary>A control this many pushes from a bound is on it.</summary>
    private const double OnBound = 1e-10;

    /// <summary>
    /// The plant that has the same optimal controls, and a cost that is least at the equilibrium. It is the
    /// <see cref="Restored"/> one, unless every path must settle and the cost is an economic one.
    /// </summary>
    public Plant Rotated => LazyInitializer.EnsureInitialized(ref field, () => Restored != this ? Restored.Rotated
        : MustSettle && Equilibrium is not null && RotatedBy is null && Stepping is null
            && StorageDesign.For(WithoutConservedStates()) is { } storage ? RotateBy(storage) : this);

    /// <summary>What V has beyond the value function of the <see cref="Rotated"/> plant; null where that is nothing.</summary>
    public Storage? Storage => Rotated == this ? null : Rotated.RotatedBy;

    /// <summary>Null unless this is the <see cref="Rotated"/> plant of another.</summary>
    public Storage? RotatedBy { get; private init; }

    /// <summary>From a point to its equilibrium and then its trim.</summary>
    public Tape RestAndTrim => LazyInitializer.EnsureInitialized(ref field, () =>
    {
        var graph = new ExprGraph();
        return graph.ToTape(States, RestAndTrimAt(graph, graph.Inputs(0, States)));
    });

    /// <summary>-1 for a control on its lower bound, 1 on its upper, and otherwise 0.</summary>
    public int SideOf(int control, double u) =>
        u - Lower[control] < OnBound * Push(control) ? -1 : Upper[control] - u < OnBound * Push(control) ? 1 : 0;

    /// <summary>An expression that is at least 0 where <see cref="SideOf"/> is 0.</summary>
    public int Clearance(ExprGraph graph, int control, int u) => graph.Subtract(
        new[] { (Bound: Lower[control], Sign: 1), (Bound: Upper[control], Sign: -1) }.Where(side => double.IsFinite(side.Bound))
            .Select(side => graph.Scale(side.Sign / Push(control), graph.Subtract(u, graph.Constant(side.Bound))))
            .Aggregate(graph.One, (a, b) => graph.Apply(Op.Min, a, b)),
        graph.Constant(OnBound));

    public bool Slopes(Linearisation linear) => SlopesInStates(linear) || SlopingControls(linear).Any();

    public bool SlopesInStates(Linearisation linear) =>
        linear.Slope.InfinityNorm() > Sloping * (linear.HasConvexEffort ? linear.Square : linear).Q.InfinityNorm()
        + Level * CostScale;

    public IEnumerable<int> SlopingControls(Linearisation linear) =>
        Enumerable.Range(0, Controls).Where(j => Math.Abs(linear.ControlSlope[j]) * Push(j) > Sloping * CostScale);

    /// <summary>This plant with the running cost L + ∇S·f.</summary>
    public Plant RotateBy(Storage storage)
    {
        var graph = new ExprGraph();
        int[] inputs = graph.Inputs(0, States + Controls), outputs = graph.Inline(Written, inputs), x = inputs[..States];
        int running = RunningCost(graph, outputs[^2], inputs[States..], Branches.Inline(graph, RestAndTrim, x)[States..]);
        outputs[^2] = graph.Add(running, graph.Dot(storage.Gradient(graph, x), outputs[..DynamicStates]));
        Tape rotated = LessSteadyRate(graph.ToTape(inputs.Length, outputs));
        return Variant(rotated, Equilibrium, Trim, Family, Limits, SampleTime, Notes, storage);
    }

    /// <summary>A model of this plant, with what its cost is at the equilibrium taken off: a constant for each p.</summary>
    public Tape LessSteadyRate(Tape written)
    {
        var graph = new ExprGraph();
        int[] inputs = graph.Inputs(0, written.InputCount), outputs = graph.Inline(written, inputs);
        int[] rest = Branches.Inline(graph, RestAndTrim, inputs[..States]);
        outputs[^2] = graph.Subtract(outputs[^2], Branches.Inline(graph, written, rest)[^2]);
        return graph.ToTape(inputs.Length, outputs);
    }
}
