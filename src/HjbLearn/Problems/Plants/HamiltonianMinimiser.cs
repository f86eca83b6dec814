using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems.Plants;

/// <summary>
/// From a state and a costate p to the control that minimises the Hamiltonian: u* - ½R⁻¹g(x)ᵀp, within the bounds.
/// </summary>
internal sealed class HamiltonianMinimiser
{
    private readonly Plant _plant;
    private readonly Kernel _kernel;

    /// <param name="plant">The plant.</param>
    /// <param name="linear">Whether g is frozen at the equilibrium, as a linear regulator has it.</param>
    public HamiltonianMinimiser(Plant plant, bool linear)
    {
        (_plant, IsLinear) = (plant, linear);
        int n = plant.States, m = plant.Controls;
        var model = new PlantGraph(plant);
        int[] free = model.FreeControl(model.Graph.Inputs(n + m, n), model.InputMatrix());

        // g does not depend on the controls, so they drop out of the inputs.
        var graph = new ExprGraph();
        int[] state = linear ? plant.SetPoint(graph, graph.Inputs(0, n)) : graph.Inputs(0, n);
        Tape = graph.ToTape(
            2 * n, graph.Inline(model.Graph.ToTape(2 * n + m, free), [.. state, .. new int[m], .. graph.Inputs(n, n)]));
        _kernel = TapeCompiler.Compile(Tape);
    }

    public bool IsLinear { get; }

    /// <summary>From the state and then the costate to the controls before they are bounded.</summary>
    public Tape Tape { get; }

    /// <summary>Writes the control for a state followed by its costate. False where it is not finite.</summary>
    public bool Apply(ReadOnlySpan<double> stateAndCostate, Span<double> control)
    {
        _kernel(in stateAndCostate[0], ref control[0]);
        bool finite = true;
        for (int j = 0; j < control.Length; j++)
        {
            finite &= double.IsFinite(control[j]);
            control[j] = double.MinNative(double.MaxNative(control[j], _plant.Lower[j]), _plant.Upper[j]);
        }

        return finite;
    }

    /// <summary>
    /// The control for a state followed by its costate, and its Jacobian in both. A saturated control has no gain, unless its
    /// trim lies on that bound, where the least disturbance frees it.
    /// </summary>
    public (double[] Control, Matrix<double> Jacobian) Linearise(double[] stateAndCostate)
    {
        int inputs = stateAndCostate.Length, m = _plant.Controls;
        var graph = new ExprGraph();
        int[] free = graph.Inline(Tape, graph.Inputs(0, inputs));
        double[] values =
            graph.ToTape(inputs, [.. free, .. Derivatives.DenseJacobian(graph, free, inputs)]).Evaluate(stateAndCostate);
        double[] control = [.. values[..m].Select((u, j) => Math.Clamp(u, _plant.Lower[j], _plant.Upper[j]))];
        double[] trim = _plant.TrimAt(stateAndCostate);
        bool Saturated(int j) => _plant.IsFixed(j) || (control[j] != values[j] && control[j] != trim[j]);
        return (control, Matrix<double>.Build.Dense(m, inputs, (j, i) => Saturated(j) ? 0 : values[m + j * inputs + i]));
    }
}
