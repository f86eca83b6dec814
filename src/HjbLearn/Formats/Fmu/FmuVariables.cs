namespace HjbLearn.Formats.Fmu;

/// <summary>One real of an FMU.</summary>
/// <param name="Name">No other has it.</param>
/// <param name="Causality">"input", "parameter" or "output".</param>
/// <param name="Start">Null for an output.</param>
internal sealed record FmuVariable(string Name, string Causality, double? Start);

/// <summary>The variables of a law's FMU, in the order of their value references, which <c>fmu.c</c> knows.</summary>
internal sealed class FmuVariables
{
    private readonly HashSet<string> _taken = [];

    public FmuVariables(Plant plant)
    {
        (Naming names, int n) = (plant.Names, plant.DynamicStates);
        double[] point = plant.AtStart(plant.Equilibrium ?? plant.Domain.CentrePoint());
        HasMemory = plant.Sensing is not null || plant.Preview > 1 || plant.Stepping is { NeedsMemory: true };
        string Reading(Tape tape, int j) =>
            tape.Nodes[tape.Outputs[j]] is { Op: Op.Input, A: var a } && a < n ? names.State(a) : $"y[{j}]";
        string Entry(int a) => a < n ? names.State(a) : names.Parameter(a - n);

        // The user's own names are claimed first, so that they stay as they are.
        Controls = Named("output", new double?[plant.Controls], names.Control);
        Parameters = Named(
            "input", [.. plant.Steady(point)[n..^(plant.HasClock ? 1 : 0)]],
            i => names.Parameter(i % plant.Parameters) + (i < plant.Parameters ? "" : $" +{i / plant.Parameters}"));
        Inputs = plant.Sensing is { } sensing
            ? Named("input", [.. sensing.Readings.Evaluate(point)], j => Reading(sensing.Readings, j))
            : Named("input", [.. point[..n]], names.State);
        FirstControls =
            Named("parameter", [.. HasMemory ? plant.Clip(plant.TrimAt(point)) : []], j => $"initial {names.Control(j)}");
        FirstStates = Named("parameter", [.. point[..(plant.Sensing is null ? 0 : n)]], a => $"initial {names.State(a)}");
        Estimates = Named("output", new double?[plant.Sensing is null ? 0 : plant.EstimateLength], a => $"estimated {Entry(a)}");
    }

    /// <summary>Whether a control depends on more than the inputs, so that the FMU is for co-simulation alone.</summary>
    public bool HasMemory { get; }

    public FmuVariable[] Inputs { get; }

    public FmuVariable[] Parameters { get; }

    public FmuVariable[] FirstControls { get; }

    public FmuVariable[] FirstStates { get; }

    public FmuVariable[] Controls { get; }

    public FmuVariable[] Estimates { get; }

    public FmuVariable[] All => [.. Inputs, .. Parameters, .. FirstControls, .. FirstStates, .. Controls, .. Estimates];

    private FmuVariable[] Named(string causality, double?[] starts, Func<int, string> nameOf) =>
        [.. starts.Select((start, i) => new FmuVariable(Unique(nameOf(i)), causality, start))];

    private string Unique(string name) => _taken.Add(name) ? name : Unique(name + "_");
}
