using System.Collections;
using System.Collections.Immutable;

namespace HjbLearn;

/// <summary>
/// The multi-indices of a polynomial basis: entry j of a multi-index is the term's degree in state j. The set is downward closed:
/// lowering any degree of a member gives another member. Immutable.
/// </summary>
/// <remarks>The factories list terms by total degree and then lexicographically: 1, x₁, x₂, x₁², x₁x₂, x₂², ...</remarks>
public sealed class IndexSet : IReadOnlyList<ImmutableArray<int>>
{
    private readonly Factor[][] _terms;

    private IndexSet(int dimension, Factor[][] terms) => (_terms, MaxDegrees) = (terms, [.. Terms.MaxDegrees(terms, dimension)]);

    /// <summary>The number of terms.</summary>
    public int Count => _terms.Length;

    /// <summary>The number of states.</summary>
    public int Dimension => MaxDegrees.Length;

    /// <summary>The highest degree in each state.</summary>
    public ImmutableArray<int> MaxDegrees { get; }

    /// <summary>The multi-index of a term: its degree in each state.</summary>
    /// <param name="index">The term's position, which is also that of its coefficient.</param>
    public ImmutableArray<int> this[int index]
    {
        get
        {
            Guard.Between(index, 0, Count - 1);
            var degrees = new int[Dimension];
            foreach ((int axis, int degree) in _terms[index])
                degrees[axis] = degree;
            return [.. degrees];
        }
    }

    /// <summary>The hyperbolic cross of the paper's experiments: all multi-indices i with ∏(iⱼ + 1) ≤ 2^level + 1.</summary>
    /// <param name="n">The number of states.</param>
    /// <param name="level">The level; the highest degree is 2^level.</param>
    /// <exception cref="ArgumentException">The basis would be too large for memory.</exception>
    public static IndexSet HyperbolicCross(int n, int level)
    {
        Guard.AtLeast(n, 1);
        Guard.AtLeast(level, 0);
        double bound = Math.Pow(2, level) + 1;
        BasisSize.RequireCrossFits(n, bound, nameof(level));
        return Enumerate(n, (int)bound, Divide);
    }

    /// <summary>All multi-indices i with ∏(iⱼ + 1) ≤ <paramref name="maxProduct"/>.</summary>
    /// <param name="n">The number of states.</param>
    /// <param name="maxProduct">The bound on the product.</param>
    /// <exception cref="ArgumentException">The basis would be too large for memory.</exception>
    public static IndexSet HyperbolicCrossWithBound(int n, int maxProduct)
    {
        BasisSize.RequireCrossFits(Guard.AtLeast(n, 1), Guard.AtLeast(maxProduct, 1), nameof(maxProduct));
        return Enumerate(n, maxProduct, Divide);
    }

    /// <summary>All multi-indices i with Σiⱼ ≤ <paramref name="degree"/>.</summary>
    /// <param name="n">The number of states.</param>
    /// <param name="degree">The highest total degree.</param>
    /// <exception cref="ArgumentException">The basis would be too large for memory.</exception>
    public static IndexSet TotalDegree(int n, int degree)
    {
        BasisSize.RequireTotalDegreeFits(Guard.AtLeast(n, 1), Guard.AtLeast(degree, 0), nameof(degree));
        return Enumerate(n, degree + 1, static (allowance, spent) => allowance - spent);
    }

    /// <summary>The multi-indices that are in this set, in the other, or in both.</summary>
    /// <param name="other">A set of the same dimension.</param>
    public IndexSet Union(IndexSet other)
    {
        ArgumentNullException.ThrowIfNull(other);
        if (other.Dimension != Dimension)
            throw new ArgumentException($"other must have dimension {Dimension}, but has {other.Dimension}.", nameof(other));
        return Sorted(Dimension, _terms.Union(other._terms, Terms.Comparer));
    }

    /// <inheritdoc/>
    public IEnumerator<ImmutableArray<int>> GetEnumerator() => Enumerable.Range(0, Count).Select(i => this[i]).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    /// <inheritdoc/>
    public override string ToString() => $"{Count} terms in {Dimension} states, of degree up to {MaxDegrees.Max()} in one state";

    /// <summary>The sparse view of a multi-index: its non-zero degrees, in increasing order of axis.</summary>
    internal Factor[] Factors(int term) => _terms[term];

    /// <summary>Builds a set from sparse terms, keeping their order and taking ownership of them.</summary>
    /// <exception cref="ArgumentException">The list is empty, malformed, repeats itself or is not downward closed.</exception>
    internal static IndexSet FromTerms(int dimension, IEnumerable<Factor[]> terms)
    {
        Guard.AtLeast(dimension, 1);
        Factor[][] list = [.. terms];
        if (list.Length == 0)
            throw new ArgumentException("An index set must hold at least the constant term, but the list is empty.");

        var members = new HashSet<Factor[]>(list.Length, Terms.Comparer);
        for (int i = 0; i < list.Length; i++)
        {
            int previous = -1;
            foreach ((int axis, int degree) in list[i])
            {
                if (axis <= previous || axis >= dimension || degree < 1)
                {
                    throw Malformed(
                        i, $"must have positive degrees on rising axes below {dimension}, but has {degree} on {axis}");
                }

                previous = axis;
            }

            if (!members.Add(list[i]))
                throw Malformed(i, "repeats an earlier one");
        }

        for (int i = 0; i < list.Length; i++)
        {
            for (int k = 0; k < list[i].Length; k++)
            {
                if (!members.Contains(Terms.Lower(list[i], k)))
                    throw Malformed(i, $"lacks the one below it on axis {list[i][k].Axis}: the set must be downward closed");
            }
        }

        return new IndexSet(dimension, list);
    }

    /// <summary>The smallest downward-closed set that holds the given terms.</summary>
    internal static IndexSet Closure(int dimension, IEnumerable<Factor[]> terms) =>
        Sorted(dimension, new DownwardClosure(terms).Members);

    private static int Divide(int allowance, int spent) => allowance / (spent + 1);

    /// <summary>
    /// Lists the terms that an allowance pays for. An allowance of a admits one more factor, of degree below a.
    /// </summary>
    private static IndexSet Enumerate(int n, int allowance, Func<int, int, int> remainder)
    {
        var terms = new List<Factor[]>();
        Extend([], 0, allowance);
        return Sorted(n, terms);

        void Extend(Factor[] term, int firstAxis, int left)
        {
            terms.Add(term);
            for (int degree = 1; degree < left && firstAxis < n; degree++)
            {
                for (int axis = firstAxis; axis < n; axis++)
                    Extend([.. term, new(axis, degree)], axis + 1, remainder(left, degree));
            }
        }
    }

    private static IndexSet Sorted(int dimension, IEnumerable<Factor[]> terms)
    {
        Factor[][] list = [.. terms];
        Array.Sort(list, Terms.Comparer);
        return new IndexSet(dimension, list);
    }

    private static ArgumentException Malformed(int position, string fault) => new($"Multi-index {position} {fault}.");
}
