namespace HjbLearn.Problems.Plants;

/// <summary>Keeps a solver's iterates from the singular points that a model has beyond its state bounds.</summary>
/// <remarks>
/// Limits are soft while a solver descends, and a step that crosses a pole finds a false minimum behind it. So a depth d beyond
/// such a bound is read by the model as w·tanh(d/w), where w is the depth at which it has gone half the way to a singular point.
/// Within the bounds nothing changes, and across them the model keeps two derivatives.
/// </remarks>
internal static class Poles
{
    private const int Probes = 32;

    /// <summary>The depths that are tried, in half-widths: from the first, each so much further, up to the last.</summary>
    private const double Nearest = 1e-3, Growth = 1.4, Farthest = 4;

    /// <summary>The states and controls that the model is to read, in place of the given ones.</summary>
    public static int[] Avoid(ExprGraph g, Plant plant, int[] inputs)
    {
        int[] read = [.. inputs];
        foreach ((int axis, double bound, int side) in plant.Limits?.Bounds ?? [])
        {
            if (Room(plant, axis, bound, side) is not { } room)
                continue;
            int depth = g.Scale(side / room, g.Subtract(read[axis], g.Constant(bound)));
            int beyond = g.Add(g.Constant(bound), g.Scale(side * room, g.Apply(Op.Tanh, depth)));
            read[axis] = g.Apply(Op.Select, depth, beyond, read[axis]);
        }

        return read;
    }

    /// <summary>The depth w; null where no singular point lies beyond the bound. One that lies on it leaves no room.</summary>
    private static double? Room(Plant plant, int axis, double bound, int side)
    {
        Node[] singular = SingularIn(plant.Model, axis);
        double? Depth(double[] point)
        {
            double[] Clearances(double depth)
            {
                point[axis] = bound + side * depth * plant.Domain.HalfWidth(axis);
                double[] values = plant.Model.Trace(point);
                return [.. singular.Select(node => Operations.Clearance(node.Op, values[node.A], values[node.B])!.Value)];
            }

            double[] onBound = Clearances(0);
            for (double depth = Nearest; depth < Farthest; depth *= Growth)
            {
                if (Clearances(depth).Zip(onBound).Any(pair => pair.First / pair.Second < 0.5))
                    return depth > Nearest ? depth / Growth * plant.Domain.HalfWidth(axis) : null;
            }

            return null;
        }

        return singular.Length == 0 ? null : Enumerable.Range(0, Probes).Select(plant.Probe).Min(Depth);
    }

    /// <summary>The operations that have no value somewhere, and whose operand that decides it depends on an input.</summary>
    private static Node[] SingularIn(Tape model, int input)
    {
        var reads = new bool[model.Nodes.Length];
        foreach ((int step, Node node) in model.Nodes.Index())
            reads[step] = node == new Node(Op.Input, input) || Enumerable.Range(0, node.Arity).Any(k => reads[node.Operand(k)]);
        return [.. model.Nodes.Where(node => node.Op == Op.Divide
            ? reads[node.B]
            : node.Op is Op.Tan or Op.Log or Op.Sqrt or Op.Pow or Op.Asin or Op.Acos && reads[node.A])];
    }
}
