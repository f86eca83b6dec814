namespace HjbLearn.Pontryagin.Collocation;

/// <summary>
/// A problem compiled for the solver, with the states in units of the domain, so that every norm is independent of the user's
/// units.
/// </summary>
/// <remarks>
/// Each kernel reads a point: the state y, the control u, the costate p, the softness, any multipliers, the smoothing, then the
/// modes. A mode says which branch a kink is on (see <see cref="Kinks"/>), or whether a control is at its lower bound (-1), free
/// (0) or at its upper bound (+1). With the running cost L and the dynamics F, the Hamiltonian is H = L + pᵀF. L includes the
/// <see cref="LimitPenalty"/>. Under a discount, costates and costs to go are current values: each is weighted from its own time
/// on. So no kernel reads the time, and late parts of a path are as well scaled as early ones.
/// </remarks>
internal sealed class ScaledModel
{
    /// <summary>From here on a sweep takes milliseconds.</summary>
    private const int LargeStates = 40;

    public ScaledModel(Plant plant)
    {
        (Plant, Gaps) = (plant, plant.Gaps);
        (int n, int m) = (States, Controls) = (plant.States, plant.Controls);
        Smoothing = Multipliers + ControlConstraints.RowCount(plant);
        var model = new PlantGraph(plant, smoothingInput: Smoothing);
        (ExprGraph graph, Kinks kinks) = (model.Graph, model.Kinks);
        (KinkCount, HasKinks) = (kinks.Switches.Count, kinks.HasKinks || Gaps.Length > 0);
        IsSmoothable = kinks.IsSmoothable || HasKinks;
        PointLength = KinkModes + ModeCount;
        IsCut = [.. kinks.Switches.Select(kinks.Cuts.Contains)];
        Centre = plant.Scale(plant.Domain.CentrePoint());
        CostRate = MeasureCostRate();
        Lower = [.. plant.Lower.Select((bound, j) => plant.IsFixed(j) ? double.NegativeInfinity : bound)];
        Upper = [.. plant.Upper.Select((bound, j) => plant.IsFixed(j) ? double.PositiveInfinity : bound)];
        IsBounded = Lower.Concat(Upper).Any(double.IsFinite);

        Penalty = plant.Limits is null ? null : new(this, model);
        Constraints = plant.Limits?.ReadsControl.Contains(true) == true ? new(this, graph) : null;
        Branches = plant.BranchingControls.Any() ? new(this, model) : null;
        int running = graph.Sum(new[] { model.RunningCost, Penalty?.Cost, Constraints?.Cost, Branches?.Cost }.OfType<int>());

        int[] costate = graph.Inputs(Costate, n);
        int[] slope = Derivatives.Gradient(graph, graph.Add(running, graph.Dot(costate, model.Dynamics)), n + m);
        List<int> outputs = [.. model.Dynamics, running];
        ValuesTape = graph.ToTape(PointLength, outputs);
        Values = Hoisting.Compile(ValuesTape, plant.DynamicStates..n);

        outputs.AddRange(Derivatives.Gradient(graph, running, n + m));
        List<SparseEntry> first = Derivatives.Jacobian(graph, model.Dynamics, n + m),
            second = Derivatives.Jacobian(graph, slope, n + m);
        A = Place(first.Where(entry => entry.Column < n), 0);
        B = Place(first.Where(entry => entry.Column >= n), n);
        Slot[] upper = Place(second.Where(entry => entry.Column < n && entry.Column >= entry.Row), 0);
        Hyy = [.. upper.Where(slot => slot.Row != slot.Column).Select(slot => new Slot(slot.Column, slot.Row, slot.Index))
            .Concat(upper).OrderBy(slot => slot.Row)];
        HyyCounts = new int[n];
        foreach (Slot slot in Hyy)
            HyyCounts[slot.Row]++;
        Hyu = Place(second.Where(entry => entry.Row < n && entry.Column >= n), n);
        Huu = Place(second.Where(e => e.Row >= n && e.Column >= e.Row).Select(e => e with { Row = e.Row - n }), n);
        JetLength = outputs.Count;
        IsRegulatorProblem = IsInfinite && KinkCount == 0 && !plant.HasConservedStates && (plant.Shape.IsStandard || !IsBounded)
            && first.Concat(second).All(e => graph[e.Node].Op == Op.Constant);
        Jet = Compile(outputs);

        Terminal = graph.Compile(KinkModes, Derivatives.SecondOrder(graph, model.TerminalCost, n));
        Layer[] layers = [.. kinks.Layers, .. Penalty?.Layers ?? []];
        LayerWidths = [.. layers.Select(layer => layer.Width)];
        Layers = LayerWidths.Length == 0 ? null : graph.Compile(PointLength, [.. layers.Select(layer => layer.Node)]);

        // A Newton step in each control passes a bound exactly when the Hamiltonian presses on it.
        int Curvature(int j) => graph.Apply(
            Op.Max, second.Find(e => e.Row == n + j && e.Column == n + j).Node, graph.Constant(plant.ControlWeight(j)));
        int[] free = [.. model.Controls.Select((u, j) => graph.Subtract(u, graph.Divide(slope[n + j], Curvature(j))))];
        RadicandCount = kinks.Radicands.Count;
        Radicands = RadicandCount == 0 ? null : Compile(kinks.Radicands);
        Switches = Compile([.. kinks.Switches, .. free]);
        Crossing = KinkCount == 0 ? null : graph.Compile(
            PointLength,
            [.. slope[..n], .. model.Dynamics, .. kinks.Switches, .. Derivatives.DenseJacobian(graph, kinks.Switches, n)]);

        Kernel Compile(List<int> steps) => Hoisting.Compile(graph.ToTape(PointLength, steps), plant.DynamicStates..n);

        Slot[] Place(IEnumerable<SparseEntry> entries, int firstColumn) => [.. entries.Select(entry =>
        {
            outputs.Add(entry.Node);
            return new Slot(entry.Row, entry.Column - firstColumn, outputs.Count - 1);
        })];
    }

