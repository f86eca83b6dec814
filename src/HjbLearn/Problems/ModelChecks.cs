namespace HjbLearn.Problems;

/// <summary>Checks the operations of a traced model.</summary>
internal static class ModelChecks
{
    /// <summary>Adds what is wrong with the model in parts of the domain to a list of mistakes.</summary>
    public static void OverDomain(Plant plant, List<string> mistakes)
    {
        if (VanishingPivot.Find(plant) is { } point)
        {
            string place = plant.Describe(point.AsSpan(0, plant.States));
            mistakes.Add($"The mass matrix of ExprVector.Solve is singular in the domain, at {place}. " +
                "Narrow the domain to leave that out, choose other coordinates, or add the inertia that is missing there.");
        }
    }

    /// <summary>Adds what it finds to a list of mistakes, and returns whether all is well.</summary>
    public static bool Structure(Tape model, int states, bool hasRunningCost, List<string> mistakes)
    {
        int before = mistakes.Count;
        var graph = new ExprGraph();
        if (model.Nodes.Any(node => node.Op == Op.Input && node.A >= model.InputCount))
        {
            mistakes.Add(
                "The model uses a state or control of another problem. Build each expression from its lambda's own arguments.");
            return false;
        }

        int[] outputs = graph.Inline(model, graph.Inputs(0, model.InputCount));
        int rates = outputs.Length - 2;
        for (int i = 0; i < outputs.Length; i++)
        {
            string part = i < rates ? $"Dynamics component {i}"
                : i > rates ? "The terminal cost"
                : hasRunningCost ? "The running cost" : "The state cost";
            foreach (Node node in graph.Reachable([outputs[i]]).Select(number => graph[number]).Where(IsUndefined).Take(1))
            {
                string what = node.Op == Op.Divide ? "a division by 0" : $"the constant {Show.Number(node.Value)}";
                mistakes.Add($"{part} contains {what}. Check the parameters that go into it.");
            }

            if (!graph.InputsOf(outputs[i]).Any(input => input >= states))
                continue;
            if (i >= rates + (hasRunningCost ? 1 : 0))
                mistakes.Add($"{part} depends on a control. It may use only the state; WithControlCost prices the controls.");
            if (ControlKinks.HasAny(graph, outputs[i], states))
            {
                mistakes.Add($"{part} has a kink in a control, from Abs, Min, Max or Lookup, and must be smooth in them. " +
                    "For limits call WithControlBounds or WithConstraint, and for a table use Spline; otherwise round it off, " +
                    "as Sqrt(u * u + 1e-4) does Abs(u).");
            }
        }

        return mistakes.Count == before;

        bool IsUndefined(Node node) => !double.IsFinite(node.Value) || (node.Op == Op.Divide && node.B == graph.Zero);
    }
}
