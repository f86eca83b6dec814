namespace HjbLearn.Fitting.Ridge;

/// <summary>
/// The paper's objective as a <see cref="RidgeProblem"/>. Each equation has the factor √(γ/N) in the user's units. The terms have
/// mean square 1 rather than the paper's c² = 1/volume, so the unknowns are x = cθ and the penalty is λ/c².
/// </summary>
/// <remarks>
/// An anchor makes the coefficients up to degree 2 a function y(x) of the others, and the paper's penalty covers them too. Each
/// gets a slack variable s and the equation ws + √(w² + λ)·y(x) = 0. Its square plus λs² is least, over s, at exactly λy², for
/// any w; and with λ = 0 the shortest solution has s = −y. So no solver needs to know of the anchor. With the factor of a value
/// for w, these equations are no larger than what the anchor has put into the others.
/// </remarks>
internal sealed class RidgeEquations
{
    private readonly IndexSet _basis;
    private readonly ScaledBox _box;
    private readonly Anchoring? _anchor;

    /// <summary>The term of each column. Terms in the same axes are neighbours, so that a block's columns come in runs.</summary>
    private readonly int[] _order;

    /// <param name="basis">The terms.</param>
    /// <param name="dataset">The samples.</param>
    /// <param name="box">The coordinates.</param>
    /// <param name="weights">γ for values, gradients and Hessians.</param>
    /// <param name="lambda">λ/c².</param>
    /// <param name="anchor">The labels to impose, if any.</param>
    public RidgeEquations(IndexSet basis, Dataset dataset, ScaledBox box, double[] weights, double lambda, Sample? anchor)
    {
        int n = box.Dimension;
        (_basis, _box, _anchor) = (basis, box, anchor is null ? null : new Anchoring(box, anchor));
        _anchor?.RequireTermsOf(basis);
        List<ScaledSample> scaled = [.. dataset.Select(sample => box.Scale(sample, weights[1] > 0, weights[2] > 0))];
        int gradients = scaled.Count(sample => sample.Has(1)), hessians = scaled.Count(sample => sample.Has(1 + n));
        Order = hessians > 0 ? DerivativeOrder.Hessian : gradients > 0 ? DerivativeOrder.Gradient : DerivativeOrder.Value;
        LabelCount = scaled.Count + (long)gradients * n + hessians * (n * (n + 1L) / 2);
        if (_anchor is not null)
        {
            scaled.Add(_anchor.LowCoefficients());
            scaled.ForEach(_anchor.Subtract);
        }

        // Samples with only a Hessian, with both, with only a gradient, with neither: no block then has a row of zeros.
        ScaledSample[] samples = [.. scaled.OrderBy(s => (!s.Has(1 + n), s.Has(1) == s.Has(1 + n)))];
        LabelRow[] rows = _anchor?.Rows ?? LabelRow.UpTo(Order, n);
        double w = 1 / Math.Sqrt(dataset.Count), penalty = double.Hypot(w, Math.Sqrt(lambda));
        double[] factors = Array.ConvertAll(rows, row => w * Math.Sqrt(weights[row.Order]) / box.Stretch(row));

        _order = [.. Enumerable.Range(0, basis.Count)];
        Array.Sort(_order, CompareAxes);
        double[] scales = Array.ConvertAll(_order, term => IsSlack(term) ? w / penalty : 1);
        SlackCount = _order.Count(IsSlack);
        var design = new DesignMatrix(
            new DesignColumns(Array.ConvertAll(_order, basis.Factors), scales, n, rows, _anchor),
            samples,
            (row, sample) => samples[sample].IsMean ? penalty / rows[row].MonomialSlope() : factors[row]);
        Problem = new RidgeProblem(design, lambda);
    }

    public RidgeProblem Problem { get; }

    /// <summary>The highest derivative that takes part.</summary>
    public DerivativeOrder Order { get; }

    /// <summary>The labels that take part, with those that no term survives and that therefore have no row.</summary>
    public long LabelCount { get; }

    /// <summary>How many of the problem's unknowns, and of its equations, are the anchor's.</summary>
    public int SlackCount { get; }

    /// <summary>The polynomial that a solution of the problem stands for.</summary>
    public Polynomial Restore(double[] solution)
    {
        var coefficients = new double[solution.Length];
        for (int column = 0; column < solution.Length; column++)
            coefficients[_order[column]] = IsSlack(_order[column]) ? 0 : solution[column];
        _anchor?.Impose(_basis, coefficients);
        return _box.Restore(_basis, coefficients);
    }

    private bool IsSlack(int term) => _anchor is not null && !_anchor.IsFree(_basis.Factors(term));

    private int CompareAxes(int left, int right)
    {
        Factor[] a = _basis.Factors(left), b = _basis.Factors(right);
        for (int i = 0; i < Math.Min(a.Length, b.Length); i++)
        {
            if (a[i].Axis != b[i].Axis)
                return a[i].Axis - b[i].Axis;
        }

        return a.Length != b.Length ? a.Length - b.Length : left - right;
    }
}
