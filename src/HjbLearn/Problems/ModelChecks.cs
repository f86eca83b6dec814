namespace HjbLearn.Problems;

/// <summary>Checks of a traced model. Each adds what it finds to a list of mistakes, and returns whether all is well.</summary>
internal static class ModelChecks
{
    /// <summary>A residual this small beside the rates across the domain is an equilibrium typed to eight digits.</summary>
    private const double EquilibriumTolerance = 1e-7;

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

    /// <summary>
    /// Compares each rate at the point with its size a half-width away along each axis, so that units do not matter.
    /// </summary>
    public static bool Equilibrium(Tape model, Box domain, double[] state, double[] trim, bool stated, List<string> mistakes)
    {
        int n = state.Length;
        double[] point = [.. state, .. trim], residual = model.Evaluate(point)[..n], scale = new double[n];
        for (int axis = 0; axis < point.Length; axis++)
        {
            double reach = axis < n ? domain.HalfWidth(axis) : point[axis];
            foreach (double step in (ReadOnlySpan<double>)[-reach, reach, reach / 3])
            {
                double[] moved = [.. point];
                moved[axis] += step;
                double[] rates = model.Evaluate(moved);
                for (int i = 0; i < n; i++)
                    scale[i] = double.IsFinite(rates[i]) ? Math.Max(scale[i], Math.Abs(rates[i])) : scale[i];
            }
        }

        if (Enumerable.Range(0, n).All(i => Math.Abs(residual[i]) <= EquilibriumTolerance * scale[i]))
            return true;
        mistakes.Add(stated
            ? $"The stated point is no equilibrium: at x = {Show.Vector(state)} and u = {Show.Vector(trim)} the residual dx/dt " +
                $"is {Show.Vector(residual)}, not 0. Solve for the trim to at least eight digits."
            : "An infinite horizon needs an equilibrium, and the origin is none: the residual dx/dt there is " +
                $"{Show.Vector(residual)}. Call WithEquilibrium(state, control).");
        return false;
    }
}
