namespace HjbLearn.Problems;

/// <summary>Checks of a traced model. Each adds what it finds to a list of mistakes, and returns whether all is well.</summary>
internal static class ModelChecks
{
    public static bool Structure(Tape model, int states, List<string> mistakes)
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
            string part = i < rates ? $"Dynamics component {i}" : i == rates ? "The state cost" : "The terminal cost";
            foreach (Node node in graph.Reachable([outputs[i]]).Select(number => graph[number]).Where(IsUndefined).Take(1))
            {
                string what = node.Op == Op.Divide ? "a division by 0" : $"the constant {Show.Number(node.Value)}";
                mistakes.Add($"{part} contains {what}. Check the parameters that go into it.");
            }

            if (i >= rates && graph.InputsOf(outputs[i]).Any(input => input >= states))
                mistakes.Add($"{part} depends on a control. It may use only the state; WithControlCost prices the controls.");
        }

        foreach (IGrouping<int, SparseEntry> row in Derivatives.Jacobian(graph, outputs[..rates], model.InputCount)
            .Where(entry => entry.Column >= states && graph.InputsOf(entry.Node).Any(input => input >= states))
            .GroupBy(entry => entry.Row))
        {
            mistakes.Add($"Dynamics component {row.Key} is not affine in " +
                $"{string.Join(", ", row.Select(e => $"u[{e.Column - states}]"))}. HjbLearn needs dx/dt = f(x) + g(x)u. For " +
                "limits call WithControlBounds; for any other nonlinear actuator, add it as a state whose rate is the control.");
        }

        return mistakes.Count == before;

        bool IsUndefined(Node node) => !double.IsFinite(node.Value) || (node.Op == Op.Divide && node.B == graph.Zero);
    }
}
