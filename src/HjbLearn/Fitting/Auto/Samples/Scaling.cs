namespace HjbLearn.Fitting.Auto.Samples;

/// <summary>
/// Takes the units out of an automatic fit and puts them back. On top of the <see cref="ScaledBox"/>, a base is subtracted from
/// the labels, which is the anchor's Taylor polynomial or else the mean value, and what is left is divided by their typical size.
/// </summary>
internal sealed class Scaling
{
    /// <summary>A scaled coefficient below this is a zero with rounding errors, and its term would only slow the law.</summary>
    private const double RoundOff = 1e-14;

    /// <summary>
    /// Far below what any fit resolves, and far above round-off. Rounded to this grid, data in other units have the same bits,
    /// so that every discrete choice of the search falls the same way.
    /// </summary>
    private const double Grid = 1.0 / (1L << 30);

    private readonly LabelRow[] _designRows;
    private readonly double _lowest, _mean, _scale;

    public Scaling(
        TrainingSet data, Box box, Sample? anchor, CancellationToken cancellationToken, AnchorFamily? family = null,
        RegressionSettings? settings = null)
    {
        int n = box.Dimension, hessians = 0;
        (Box, Chart) = (new ScaledBox(family?.Box ?? box, data.Margin, settings?.IsBunched ?? false), family?.Chart);
        Anchor = family is not null ? new Anchoring(Box, family)
            : anchor is null ? null
            : new Anchoring(Box, anchor, settings?.SlowAxes ?? 0);
        Rows = LabelRow.UpTo(data.Order, n);

        // The error of the gradient is predicted even where only values are fitted.
        _designRows = data.Order == DerivativeOrder.Value ? LabelRow.UpTo(DerivativeOrder.Gradient, n) : Rows;
        _lowest = family?.Value ?? anchor?.Value ?? data.Samples.Min(sample => sample.Value);
        _mean = Anchor is null ? _lowest + data.Samples.Sum(sample => (sample.Value - _lowest) / data.Samples.Length) : 0;

        ScaledSample[] samples = [.. data.Samples.Select(sample => Chart?.Map(sample) ?? sample).Select(sample =>
            Box.Scale(sample, data.GradientCount > 0, !sample.PackedHessian.IsEmpty && hessians++ < data.HessianCount))];
        AxisScales = new AxisScales(
            n, data.Weights is null && settings?.HasLearnedAxes != true ? samples.Select(sample => sample.Labels) : []);
        RowScales = [.. Rows.Select(row => AxisScales.Of(row.Monomial()))];
        double[] sizes = [.. samples.Select(sample => ScaledSize([.. sample.Labels.Take(n + 1)]))];

        // Hessians set the scale only where nothing else does, as for a single sample at the minimum.
        double curvature = samples.Max(s => Vectors.Norm(s.Labels.AsSpan(Math.Min(s.Labels.Length, n + 1)))) / Rows.Length;
        double scale = Math.Max(Vectors.Norm(sizes) / Math.Sqrt(sizes.Length), curvature / 1e3);
        if (!double.IsFinite(scale) || !double.IsFinite(_mean))
            throw DesignMatrix.Overflow();
        _scale = scale > 0 ? scale : Math.Abs(_lowest) > 0 ? Math.Abs(_lowest) : 1;
        Samples = [.. samples.Select((sample, i) =>
        {
            cancellationToken.ThrowIfCancellationRequested();
            Anchor?.Subtract(sample);
            sample.Labels[0] -= _mean;
            foreach (ref double label in sample.Labels.AsSpan())
                label /= _scale;
            return sample with { Size = sizes[i] / _scale };
        })];
    }

    public ScaledBox Box { get; }

    /// <summary>The coordinates of a family of anchors, which <see cref="Box"/> then scales; otherwise null.</summary>
    public Chart? Chart { get; }

    public Anchoring? Anchor { get; }

    /// <summary>The kinds of label that the fit uses.</summary>
    public LabelRow[] Rows { get; }

    public AxisScales AxisScales { get; }

    /// <summary>The <see cref="AxisScales"/> of each of <see cref="Rows"/>.</summary>
    public double[] RowScales { get; }

    public ScaledSample[] Samples { get; }

    /// <summary>The least total degree of a term that is fitted: the anchor fixes those below.</summary>
    public int MinDegree => Anchor?.FreeDegree ?? 0;

    /// <summary>A sample on the <see cref="Grid"/>.</summary>
    public ScaledSample Rounded(ScaledSample sample) =>
        new([.. sample.Point.Select(Round)], [.. sample.Labels.Zip(RowScales, (label, scale) => Round(label / scale) * scale)])
        {
            Size = Math.Round(sample.Size * 1024) / 1024,
        };

    public DesignColumns Columns(Factor[][] terms, double[] scales) =>
        new(terms, scales, Box.Dimension, _designRows, Anchor, Box.Jets);

    /// <summary>The terms of the user's basis that are left to be fitted.</summary>
    public Factor[][] FreeTerms(IndexSet basis)
    {
        Anchor?.RequireTermsOf(basis);
        return [.. Enumerable.Range(0, basis.Count).Select(basis.Factors).Where(term => Terms.TotalDegree(term) >= MinDegree)];
    }

    /// <summary>The polynomial in the user's units.</summary>
    /// <param name="basis">The basis of the result, or null for the smallest that will do.</param>
    /// <param name="fitted">The terms fitted, with their coefficients.</param>
    public Polynomial Restore(IndexSet? basis, IEnumerable<(Factor[] Term, double Coefficient)> fitted)
    {
        Dictionary<Factor[], double> kept = fitted.Where(entry => !(Math.Abs(entry.Coefficient) < RoundOff))
            .ToDictionary(entry => entry.Term, entry => entry.Coefficient * _scale, Terms.Comparer);
        kept[[]] = kept.GetValueOrDefault([]) + _mean;
        basis ??= IndexSet.Closure(Box.Dimension, kept.Keys.Concat(Anchor?.NeededTerms ?? []));
        double[] coefficients = [.. Enumerable.Range(0, basis.Count).Select(i => kept.GetValueOrDefault(basis.Factors(i)))];
        Anchor?.Impose(basis, coefficients);
        return Box.Restore(basis, coefficients);
    }

    /// <summary>What a scaled value or gradient entry of 1 is in the user's units.</summary>
    public double Unit(int row) => _scale / Box.Stretch(_designRows[row]);

    /// <summary>The <see cref="ScaledSample.Size"/> of a value followed by its gradient, in the user's units.</summary>
    public double Size(double[] labels) => ScaledSize([.. labels.Zip(Rows, (label, row) => label * Box.Stretch(row))]) / _scale;

    private static double Round(double value) => Math.Round(value / Grid) * Grid;

    /// <summary>The norm of a gradient by the scaled state, and of its value above the anchor's or else the lowest.</summary>
    private double ScaledSize(double[] labels) =>
        Vectors.Norm([labels[0] - _lowest, .. labels.Skip(1).Where(label => !double.IsNaN(label))]);
}
