namespace HjbLearn.Problems.Plants;

/// <summary>
/// A problem's expressions in a fresh graph, whose inputs are the states and then the controls, ready to build on.
/// </summary>
internal sealed class PlantGraph
{
    private readonly Plant _plant;

    /// <summary>The plant as it was written, in the user's units.</summary>
    public PlantGraph(Plant plant)
    {
        (_plant, Controls) = (plant, Graph.Inputs(plant.States, plant.Controls));
        Trim = plant.TrimAt(Graph, Graph.Inputs(0, plant.States));
        int[] outputs = DryRoots.Inline(Graph, plant, Graph.Inputs(0, plant.States + plant.Controls));
        (Dynamics, SteadyCost, TerminalCost) = (outputs[..^2], outputs[^2], outputs[^1]);
        RunningCost = plant.RunningCost(Graph, SteadyCost, Controls, Trim);
    }

    /// <summary>
    /// The plant as it is to be differentiated: in its <see cref="Plant.Units"/>, with its <see cref="Kinks"/> rewritten. A
    /// control whose bounds are equal enters as that constant, and its own input is left free to rest at the trim.
    /// </summary>
    public PlantGraph(Plant plant, int smoothingInput)
    {
        (_plant, Controls, Kinks) = (plant, Graph.Inputs(plant.States, plant.Controls), new(Graph, plant, smoothingInput));
        int[] applied = [.. Controls.Select((u, j) => plant.IsFixed(j) ? Graph.Constant(plant.Lower[j]) : u)];
        Inputs = [.. Graph.Inputs(0, plant.States).Select((y, i) => Graph.Scale(plant.Units[i], y)), .. applied];
        int[] inputs = Poles.Avoid(Graph, plant, Inputs);
        Trim = plant.TrimAt(Graph, inputs[..plant.States]);
        int[] running = Kinks.Inline(inputs, ..^1, modes: true);
        Dynamics = [.. running[..^1].Select((rate, i) => Graph.Scale(1 / plant.Units[i], rate))];
        (SteadyCost, TerminalCost) = (running[^1], Kinks.Inline(inputs, ^1.., modes: false)[0]);
        int resting = plant.Effort(Graph, [.. Trim.Select((trim, j) => plant.IsFixed(j) ? Controls[j] : trim)], Trim);
        RunningCost = Graph.Add(plant.RunningCost(Graph, SteadyCost, applied, Trim), resting);
    }

    public Kinks Kinks { get; } = null!;

    public ExprGraph Graph { get; } = new();

    public int[] Controls { get; }

    /// <summary>u*, which may depend on the parameters.</summary>
    public int[] Trim { get; }

    public int[] Dynamics { get; }

    /// <summary>In the graph to be differentiated, the states in the user's units and the controls as applied.</summary>
    public int[] Inputs { get; } = [];

    /// <summary>The running cost where the control is its own trim, by which a trim is sought before it is known.</summary>
    public int SteadyCost { get; }

    /// <summary>L(x, u).</summary>
    public int RunningCost { get; }

    public int TerminalCost { get; }

    /// <summary>What relaxing the plant's <see cref="ControlGap"/>s takes off the running cost, given a smoothing.</summary>
    public int Saving(int smoothing) =>
        Graph.Sum(_plant.Gaps.Select(gap => gap.Saving(Graph, _plant, Controls[gap.Control], smoothing)));

    /// <summary>The entries of g(x), the derivative of the dynamics in the controls.</summary>
    public SparseEntry[] InputMatrix()
    {
        int n = Dynamics.Length;
        return [.. Derivatives.Jacobian(Graph, Dynamics, n + Controls.Length)
            .Where(entry => entry.Column >= n).Select(entry => entry with { Column = entry.Column - n })];
    }
}