    public Plant Plant { get; }

    /// <summary>Whether the work that goes as the cube of the states outweighs all else, so that each sweep counts.</summary>
    public bool IsLarge => States >= LargeStates;

    public int States { get; }

    public int Controls { get; }

    /// <summary>The middle of the domain.</summary>
    public double[] Centre { get; }

    /// <summary>How much the cost for a unit of time typically changes over a unit of one state.</summary>
    public double CostRate { get; }

    public int KinkCount { get; }

    /// <summary>For each kink, whether it is a cut or a pole, which the smoothing leaves sharp.</summary>
    public bool[] IsCut { get; }

    /// <summary>Whether the smoothing has any effect.</summary>
    public bool IsSmoothable { get; }

    /// <summary>Whether it rounds off a kink or a jump of the control, and not only roots.</summary>
    public bool HasKinks { get; }

    /// <summary>The bounds of the controls that are not fixed.</summary>
    public double[] Lower { get; }

    public double[] Upper { get; }

    public bool IsBounded { get; }

    /// <summary>Whether the controls have bounds and no other constraint, so that a barrier can stand for them.</summary>
    public bool HasBoundsOnly => IsBounded && Constraints is null;

    public ControlGap[] Gaps { get; }

    /// <summary>Null where there are no limits.</summary>
    public LimitPenalty? Penalty { get; }

    /// <summary>Null where no constraint reads a control.</summary>
    public ControlConstraints? Constraints { get; }

    /// <summary>Null where the Hamiltonian is quadratic, or no control has two bounds.</summary>
    public ControlBranches? Branches { get; }

    public bool HasSwitches => IsBounded || KinkCount > 0 || Constraints is not null;

    /// <summary>Whether a path goes on until it has arrived at a steady state. A discounted one ends at its horizon.</summary>
    public bool IsInfinite => Plant.MustSettle;

    public double Horizon => Plant.EffectiveHorizon;

    /// <summary>
    /// Whether the plant is linear and the cost quadratic and endless. There is then one minimum, bounds or not.
    /// </summary>
    public bool IsRegulatorProblem { get; }

    /// <summary>Where the costate starts in a point.</summary>
    public int Costate => States + Controls;

    /// <summary>The entries of a point that Newton's method changes.</summary>
    public int Unknowns => 2 * States + Controls;

    /// <summary>Where the softness of the <see cref="Penalty"/> stands in a point.</summary>
    public int Softness => Unknowns;

    /// <summary>Where the multipliers of the <see cref="Constraints"/> start in a point.</summary>
    public int Multipliers => Softness + 1;

