namespace HjbLearn.Fitting.Auto.Equations;

/// <summary>
/// Takes the units out of a fit and puts them back. States are mapped to [−1, 1]ⁿ. From the labels a base is subtracted, which is
/// the anchor's Taylor polynomial or else the mean value, and what is left is divided by the labels' typical size.
/// </summary>
internal sealed class Scaling
{
    /// <summary>A scaled coefficient below this is a zero with rounding errors, and its term would only slow the law.</summary>
    private const double RoundOff = 1e-14;

    private readonly Box _box;
    private readonly double _margin;
    private readonly double[] _halfWidths;
    private readonly double[] _base;
    private readonly double _lowest;
    private readonly double _scale = 1;

    public Scaling(TrainingSet data, Box box, Sample? anchor, CancellationToken cancellationToken)
    {
        int n = box.Dimension, hessians = 0;
        (_box, _margin) = (box, data.Margin);
        _halfWidths = [.. Enumerable.Range(0, n).Select(axis => (1 + _margin) * box.HalfWidth(axis))];
        AllRows = LabelRow.UpTo(DerivativeOrder.Hessian, n);
        Rows = LabelRow.UpTo(data.Order, n);
        _lowest = anchor?.Value ?? data.Samples.Min(sample => sample.Value);
        _base = anchor is null
            ? [_lowest + data.Samples.Sum(sample => (sample.Value - _lowest) / data.Samples.Length)]
            : Labels(anchor, gradient: true, hessian: !anchor.Gradient.IsEmpty);
        Anchor = anchor is null ? null : new(Point(anchor.State.AsSpan()), (DerivativeOrder)AllRows[_base.Length - 1].Order);

        double[][] labels = [.. data.Samples.Select(sample =>
            Labels(sample, data.GradientCount > 0, !sample.PackedHessian.IsEmpty && hessians++ < data.HessianCount))];
        AxisScales = new AxisScales(n, data.Weights is null ? labels : []);
        RowScales = [.. Rows.Select(row => AxisScales.Of(row.Monomial()))];
        double[] sizes = [.. labels.Select(row => ScaledSize([.. row.Take(n + 1)]))];

        // Hessians set the scale only where nothing else does, as for a single sample at the minimum.
        double curvature = labels.Max(row => Vectors.Norm(row.AsSpan(Math.Min(row.Length, n + 1)))) / Rows.Length;
        double scale = Math.Max(Vectors.Norm(sizes) / Math.Sqrt(sizes.Length), curvature / 1e3);
        if (!double.IsFinite(scale) || !double.IsFinite(Vectors.MaxAbs(_base)))
            throw DesignMatrix.Overflow();
        _scale = scale > 0 ? scale : Math.Abs(_lowest) > 0 ? Math.Abs(_lowest) : 1;
        Samples = [.. data.Samples.Select((sample, i) =>
        {
            cancellationToken.ThrowIfCancellationRequested();
            return Scaled(Point(sample.State.AsSpan()), labels[i], sizes[i]);
        })];
    }

    public int Dimension => _box.Dimension;

    /// <summary>Every kind of label.</summary>
    public LabelRow[] AllRows { get; }

    /// <summary>The kinds of label that the fit uses.</summary>
    public LabelRow[] Rows { get; }

    public AxisScales AxisScales { get; }

    /// <summary>The <see cref="AxisScales"/> of each of <see cref="Rows"/>.</summary>
    public double[] RowScales { get; }

    public ScaledSample[] Samples { get; }

    public ScaledAnchor? Anchor { get; }

    /// <summary>The least total degree of a term that is fitted: the anchor fixes those below.</summary>
    public int MinDegree => Anchor is null ? 0 : (int)Anchor.Order + 1;

