namespace HjbLearn.Problems.Plants;

/// <summary>
/// Rewrites each Abs, Min and Max of a model as a choice between two smooth branches, which an extra input can hold fixed:
/// +1 for the first branch, -1 for the second, 0 to follow the sign of the switching function.
/// </summary>
/// <param name="firstInput">The index of the first extra input.</param>
internal sealed class Kinks(int firstInput)
{
    /// <summary>One switching function for each extra input. Kinks that switch together share one.</summary>
    public List<int> Switches { get; } = [];

    /// <summary>Whether the first derivatives differ between the two sides of a kink that the state lies exactly on.</summary>
    public static bool BreakTheSlopeAt(Plant plant, ReadOnlySpan<double> state)
    {
        int inputs = plant.States + plant.Controls;
        var kinks = new Kinks(inputs);
        var model = new PlantGraph(plant, replaceKink: kinks.Replace);
        int count = kinks.Switches.Count;
        double[] point = [.. state, .. plant.Trim, .. new double[count]];
        double[] switches = model.Graph.ToTape(point.Length, kinks.Switches).Evaluate(point);
        if (!switches.Contains(0))
            return false;

        Tape slopes = model.Graph.ToTape(
            point.Length,
            [.. Derivatives.Jacobian(model.Graph, [.. model.Dynamics, model.StateCost], inputs).Select(e => e.Node)]);
        double[] first = slopes.Evaluate(point);
        for (int k = 0; k < count; k++)
        {
            point[inputs + k] = switches[k] == 0 ? -1 : 0;
            if (!slopes.Evaluate(point).SequenceEqual(first))
                return true;
            point[inputs + k] = 0;
        }

        return false;
    }

    public int Replace(ExprGraph graph, Op op, int a, int b)
    {
        int function = Operations.Switch(graph, op, a, b);
        if (!Switches.Contains(function))
            Switches.Add(function);
        int side = graph.Apply(Op.Override, graph.Input(firstInput + Switches.IndexOf(function)), function);
        return graph.Apply(Op.Select, side, a, op == Op.Abs ? graph.Negate(a) : b);
    }
}
