using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems.Plants;

/// <summary>
/// A problem as the layers below see it: rates, costs, limits, an operating point, and the control that minimises the
/// Hamiltonian. That the dynamics are f + gu and the control's cost is R is known only to this folder and to the file formats.
/// Immutable and thread-safe; what is derived from the definition is derived once, when it is first needed.
/// </summary>
/// <remarks>
/// A parameter is a state whose rate is 0, and the parameters come last. So the solver, the samples and the value models need no
/// word for them.
/// </remarks>
/// <param name="model">From the states and controls to the dynamics, then the state cost, then the terminal cost.</param>
/// <param name="controlCost">R, by rows.</param>
/// <param name="horizon">T, which may be infinite.</param>
/// <param name="domain">The box of starts.</param>
/// <param name="lower">The least value of each control, which may be infinite.</param>
/// <param name="upper">The greatest value of each control, which may be infinite.</param>
/// <param name="equilibrium">The set point, or null where the problem has none. Of a family, it is the one in the middle of the
/// parameters' range.</param>
/// <param name="trim">The control u* that costs nothing.</param>
internal sealed class Plant(
    Tape model, double[] controlCost, double horizon, Box domain, double[] lower, double[] upper, double[]? equilibrium,
    double[] trim)
{
    private Kernel? _rates;
    private HamiltonianMinimiser? _minimiser;
    private OperatingPoint? _operatingPoint;
    private Lineariser? _lineariser;
    private Box? _stateDomain, _parameterRange;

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

    public Box StateDomain => Parameters == 0 ? domain : _stateDomain ??= domain.Slice(..DynamicStates);

    public Box? ParameterRange => Parameters == 0 ? null : _parameterRange ??= domain.Slice(DynamicStates..);

    /// <summary>How long each control is held; null where the control is continuous.</summary>
    public double? SampleTime { get; init; }

    /// <summary>Null where the equilibrium is one point, or there is none.</summary>
    public EquilibriumFamily? Family { get; init; }

    /// <summary>What was worked out for the user, for a law's report.</summary>
    public string[] Notes { get; init; } = [];

    /// <summary>The states that no control brings anywhere, in rising order: conserved ones, then the parameters.</summary>
    public int[] SlowAxes => Family?.SlowAxes ?? [.. Enumerable.Range(DynamicStates, Parameters)];

    public bool HasConservedStates => Family?.SlowAxes.Length > Parameters;

    public Lineariser Lineariser => LazyInitializer.EnsureInitialized(ref _lineariser, () => new(this));

    /// <summary>The unit of each state: the power of two nearest the domain's half-width, so that scaling is exact.</summary>
    public double[] Units { get; } =
        [.. Enumerable.Range(0, domain.Dimension).Select(i => Math.ScaleB(1, (int)Math.Round(Math.Log2(domain.HalfWidth(i)))))];

    /// <summary>From the state and control to dx/dt and the running cost.</summary>
    public Kernel Rates => _rates ?? LazyInitializer.EnsureInitialized(ref _rates, () =>
    {
        var graph = new PlantGraph(this);
        return Hoisting.Compile(graph.Graph.ToTape(States + Controls, [.. graph.Dynamics, graph.RunningCost]), DynamicStates..States);
    });

    public HamiltonianMinimiser Minimiser => LazyInitializer.EnsureInitialized(ref _minimiser, () => new(this, linear: false));

    /// <summary>Null where there is no equilibrium.</summary>
    public OperatingPoint? OperatingPoint =>
        equilibrium is null ? null : LazyInitializer.EnsureInitialized(ref _operatingPoint, () => new(this, equilibrium));

    /// <summary>Whether a control has equal bounds, as an actuator has that is switched off or stuck.</summary>
    public bool IsFixed(int control) => lower[control] == upper[control];

    /// <summary>What it costs to hold one control a unit away from its trim, for a unit of time.</summary>
    public double ControlWeight(int control) => controlCost[control * (Controls + 1)];

    public double TerminalCost(ReadOnlySpan<double> x) => Model.Evaluate([.. x, .. trim])[^1];

    /// <summary>The equilibrium that a point is steered to; null where there is none.</summary>
    public double[]? RestAt(ReadOnlySpan<double> x) => Family?.At(x)[..States] ?? equilibrium;

    /// <summary>The control that costs nothing with the parameters of a point.</summary>
    public double[] TrimAt(ReadOnlySpan<double> x) => Family?.At(x)[States..] ?? trim;

    /// <summary>The operating point that a point is steered to. There must be an equilibrium.</summary>
    public OperatingPoint OperatingPointAt(ReadOnlySpan<double> x) => Family is null ? OperatingPoint! : new(this, RestAt(x)!);

    /// <summary>The equilibrium for the parameters of a point, with any conserved states as they were stated.</summary>
    public int[] SetPoint(ExprGraph graph, int[] point)
    {
        int[] nominal = [.. equilibrium![..DynamicStates].Select(graph.Constant), .. point[DynamicStates..]];
        return Family is null ? nominal : graph.Inline(Family.Tape, nominal)[..States];
    }

    /// <summary>The ordinary plant that has the given parameters.</summary>
    public Plant At(ReadOnlySpan<double> p)
    {
        if (Parameters == 0)
            return this;
        int n = DynamicStates;
        var graph = new ExprGraph();
        int[] inputs = [.. graph.Inputs(0, n), .. p.ToArray().Select(graph.Constant), .. graph.Inputs(n, Controls)];
        int[] outputs = graph.Inline(model, inputs), rest = HasConservedStates ? graph.Inline(Family!.Tape, inputs[..States]) : [];
        double[] point = [.. (equilibrium ?? domain.CentrePoint())[..n], .. p];
        Tape fixedModel = graph.ToTape(n + Controls, [.. outputs[..n], .. outputs[States..]]);
        return new(fixedModel, controlCost, horizon, StateDomain, lower, upper, RestAt(point)?[..n], TrimAt(point))
        {
            SampleTime = SampleTime,
            Notes = Notes,
            Family = HasConservedStates ? new(graph.ToTape(n, [.. rest[..n], .. rest[States..]]), SlowAxes[..^Parameters]) : null,
        };
    }

    /// <summary>This plant with another equilibrium, and perhaps another model.</summary>
    public Plant With(double[]? rest, double[] restTrim, EquilibriumFamily? family, string? note = null, Tape? newModel = null) =>
        new(newModel ?? model, controlCost, horizon, domain, lower, upper, rest, restTrim)
        {
            Parameters = Parameters,
            SampleTime = SampleTime,
            Notes = note is null ? Notes : [.. Notes, note],
            Family = family,
        };

    /// <summary>This plant with another sample time, or with none.</summary>
    public Plant HeldFor(double? sampleTime) => sampleTime == SampleTime ? this :
        new(model, controlCost, horizon, domain, lower, upper, equilibrium, trim)
        {
            Parameters = Parameters,
            SampleTime = sampleTime,
            Notes = Notes,
            Family = Family,
        };

    /// <summary>The rates, then the running cost.</summary>
    /// <exception cref="ArgumentException">The model has no finite value there.</exception>
    public double[] Evaluate(ReadOnlySpan<double> x, ReadOnlySpan<double> u)
    {
        double[] inputs = [.. x, .. u], outputs = new double[States + 1];
        Rates(in inputs[0], ref outputs[0]);
        return outputs.All(double.IsFinite)
            ? outputs
            : throw new ArgumentException($"x must lie where the model is defined, but {DescribeSingularity(x)}.", nameof(x));
    }

    /// <summary>Refuses parameters of the wrong length or outside their range, and allocates nothing otherwise.</summary>
    public void RequireParameters(ReadOnlySpan<double> p, string name)
    {
        if (p.Length != Parameters)
        {
            throw new ArgumentException(
                $"{name} must have {Parameters} entries, one for each parameter of the problem, but has {p.Length}.", name);
        }

        for (int i = 0, axis = DynamicStates; i < p.Length; i++, axis++)
        {
            double slack = ParameterSlack(axis);
            if (!(p[i] >= domain.Lower[axis] - slack && p[i] <= domain.Upper[axis] + slack))
            {
                throw new ArgumentOutOfRangeException(
                    name,
                    $"{name} must keep the parameters within their range, but p[{i}] = {Show.Exact(p[i])} is outside " +
                    $"{Show.Exact(domain.Lower[axis])} to {Show.Exact(domain.Upper[axis])}. Clamp it, or widen the box in " +
                    "WithParameters and learn again.");
            }
        }
    }

    /// <summary>Refuses anything but a finite state, followed by parameters within their range.</summary>
    public void RequirePoint(ReadOnlySpan<double> x, string name)
    {
        if (Parameters > 0 && x.Length != States)
        {
            throw new ArgumentException(
                $"{name} must have {States} entries, the {DynamicStates} states followed by the {Parameters} parameters, but has " +
                $"{x.Length}. Append them, or fix them with At(p).",
                name);
        }

        Guard.Vector(x, States, name);
        RequireParameters(x[DynamicStates..], name);
    }

    /// <summary>How far rounding may put a parameter outside its range, as in lower + (upper - lower).</summary>
    public double ParameterSlack(int axis) => 1e-12 * Math.Max(Math.Abs(domain.Lower[axis]), Math.Abs(domain.Upper[axis]));

    /// <summary>A point as the user knows it, for a message.</summary>
    public string Describe(ReadOnlySpan<double> x) =>
        $"x = {Show.Vector(x[..DynamicStates])}" + (Parameters > 0 ? $" with p = {Show.Vector(x[DynamicStates..])}" : "");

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

    public Matrix<double> UnscaleHessian(Matrix<double> scaled) => scaled.MapIndexed((i, j, entry) => entry / Units[i] / Units[j]);

    /// <summary>Says what has no value or derivative at a state, for a message.</summary>
    public string DescribeSingularity(ReadOnlySpan<double> x) =>
        $"{Singularities.At(Model, [.. x, .. TrimAt(x)]) ?? "the model overflows"} at {Describe(x)}";
}
