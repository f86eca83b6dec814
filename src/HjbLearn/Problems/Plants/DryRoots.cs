namespace HjbLearn.Problems.Plants;

/// <summary>Lets a root's argument reach 0 and stay there, as the level of a tank does that runs dry.</summary>
/// <remarks>
/// Any step of an integrator ends a little beyond such a point. So just below 0 the root is that of 0. Further down it is still
/// no number, and wherever it was one, nothing changes.
/// </remarks>
internal static class DryRoots
{
    /// <summary>How far below 0 an argument still counts as 0, beside its spread over the domain.</summary>
    public const double Margin = 1e-3;

    /// <summary>Replays a plant's model on the given states and controls, and returns its outputs.</summary>
    public static int[] Inline(ExprGraph g, Plant plant, int[] inputs)
    {
        var signs = new Lazy<int[]>(() => Singularities.Signs(plant.Model));
        var spreads = new Spreads(plant);
        return g.Inline(plant.Model, inputs, (step, node) =>
        {
            int argument = plant.Model.Nodes[step].A;
            if (node.Op is not (Op.Sqrt or Op.Pow) || signs.Value[argument] > 0)
                return null;
            int room = g.Add(node.A, g.Constant(Margin * spreads.Of(values => values[argument])));
            return g.Apply(node.Op, g.Apply(Op.Select, node.A, node.A, g.Apply(Op.Select, room, g.Zero, node.A)), node.B);
        });
    }
}
