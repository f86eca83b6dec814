using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems.Plants;

/// <summary>
/// A problem as the layers below see it: rates, costs, limits, an operating point, and the control that minimises the
/// Hamiltonian. How the dynamics and the cost depend on the control is known only to this folder and to the file formats.
/// Immutable and thread-safe; what is derived from the definition is derived once, when it is first needed.
/// </summary>
/// <remarks>
/// A parameter is a state whose rate is 0, and the parameters come last. So the solver, the samples and the value models need no
/// word for them.
/// </remarks>
/// <param name="model">From the states and controls to the dynamics, then the written cost, then the terminal cost.</param>
/// <param name="controlCost">R, by rows.</param>
/// <param name="horizon">T, which may be infinite.</param>
/// <param name="domain">The box of starts.</param>
/// <param name="lower">The least value of each control, which may be infinite.</param>
/// <param name="upper">The greatest value of each control, which may be infinite.</param>
/// <param name="equilibrium">The set point, or null where the problem has none. Of a family, it is the one in the middle of the
/// parameters' range.</param>
/// <param name="trim">The control u* that costs nothing.</param>
internal sealed partial class Plant(
    Tape model, double[] controlCost, double horizon, Box domain, double[] lower, double[] upper, double[]? equilibrium,
    double[] trim)
{
    /// <summary>A weight this small leaves a cost far below the error of a label.</summary>
    private const double Forgotten = 1e-9;

    /// <summary>The model as it was written, which is what files store.</summary>
    public Tape Written => model;

    /// <summary>The model as it is evaluated.</summary>
    public Tape Model { get; } = ExponentScaling.Apply(model);

    public double[] ControlCost => controlCost;

    public double Horizon => horizon;

    public Box Domain => domain;

    public double[] Lower => lower;

    public double[] Upper => upper;

    public double[]? Equilibrium => equilibrium;

    public double[] Trim => trim;

    public int States { get; } = domain.Dimension;

    public int Controls { get; } = trim.Length;

    /// <summary>How many of the <see cref="States"/> are parameters.</summary>
    public int Parameters { get; init; }

    /// <summary>How many are not: the states that the user counts.</summary>
    public int DynamicStates => States - Parameters;

    public Box StateDomain => Parameters == 0 ? domain : field ??= domain.Slice(..DynamicStates);

    public Box? ParameterRange =>
        GivenParameters == 0 ? null : field ??= domain.Slice(DynamicStates..(DynamicStates + GivenParameters));

    /// <summary>How long each control is held; null where the control is continuous.</summary>
    public double? SampleTime { get; init; }

    /// <summary>Null where the labels are those of a continuous control.</summary>
    public Stepping? Stepping { get; init; }

    public bool IsDiscrete => Stepping is { IsDiscrete: true };

    /// <summary>ρ, where a cost at the time t is weighted by exp(-ρt).</summary>
    public double Discount { get; init; }

    /// <summary>
    /// Whether a path has a finite cost only if it ends at an equilibrium: the horizon is infinite, undiscounted.
    /// </summary>
    public bool MustSettle => double.IsInfinity(horizon) && Discount == 0;

    /// <summary>
    /// The horizon, or the time at which the discount has left a cost <see cref="Forgotten"/>, if that is less.
    /// </summary>
    public double EffectiveHorizon => Discount > 0 ? Math.Min(horizon, -Math.Log(Forgotten) / Discount) : horizon;

    /// <summary>From the state to what the plant keeps at 0; null for nothing.</summary>
    public Tape? Invariants { get; init; }

    /// <summary>Where the <see cref="Invariants"/> are 0; null where there are none.</summary>
    public Manifold? Manifold => Invariants is null ? null : field ??= new(this);

    /// <summary>
    /// The states that no cost, limit or other state depends on, such as the distance in a cruise control, in rising order. They
    /// may drift for ever, and neither V nor a law reads them. An equilibrium has them in the middle of the domain.
    /// </summary>
    public int[] FreeAxes { get; init; } = [];

    /// <summary>Null where a controller reads the whole state.</summary>
    public Sensing? Sensing { get; init; }

    /// <summary>How much of a point a controller shows as its estimate.</summary>
    public int EstimateLength => DynamicStates + (Sensing is { Estimated: not [] } ? GivenParameters : 0);

    public Naming Names { get; init; } = Naming.None;

    /// <summary>
    /// Whether the running cost was written whole, and not as a state cost and R. <see cref="ControlCost"/> is then only its
    /// typical curvature, which gives the controls their scale. This is for files and messages: a computation takes the cost from
    /// <see cref="RunningCost"/>, and what is special about it from the <see cref="Shape"/>.
    /// </summary>
    public bool HasRunningCost { get; init; }

    /// <summary>Null where there are no state bounds and no constraints.</summary>
    public Limits? Limits { get; init; }

    public bool ConstrainsControls => Limits?.ReadsControl.Contains(true) ?? false;

    public bool BoundsControls => lower.Concat(upper).Any(double.IsFinite);

    /// <summary>The states that were said to have the period 2π, in rising order.</summary>
    public int[] Angles { get; init; } = [];

    /// <summary>Those of the <see cref="Angles"/>.</summary>
    public Turns Turns => LazyInitializer.EnsureInitialized(
        ref field, () => new([.. Enumerable.Range(0, States).Select(axis => Angles.Contains(axis) ? Math.Tau : 0)], this));

    public ControlShape Shape => field ??= ControlShape.Of(this);

    /// <summary>How far each control can move while the Hamiltonian stays nearly quadratic in it; null where it is so.</summary>
    public double[]? Reach => Shape.IsQuadratic ? null : field ??= ControlShape.Reach(this);

    /// <summary>How the controls reach each limit; null for one that reads a control, or that none affects.</summary>
    public LimitLag?[] LimitLags => LazyInitializer.EnsureInitialized(ref field, () =>
        [.. (Limits?.ReadsControl ?? []).Select((readsControl, i) => readsControl ? null : LimitChain.Of(this, i)?.Lags())]);

    /// <summary>Null where the equilibrium is one point, or there is none.</summary>
    public EquilibriumFamily? Family { get; init; }

    /// <summary>What was worked out for the user, for a law's report.</summary>
    public string[] Notes { get; init; } = [];

    /// <summary>The states that no control brings anywhere, in rising order: conserved ones, then the parameters.</summary>
    public int[] SlowAxes => Family?.SlowAxes ?? [.. Enumerable.Range(DynamicStates, Parameters)];

    public bool HasConservedStates => Family?.SlowAxes.Length > Parameters;

    public Lineariser Lineariser => LazyInitializer.EnsureInitialized(ref field, () => new(this));

    /// <summary>The unit of each state: the power of two nearest the domain's half-width, so that scaling is exact.</summary>
    public double[] Units { get; } =
        [.. Enumerable.Range(0, domain.Dimension).Select(i => Math.ScaleB(1, (int)Math.Round(Math.Log2(domain.HalfWidth(i)))))];

    /// <summary>From the state and control to dx/dt and the running cost.</summary>
    public Kernel Rates => field ?? LazyInitializer.EnsureInitialized(ref field, () =>
    {
        var graph = new PlantGraph(this);
        return Hoisting.Compile(
            graph.Graph.ToTape(States + Controls, [.. graph.Dynamics, graph.RunningCost]), DynamicStates..States);
    });

    public HamiltonianMinimiser Minimiser => LazyInitializer.EnsureInitialized(ref field, () => HamiltonianMinimiser.Of(this));

    /// <summary>What a law reads of a costate.</summary>
    public ReadAxes Reads => LazyInitializer.EnsureInitialized(ref field, () => ReadAxes.Of(this));

    /// <summary>Null where there is no equilibrium. Every operating point is that of the <see cref="Rotated"/> plant.</summary>
    public OperatingPoint? OperatingPoint => equilibrium is null ? null
        : Rotated != this ? Rotated.OperatingPoint
        : LazyInitializer.EnsureInitialized(ref field, () => new(this, equilibrium));

    /// <summary>What a cost is weighted by after a time.</summary>
    public double WeightAfter(double time) => Discount == 0 ? 1 : Math.Exp(-Discount * time);

    /// <summary>Whether a control has equal bounds, as an actuator has that is switched off or stuck.</summary>
    public bool IsFixed(int control) => lower[control] == upper[control];

    /// <summary>A copy of a control, within the bounds.</summary>
    public double[] Clip(IEnumerable<double> control) => [.. control.Select((u, j) => Math.Clamp(u, lower[j], upper[j]))];

    /// <summary>One control within its bounds, as an expression.</summary>
    public int Clip(ExprGraph graph, int u, int control)
    {
        u = double.IsFinite(lower[control]) ? graph.Apply(Op.Max, u, graph.Constant(lower[control])) : u;
        return double.IsFinite(upper[control]) ? graph.Apply(Op.Min, u, graph.Constant(upper[control])) : u;
    }

    /// <summary>What it costs to hold one control a unit away from its trim, for a unit of time.</summary>
    public double ControlWeight(int control) => controlCost[control * (Controls + 1)];

    /// <summary>L(x, u) as an expression, given the written cost. A state cost lacks the effort about the trim.</summary>
    public int RunningCost(ExprGraph graph, int written, int[] control, int[] trimControl) =>
        HasRunningCost ? written : graph.Add(written, Effort(graph, control, trimControl));

    /// <summary>(u - v)ᵀR(u - v), as an expression.</summary>
    public int Effort(ExprGraph graph, int[] u, int[] v)
    {
        int[] effort = [.. u.Zip(v, graph.Subtract)];
        return graph.Dot(effort, controlCost.Chunk(Controls).Select(row => graph.Dot(row.Select(graph.Constant), effort)));
    }

    /// <summary>
    /// Whether a state is on or beyond a limit of the state. V's curvature grows without bound there, so its label says nothing
    /// of any other state.
    /// </summary>
    public bool IsOnLimit(double[] x) => Limits?.Worst([.. x, .. trim], statesOnly: true).Value > -Limits.Beside;

    public double TerminalCost(ReadOnlySpan<double> x) => Model.Evaluate([.. x, .. trim])[^1];

    /// <summary>The equilibrium that a point is steered to; null where there is none.</summary>
    public double[]? RestAt(ReadOnlySpan<double> x) => Family?.At(x)[..States] ?? equilibrium;

    /// <summary>The equilibrium that has some of its slow states from a point, and the others as they were stated.</summary>
    public double[] RestAlong(int[] axes, double[] x) =>
        RestAt([.. equilibrium!.Select((stated, axis) => axes.Contains(axis) ? x[axis] : stated)])!;

    /// <summary>The control that costs nothing with the parameters of a point.</summary>
    public double[] TrimAt(ReadOnlySpan<double> x) => Family?.At(x)[States..] ?? trim;

    /// <summary>The same as expressions.</summary>
    public int[] TrimAt(ExprGraph graph, int[] point) =>
        Family is null ? [.. trim.Select(graph.Constant)] : graph.Inline(Family.Tape, point)[States..];

    /// <summary>The equilibrium of a point and then its trim, as expressions. The origin stands in where there is none.</summary>
    public int[] RestAndTrimAt(ExprGraph graph, int[] point) => Family is null
        ? [.. (equilibrium ?? new double[States]).Concat(trim).Select(graph.Constant)]
        : graph.Inline(Family.Tape, point);

    /// <summary>The operating point that a point is steered to. There must be an equilibrium.</summary>
    public OperatingPoint OperatingPointAt(ReadOnlySpan<double> x) => Family is null ? OperatingPoint! : new(Rotated, RestAt(x)!);

    /// <summary>The equilibrium for the parameters of a point, with any conserved states as they were stated.</summary>
    public int[] SetPoint(ExprGraph graph, int[] point)
    {
        int[] nominal = [.. equilibrium![..DynamicStates].Select(graph.Constant), .. point[DynamicStates..]];
        return Family is null ? nominal : graph.Inline(Family.Tape, nominal)[..States];
    }

    /// <summary>
    /// Where a search for the control starts. For a disc this saves the steps in which Newton's method would only halve the
    /// distance; one control needs no such help.
    /// </summary>
    public int[] Retract(ExprGraph graph, int[] point, int[] inner, int[] guess) =>
        Limits is null || Controls == 1 ? guess : Limits.Retract(graph, point, inner, guess);

    /// <summary>The rates, then the running cost.</summary>
    /// <exception cref="ArgumentException">The model has no finite value there.</exception>
    public double[] Evaluate(ReadOnlySpan<double> x, ReadOnlySpan<double> u)
    {
        double[] inputs = [.. x, .. u], outputs = new double[States + 1];
        Rates(in inputs[0], ref outputs[0]);
        if (outputs.All(double.IsFinite))
            return outputs;
        string cause = Singularities.At(Model, [.. x, .. TrimAt(x)]) is null && Singularities.At(Model, inputs) is { } found
            ? $"{found} at {Describe(x)} under u = {Show.Vector(u)}. Move the control's bound off that value"
            : DescribeSingularity(x);
        throw new ArgumentException($"x must lie where the model is defined, but {cause}.", nameof(x));
    }

    /// <summary>H = L(x, u) + p·f(x, u), without allocating. It is not finite where the model is not.</summary>
    /// <param name="stateAndControl">x, then u.</param>
    /// <param name="costate">p.</param>
    public double Hamiltonian(ReadOnlySpan<double> stateAndControl, ReadOnlySpan<double> costate)
    {
        Span<double> rates = stackalloc double[States + 1];
        Rates(in stateAndControl[0], ref rates[0]);
        return rates[States] + Vectors.Dot(costate[..DynamicStates], rates[..DynamicStates]);
    }

    /// <summary>A point as the user knows it, for a message.</summary>
    public string Describe(ReadOnlySpan<double> x) =>
        Names.Point(x[..DynamicStates], GivenParameters > 0 ? x.Slice(DynamicStates, GivenParameters) : [])
        + (HasClock ? $" at t = {Show.Number(x[States - 1])}" : "");

    /// <summary>A state in <see cref="Units"/>.</summary>
    public double[] Scale(ReadOnlySpan<double> x)
    {
        double[] scaled = [.. x];
        for (int i = 0; i < scaled.Length; i++)
            scaled[i] /= Units[i];
        return scaled;
    }

    /// <summary>The state that leads a scaled point, in the user's units.</summary>
    public double[] Unscale(ReadOnlySpan<double> point)
    {
        double[] state = [.. point[..States]];
        Vectors.Multiply(Units, state);
        return state;
    }

    public Matrix<double> UnscaleHessian(Matrix<double> scaled) =>
        scaled.MapIndexed((i, j, entry) => entry / Units[i] / Units[j]);

    /// <summary>The upper triangle, in the user's units, of a whole scaled Hessian.</summary>
    public double[] UnscalePacked(ReadOnlySpan<double> scaled)
    {
        var packed = new double[PackedSymmetric.Length(States)];
        for (int a = 0, entry = 0; a < States; a++)
        {
            for (int b = a; b < States; b++)
                packed[entry++] = scaled[a * States + b] / Units[a] / Units[b];
        }

        return packed;
    }

    /// <summary>Says what has no value or derivative at a state, for a message.</summary>
    public string DescribeSingularity(ReadOnlySpan<double> x) =>
        $"{Singularities.At(Model, [.. x, .. TrimAt(x)]) ?? "the model overflows"} at {Describe(x)}";
}
