namespace HjbLearn.ValueModels.Bases;

/// <summary>Fixes the last axes of a polynomial.</summary>
internal static class Section
{
    /// <summary>The polynomial in the other axes, on their part of its box.</summary>
    public static Polynomial At(Polynomial function, ReadOnlySpan<double> last)
    {
        int n = function.IndexSet.Dimension - last.Length;
        var jets = new double[last.Length][];
        for (int i = 0, axis = n; i < last.Length; i++, axis++)
        {
            jets[i] = new double[3 * (function.IndexSet.MaxDegrees[axis] + 1)];
            Legendre.Jets((last[i] - function.Centres[axis]) * function.InverseHalfWidths[axis], jets[i]);
        }

        var sums = new Dictionary<Factor[], double>(Terms.Comparer);
        for (int term = 0; term < function.Classical.Length; term++)
        {
            Factor[] factors = function.IndexSet.Factors(term), kept = [.. factors.Where(factor => factor.Axis < n)];
            sums[kept] = sums.GetValueOrDefault(kept) + factors[kept.Length..]
                .Aggregate(function.Classical[term], (product, factor) => product * jets[factor.Axis - n][3 * factor.Degree]);
        }

        IndexSet terms = IndexSet.Closure(n, sums.Keys);
        double[] coefficients =
            [.. Enumerable.Range(0, terms.Count).Select(terms.Factors)
                .Select(term => sums.GetValueOrDefault(term) / Terms.Norm(term))];
        return new(terms, function.Domain.Slice(..n), function.Margin, coefficients, byMean: true);
    }
}
