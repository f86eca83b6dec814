namespace HjbLearn.Feedback.Plans;

/// <summary>Rounds the corners of a cost, such as a soft limit's, on which Newton's method would stall.</summary>
internal static class Rounding
{
    /// <summary>A corner is rounded over this share of its argument's range in the domain.</summary>
    private const double Width = 1e-3;

    private const int Probes = 32;

    /// <summary>The cost with √(d² + ε²) for each |d| in its Abs, Min and Max.</summary>
    public static int Of(ExprGraph g, int cost, Plant plant)
    {
        Tape tape = g.ToTape(plant.States + plant.Controls, [cost]);
        double[][] traces = [.. Enumerable.Range(0, Probes).Select(i => tape.Trace(plant.Probe(i)))];
        int? Rounded(int step, Node node)
        {
            Node own = tape.Nodes[step];
            if (!Operations.HasKink(node.Op)
                || g.InputsOf(node.A, node.B).All(axis => axis >= plant.DynamicStates && axis < plant.States))
            {
                return null;
            }

            double[] gaps = [.. traces.Select(at => at[own.A] - (node.Op == Op.Abs ? 0 : at[own.B])).Where(double.IsFinite)];
            if (gaps.Length < Probes)
                return null;
            int gap = g.Subtract(node.A, node.B);
            int size =
                g.Apply(Op.Sqrt, g.Add(g.Multiply(gap, gap), g.Constant(Math.Pow(Width * (gaps.Max() - gaps.Min()) / 2, 2))));
            return node.Op == Op.Abs ? size
                : g.Scale(0.5, g.Add(g.Add(node.A, node.B), node.Op == Op.Max ? size : g.Negate(size)));
        }

        return g.Inline(tape, g.Inputs(0, tape.InputCount), Rounded)[0];
    }
}
