namespace HjbLearn.ValueModels.Bases;

/// <summary>
/// A polynomial laid out as a tree for <see cref="GradientSweep"/>. A term's parent is the term without its last factor, so the
/// polynomial is S(root), where S(term) = coefficient + Σ factor(child)·S(child). Terms with children are branches, listed depth
/// first; the others are leaves, listed branch by branch. Subtrees whose coefficients are all zero are left out.
/// </summary>
/// <remarks>
/// Factors are the classical Legendre polynomials of t = (x − centre)/halfWidth, kept in one table of slots: Pₖ along axis j is
/// in slot <c>AxisSlots[j] + k</c>. The coefficients here include the norms. The tables are all that an export needs to print.
/// </remarks>
internal sealed class TermTree
{
    public TermTree(IndexSet indexSet, ReadOnlySpan<double> classicalCoefficients, double[] centres, double[] halfWidths)
    {
        Centres = centres;
        InverseHalfWidths = [.. halfWidths.Select(halfWidth => 1 / halfWidth)];
        AxisSlots = new int[indexSet.Dimension + 1];
        for (int axis = 0; axis < indexSet.Dimension; axis++)
            AxisSlots[axis + 1] = AxisSlots[axis] + indexSet.MaxDegrees[axis] + 1;
        Recurrence = [.. Legendre.Steps(indexSet.MaxDegrees.Max() + 1)];

        var root = new Node();
        for (int term = 0; term < indexSet.Count; term++)
        {
            if (classicalCoefficients[term] == 0)
                continue;
            Node node = root;
            foreach ((int axis, int degree) in indexSet.Factors(term))
                node = node.Child(AxisSlots[axis] + degree);
            node.Coefficient = classicalCoefficients[term];
            Depth = Math.Max(Depth, indexSet.Factors(term).Length);
        }

        List<Branch> branches = [];
        List<Leaf> leaves = [];
        Flatten(root, 0, branches, leaves);
        branches[^1] = branches[^1] with { Closes = branches[^1].Closes - 1 }; // The root has no parent to return to.
        Branches = [.. branches];
        Leaves = [.. leaves];
    }

    public int Dimension => Centres.Length;

    public double[] Centres { get; }

    public double[] InverseHalfWidths { get; }

    /// <summary>The slot of P₀ along each axis, and last the number of slots.</summary>
    public int[] AxisSlots { get; }

    /// <summary>The constants of the recurrences, by degree.</summary>
    public LegendreStep[] Recurrence { get; }

    /// <summary>The branches, depth first. The root comes first, with slot 0, which holds the factor 1.</summary>
    public Branch[] Branches { get; }

    public Leaf[] Leaves { get; }

    /// <summary>The most factors in a term.</summary>
    public int Depth { get; }

    private static void Flatten(Node node, int slot, List<Branch> branches, List<Leaf> leaves)
    {
        KeyValuePair<int, Node>[] children = node.Children is null ? [] : [.. node.Children.OrderBy(child => child.Key)];
        int before = leaves.Count;
        leaves.AddRange(children.Where(child => child.Value.Children is null)
            .Select(leaf => new Leaf(leaf.Value.Coefficient, leaf.Key)));
        branches.Add(new Branch(node.Coefficient, slot, leaves.Count - before, 0));
        foreach ((int childSlot, Node child) in children.Where(child => child.Value.Children is not null))
            Flatten(child, childSlot, branches, leaves);
        branches[^1] = branches[^1] with { Closes = branches[^1].Closes + 1 };
    }

    /// <param name="Coefficient">The term's own coefficient.</param>
    /// <param name="Slot">Its last factor.</param>
    /// <param name="LeafCount">How many of the next leaves are its children.</param>
    /// <param name="Closes">How many branches, from this one up, are complete once those leaves are summed.</param>
    internal readonly record struct Branch(double Coefficient, int Slot, int LeafCount, int Closes);

    internal readonly record struct Leaf(double Coefficient, int Slot);

    private sealed class Node
    {
        public double Coefficient { get; set; }

        public Dictionary<int, Node>? Children { get; private set; }

        public Node Child(int slot)
        {
            Children ??= [];
            return Children.TryGetValue(slot, out Node? child) ? child : Children[slot] = new Node();
        }
    }
}
