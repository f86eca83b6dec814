namespace HjbLearn.Problems.Plants;

/// <summary>
/// From a state and a costate p to the control that minimises the Hamiltonian, within the bounds and the constraints that
/// read a control.
/// </summary>
/// <remarks>
/// Where the Hamiltonian is quadratic in the controls, a formula gives its least point: u* - ½R⁻¹g(x)ᵀp for the usual cost. If
/// only bounds on separate controls remain, clipping finishes the job. Anything else takes a <see cref="ControlSearch"/>.
/// </remarks>
internal sealed class HamiltonianMinimiser
{
    private readonly Plant _plant;
    private readonly bool _isEffort;
    private readonly Tape? _scan;
    private Runner? _runner;

    /// <param name="plant">The plant.</param>
    /// <param name="tape">See <see cref="Tape"/>.</param>
    /// <param name="isEffort">Whether the Hamiltonian is, but for a constant, the effort of leaving that point.</param>
    /// <param name="scan">Where a search starts, if not from that point.</param>
    /// <param name="softRows">Writes any further rows for a search.</param>
    private HamiltonianMinimiser(Plant plant, Tape tape, bool isEffort, Tape? scan, Func<PlantGraph, int[]>? softRows = null)
    {
        (_plant, Tape, _isEffort, _scan) = (plant, tape, isEffort, scan);
        var code = new Code("least_hamiltonian", "The control that minimises the Hamiltonian, within the bounds and the limits.");
        Cells x = code.Input("x", plant.States), costate = code.Input("costate", Given);
        Cells control = code.Output("u", plant.Controls);
        if (plant.ConstrainsControls || softRows is not null || plant.Shape.CouplesBounds || !HasFormula)
            TraceSearch(softRows).Lower(code, x, costate, code.Result("guess", Guess(scan), x, costate), control);
        else
            code.Call(Guess(scan), x, costate, control);
        Routine = code.Build();
    }

    /// <summary>Whether <see cref="Tape"/> gives the least point, and not merely the trim.</summary>
    public bool HasFormula => _isEffort || _plant.Shape.IsQuadratic;

    /// <summary>From the state and then the costate to the controls before they are bounded or searched.</summary>
    public Tape Tape { get; }

    /// <summary>From the state and the costate to the control.</summary>
    public Routine Routine { get; }

    /// <summary>The length of what follows the state.</summary>
    private int Given => Tape.InputCount - _plant.States;

    public static HamiltonianMinimiser Of(Plant plant) => new(
        plant, NewtonStep(plant, linear: false), plant.Shape.IsStandard,
        ControlScan.Serves(plant) ? ControlScan.Trace(plant) : plant.Gaps is [] ? null : ControlScan.TraceEnds(plant));

    /// <summary>That of the plant as it is linearised at its equilibrium, with its limits as they are.</summary>
    public static HamiltonianMinimiser Linearised(Plant plant) =>
        new(plant, NewtonStep(plant, linear: true), isEffort: true, scan: null);

    /// <summary>Writes the control for a state followed by its costate. False where it is not finite.</summary>
    public bool Apply(ReadOnlySpan<double> stateAndCostate, Span<double> control) =>
        (_runner ??= new(Routine)).Run(stateAndCostate, control);

    /// <summary>The same with further rows, which yield to the constraints; itself where the plant has no limits.</summary>
    public HamiltonianMinimiser With(Func<PlantGraph, int[]> softRows) =>
        _plant.Limits is null ? this : new(_plant, Tape, _isEffort, _scan, softRows);

    /// <summary>What is minimised, in a graph whose inputs go on with the costate.</summary>
    public int Objective(PlantGraph model)
    {
        (ExprGraph g, int n) = (model.Graph, _plant.States);
        int[] costate = g.Inputs(n + _plant.Controls, Given);
        return _isEffort
            ? _plant.Effort(g, model.Controls, g.Inline(Tape, [.. g.Inputs(0, n), .. costate]))
            : g.Add(g.Subtract(model.RunningCost, model.Saving(g.Zero)), g.Dot(costate, model.Dynamics));
    }