    /// <summary>The polynomial in the user's units, from coefficients of the columns of <see cref="DesignBlocks"/>.</summary>
    /// <param name="basis">The basis of the result, or null for the smallest that will do.</param>
    /// <param name="terms">The terms fitted.</param>
    /// <param name="coefficients">Their coefficients.</param>
    public ValueFunction Restore(IndexSet? basis, RatedTerm[] terms, double[] coefficients)
    {
        (RatedTerm Rated, double Coefficient)[] kept =
            [.. terms.Zip(coefficients).Where(entry => !(Math.Abs(entry.Second) < RoundOff))];
        IEnumerable<Factor[]> imposed = AllRows.Take(Anchor is null ? 1 : _base.Length).Select(row => row.Monomial());
        basis ??= IndexSet.Closure(Dimension, kept.Select(entry => entry.Rated.Term).Concat(imposed));
        var positions = new Dictionary<Factor[], int>(Terms.Comparer);
        for (int i = 0; i < basis.Count; i++)
            positions[[.. basis.Factors(i)]] = i;
        var result = new double[basis.Count];
        foreach ((RatedTerm rated, double coefficient) in kept)
            result[positions[rated.Term]] = coefficient * _scale;

        // The terms up to the anchor's order make up what the others leave of its labels, from the highest order down.
        // In P₀ = 1, P₁ = t and P₂ = (3t² − 1)/2, each such term has a constant derivative in its own row.
        double[] missing = [.. _base];
        var jets = new TermJets(basis.MaxDegrees.AsSpan());
        jets.MoveTo(Anchor?.Point ?? new double[_box.Dimension]);
        for (int i = 0; i < basis.Count && Anchor is not null; i++)
            Subtract(basis.Factors(i), result[i]);
        for (int row = missing.Length - 1; row >= 0; row--)
        {
            Factor[] term = AllRows[row].Monomial();
            if (!positions.TryGetValue(term, out int position))
                continue;
            double coefficient = missing[row] / DesignBlocks.Norm(term) / (term is [{ Degree: 2 }] ? 3 : 1);
            result[position] += coefficient;
            Subtract(term, coefficient);
        }

        double constant = ValueFunction.ConstantTerm(_box, _margin);
        result = [.. result.Select(coefficient => coefficient / constant)];
        return double.IsFinite(Vectors.MaxAbs(result)) ? new(basis, _box, _margin, result, null) : throw DesignMatrix.Overflow();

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
        {
            throw new ArgumentException(
                $"indexSet must have {_box.Dimension} states, as the samples have, but has {basis.Dimension}.");
        }

        Factor[][] terms = [.. Enumerable.Range(0, basis.Count).Select(i => basis.Factors(i).ToArray())];
        var members = new HashSet<Factor[]>(terms, Terms.Comparer);
        if (_base.Where((label, row) => label != 0 && !members.Contains(AllRows[row].Monomial())).Any())
        {
            throw new ArgumentException(
                "indexSet must hold the quadratic terms to be anchored at the equilibrium, but lacks some. " +
                $"Unite it with IndexSet.TotalDegree({basis.Dimension}, 2), or use WithAnchor(false).");
        }

        return [.. terms.Where(term => Terms.TotalDegree(term) >= MinDegree)];
    }

    /// <summary>A state on the scale on which the widened box is [−1, 1]ⁿ.</summary>
    public double[] Point(ReadOnlySpan<double> state) =>
        [.. state.ToArray().Select((x, axis) => (x - _box.Centre(axis)) / _halfWidths[axis])];

    /// <summary>What a scaled value or gradient entry of 1 is in the user's units.</summary>
    public double Unit(int row) => _scale / Stretch(row);

    /// <summary>The <see cref="ScaledSample.Size"/> of a value followed by its gradient, in the user's units.</summary>
    public double Size(double[] labels) =>
        ScaledSize([.. labels.Take(Rows.Length).Select((label, row) => label * Stretch(row))]) / _scale;

    private double Stretch(int row) => row == 0 ? 1 : _halfWidths[row - 1];

    /// <summary>The norm of a gradient by the scaled state, and of its value above the anchor's or else the lowest.</summary>
    private double ScaledSize(double[] labels) =>
        Vectors.Norm([labels[0] - _lowest, .. labels.Skip(1).Where(label => !double.IsNaN(label))]);

    /// <summary>Some of a sample's labels, as derivatives by the scaled state.</summary>
    private double[] Labels(Sample sample, bool gradient, bool hessian)
    {
        ReadOnlySpan<double> first = gradient ? sample.Gradient.AsSpan() : [];
        ReadOnlySpan<double> second = hessian ? sample.PackedHessian.AsSpan() : [];
        if (first.IsEmpty && !second.IsEmpty)
            first = Enumerable.Repeat(double.NaN, Dimension).ToArray();
        double[] labels = [sample.Value, .. first, .. second];
        for (int row = 1; row < labels.Length; row++)
        {
            (int i, int j) = AllRows[row];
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
            (int i, int j) = AllRows[row];
            taylor[0] += _base[row] * offset[i] * (j < 0 ? 1 : i == j ? offset[j] / 2 : offset[j]);
            if (j >= 0)
                taylor[1 + i] += _base[row] * offset[j];
            if (j > i)
                taylor[1 + j] += _base[row] * offset[i];
        }

        for (int row = 0; row < labels.Length; row++)
            labels[row] = (labels[row] - (row < taylor.Length ? taylor[row] : 0)) / _scale;
        return new(point, labels, size / _scale);
    }
}

/// <summary>Where derivatives are imposed exactly, and up to which order.</summary>
internal sealed record ScaledAnchor(double[] Point, DerivativeOrder Order);
