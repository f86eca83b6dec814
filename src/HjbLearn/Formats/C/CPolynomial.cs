namespace HjbLearn.Formats.C;

/// <summary>
/// A polynomial model as tables and C functions, without its continuation. The code walks a <see cref="TermLayout"/>, so it is
/// as short for any number of terms.
/// </summary>
/// <param name="model">The model.</param>
/// <param name="reads">The entries of the costate that are needed. The others may hold any finite number.</param>
internal sealed class CPolynomial(PolynomialModel model, ReadAxes reads) : ICValueModel
{
    private readonly TermLayout _layout = TermLayout.Of(model.Polynomial, reads.In(model.Chart));

    public string Work => $"one pass over {_layout.TermCount} polynomial terms";

    public int StackReals => 2 * _layout.Slots + (model.Chart is not { } chart
        ? 0
        : 2 * Tree.Dimension + CTape.Locals(chart.Forward) + CTape.Locals(chart.PullBack));

    private TermTree Tree => model.Polynomial.Tree;

    public string Source(CDialect c, string name) =>
        model.Chart is { } chart ? $"{Gradient(c, "gradient")}\n\n{CChart.Source(c, name, chart)}" : Gradient(c, name);

    public Func<float[], float[]> CostateInFloat() => CChart.InFloat(model.Chart, new FloatPolynomial(Tree, _layout).Gradient);

    public ICValueModel? OnBox(Box box)
    {
        box = model.Chart?.Image(box) ?? box;

        // A centre that a float holds exactly adds nothing to the rounding of the state.
        double[] shifts = [.. box.CentrePoint().Select(centre => float.IsFinite((float)centre) ? (float)centre - centre : 0)];
        var moved = new Box([.. box.Lower.Zip(shifts, (a, b) => a + b)], [.. box.Upper.Zip(shifts, (a, b) => a + b)]);
        return ChangeOfBox.Apply(model.Polynomial, moved) is { } restated
            ? new CPolynomial(new(restated, Chart: model.Chart), reads)
            : null;
    }

    private string Gradient(CDialect c, string name)
    {
        (TermLayout layout, string real) = (_layout, c.Real);
        string signature = $"static void {name}(const {real} *x, {real} *p)";
        string clear = $"for (i = 0; i < {Tree.Dimension}; i++)\n        p[i] = 0;";
        if (layout.TermCount == 0)
            return $"{signature}\n{{\n    int i;\n\n    (void)x;\n    {clear}\n}}";

        bool hasProducts = layout.Products.Length > 0;
        return $$"""
            {{Tables(c)}}

            {{signature}}
            {
                {{real}} factor[{{layout.Slots}}], adjoint[{{layout.Slots}}];
                long i, k, slot = 1;

                factor[0] = 1;
                adjoint[0] = 0;
                for (i = 0; i < {{layout.Axes.Length}}; i++) {
                    const {{real}} t = (x[axis[i]] - centre[i]) * scale[i];
                    {{real}} previous = 1, current = t;
                    for (k = 0; k < (long)degree[i]; k++, slot++) {
                        const {{real}} next = ahead[k] * t * current - behind[k] * previous;
                        factor[slot] = current;
                        adjoint[slot] = 0;
                        previous = current;
                        current = next;
                    }
                }{{(hasProducts ? "\n" + Multiply() : "")}}

            {{Sum(real)}}

                /* The chain rule, with P'[k + 1] = P'[k - 1] + (2k + 1) P[k]. */{{(hasProducts ? "\n" + Credit(real) : "")}}
                {{clear}}
                for (i = 0, slot = 1; i < {{layout.ReadCount}}; i++) {
                    {{real}} previous = 0, slope = 1, odd = 3, total = 0;
                    for (k = 0; k < (long)degree[i]; k++, slot++) {
                        const {{real}} next = previous + odd * factor[slot];
                        total += adjoint[slot] * slope;
                        previous = slope;
                        slope = next;
                        odd += 2;
                    }
                    p[axis[i]] = total * scale[i];
                }
            }
            """;
    }

    private string Tables(CDialect c)
    {
        TermLayout layout = _layout;
        LegendreStep[] steps = Tree.Recurrence[1..(layout.Degrees.Max() + 1)];
        (int Tail, double Coefficient)[] terms = [.. layout.Rows.SelectMany(row => row.Terms)];
        string products = layout.Products.Length == 0 ? "" : $"""


            /* Each further slot is the product of two earlier ones. */
            {c.Table("product_left", [.. layout.Products.Select(product => product.Left)])}
            {c.Table("product_right", [.. layout.Products.Select(product => product.Right)])}
            """;
        return $"""
            /* Each axis is mapped to t = (x - centre) * scale. Its Legendre polynomials from degree 1 on fill the next slots. */
            {c.Table("axis", layout.Axes)}
            {c.Table("degree", layout.Degrees)}
            {c.Table("centre", layout.Axes.Select(axis => Tree.Centres[axis]))}
            {c.Table("scale", layout.Axes.Select(axis => Tree.InverseHalfWidths[axis]))}

            /* P[k + 2] = ahead[k] t P[k + 1] - behind[k] P[k] */
            {c.Table("ahead", steps.Select(step => step.Ahead))}
            {c.Table("behind", steps.Select(step => -step.Behind))}{products}

            /* A term is its coefficient times two slots: its row's and its own. Those that no control needs are left out. */
            {c.Table("row_slot", [.. layout.Rows.Select(row => row.Head)])}
            {c.Table("row_length", [.. layout.Rows.Select(row => row.Terms.Length)])}
            {c.Table("term_slot", [.. terms.Select(term => term.Tail)])}
            {c.Table("term_coefficient", terms.Select(term => term.Coefficient))}
            """;
    }

    private string Multiply() => $$"""
            for (k = 0; k < {{_layout.Products.Length}}; k++) {
                factor[{{_layout.FirstProduct}} + k] = factor[product_left[k]] * factor[product_right[k]];
                adjoint[{{_layout.FirstProduct}} + k] = 0;
            }
        """;

    /// <summary>Two sums, because each must wait for its last addition.</summary>
    private string Sum(string real)
    {
        string Term(string sum, string k) => $"{sum} += term_coefficient[{k}] * factor[term_slot[{k}]];" +
            (_layout.CreditsTails ? $"\n            adjoint[term_slot[{k}]] += term_coefficient[{k}] * head;" : "");
        return $$"""
                /* The derivative of the polynomial in each slot. */
                for (i = 0, k = 0; i < {{_layout.Rows.Length}}; i++) {
                    const long last = k + (long)row_length[i] - 1;
                    {{(_layout.CreditsTails ? $"const {real} head = factor[row_slot[i]];\n        " : "")}}{{real}} a = 0, b = 0;
                    for (; k < last; k += 2) {
                        {{Term("a", "k")}}
                        {{Term("b", "k + 1")}}
                    }
                    if (k == last) {
                        {{Term("a", "k")}}
                        k++;
                    }
                    adjoint[row_slot[i]] += a + b;
                }
            """;
    }

    private string Credit(string real) => $$"""
            for (k = {{_layout.Products.Length - 1}}; k >= {{_layout.FirstCredited}}; k--) {
                const {{real}} share = adjoint[{{_layout.FirstProduct}} + k];
                adjoint[product_left[k]] += share * factor[product_right[k]];
                adjoint[product_right[k]] += share * factor[product_left[k]];
            }
        """;
}