    public ControlSearch TraceSearch(Func<PlantGraph, int[]>? softRows = null)
    {
        var model = new PlantGraph(_plant);
        (ExprGraph g, int n, int m, int objective) = (model.Graph, _plant.States, _plant.Controls, Objective(model));
        int[] hard = _plant.Limits is { } limits
            ? [.. g.Inline(limits.Scaled, g.Inputs(0, n + m)).Where((_, i) => limits.ReadsControl[i])]
            : [];
        int[] soft = softRows?.Invoke(model) ?? [];
        int size = n + m + Given;
        int[] functions = g.Inline(
            g.ToTape(size, [objective, .. hard, .. soft]), [.. g.Inputs(m, n), .. g.Inputs(0, m), .. g.Inputs(m + n, Given)]);
        return ControlSearch.Trace(_plant, g.ToTape(size, functions), hard.Length, HasFormula ? null : _plant.Reach);
    }

    /// <summary>From the state and a control to the nearest one that is allowed, by the measure of its cost.</summary>
    public static Routine Projection(Plant plant)
    {
        var g = new ExprGraph();
        Tape wanted = g.ToTape(plant.States + plant.Controls, g.Inputs(plant.States, plant.Controls));
        return new HamiltonianMinimiser(plant, wanted, isEffort: true, scan: null).Routine;
    }

    /// <summary>The first guess, drawn back to the constraints on the controls and clipped. One that overflows is NaN.</summary>
    private Formula Guess(Tape? scan)
    {
        (var g, int n) = (new ExprGraph(), _plant.States);
        int[] x = g.Inputs(0, n), free = g.Inline(scan ?? Tape, g.Inputs(0, n + Given));
        int Bounded(int u, int j) => _plant.Clip(g, u, j) is var clipped && clipped == u ? u : g.Apply(
            Op.Select, g.Subtract(g.Constant(double.PositiveInfinity), g.Apply(Op.Abs, u)), clipped, g.Constant(double.NaN));
        int[] guess = scan is null && _plant.Limits is not null ? _plant.Retract(g, x, _plant.TrimAt(g, x), free) : free;
        Tape tape = g.ToTape(n + Given, [.. guess.Select(Bounded)]);
        return new("bounded_control", "The least point of the Hamiltonian, clipped.", tape, n, Given);
    }

    /// <summary>One Newton step from the trim, which is exact for a quadratic; or just the trim, for anything else.</summary>
    private static Tape NewtonStep(Plant plant, bool linear)
    {
        int n = plant.States, m = plant.Controls;
        var model = new PlantGraph(plant);
        ExprGraph g = model.Graph;
        int[] slope = Derivatives.Gradient(g, g.Add(model.RunningCost, g.Dot(g.Inputs(n + m, n), model.Dynamics)), n + m)[n..];
        int[] x = g.Inputs(0, n), at = linear ? plant.SetPoint(g, x) : x;

        // A regulator has the curvature of H at the equilibrium's costate, which is not 0 for an economic cost.
        int steady = g.Add(model.RunningCost, g.Dot((linear ? plant.Storage?.Gradient(g, at) : null) ?? [], model.Dynamics));
        int[] curvature = Derivatives.DenseJacobian(g, Derivatives.Gradient(g, steady, n + m)[n..], n + m);
        int[] values = g.Inline(g.ToTape(2 * n + m, [.. slope, .. curvature]), [.. at, .. model.Trim, .. g.Inputs(n, n)]);
        int[][] rows = [.. values[m..].Chunk(n + m)];
        int[] away = linear && plant.Family is { } family ? g.Inline(family.Tape, x) : at;
        int[] departure = linear ? plant.Turns.Difference(g, x, away) : new int[n];
        int[] pull = [.. values[..m].Select((entry, j) => g.Add(entry, g.Dot(rows[j][..n], departure)))];
        return g.ToTape(2 * n, linear || plant.Shape.IsQuadratic
            ? [.. model.Trim.Zip(Elimination.Solve(g, [.. rows.Select(row => row[n..])], pull), g.Subtract)]
            : model.Trim);
    }
}
