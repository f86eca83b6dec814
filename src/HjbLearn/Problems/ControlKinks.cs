namespace HjbLearn.Problems;

/// <summary>
/// Tells a kink in a control from an Abs, Min or Max that leaves the slope continuous, as in u|u| or Max(0, u)².
/// </summary>
/// <remarks>
/// Each such operation is a smooth function plus a multiple of |σ|. So an expression has a continuous slope across σ = 0 if its
/// derivative in the operation's result vanishes there, which the graph shows by simplifying it to 0.
/// </remarks>
internal static class ControlKinks
{
    /// <summary>Whether an expression has a kink in some of the inputs that is not seen to leave its slope continuous.</summary>
    /// <param name="graph">The graph.</param>
    /// <param name="root">The expression.</param>
    /// <param name="states">The number of inputs before the controls.</param>
    public static bool HasAny(ExprGraph graph, int root, int states)
    {
        List<int> steps = graph.Reachable([root]);
        return steps.Exists(step => Operations.HasKink(graph[step].Op) && graph.InputsOf(step).Any(input => input >= states)
            && !IsFlat(graph, steps, step));
    }

    /// <summary>Replays the steps with σ = 0, and with a new input t added to the kink's result.</summary>
    private static bool IsFlat(ExprGraph graph, List<int> steps, int kink)
    {
        Node node = graph[kink];
        (int moving, int level) = node.Op == Op.Abs ? (node.A, graph.Zero) : (Math.Max(node.A, node.B), Math.Min(node.A, node.B));
        (moving, level) = graph[moving].Op == Op.Constant ? (level, moving) : (moving, level);
        while (level == graph.Zero && Unscaled(graph, moving) is { } inner)
            moving = inner;

        var g = new ExprGraph();
        var numbers = new int[graph.Count];
        foreach (int step in graph.Reachable([level]).Concat(steps))
        {
            Node own = graph[step].Renumber(numbers);
            numbers[step] = step == moving ? numbers[level]
                : step == kink ? g.Add(numbers[level], g.Input(0))
                : own.Op == Op.Input ? g.Input(1 + own.A)
                : own.Op == Op.Constant ? g.Constant(own.Value)
                : g.Apply(own.Op, own.A, own.B, own.C);
        }

        int slope = Derivatives.Gradient(g, numbers[steps[^1]], 1)[0], inputs = 1 + g.InputsOf(slope).Append(0).Max();
        return g.Inline(g.ToTape(inputs, [slope]), [g.Zero, .. g.Inputs(1, inputs - 1)])[0] == g.Zero;
    }

    /// <summary>What a step is a constant multiple of, and so is 0 with; null if it is none.</summary>
    private static int? Unscaled(ExprGraph graph, int step) => graph[step] switch
    {
        { Op: Op.Negate } node => node.A,
        { Op: Op.Multiply } node when graph[node.A].Op == Op.Constant => node.B,
        { Op: Op.Divide } node when graph[node.B].Op == Op.Constant => node.A,
        _ => null,
    };
}