    /// <summary>Where the smoothing stands in a point.</summary>
    public int Smoothing { get; }

    public int KinkModes => Smoothing + 1;

    public int ControlModes => KinkModes + KinkCount;

    public int ModeCount => KinkCount + Controls;

    public int PointLength { get; }

    /// <summary>Gives F, then L.</summary>
    public Kernel Values { get; }

    /// <inheritdoc cref="Values"/>
    public Tape ValuesTape { get; }

    /// <summary>Gives F, L, the gradient of L in y and u, then the entries that the slots point to.</summary>
    public Kernel Jet { get; }

    public int JetLength { get; }

    /// <summary>∂F/∂y.</summary>
    public Slot[] A { get; }

    /// <summary>∂F/∂u.</summary>
    public Slot[] B { get; }

    /// <summary>Row after row.</summary>
    public Slot[] Hyy { get; }

    /// <summary>How many entries of <see cref="Hyy"/> each row has.</summary>
    public int[] HyyCounts { get; }

    public Slot[] Hyu { get; }

    /// <summary>The upper triangle only.</summary>
    public Slot[] Huu { get; }

    /// <summary>Gives ψ, its gradient and its Hessian.</summary>
    public Kernel Terminal { get; }

    /// <summary>Gives each kink's switching function, then where each control would go without its bounds.</summary>
    public Kernel Switches { get; }

    /// <summary>Gives ∂H/∂y, F, the switching functions and their gradients. Null without kinks.</summary>
    public Kernel? Crossing { get; }

    /// <summary>Gives the function of each <see cref="Layer"/>. Null where there is none.</summary>
    public Kernel? Layers { get; }

    /// <summary>Gives the <see cref="Kinks.Radicands"/>. Null where there are none.</summary>
    public Kernel? Radicands { get; }

    public int RadicandCount { get; }

    public double[] LayerWidths { get; }

    /// <summary>The departure of a control from its trim that is about as dear as the state cost across the domain.</summary>
    public double TypicalPush(int control) => Math.Sqrt(CostRate / Plant.ControlWeight(control));

    public double Clamp(double value, int control) => Math.Clamp(value, Lower[control], Upper[control]);

    /// <summary>Writes ∂H/∂y and then ∂H/∂u, from a point's costate and its <see cref="Jet"/>.</summary>
    public void Slope(ReadOnlySpan<double> point, ReadOnlySpan<double> jet, Span<double> slope)
    {
        jet.Slice(States + 1, Costate).CopyTo(slope);
        foreach (Slot slot in A)
            slope[slot.Column] += point[Costate + slot.Row] * jet[slot.Index];
        foreach (Slot slot in B)
            slope[States + slot.Column] += point[Costate + slot.Row] * jet[slot.Index];
    }

    /// <summary>A point with the given scaled state, the nearest allowed control to the trim, and no costate.</summary>
    public double[] PointAt(ReadOnlySpan<double> state)
    {
        var point = new double[PointLength];
        state[..States].CopyTo(point);
        double[] trim = TrimAt(state);
        for (int j = 0; j < Controls; j++)
            point[States + j] = Clamp(trim[j], j);
        return point;
    }

    /// <summary>The trim for the parameters of a scaled state.</summary>
    public double[] TrimAt(ReadOnlySpan<double> state) => Plant.Parameters == 0 ? Plant.Trim : Plant.TrimAt(Plant.Unscale(state));

    /// <summary>For a cost cy², half a unit each way from the centre changes it by c/4 on average.</summary>
    private double MeasureCostRate()
    {
        double[] here = Plant.Model.Evaluate([.. Plant.Unscale(Centre), .. Plant.Trim]);
        double[] changes = [.. Enumerable.Range(0, 2 * States).Select(i =>
        {
            double[] moved = [.. Centre];
            moved[i / 2] += i % 2 == 0 ? 0.5 : -0.5;
            double[] there = Plant.Model.Evaluate([.. Plant.Unscale(moved), .. Plant.Trim]);
            return 4 * (Math.Abs(there[^2] - here[^2]) + Math.Abs(there[^1] - here[^1]) / Plant.Horizon);
        }).Where(double.IsFinite)];
        return changes.Sum() > 0 ? changes.Average() : 1;
    }
}
