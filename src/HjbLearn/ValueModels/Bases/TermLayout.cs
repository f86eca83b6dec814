namespace HjbLearn.ValueModels.Bases;

/// <summary>A polynomial's terms as the sparse matrix that its code walks.</summary>
/// <remarks>
/// Each term is cut into a head and a tail, so V = Σ c·head·tail. Far fewer heads and tails occur than terms. Their values fill a
/// table of slots: 1, then each axis's Legendre polynomials, then products of two earlier slots. The terms that share a head are
/// a row. Its sum Σ c·tail is ∂V/∂head, and each term adds c·head to ∂V/∂tail; the chain rule does the rest.
/// The axes that the control reads come first. So if the cut lies behind them, no tail needs its derivative, and a term costs
/// one product and one sum. Terms without a read axis are left out, and so are those whose coefficient is 0.
/// </remarks>
internal sealed class TermLayout
{
    /// <summary>The time of a term whose tail needs its derivative, and of a row or a product, beside a plain term's.</summary>
    private const int CreditedCost = 2, SlotCost = 5;

    /// <summary>With more axes, one side of any cut between them has too many heads or tails to be worth trying.</summary>
    private const int MaxCutAxes = 10;

    private TermLayout(int[] axes, int[] degrees, int readCount, (Factor[] Term, double Coefficient)[] terms, int? cut)
    {
        (Axes, Degrees, ReadCount, CreditsTails) = (axes, degrees, readCount, !(cut >= readCount));
        var slots = new Dictionary<Factor[], int>(Terms.Comparer) { [[]] = 0 };
        foreach ((int axis, int most) in degrees.Index())
        {
            for (int degree = 1; degree <= most; degree++)
                slots[[new(axis, degree)]] = slots.Count;
        }

        FirstProduct = slots.Count;
        List<(int Left, int Right)> products = [];
        int Slot(Factor[] part)
        {
            if (slots.TryGetValue(part, out int slot))
                return slot;
            products.Add((Slot(part[..^1]), Slot(part[^1..])));
            return slots[part] = slots.Count;
        }

        // The tails take the first slots, whose numbers may then fit in a byte.
        int[] lengths = [.. terms.Select(each => cut is null ? (each.Term.Length + 1) / 2 : each.Term.Count(f => f.Axis < cut))];
        int[] tails = [.. terms.Select((each, i) => Slot(each.Term[lengths[i]..]))];
        FirstCredited = CreditsTails ? 0 : products.Count;
        Rows =
        [
            .. terms.Select((each, i) => (Head: Slot(each.Term[..lengths[i]]), Tail: tails[i], each.Coefficient))
                .GroupBy(term => term.Head, term => (term.Tail, term.Coefficient))
                .Select(row => new Row(row.Key, [.. row])).OrderByDescending(row => row.Terms.Length),
        ];
        (Products, TermCount) = ([.. products], terms.Length);
    }

    /// <summary>The axes that have a factor, those that are read first.</summary>
    public int[] Axes { get; }

    /// <summary>The highest degree along each of those.</summary>
    public int[] Degrees { get; }

    /// <summary>How many of them are read.</summary>
    public int ReadCount { get; }

    /// <summary>The slot of the first of the <see cref="Products"/>.</summary>
    public int FirstProduct { get; }

    public (int Left, int Right)[] Products { get; }

    /// <summary>The products before this one have no axis that is read.</summary>
    public int FirstCredited { get; }

    public int Slots => FirstProduct + Products.Length;

    /// <summary>Whether a tail may have an axis that is read.</summary>
    public bool CreditsTails { get; }

    /// <summary>The longest first, so that a processor can guess where each ends.</summary>
    public Row[] Rows { get; }

    public int TermCount { get; }

    private int Cost => TermCount * (CreditsTails ? CreditedCost : 1) + SlotCost * (Rows.Length + Products.Length);

    /// <summary>Where each of some runs begins, if they lie one after another, and where the last ends.</summary>
    public static IEnumerable<int> Starts(int first, IEnumerable<int> lengths) =>
        [first, .. lengths.Select(length => first += length)];

    /// <summary>
    /// The cut in the middle of each term or, if it is to be run often, the quickest of that and those between axes.
    /// </summary>
    public static TermLayout Of(Polynomial function, ReadAxes reads, bool isTuned)
    {
        IndexSet set = function.IndexSet;
        bool IsRead(Factor[] term) => Array.Exists(term, factor => reads[factor.Axis]);
        int[] kept =
            [.. Enumerable.Range(0, set.Count).Where(term => function.Classical[term] != 0 && IsRead(set.Factors(term)))];

        int[] degrees = Terms.MaxDegrees([.. kept.Select(set.Factors)], set.Dimension), places = new int[set.Dimension];
        int[] axes = [.. Enumerable.Range(0, set.Dimension).Where(axis => degrees[axis] > 0).OrderBy(axis => !reads[axis])];
        foreach ((int place, int axis) in axes.Index())
            places[axis] = place;
        Factor[] Renumbered(Factor[] term) => [.. term.Select(f => f with { Axis = places[f.Axis] }).OrderBy(f => f.Axis)];
        (Factor[], double)[] terms = [.. kept.Select(term => (Renumbered(set.Factors(term)), function.Classical[term]))];

        int readCount = axes.Count(axis => reads[axis]);
        IEnumerable<int> cuts = !isTuned ? [] : axes.Length <= MaxCutAxes ? Enumerable.Range(1, axes.Length) : [readCount];
        return cuts.Select(cut => (int?)cut).Append(null)
            .Select(cut => new TermLayout(axes, [.. axes.Select(axis => degrees[axis])], readCount, terms, cut))
            .MinBy(layout => layout.Cost)!;
    }

    /// <param name="Head">Its slot.</param>
    /// <param name="Terms">The slot of each one's tail, and its coefficient.</param>
    internal sealed record Row(int Head, (int Tail, double Coefficient)[] Terms);
}
