namespace HjbLearn.Symbolic;

/// <summary>Rewrites the kinks of a function of the parameters, which no trajectory crosses.</summary>
internal static class Branches
{
    /// <summary>
    /// The same function with Select for each Abs, Min and Max, so that a solver neither tracks nor rounds them.
    /// </summary>
    public static int[] Inline(ExprGraph graph, Tape tape, int[] inputs) => graph.Inline(tape, inputs, (_, node) =>
        Operations.HasKink(node.Op)
            ? graph.Apply(
                Op.Select, Operations.Switch(graph, node.Op, node.A, node.B), node.A,
                node.Op == Op.Abs ? graph.Negate(node.A) : node.B)
            : null);
}
