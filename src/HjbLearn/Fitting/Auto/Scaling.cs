namespace HjbLearn;

/// <summary>
/// Takes the units out of a fit and puts them back. States are mapped to [−1, 1]ⁿ. From the labels a base is subtracted, which is
/// the anchor's Taylor polynomial or else the mean value, and what is left is divided by the labels' typical size.
/// </summary>
internal sealed class Scaling
{
    private readonly Box _box;
    private readonly double _margin;
    private readonly double[] _halfWidths;
    private readonly LabelRow[] _allRows;
    private readonly double[] _base;
    private readonly double _scale;

    public Scaling(Dataset dataset, Box box, double margin, DerivativeOrder order, Sample? anchor)
    {
        int n = box.Dimension;
        (_box, _margin) = (box, margin);
        _halfWidths = [.. Enumerable.Range(0, n).Select(axis => (1 + margin) * box.HalfWidth(axis))];
        _allRows = LabelRow.UpTo(DerivativeOrder.Hessian, n);
        Rows = LabelRow.UpTo(order, n);
        _base = anchor is null ? [dataset.Sum(sample => sample.Value / dataset.Count)] : Labels(anchor, anchor.Gradient.IsEmpty ? 1 : _allRows.Length);
        Anchor = anchor is null ? null : new ScaledAnchor(Point(anchor), (DerivativeOrder)_allRows[_base.Length - 1].Order);

        double[][] labels = [.. dataset.Select(sample => Labels(sample, Rows.Length))];
        double[] sizes = [.. labels.Select(row => Norm(row.Take(n + 1).Select((label, i) => i == 0 ? label - _base[0] : label)))];
        double typical = Norm(sizes) / Math.Sqrt(sizes.Length);
        _scale = Math.Max(typical, labels.Max(row => Norm(row.Skip(n + 1))) / Rows.Length / 1e3) is > 0 and var size ? size : 1;
        if (!double.IsFinite(_scale))
            throw Overflow();
        Samples = [.. dataset.Select((sample, i) => Scaled(Point(sample), labels[i], sizes[i]))];
    }

    /// <summary>The kinds of label that the fit uses.</summary>
    public LabelRow[] Rows { get; }

    public ScaledSample[] Samples { get; }

    public ScaledAnchor? Anchor { get; }

    /// <summary>The least total degree of a term that is fitted: the anchor fixes those below.</summary>
    public int MinDegree => Anchor is null ? 0 : (int)Anchor.Order + 1;

    /// <summary>The polynomial in the user's units, from coefficients of the columns of <see cref="DesignBlocks"/>.</summary>
    /// <param name="basis">The basis of the result, or null for the smallest that will do.</param>
    /// <param name="terms">The terms fitted.</param>
    /// <param name="coefficients">Their coefficients.</param>
    public ValueFunction Restore(IndexSet? basis, Factor[][] terms, double[] coefficients)
    {
        basis ??= IndexSet.Closure(_box.Dimension, terms.Concat(_allRows.Where((_, row) => row < _base.Length && _base[row] != 0).Select(row => row.Monomial())));
        var positions = new Dictionary<Factor[], int>(Terms.Comparer);
        for (int i = 0; i < basis.Count; i++)
            positions[[.. basis.Factors(i)]] = i;
        var result = new double[basis.Count];
        for (int i = 0; i < terms.Length; i++)
            result[positions[terms[i]]] = coefficients[i] * _scale;

        // The terms up to the anchor's order make up what the others leave of its labels, from the highest order down.
        // In P₀ = 1, P₁ = t and P₂ = (3t² − 1)/2, each such term has a constant derivative in its own row.
        double[] missing = [.. _base];
        var jets = new TermJets(basis.MaxDegrees.AsSpan());
        jets.MoveTo(Anchor?.Point ?? new double[_box.Dimension]);
        for (int i = 0; i < basis.Count && Anchor is not null; i++)
            Subtract(basis.Factors(i), result[i]);
        for (int row = missing.Length - 1; row >= 0; row--)
        {
            Factor[] term = _allRows[row].Monomial();
            if (!positions.TryGetValue(term, out int position))
                continue;
            double coefficient = missing[row] / DesignBlocks.Norm(term) / (term is [{ Degree: 2 }] ? 3 : 1);
            result[position] += coefficient;
            Subtract(term, coefficient);
        }

        double constant = ValueFunction.ConstantTerm(_box, _margin);
        return new ValueFunction(basis, _box, _margin, [.. result.Select(coefficient => coefficient / constant)], null);

        void Subtract(ReadOnlySpan<Factor> term, double coefficient)
        {
            double factor = coefficient * DesignBlocks.Norm(term);
            foreach ((int row, double value) in jets.Of(term, Anchor?.Order ?? DerivativeOrder.Value))
                missing[row] -= factor * value;
        }
    }

