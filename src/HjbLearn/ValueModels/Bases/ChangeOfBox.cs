namespace HjbLearn.ValueModels.Bases;

/// <summary>
/// Restates a polynomial in the Legendre polynomials of another box, or in those of its own from another family.
/// </summary>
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
        double[] coefficients = Restate(function.IndexSet, [.. function.Classical], (axis, degree) =>
        {
            double scale = function.InverseHalfWidths[axis], shift = box.Centre(axis) - function.Centres[axis];
            return Expansions(
                degree, box.HalfWidth(axis) * scale, shift * scale, k => (new LegendreStep(k).Ahead, new LegendreStep(k).Behind));
        });
        return Array.TrueForAll(coefficients, double.IsFinite)
            ? new Polynomial(function.IndexSet, box, 0, coefficients, byMean: true)
            : null;
    }

    /// <summary>
    /// From coefficients of <see cref="Ultraspherical"/> terms to those of Legendre terms, all with mean square 1.
    /// </summary>
    public static double[] FromUltraspherical(IndexSet terms, double[] coefficients) => Restate(
        terms, [.. coefficients.Select((coefficient, term) => coefficient * Terms.Norm(terms.Factors(term)))],
        (_, degree) => Expansions(degree, 1, 0, Ultraspherical.Step));

    /// <summary>Uses up the classical coefficients, and returns those of the terms with mean square 1.</summary>
    private static double[] Restate(IndexSet terms, double[] classical, Func<int, int, double[][]> rowsOf)
    {
        var places = new Dictionary<Factor[], int>(terms.Count, Terms.Comparer);
        for (int term = 0; term < terms.Count; term++)
            places[terms.Factors(term)] = term;

        // Lower degrees go first, so that a term has passed on its own coefficient before it receives any share.
        ILookup<int, (int Term, int Position, int Degree)> byAxis = Enumerable.Range(0, terms.Count)
            .SelectMany(term => terms.Factors(term).Select((factor, position) => (term, position, factor)))
            .OrderBy(use => use.factor.Degree)
            .ToLookup(use => use.factor.Axis, use => (use.term, use.position, use.factor.Degree));
        for (int axis = 0; axis < terms.Dimension; axis++)
        {
            double[][] rows = rowsOf(axis, terms.MaxDegrees[axis]);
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

        return [.. classical.Select((coefficient, term) => coefficient / Terms.Norm(terms.Factors(term)))];
    }

    /// <summary>The rows of M, up to a degree.</summary>
    private static double[][] Expansions(int degree, double alpha, double beta, Func<int, (double Ahead, double Behind)> stepOf)
    {
        List<double[]> rows = [[1]];
        for (int k = 0; k < degree; k++)
        {
            (double Ahead, double Behind) step = stepOf(k);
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
