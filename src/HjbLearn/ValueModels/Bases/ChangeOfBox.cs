namespace HjbLearn.ValueModels.Bases;

/// <summary>Restates a polynomial in the Legendre polynomials of another box.</summary>
/// <remarks>
/// Along an axis the old coordinate is t = αs + β in the new one, s, so Pₖ(t) = Σⱼ≤ₖ Mₖⱼ Pⱼ(s). The rows of M follow from the
/// recurrence in k, with s·Pⱼ = ((j + 1)Pⱼ₊₁ + jPⱼ₋₁)/(2j + 1). Each term passes shares to those below it on that axis, which a
/// downward-closed set holds, so the terms stay the same. The axes are taken in turn.
/// </remarks>
internal static class ChangeOfBox
{
    /// <summary>The same function on a box without a margin; null if a coefficient overflows there.</summary>
    public static Polynomial? Apply(Polynomial function, Box box)
    {
        IndexSet terms = function.IndexSet;
        var places = new Dictionary<Factor[], int>(terms.Count, Terms.Comparer);
        for (int term = 0; term < terms.Count; term++)
            places[terms.Factors(term)] = term;

        // Lower degrees go first, so that a term has passed on its own coefficient before it receives any share.
        ILookup<int, (int Term, int Position, int Degree)> byAxis = Enumerable.Range(0, terms.Count)
            .SelectMany(term => terms.Factors(term).Select((factor, position) => (term, position, factor)))
            .OrderBy(use => use.factor.Degree)
            .ToLookup(use => use.factor.Axis, use => (use.term, use.position, use.factor.Degree));
        double[] classical = [.. function.Classical];
        for (int axis = 0; axis < terms.Dimension; axis++)
        {
            double scale = function.Tree.InverseHalfWidths[axis], shift = box.Centre(axis) - function.Tree.Centres[axis];
            double[][] rows = Expansions(terms.MaxDegrees[axis], box.HalfWidth(axis) * scale, shift * scale);
            foreach ((int term, int position, int degree) in byAxis[axis])
            {
                Factor[] below = terms.Factors(term);
                for (int j = degree - 1; j >= 0; j--)
                {
                    below = Terms.Lower(below, position);
                    classical[places[below]] += rows[degree][j] * classical[term];
                }

                classical[term] *= rows[degree][degree];
            }
        }

        double[] coefficients = [.. classical.Select((coefficient, term) => coefficient / Terms.Norm(terms.Factors(term)))];
        return Array.TrueForAll(coefficients, double.IsFinite) ? new Polynomial(terms, box, 0, coefficients, byMean: true) : null;
    }

    /// <summary>The rows of M, up to a degree.</summary>
    private static double[][] Expansions(int degree, double alpha, double beta)
    {
        List<double[]> rows = [[1]];
        for (int k = 0; k < degree; k++)
        {
            var step = new LegendreStep(k);
            var next = new double[k + 2];
            for (int j = 0; j <= k; j++)
            {
                double ahead = step.Ahead * rows[k][j];
                next[j] += beta * ahead + (j < k ? step.Behind * rows[k - 1][j] : 0);
                next[j + 1] += alpha * ahead * (j + 1) / (2 * j + 1);
                if (j > 0)
                    next[j - 1] += alpha * ahead * j / (2 * j + 1);
            }

            rows.Add(next);
        }

        return [.. rows];
    }
}
