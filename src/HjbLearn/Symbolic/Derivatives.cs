namespace HjbLearn.Symbolic;

/// <summary>An entry of a sparse matrix of expressions.</summary>
internal readonly record struct SparseEntry(int Row, int Column, int Node);

/// <summary>Symbolic derivatives with respect to a graph's first inputs. A Hessian is the Jacobian of a gradient.</summary>
internal static class Derivatives
{
    /// <summary>
    /// The gradient of one expression, by a reverse sweep: a few times its size, whatever the number of inputs.
    /// </summary>
    public static int[] Gradient(ExprGraph graph, int function, int inputCount)
    {
        List<int> order = graph.Reachable([function]);
        int[] adjoints = new int[graph.Count], gradient = new int[inputCount];
        adjoints[function] = graph.One;
        for (int i = order.Count - 1; i >= 0; i--)
        {
            int number = order[i];
            Node node = graph[number];
            if (node.Op == Op.Input && node.A < inputCount)
                gradient[node.A] = adjoints[number];
            for (int position = 0; position < node.Arity && adjoints[number] != graph.Zero; position++)
            {
                int operand = node.Operand(position);
                if (graph[operand].Op != Op.Constant)
                {
                    int share = graph.Chain(adjoints[number], Operations.Partial(graph, number, position));
                    adjoints[operand] = graph.Add(adjoints[operand], share);
                }
            }
        }

        return gradient;
    }

    /// <summary>The entries of the Jacobian that are not identically zero, by rows, from one sparse forward sweep.</summary>
    public static List<SparseEntry> Jacobian(ExprGraph graph, IReadOnlyList<int> functions, int inputCount)
    {
        var tangents = new (int Input, int Node)[graph.Count][];
        foreach (int number in graph.Reachable(functions))
        {
            Node node = graph[number];
            (int, int)[] tangent = node.Op == Op.Input && node.A < inputCount ? [(node.A, graph.One)] : [];
            for (int position = 0; position < node.Arity; position++)
            {
                if (tangents[node.Operand(position)] is { Length: > 0 } inner)
                    tangent = AddMultiple(graph, tangent, Operations.Partial(graph, number, position), inner);
            }

            tangents[number] = tangent;
        }

        return [.. functions
            .SelectMany((function, row) => tangents[function].Select(t => new SparseEntry(row, t.Input, t.Node)))];
    }

    /// <summary>The Jacobian as a full matrix, by rows.</summary>
    public static int[] DenseJacobian(ExprGraph graph, IReadOnlyList<int> functions, int inputCount)
    {
        var dense = new int[functions.Count * inputCount];
        foreach ((int row, int column, int node) in Jacobian(graph, functions, inputCount))
            dense[row * inputCount + column] = node;
        return dense;
    }

    /// <summary>An expression followed by its gradient and its full Hessian.</summary>
    public static int[] SecondOrder(ExprGraph graph, int function, int inputCount)
    {
        int[] gradient = Gradient(graph, function, inputCount);
        return [function, .. gradient, .. DenseJacobian(graph, gradient, inputCount)];
    }

    /// <summary>sum + factor terms, for sparse vectors sorted by input.</summary>
    private static (int, int)[] AddMultiple(
        ExprGraph graph, (int Input, int Node)[] sum, int factor, (int Input, int Node)[] terms)
    {
        var merged = new List<(int, int)>(sum.Length + terms.Length);
        int next = 0;
        foreach ((int input, int term) in terms)
        {
            while (next < sum.Length && sum[next].Input < input)
                merged.Add(sum[next++]);
            int before = next < sum.Length && sum[next].Input == input ? sum[next++].Node : graph.Zero;
            int total = graph.Add(before, graph.Chain(factor, term));
            if (total != graph.Zero)
                merged.Add((input, total));
        }

        return [.. merged, .. sum.AsSpan(next)];
    }
}
