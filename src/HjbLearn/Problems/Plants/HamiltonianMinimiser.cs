using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems.Plants;

/// <summary>
/// From a state and a costate p to the control that minimises the Hamiltonian, within the bounds and the limits.
/// </summary>
/// <remarks>
/// Where the Hamiltonian is quadratic in the controls, a formula gives its least point: u* - ½R⁻¹g(x)ᵀp for the usual cost. If
/// only bounds on separate controls remain, clipping finishes the job. Anything else takes a <see cref="ControlSearch"/>.
/// </remarks>
internal sealed class HamiltonianMinimiser
{
    private readonly Plant _plant;
    private readonly Kernel _kernel;

    /// <param name="plant">The plant.</param>
    /// <param name="linear">Whether the plant is taken as linear about the equilibrium, as a linear regulator has it.</param>
    public HamiltonianMinimiser(Plant plant, bool linear)
    {
        (_plant, IsLinear) = (plant, linear);
        Tape = NewtonStep(plant, linear);
        var graph = new ExprGraph();
        int[] inputs = graph.Inputs(0, Tape.InputCount), x = inputs[..plant.States];
        Guess = !linear && ControlScan.Serves(plant) ? ControlScan.Trace(plant) : plant.Limits is null ? Tape : graph.ToTape(
            inputs.Length, plant.Retract(graph, x, plant.TrimAt(graph, x), graph.Inline(Tape, inputs)));
        _kernel = TapeCompiler.Compile(Guess);
        Search = plant.Limits is not null || plant.Shape.CouplesBounds || !HasFormula ? TraceSearch(plant.Barriers) : null;
    }

    /// <summary>Whether <see cref="Tape"/> gives the least point, and not merely the trim.</summary>
    public bool HasFormula => IsLinear || _plant.Shape.IsQuadratic;

    /// <summary>Its context is the state and the costate. Null where clipping does its job.</summary>
    public ControlSearch? Search { get; }

    public bool IsLinear { get; }

    /// <summary>From the state and then the costate to the controls before they are bounded or searched.</summary>
    public Tape Tape { get; }

    /// <summary>
    /// What is clipped, and where a search starts: the same, but drawn back to the constraints on the controls; or the result
    /// of a <see cref="ControlScan"/>.
    /// </summary>
    public Tape Guess { get; }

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

        return finite && (Search is null || Search.Apply(stateAndCostate, control));
    }

    /// <summary>
    /// The control for a state followed by its costate, and its Jacobian in both, where there is no search. A saturated control
    /// has no gain, unless its trim lies on that bound, where the least disturbance frees it.
    /// </summary>
    public (double[] Control, Matrix<double> Jacobian) Linearise(double[] stateAndCostate)
    {
        int inputs = stateAndCostate.Length, m = _plant.Controls;
        var graph = new ExprGraph();
        int[] free = graph.Inline(Tape, graph.Inputs(0, inputs));
        double[] values =
            graph.ToTape(inputs, [.. free, .. Derivatives.DenseJacobian(graph, free, inputs)]).Evaluate(stateAndCostate);
        double[] control = _plant.Clip(values[..m]);
        double[] trim = _plant.TrimAt(stateAndCostate);
        bool Saturated(int j) => _plant.IsFixed(j) || (control[j] != values[j] && control[j] != trim[j]);
        return (control, Matrix<double>.Build.Dense(m, inputs, (j, i) => Saturated(j) ? 0 : values[m + j * inputs + i]));
    }

    /// <summary>The objective is the Hamiltonian. Each barrier function adds the row dψ/dt + αψ.</summary>
    public ControlSearch TraceSearch(Barrier[] barriers)
    {
        int n = _plant.States, m = _plant.Controls;
        var model = new PlantGraph(_plant);
        ExprGraph g = model.Graph;
        int[] x = g.Inputs(0, n), costate = g.Inputs(n + m, n);
        int objective = IsLinear || _plant.Shape.IsStandard
            ? _plant.Effort(g, model.Controls, g.Inline(Tape, [.. x, .. costate]))
            : g.Add(g.Subtract(model.RunningCost, model.Saving(g.Zero)), g.Dot(costate, model.Dynamics));
        int[] hard = _plant.Limits is { } limits
            ? [.. g.Inline(limits.Scaled, g.Inputs(0, n + m)).Where((_, i) => limits.ReadsControl[i])]
            : [];
        int Row(int[] psi, double rate) =>
            g.Add(g.Dot(Derivatives.Gradient(g, psi[0], n), model.Dynamics), g.Scale(rate, psi[1]));
        int[] soft = [.. barriers.Select(barrier => Row(g.Inline(barrier.Function, x), barrier.Rate))];
        int[] functions = g.Inline(
            g.ToTape(2 * n + m, [objective, .. hard, .. soft]), [.. g.Inputs(m, n), .. g.Inputs(0, m), .. g.Inputs(m + n, n)]);
        return ControlSearch.Trace(_plant, g.ToTape(2 * n + m, functions), hard.Length, HasFormula ? null : _plant.Reach);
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
