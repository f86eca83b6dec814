using System.Globalization;

namespace HjbLearn.ValueModels.Bases;

/// <summary>Counts the terms of a basis without listing them, so that one too large is refused before it is allocated.</summary>
internal static class BasisSize
{
    /// <summary>A term with its share of the tables that list, sort and evaluate it.</summary>
    private const double BytesPerTerm = 200;

    /// <summary>A gigabyte for the basis alone, and far more than any fit can use: its Gram matrix would take 100 TB.</summary>
    private const double MaxTerms = 5e6;

    private static double Limit => Math.Min(MaxTerms, Math.Floor(GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / BytesPerTerm));

    public static void RequireTotalDegreeFits(int n, int degree, string name) =>
        Require(Binomial((double)n + degree, Math.Min(n, degree)), "", name);

    public static void RequireCrossFits(int n, double maxProduct, string name)
    {
        // The terms in one state alone give a bound that spares the count below from huge products.
        Require(1 + n * (maxProduct - 1), "at least ", name);

        // Choose the k axes with a non-zero degree, then their degrees.
        var known = new Dictionary<(int, int), double>();
        double count = 0;
        for (int k = 0; k <= n && Math.Pow(2, k) <= maxProduct; k++)
            count += Binomial(n, k) * Tuples(k, (int)maxProduct, known);
        Require(count, "", name);
    }

    /// <summary>The number of k-tuples of integers from 2 up whose product is at most the bound.</summary>
    private static double Tuples(int k, int bound, Dictionary<(int, int), double> known)
    {
        if (k <= 1)
            return k == 0 ? 1 : bound - 1;
        if (known.TryGetValue((k, bound), out double count))
            return count;

        // First entries that leave the same quotient are counted together.
        for (int first = 2, last; first <= bound >> (k - 1); first = last + 1)
        {
            last = bound / (bound / first);
            count += (last - first + 1) * Tuples(k - 1, bound / first, known);
        }

        return known[(k, bound)] = count;
    }

    private static double Binomial(double n, int k)
    {
        double result = 1;
        for (int i = 1; i <= k && double.IsFinite(result); i++)
            result = Math.Round(result * (n - k + i) / i);
        return result;
    }

    private static void Require(double count, string qualifier, string name)
    {
        if (count <= Limit)
            return;
        string size = double.IsFinite(count)
            ? $"{qualifier}{Format(count)} terms and need {Format(Math.Ceiling(count * BytesPerTerm / 1e9))} GB of memory"
            : "more than 1e300 terms";
        throw new ArgumentOutOfRangeException(
            name,
            $"{name} must give a basis of at most {Format(Limit)} terms, but this one would have {size}. " +
            $"Lower {name}, or let Regression.Auto() choose the basis.");
    }

    private static string Format(double count) =>
        count < 1e15 ? count.ToString("N0", CultureInfo.InvariantCulture) : Show.Scientific(count);
}
