namespace HjbLearn.Symbolic;

/// <summary>Finds the operation at fault when a model has no value or no derivative.</summary>
internal static class Singularities
{
    /// <summary>An operand this close to a singular point, relative to its range on a path, is taken to reach it.</summary>
    private const double Near = 1e-3;

    /// <summary>Names the first operation in use that has no finite value, or else no derivative, at a point.</summary>
    public static string? At(Tape tape, ReadOnlySpan<double> inputs)
    {
        double[] values = tape.Trace(inputs);
        int[] used = StepsInUse(tape, values);
        foreach (int step in used)
        {
            if (!double.IsFinite(values[step]))
                return $"{Describe(tape.Nodes[step], values)} is {(double.IsNaN(values[step]) ? "NaN" : "infinite")}";
        }

        // A kink is named last, since the expression around it may well be smooth.
        return used.OrderBy(step => Operations.HasKink(tape.Nodes[step].Op))
            .Where(step => Clearance(tape.Nodes[step], values) == 0)
            .Select(step => $"{Describe(tape.Nodes[step], values)} has no derivative")
            .FirstOrDefault();
    }

    /// <summary>Whether any operation is exactly at a point where it has no derivative.</summary>
    public static bool IsReached(Tape tape, ReadOnlySpan<double> inputs)
    {
        double[] values = tape.Trace(inputs);
        return tape.Nodes.Any(node => Clearance(node, values) == 0);
    }

    /// <summary>
    /// The operation that comes closest to a point without a derivative along a path, and where, if any gets near one. Kinks
    /// and cuts count only if asked for.
    /// </summary>
    public static (Op Op, double[] Point)? Along(Tape tape, IReadOnlyList<double[]> points, bool kinks)
    {
        int steps = tape.Nodes.Length;
        double[] least = [.. Enumerable.Repeat(double.PositiveInfinity, steps)], greatest = new double[steps];
        double[] previous = new double[steps];
        (bool[] crossed, int[] signs) = (new bool[steps], Signs(tape));
        var closest = new double[steps][];
        foreach (double[] point in points)
        {
            double[] values = tape.Trace(point);
            foreach (int step in StepsInUse(tape, values))
            {
                if (Clearance(tape.Nodes[step], values) is not { } clearance || !double.IsFinite(clearance))
                    continue;
                crossed[step] |= clearance * previous[step] < 0;
                previous[step] = clearance;
                greatest[step] = Math.Max(greatest[step], Math.Abs(clearance));
                if (Math.Abs(clearance) < least[step])
                    (least[step], closest[step]) = (Math.Abs(clearance), point);
            }
        }

        return Enumerable.Range(0, steps)
            .Where(step => crossed[step] || least[step] <= Near * greatest[step])
            .Where(step => kinks || !(Operations.HasKink(tape.Nodes[step].Op) || tape.Nodes[step].Op == Op.Atan2))
            .Where(step => tape.Nodes[step] is var (op, a, b, _, _)
                && !(op is Op.Log or Op.Sqrt or Op.Pow or Op.Divide && signs[op == Op.Divide ? b : a] == 2))
            .OrderBy(step => least[step] / Math.Max(greatest[step], double.Epsilon))
            .Select(step => ((Op, double[])?)(tape.Nodes[step].Op, closest[step]))
            .FirstOrDefault();
    }

    /// <summary>
    /// For each step, 2 if its very form keeps it above 0, as that of 1 + Exp(x) does; 1 if it keeps it at least 0; else 0.
    /// </summary>
    public static int[] Signs(Tape tape)
    {
        var signs = new int[tape.Nodes.Length];
        for (int i = 0; i < signs.Length; i++)
        {
            (Op op, int a, int b, _, double value) = tape.Nodes[i];
            signs[i] = op switch
            {
                Op.Constant => value > 0 ? 2 : value == 0 ? 1 : 0,
                Op.Exp or Op.Cosh => 2,
                Op.Abs or Op.Sqrt or Op.Pow => Math.Max(1, signs[a]),
                Op.Max => Math.Max(signs[a], signs[b]),
                Op.Add when signs[a] * signs[b] > 0 => Math.Max(signs[a], signs[b]),
                Op.Multiply or Op.Divide => Math.Max(a == b ? 1 : 0, Math.Min(signs[a], signs[b])),
                _ => 0,
            };
        }

        return signs;
    }

    private static double? Clearance(Node node, double[] values) =>
        node.Arity == 0 ? null : Operations.Clearance(node.Op, values[node.A], values[node.B]);

    /// <summary>The steps that reach an output through the branches that Min and Max take.</summary>
    private static int[] StepsInUse(Tape tape, double[] values)
    {
        var used = new bool[values.Length];
        foreach (int output in tape.Outputs)
            used[output] = true;
        for (int step = used.Length - 1; step >= 0; step--)
        {
            Node node = tape.Nodes[step];
            for (int position = 0; used[step] && position < node.Arity; position++)
            {
                int operand = node.Operand(position);
                used[operand] |= node.Op is not (Op.Min or Op.Max) || values[operand].Equals(values[step]);
            }
        }

        return [.. Enumerable.Range(0, used.Length).Where(step => used[step])];
    }

    private static string Describe(Node node, double[] values) => node.Op switch
    {
        Op.Constant => "a constant",
        Op.Input => "an input",
        _ => node.Op + Show.Vector(node.Arity == 1 ? [values[node.A]] : [values[node.A], values[node.B]]),
    };
}
