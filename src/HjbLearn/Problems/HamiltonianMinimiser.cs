namespace HjbLearn.Problems;

/// <summary>
/// From a state and a costate p to the control that minimises the Hamiltonian: u* - ½R⁻¹g(x)ᵀp, within the bounds.
/// </summary>
internal sealed class HamiltonianMinimiser
{
    private readonly Plant _problem;
    private readonly Kernel _kernel;

    /// <param name="problem">The problem.</param>
    /// <param name="linear">Whether g is frozen at the equilibrium, as a linear regulator has it.</param>
    public HamiltonianMinimiser(Plant problem, bool linear)
    {
        (_problem, IsLinear) = (problem, linear);
        int n = problem.States, m = problem.Controls;
        var model = new PlantGraph(problem);
        int[] free = model.FreeControl(model.Graph.Inputs(n + m, n), model.InputMatrix());

        // g does not depend on the controls, so they drop out of the inputs.
        var graph = new ExprGraph();
        int[] state = linear ? [.. problem.Equilibrium!.Select(graph.Constant)] : graph.Inputs(0, n);
        Tape = graph.ToTape(
            2 * n, graph.Inline(model.Graph.ToTape(2 * n + m, free), [.. state, .. new int[m], .. graph.Inputs(n, n)]));
        _kernel = TapeCompiler.Compile(Tape);
    }

    public bool IsLinear { get; }

    /// <summary>From the state and then the costate to the controls before they are bounded.</summary>
    public Tape Tape { get; }

    public static HamiltonianMinimiser Of(ControlProblem problem) =>
        problem.Derived(static definition => new HamiltonianMinimiser(definition, linear: false));

    /// <summary>Writes the control for a state followed by its costate. False where it is not finite.</summary>
    public bool Apply(ReadOnlySpan<double> stateAndCostate, Span<double> control)
    {
        _kernel(in stateAndCostate[0], ref control[0]);
        bool finite = true;
        for (int j = 0; j < control.Length; j++)
        {
            finite &= double.IsFinite(control[j]);
            control[j] = double.MinNative(double.MaxNative(control[j], _problem.Lower[j]), _problem.Upper[j]);
        }

        return finite;
    }
}