    /// <summary>The terms of the user's basis that the anchor leaves to be fitted.</summary>
    public Factor[][] FreeTerms(IndexSet basis)
    {
        if (basis.Dimension != _box.Dimension)
            throw new ArgumentException($"indexSet must have {_box.Dimension} states, as the samples have, but has {basis.Dimension}.");
        Factor[][] terms = [.. Enumerable.Range(0, basis.Count).Select(i => basis.Factors(i).ToArray())];
        var members = new HashSet<Factor[]>(terms, Terms.Comparer);
        if (_base.Where((label, row) => label != 0 && !members.Contains(_allRows[row].Monomial())).Any())
        {
            throw new ArgumentException(
                "indexSet must hold the quadratic terms to be anchored at the equilibrium, but lacks some. " +
                $"Unite it with IndexSet.TotalDegree({basis.Dimension}, 2), or use WithAnchor(false).");
        }

        return [.. terms.Where(term => Terms.TotalDegree(term) >= MinDegree)];
    }

    public static ArgumentException Overflow() =>
        new("The dataset's numbers overflow when scaled to the box. Give a box that holds the samples, or rescale the cost.");

    private static double Norm(IEnumerable<double> values) => values.Where(value => !double.IsNaN(value)).Aggregate(0.0, double.Hypot);

    private double[] Point(Sample sample) => [.. sample.State.Select((x, axis) => (x - _box.Centre(axis)) / _halfWidths[axis])];

    /// <summary>A sample's labels as derivatives by the scaled state.</summary>
    private double[] Labels(Sample sample, int maxCount)
    {
        bool gap = sample.Gradient.IsEmpty && !sample.PackedHessian.IsEmpty;
        double[] labels = [sample.Value, .. gap ? Enumerable.Repeat(double.NaN, _box.Dimension) : sample.Gradient, .. sample.PackedHessian];
        Array.Resize(ref labels, Math.Min(labels.Length, maxCount));
        for (int row = 1; row < labels.Length; row++)
        {
            (int i, int j) = _allRows[row];
            labels[row] = labels[row] * _halfWidths[i] * (j < 0 ? 1 : _halfWidths[j]);
        }

        return labels;
    }

    private ScaledSample Scaled(double[] point, double[] labels, double size)
    {
        double[] offset = Anchor is null ? point : [.. point.Zip(Anchor.Point, (t, centre) => t - centre)];
        double[] taylor = [.. _base];
        for (int row = 1; row < _base.Length; row++)
        {
            (int i, int j) = _allRows[row];
            taylor[0] += _base[row] * offset[i] * (j < 0 ? 1 : i == j ? offset[j] / 2 : offset[j]);
            if (j >= 0)
                taylor[1 + i] += _base[row] * offset[j];
            if (j > i)
                taylor[1 + j] += _base[row] * offset[i];
        }

        return new(point, [.. labels.Select((label, row) => (label - (row < taylor.Length ? taylor[row] : 0)) / _scale)], size / _scale);
    }
}

/// <summary>Where derivatives are imposed exactly, and up to which order.</summary>
internal sealed record ScaledAnchor(double[] Point, DerivativeOrder Order);
