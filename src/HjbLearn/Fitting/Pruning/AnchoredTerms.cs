namespace HjbLearn.Fitting.Pruning;

/// <summary>A polynomial as its Taylor polynomial at the equilibrium, plus free terms that cannot disturb that.</summary>
/// <remarks>
/// As in <see cref="Anchoring"/>, a free term is φ − Tφ, where T takes the Taylor polynomial across the family of equilibria.
/// Here Tφ is written out in the low terms below φ, so that any choice of free terms gives a polynomial that is as sparse as they
/// allow. All coefficients are those of classical Legendre polynomials.
/// </remarks>
internal sealed class AnchoredTerms
{
    /// <summary>A sum that is this small beside its parts is a zero with rounding errors, and must not take room.</summary>
    private const double Cancelled = 1e-11;

    private readonly Polynomial _function;
    private readonly double[] _taylor;

    /// <param name="host">Its polynomial and equilibrium.</param>
    /// <param name="order">The highest derivative that is kept there.</param>
    public AnchoredTerms(Host host, DerivativeOrder order)
    {
        (_function, IndexSet set) = (host.Polynomial, host.Polynomial.IndexSet);
        bool IsSlow(Factor factor) => host.SlowAxes.Contains(factor.Axis);
        Factor[] Fast(int term) => Array.FindAll(set.Factors(term), factor => !IsSlow(factor));
        ILookup<bool, int> byFreedom =
            Enumerable.Range(0, set.Count).ToLookup(term => Terms.TotalDegree(Fast(term)) > (int)order);
        Dictionary<Factor[], int> low = byFreedom[false].ToDictionary(set.Factors, Terms.Comparer);
        (Free, Shares) = ([.. byFreedom[true].Where(term => _function.Classical[term] != 0)], new (int, double)[set.Count][]);

        double[] rest = host.Scaled(host.Rest);
        var jets = new TermJets(set.MaxDegrees.AsSpan(), rest);
        LabelRow[] rows = LabelRow.UpTo(order, set.Dimension);
        _taylor = [.. _function.Classical];
        double[] sizes = [.. _taylor.Select(Math.Abs)];
        foreach (int term in Free)
        {
            Factor[] slow = Array.FindAll(set.Factors(term), IsSlow);
            int Place(Factor[] fast) => low[slow.Length == 0 ? fast : [.. fast.Concat(slow).OrderBy(factor => factor.Axis)]];
            List<(int Low, double Share)> shares = [];
            foreach ((int row, double derivative) in jets.Of(Fast(term), order))
                AddMonomial(rows[row], derivative, rest, (fast, share) => shares.Add((Place(fast), share)));
            Shares[term] = [.. shares.Where(each => each.Share != 0)];
            foreach ((int place, double share) in Shares[term])
            {
                _taylor[place] += share * _function.Classical[term];
                sizes[place] += Math.Abs(share * _function.Classical[term]);
            }

            _taylor[term] = 0;
        }

        _taylor = [.. _taylor.Select((sum, term) => Math.Abs(sum) > Cancelled * sizes[term] ? sum : 0)];
    }

    /// <summary>The free terms, by their places in the polynomial.</summary>
    public int[] Free { get; }

    /// <summary>Tφ, by the place of each free term. A low term may occur more than once.</summary>
    public (int Low, double Share)[][] Shares { get; }

    /// <summary>The polynomial with some of the free terms, on the same box.</summary>
    public Polynomial With(IEnumerable<(int Term, double Coefficient)> kept)
    {
        double[] classical = [.. _taylor];
        foreach ((int term, double coefficient) in kept)
        {
            classical[term] = coefficient;
            foreach ((int low, double share) in Shares[term])
                classical[low] -= share * coefficient;
        }

        IndexSet all = _function.IndexSet;
        return _function.WithTerms(Enumerable.Range(0, all.Count).Select(term => (all.Factors(term), classical[term])));
    }

    /// <summary>A derivative's part of a Taylor polynomial about r, where t = P₁ and t² = (2P₂ + 1)/3.</summary>
    private static void AddMonomial(LabelRow row, double derivative, double[] r, Action<Factor[], double> add)
    {
        if (derivative == 0)
            return;
        (int i, int j) = row;
        add(row.Monomial(), row.Order == 2 && i == j ? derivative / 3 : derivative);
        if (row.Order == 1)
            add([], -derivative * r[i]);
        if (row.Order < 2)
            return;
        add([new(i, 1)], -derivative * r[j]);
        if (i != j)
            add([new(j, 1)], -derivative * r[i]);
        add([], derivative * (i == j ? (r[i] * r[i] + 1 / 3.0) / 2 : r[i] * r[j]));
    }
}
