using System.Collections.Immutable;

namespace HjbLearn.ValueModels.Bases;

/// <summary>
/// A sum of products of Legendre polynomials, orthonormal on a box widened by a margin. Immutable. Its methods check nothing.
/// </summary>
internal sealed class Polynomial
{
    private readonly double _constant;
    private Runner? _whole;
    private Tuple<int[], Procedure>? _lowered;

    /// <summary>The same arguments always give the same bits, which is how a saved law is restored.</summary>
    /// <param name="indexSet">The terms.</param>
    /// <param name="domain">The box.</param>
    /// <param name="margin">The share by which it is widened.</param>
    /// <param name="coefficients">One for each term.</param>
    /// <param name="byMean">Whether each term has a mean square of 1, rather than a square whose integral is 1.</param>
    public Polynomial(IndexSet indexSet, Box domain, double margin, ReadOnlySpan<double> coefficients, bool byMean = false)
    {
        Guard.Length(domain.Lower.AsSpan(), indexSet.Dimension, nameof(domain));
        Guard.Vector(coefficients, indexSet.Count);
        (IndexSet, Domain, Margin, Coefficients) = (indexSet, domain, Guard.NonNegative(margin), [.. coefficients]);

        IsNormalisedByMean = byMean;
        double constant = byMean ? 1 : ConstantTerm(domain, margin) ?? throw new ArgumentException(
            $"The volume of the box {domain} is beyond the range of a double, so no basis is orthonormal on it.", nameof(domain));
        Classical = new double[indexSet.Count];
        for (int term = 0; term < Classical.Length; term++)
        {
            Classical[term] = coefficients[term] * constant;
            foreach (Factor factor in indexSet.Factors(term))
                Classical[term] *= Math.Sqrt(2.0 * factor.Degree + 1);
        }

        _constant = Classical.Where((_, term) => indexSet.Factors(term).Length == 0).Sum();
        Centres = domain.CentrePoint();
        InverseHalfWidths = [.. Enumerable.Range(0, domain.Dimension).Select(j => 1 / ((1 + margin) * domain.HalfWidth(j)))];
    }

    public IndexSet IndexSet { get; }

    public Box Domain { get; }

    public double Margin { get; }

    /// <summary>Whether the basis is orthonormal under the mean over the box, rather than under the integral.</summary>
    public bool IsNormalisedByMean { get; }

    /// <summary>The coefficients of the orthonormal basis.</summary>
    public ImmutableArray<double> Coefficients { get; }

    /// <summary>The coefficients of the products of classical Legendre polynomials, which include the norms.</summary>
    public double[] Classical { get; }

    /// <summary>The number of terms whose coefficient is not 0.</summary>
    public int UsedTerms => Classical.Length - Classical.AsSpan().Count(0.0);

    /// <summary>The Legendre polynomials along an axis are those of (x - centre) × inverse half-width.</summary>
    public double[] Centres { get; }

    public double[] InverseHalfWidths { get; }

    /// <summary>
    /// The value of the orthonormal basis's constant: one over the root of the widened box's volume. Null if that is beyond the
    /// range of a double.
    /// </summary>
    public static double? ConstantTerm(Box domain, double margin)
    {
        double product = 1;
        for (int axis = 0; axis < domain.Dimension; axis++)
            product *= Math.Sqrt(0.5 / ((1 + margin) * domain.HalfWidth(axis)));
        return double.IsNormal(product) ? product : null;
    }

    /// <summary>
    /// The sum of some products of classical Legendre polynomials, with this margin and norm, on this box or on some of its axes.
    /// Its basis is the least that holds those whose coefficient is not 0.
    /// </summary>
    public Polynomial WithTerms(IEnumerable<(Factor[] Term, double Coefficient)> terms, Box? domain = null)
    {
        domain ??= Domain;
        var sums = new Dictionary<Factor[], double>(Terms.Comparer);
        foreach ((Factor[] term, double coefficient) in terms.Where(each => each.Coefficient != 0))
            sums[term] = sums.GetValueOrDefault(term) + coefficient;
        IndexSet set = IndexSet.Closure(domain.Dimension, sums.Keys);
        double? constant = IsNormalisedByMean ? null : ConstantTerm(domain, Margin);
        double[] coefficients = [.. Enumerable.Range(0, set.Count).Select(set.Factors)
            .Select(term => sums.GetValueOrDefault(term) / Terms.Norm(term) / (constant ?? 1))];
        return new(set, domain, Margin, coefficients, byMean: constant is null);
    }

    /// <summary>Writes the gradient, which may overwrite the state, and returns the value.</summary>
    public double Evaluate(ReadOnlySpan<double> x, Span<double> gradient)
    {
        Span<double> results = stackalloc double[x.Length + 1];
        _whole ??= new(PolynomialCode.For(this, TermLayout.Of(this, ReadAxes.All(x.Length), isTuned: false), withValue: true));
        _whole.Run(x, results);
        results[..^1].CopyTo(gradient);
        return _constant + results[^1];
    }

    /// <summary>From a point to what is read of the gradient. The last is kept, since a law is sized before it is made.</summary>
    public Procedure Gradient(ReadAxes reads)
    {
        if (_lowered is (int[] axes, Procedure known) && axes.SequenceEqual(reads.Axes))
            return known;
        Procedure procedure = PolynomialCode.For(this, TermLayout.Of(this, reads, isTuned: true), withValue: false);
        _lowered = new(reads.Axes, procedure);
        return procedure;
    }

    /// <summary>The Hessian's upper triangle by rows.</summary>
    public double[] PackedHessian(ReadOnlySpan<double> x)
    {
        double[] point = [.. x.ToArray().Select((value, axis) => (value - Centres[axis]) * InverseHalfWidths[axis])];
        var jets = new TermJets(IndexSet.MaxDegrees.AsSpan(), point);
        int n = x.Length;
        var sums = new double[1 + n + PackedSymmetric.Length(n)];
        for (int term = 0; term < Classical.Length; term++)
        {
            if (Classical[term] == 0)
                continue;
            foreach ((int row, double value) in jets.Of(IndexSet.Factors(term), DerivativeOrder.Hessian))
                sums[row] += Classical[term] * value;
        }

        double[] packed = sums[(1 + n)..];
        for (int i = 0, k = 0; i < n; i++)
        {
            for (int j = i; j < n; j++, k++)
                packed[k] = packed[k] * InverseHalfWidths[i] * InverseHalfWidths[j];
        }

        return packed;
    }
}
