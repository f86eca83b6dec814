namespace HjbLearn.Problems.Plants;

/// <summary>
/// A problem as the layers below see it: rates, costs, limits, an operating point, and the control that minimises the
/// Hamiltonian. That the dynamics are f + gu and the control's cost is R is known only to this folder and to the file formats.
/// Immutable and thread-safe; what is derived from the definition is derived once, when it is first needed.
/// </summary>
/// <param name="model">From the states and controls to the dynamics, then the state cost, then the terminal cost.</param>
/// <param name="controlCost">R, by rows.</param>
/// <param name="horizon">T, which may be infinite.</param>
/// <param name="domain">The box of starts.</param>
/// <param name="lower">The least value of each control, which may be infinite.</param>
/// <param name="upper">The greatest value of each control, which may be infinite.</param>
/// <param name="equilibrium">The set point, or null where the problem has none.</param>
/// <param name="trim">The control u* that costs nothing.</param>
internal sealed class Plant(
    Tape model, double[] controlCost, double horizon, Box domain, double[] lower, double[] upper, double[]? equilibrium,
    double[] trim)
{
    private Kernel? _rates;
    private HamiltonianMinimiser? _minimiser;
    private OperatingPoint? _operatingPoint;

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

    /// <summary>The unit of each state: the power of two nearest the domain's half-width, so that scaling is exact.</summary>
    public double[] Units { get; } =
        [.. Enumerable.Range(0, domain.Dimension).Select(i => Math.ScaleB(1, (int)Math.Round(Math.Log2(domain.HalfWidth(i)))))];

    /// <summary>From the state and control to dx/dt and the running cost.</summary>
    public Kernel Rates => _rates ?? LazyInitializer.EnsureInitialized(ref _rates, () =>
    {
        var graph = new PlantGraph(this);
        return graph.Graph.Compile(States + Controls, [.. graph.Dynamics, graph.RunningCost]);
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

    /// <summary>Says what has no value or derivative at a state, for a message.</summary>
    public string DescribeSingularity(ReadOnlySpan<double> x) =>
        $"{Singularities.At(Model, [.. x, .. trim]) ?? "the model overflows"} at x = {Show.Vector(x)}";
}
