using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems.Plants;

/// <summary>
/// A problem's expressions in a fresh graph, whose inputs are the states and then the controls, ready to build on.
/// </summary>
internal sealed class PlantGraph
{
    private readonly Plant _plant;

    /// <param name="plant">The plant.</param>
    /// <param name="units">Where given, the states and their rates are measured in these units.</param>
    /// <param name="replaceKink">See <see cref="ExprGraph.Inline"/>. It does not apply to the terminal cost.</param>
    public PlantGraph(Plant plant, double[]? units = null, Func<ExprGraph, Op, int, int, int>? replaceKink = null)
    {
        _plant = plant;
        int n = plant.States;
        units ??= [.. Enumerable.Repeat(1.0, n)];
        Controls = Graph.Inputs(n, plant.Controls);
        int[] inputs = [.. Graph.Inputs(0, n).Select((y, i) => Graph.Scale(units[i], y)), .. Controls];
        int[] outputs = Graph.Inline(plant.Model, inputs);
        TerminalCost = outputs[n + 1];
        if (replaceKink is not null)
        {
            Tape running = Graph.ToTape(inputs.Length, outputs[..^1]);
            outputs = Graph.Inline(running, Graph.Inputs(0, inputs.Length), (op, a, b) => replaceKink(Graph, op, a, b));
        }

        Dynamics = [.. outputs[..n].Select((rate, i) => Graph.Scale(1 / units[i], rate))];
        StateCost = outputs[n];
        int[] effort = [.. Controls.Select((u, j) => Graph.Subtract(u, Graph.Constant(plant.Trim[j])))];
        RunningCost = Graph.Add(StateCost, Graph.Dot(effort, Times(ControlCost, effort)));
    }

    public ExprGraph Graph { get; } = new();

    public int[] Controls { get; }

    public int[] Dynamics { get; }

    public int StateCost { get; }

    /// <summary>ℓ(x) + (u - u*)ᵀR(u - u*).</summary>
    public int RunningCost { get; }

    public int TerminalCost { get; }

    private Matrix<double> ControlCost => Matrix<double>.Build.Dense(Controls.Length, Controls.Length, _plant.ControlCost);

    /// <summary>The entries of g(x), the derivative of the dynamics in the controls.</summary>
    public SparseEntry[] InputMatrix()
    {
        int n = Dynamics.Length;
        return [.. Derivatives.Jacobian(Graph, Dynamics, n + Controls.Length)
            .Where(entry => entry.Column >= n).Select(entry => entry with { Column = entry.Column - n })];
    }

    /// <summary>The control that minimises the Hamiltonian when there are no bounds: u* - ½R⁻¹gᵀp.</summary>
    public int[] FreeControl(int[] costate, SparseEntry[] inputMatrix)
    {
        var pull = new int[Controls.Length];
        foreach ((int row, int column, int node) in inputMatrix)
            pull[column] = Graph.Add(pull[column], Graph.Multiply(node, costate[row]));
        return [.. Times(ControlCost.Cholesky().Solve(Matrix<double>.Build.DenseIdentity(pull.Length)) / 2, pull)
            .Select((push, j) => Graph.Subtract(Graph.Constant(_plant.Trim[j]), push))];
    }

    private int[] Times(Matrix<double> matrix, int[] vector) =>
        [.. matrix.EnumerateRows().Select(row => Graph.Dot(row.Select(Graph.Constant), vector))];
}
