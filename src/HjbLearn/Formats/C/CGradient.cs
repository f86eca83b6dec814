namespace HjbLearn.Formats.C;

/// <summary>
/// A polynomial's gradient as tables and one C function. The terms form a tree, in which a child is its parent times one more
/// factor. Listed depth first, they can be summed with a stack as deep as the longest term, however many there are.
/// </summary>
internal sealed class CGradient
{
    private readonly ValueFunction _function;
    private readonly int[] _firstSlots;
    private readonly (Factor[] Term, double Coefficient)[] _terms;

    public CGradient(ValueFunction function)
    {
        _function = function;
        IndexSet basis = function.IndexSet;
        _firstSlots = new int[basis.Dimension + 1];
        for (int axis = 0; axis < basis.Dimension; axis++)
            _firstSlots[axis + 1] = _firstSlots[axis] + basis.MaxDegrees[axis] + 1;

        // A term with a zero coefficient is needed only as an ancestor of one without.
        var kept = new Dictionary<Factor[], double>(Terms.Comparer);
        for (int i = 0; i < basis.Count; i++)
        {
            Factor[] term = [.. basis.Factors(i)];
            if (term.Length == 0 || function.Coefficients[i] == 0)
                continue;
            kept[term] = function.ClassicalCoefficients[i];
            for (int length = 1; length < term.Length; length++)
                kept.TryAdd(term[..length], 0);
        }

        Comparer<int[]> depthFirst = Comparer<int[]>.Create((a, b) => a.AsSpan().SequenceCompareTo(b));
        _terms =
            [.. kept.OrderBy(entry => entry.Key.Select(Slot).ToArray(), depthFirst).Select(entry => (entry.Key, entry.Value))];
    }

    public int TermCount => _terms.Length;

    /// <summary>The length of the function's local arrays together, an index counted as a real.</summary>
    public int StackReals => 2 * _firstSlots[^1] + 4 * Levels;

    private int Levels => 1 + _terms.Select(entry => entry.Term.Length).Append(1).Max();

    public string Source(CDialect c)
    {
        Box box = _function.Domain;
        int n = box.Dimension, slots = _firstSlots[^1];
        IEnumerable<int> degrees = Enumerable.Range(0, _function.IndexSet.MaxDegrees.Max() + 1);
        string real = c.Real, index = Math.Max(slots, _terms.Length) < short.MaxValue ? "int" : "long";
        return $$"""
            /* Each state is mapped to t = (x - centre) * scale. Its Legendre polynomials fill the slots from first_slot on. */
            {{c.Table("centre", box.CentrePoint())}}
            {{c.Table("scale", Enumerable.Range(0, n).Select(axis => 1 / ((1 + _function.Margin) * box.HalfWidth(axis))))}}
            {{CDialect.Table("first_slot", _firstSlots)}}

            /* P[k + 1] = ahead[k] t P[k] - behind[k] P[k - 1] */
            {{c.Table("ahead", degrees.Select(k => (2.0 * k + 1) / (k + 1)))}}
            {{c.Table("behind", degrees.Select(k => k / (k + 1.0)))}}

            /* The terms, depth first: each is its parent times the factor in its slot. The last entry closes the tree. */
            {{CDialect.Table("term_depth", [.. _terms.Select(entry => entry.Term.Length), 1])}}
            {{CDialect.Table("term_slot", [.. _terms.Select(entry => Slot(entry.Term[^1])), 0])}}
            {{c.Table("term_coefficient", [.. _terms.Select(entry => entry.Coefficient), 0])}}

            static void gradient(const {{real}} *x, {{real}} *p)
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
                for (k = 0; k <= {{_terms.Length}}; k++) {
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

    private int Slot(Factor factor) => _firstSlots[factor.Axis] + factor.Degree;
}
