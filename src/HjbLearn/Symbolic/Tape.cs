using System.Collections.Immutable;

namespace HjbLearn.Symbolic;

/// <summary>A function from inputs to outputs as a flat list of steps, each using only earlier ones. Immutable.</summary>
internal sealed record Tape(int InputCount, ImmutableArray<Node> Nodes, ImmutableArray<int> Outputs)
{
    public bool HasTables => Nodes.Any(node => node.Table is not null);

    /// <summary>Those that its steps read, each once.</summary>
    public List<Constants> Tables() => [.. Nodes.Select(node => node.Table).OfType<Constants>().Distinct()];

    /// <summary>The value of every step, for checks and diagnoses. <see cref="TapeCompiler"/> gives the fast way.</summary>
    public double[] Trace(ReadOnlySpan<double> inputs)
    {
        var values = new double[Nodes.Length];
        for (int i = 0; i < Nodes.Length; i++)
        {
            ref readonly Node node = ref Nodes.ItemRef(i);
            values[i] = node.Op switch
            {
                Op.Constant => node.Value,
                Op.Input => inputs[node.A],
                Op.Entry => node.Table![values[node.A]],
                _ => Operations.Evaluate(node.Op, values[node.A], values[node.B], values[node.C]),
            };
        }

        return values;
    }

    /// <summary>For each step, whether any of the given ones needs it.</summary>
    public bool[] StepsBehind(IEnumerable<int> roots)
    {
        var needed = new bool[Nodes.Length];
        foreach (int root in roots)
            needed[root] = true;
        for (int step = needed.Length - 1; step >= 0; step--)
        {
            for (int position = 0; needed[step] && position < Nodes[step].Arity; position++)
                needed[Nodes[step].Operand(position)] = true;
        }

        return needed;
    }

    public double[] Evaluate(ReadOnlySpan<double> inputs)
    {
        double[] values = Trace(inputs);
        return [.. Outputs.Select(output => values[output])];
    }

    /// <summary>This tape with a run of its inputs fixed, as parameters are. The later inputs move up.</summary>
    public Tape Fix(int first, ReadOnlySpan<double> values)
    {
        var graph = new ExprGraph();
        int inputs = InputCount - values.Length;
        int[] point =
            [.. graph.Inputs(0, first), .. values.ToArray().Select(graph.Constant), .. graph.Inputs(first, inputs - first)];
        return graph.ToTape(inputs, graph.Inline(this, point));
    }
}
