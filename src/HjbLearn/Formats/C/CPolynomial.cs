namespace HjbLearn.Formats.C;

/// <summary>
/// A polynomial model as tables and C functions, without its continuation. The terms of its <see cref="TermTree"/>, listed depth
/// first, are summed with a stack as deep as the longest, however many there are.
/// </summary>
internal sealed class CPolynomial : ICValueModel
{
    private readonly Polynomial _function;
    private readonly Chart? _chart;
    private readonly List<(int Depth, int Slot, double Coefficient)> _terms = [];

    public CPolynomial(PolynomialModel model)
    {
        (_function, _chart) = (model.Polynomial, model.Chart);
        int depth = 0, leaves = 0;
        foreach ((double coefficient, int slot, int leafCount, int closes) in _function.Tree.Branches)
        {
            // The root is the constant, which has no gradient.
            if (depth > 0)
                _terms.Add((depth, slot, coefficient));
            foreach (TermTree.Leaf leaf in _function.Tree.Leaves.AsSpan(leaves, leafCount))
                _terms.Add((depth + 1, leaf.Slot, leaf.Coefficient));
            (depth, leaves) = (depth + 1 - closes, leaves + leafCount);
        }
    }

    public string Work => $"one pass over {_terms.Count} polynomial terms";

    public int StackReals => 2 * _function.Tree.AxisSlots[^1] + 4 * Levels
        + (_chart is null ? 0 : 2 * _function.Domain.Dimension + CTape.Locals(_chart.Forward) + CTape.Locals(_chart.PullBack));

    private int Levels => 1 + Math.Max(1, _function.Tree.Depth);

    public string Source(CDialect c, string name) =>
        _chart is null ? Gradient(c, name) : $"{Gradient(c, "gradient")}\n\n{CChart.Source(c, name, _chart)}";

    public Func<float[], float[]> CostateInFloat() =>
        CChart.InFloat(_chart, new FloatPolynomial(_function.Tree, _terms).Gradient);

    public ICValueModel? OnBox(Box box)
    {
        box = _chart?.Image(box) ?? box;

        // A centre that a float holds exactly adds nothing to the rounding of the state.
        double[] shifts = [.. box.CentrePoint().Select(centre => float.IsFinite((float)centre) ? (float)centre - centre : 0)];
        var moved = new Box([.. box.Lower.Zip(shifts, (a, b) => a + b)], [.. box.Upper.Zip(shifts, (a, b) => a + b)]);
        return ChangeOfBox.Apply(_function, moved) is { } restated ? new CPolynomial(new(restated, Chart: _chart)) : null;
    }

    private string Gradient(CDialect c, string name)
    {
        TermTree tree = _function.Tree;
        int n = tree.Dimension, slots = tree.AxisSlots[^1];
        string real = c.Real, index = Math.Max(slots, _terms.Count) < short.MaxValue ? "int" : "long";
        return $$"""
            /* Each state is mapped to t = (x - centre) * scale. Its Legendre polynomials fill the slots from first_slot on. */
            {{c.Table("centre", tree.Centres)}}
            {{c.Table("scale", tree.InverseHalfWidths)}}
            {{c.Table("first_slot", tree.AxisSlots)}}

            /* P[k + 1] = ahead[k] t P[k] - behind[k] P[k - 1] */
            {{c.Table("ahead", tree.Recurrence.Select(step => step.Ahead))}}
            {{c.Table("behind", tree.Recurrence.Select(step => Math.Abs(step.Behind)))}}

            /* The terms, depth first: each is its parent times the factor in its slot. The last entry closes the tree. */
            {{c.Table("term_depth", [.. _terms.Select(entry => entry.Depth), 1])}}
            {{c.Table("term_slot", [.. _terms.Select(entry => entry.Slot), 0])}}
            {{c.Table("term_coefficient", [.. _terms.Select(entry => entry.Coefficient), 0])}}

            static void {{name}}(const {{real}} *x, {{real}} *p)
            {
                {{real}} factor[{{slots}}], adjoint[{{slots}}], product[{{Levels}}] = {1}, sum[{{Levels}}] = {0};
                {{index}} open[{{Levels}}] = {0}, i, k, top = 0;

                for (i = 0; i < {{n}}; i++) {
                    const {{index}} first = ({{index}})first_slot[i], count = ({{index}})first_slot[i + 1] - first;
                    const {{real}} t = (x[i] - centre[i]) * scale[i];
                    {{real}} previous = 0, current = 1;
                    for (k = 0; k < count; k++) {
                        const {{real}} next = ahead[k] * t * current - behind[k] * previous;
                        factor[first + k] = current;
                        adjoint[first + k] = 0;
                        previous = current;
                        current = next;
                    }
                }

                /* Going down, multiply up the factors. Coming back, sum each branch, and credit it to its own factor. */
                for (k = 0; k <= {{_terms.Count}}; k++) {
                    for (; top >= ({{index}})term_depth[k] && top > 0; top--) {
                        adjoint[open[top]] += product[top - 1] * sum[top];
                        sum[top - 1] += factor[open[top]] * sum[top];
                    }
                    top = ({{index}})term_depth[k];
                    open[top] = ({{index}})term_slot[k];
                    product[top] = product[top - 1] * factor[open[top]];
                    sum[top] = term_coefficient[k];
                }

                /* The chain rule, with P'[k + 1] = P'[k - 1] + (2k + 1) P[k]. */
                for (i = 0; i < {{n}}; i++) {
                    const {{index}} first = ({{index}})first_slot[i], count = ({{index}})first_slot[i + 1] - first;
                    {{real}} previous = 0, slope = 0, total = 0;
                    for (k = 0; k < count; k++) {
                        const {{real}} next = previous + ({{real}})(2 * k + 1) * factor[first + k];
                        total += adjoint[first + k] * slope;
                        previous = slope;
                        slope = next;
                    }
                    p[i] = total * scale[i];
                }
            }
            """;
    }
}
