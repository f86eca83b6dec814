namespace HjbLearn.Fitting.Design;

/// <summary>
/// Gives a polynomial an exact value, gradient and Hessian at one point, by elimination. Write it as the anchor's Taylor
/// polynomial plus Σ xᵢ(φᵢ − Tφᵢ), over the terms φᵢ of degree 3 or more, where T takes a Taylor polynomial of degree 2 at the
/// anchor. No choice of x can disturb the anchor, so what is left is a fit without constraints, of the columns φᵢ − Tφᵢ to the
/// labels less the anchor's Taylor polynomial. Those columns have no non-zero entry that φᵢ lacks.
/// </summary>
/// <remarks>
/// A family of anchors lies along the slow axes of a <see cref="Chart"/>. Degrees and Taylor polynomials are then taken in the
/// other axes alone, and the above holds for each term in the slow ones.
/// </remarks>
internal sealed class Anchoring
{
    /// <summary>A derivative this small beside the anchor's largest is a zero with rounding errors.</summary>
    private const double NegligibleLabel = 1e-12;

    /// <summary>For each term in the slow axes, its share of each label. One anchor has just the constant term.</summary>
    private readonly Dictionary<Factor[], double[]> _labels;
    private readonly bool[] _isSlow;
    private readonly JetRule? _jets;

    /// <param name="box">The coordinates.</param>
    /// <param name="anchor">A sample with a gradient and a Hessian.</param>
    /// <param name="slowAxes">The last so many axes make a family of it. Its derivatives along them must be 0.</param>
    public Anchoring(ScaledBox box, Sample anchor, int slowAxes = 0)
    {
        (Rows, FreeDegree, _jets) = (LabelRow.UpTo(DerivativeOrder.Hessian, box.Dimension), slowAxes > 0 ? 2 : 3, box.Jets);
        _isSlow = [.. Enumerable.Range(0, box.Dimension).Select(axis => axis >= box.Dimension - slowAxes)];
        (Point, double[] labels) = box.Scale(anchor, gradient: true, hessian: true);
        _labels = double.IsFinite(Vectors.MaxAbs(labels)) ? new(Terms.Comparer) { [[]] = labels } : throw DesignMatrix.Overflow();
    }

    /// <param name="box">The coordinates of the family's chart.</param>
    /// <param name="family">The anchors.</param>
    public Anchoring(ScaledBox box, AnchorFamily family)
    {
        (Rows, Point) = (LabelRow.UpTo(DerivativeOrder.Hessian, box.Dimension), box.Point(new double[box.Dimension]));
        _isSlow = [.. Point.Select((_, axis) => family.Chart.Family.SlowAxes.Contains(axis))];
        (_labels, FreeDegree) = (family.Expand(box, Rows), family.HasExactHessian ? 3 : 2);
    }

    /// <summary>
    /// The least degree of a term that is left to be fitted: 2 where the anchor's Hessian is only a first guess.
    /// </summary>
    public int FreeDegree { get; }

    /// <summary>The terms that a basis needs to have the anchor's labels.</summary>
    public IEnumerable<Factor[]> NeededTerms => _labels.SelectMany(part => Rows
        .Where((_, k) => part.Value[k] != 0 || !_isSlow.Contains(true))
        .Select(row => (Factor[])[.. row.Monomial().Concat(part.Key).OrderBy(factor => factor.Axis)]));

    public double[] Point { get; }

    /// <summary>Every kind of label. Their monomials are the terms that the anchor fixes.</summary>
    public LabelRow[] Rows { get; }

    public bool IsSlow(int axis) => axis >= 0 && _isSlow[axis];

    public bool IsFree(Factor[] term) => term.Sum(factor => _isSlow[factor.Axis] ? 0 : factor.Degree) >= FreeDegree;

    /// <summary>A term's factors across the family, and those along it.</summary>
    public (Factor[] Fast, Factor[] Slow) Split(Factor[] term) => Array.Exists(term, factor => _isSlow[factor.Axis])
        ? ([.. term.Where(factor => !_isSlow[factor.Axis])], [.. term.Where(factor => _isSlow[factor.Axis])])
        : (term, []);

    /// <summary>What a row differentiates across the family.</summary>
    public LabelRow Across(LabelRow row) =>
        IsSlow(row.Second) ? Across(new(row.First, -1)) : IsSlow(row.First) ? new(row.Second, -1) : row;

    /// <summary>The polynomial that has the anchor's labels and nothing else.</summary>
    public Polynomial TaylorPolynomial(ScaledBox box)
    {
        IndexSet terms = IndexSet.Closure(box.Dimension, NeededTerms.Append([]));
        var coefficients = new double[terms.Count];
        Impose(terms, coefficients);
        return box.Restore(terms, coefficients);
    }

    /// <summary>Refuses a basis that cannot have the labels of one anchor.</summary>
    public void RequireTermsOf(IndexSet basis)
    {
        var members = new HashSet<Factor[]>(Enumerable.Range(0, basis.Count).Select(basis.Factors), Terms.Comparer);
        double[] labels = _labels[[]];
        double negligible = NegligibleLabel * Vectors.MaxAbs(labels.AsSpan(1));
        foreach ((int i, int j) in Rows.Where((row, k) => Math.Abs(labels[k]) > negligible && !members.Contains(row.Monomial())))
        {
            throw new ArgumentException(
                $"indexSet must hold the terms up to degree 2 for the fit to be anchored, but lacks x[{i}]" +
                $"{(j < 0 ? "" : $" * x[{j}]")}. " +
                $"Unite it with IndexSet.TotalDegree({Point.Length}, 2), or use WithAnchor(false).");
        }
    }

    /// <summary>Takes the anchor's Taylor polynomial from a sample's labels, in place.</summary>
    public void Subtract(ScaledSample sample)
    {
        int n = Point.Length;
        var jets = new TermJets(Terms.MaxDegrees([.. _labels.Keys], n), sample.Point);
        foreach ((Factor[] slow, double[] labels) in _labels)
        {
            // The product rule, for a factor along the family times a Taylor polynomial across it.
            double[] taylor = Taylor(labels, sample);
            foreach ((int row, double value) in jets.Of(slow, (DerivativeOrder)Rows[sample.Labels.Length - 1].Order))
            {
                double factor = value * Terms.Norm(slow);
                if (row == 0)
                    Vectors.AddScaled(-factor, taylor.AsSpan(0, sample.Labels.Length), sample.Labels);
                else
                    sample.Labels[row] -= factor * taylor[0];
                for (int i = 0, s = row - 1; i < n && Rows[row].Order == 1 && sample.Labels.Length > 1 + n; i++)
                    sample.Labels[1 + n + PackedSymmetric.Index(Math.Min(i, s), Math.Max(i, s), n)] -= factor * taylor[1 + i];
            }
        }
    }

    /// <summary>
    /// ½d² for a sample's offset d from the anchor. Its mean over the box has the variance of t, a third, besides.
    /// </summary>
    public static double HalfSquare(double offset, ScaledSample sample) => (offset * offset + (sample.IsMean ? 1 / 3.0 : 0)) / 2;

    /// <summary>
    /// The sample whose equations say that the coefficients up to degree 2 are 0, each times its row's
    /// <see cref="LabelRow.MonomialSlope"/>. Those coefficients are no longer unknowns, so this is how a penalty reaches them.
    /// </summary>
    public ScaledSample LowCoefficients() => new(new double[Point.Length], new double[Rows.Length]) { IsMean = true };

    /// <summary>Adds to the coefficients up to degree 2 what the polynomial lacks of the anchor's labels.</summary>
    public void Impose(IndexSet basis, double[] coefficients)
    {
        var jets = new TermJets(basis.MaxDegrees.AsSpan(), Point, _jets);
        foreach (IGrouping<Factor[], int> part in Enumerable.Range(0, basis.Count)
            .GroupBy(i => Split(basis.Factors(i)).Slow, Terms.Comparer))
        {
            double[] missing = [.. _labels.GetValueOrDefault(part.Key) ?? new double[Rows.Length]];
            var positions = new Dictionary<Factor[], int>(Terms.Comparer);
            foreach (int i in part)
            {
                Factor[] fast = Split(basis.Factors(i)).Fast;
                Take(fast, coefficients[i], (DerivativeOrder)(FreeDegree - 1));
                if (Terms.TotalDegree(fast) <= 2)
                    positions[fast] = i;
            }

            // From the highest derivative down, since a row's monomial changes only that row and those of lower order.
            for (int row = Rows.Length - 1; row >= 0; row--)
            {
                if (missing[row] == 0 || !positions.TryGetValue(Rows[row].Monomial(), out int position))
                    continue;
                Factor[] monomial = Rows[row].Monomial();
                double slope = jets.Of(monomial, DerivativeOrder.Hessian).ToArray().Single(each => each.Row == row).Value;
                double coefficient = missing[row] / (Terms.Norm(monomial) * slope);
                coefficients[position] += coefficient;
                Take(monomial, coefficient, DerivativeOrder.Hessian);
            }

            void Take(Factor[] term, double coefficient, DerivativeOrder order)
            {
                double factor = coefficient * Terms.Norm(term);
                foreach ((int row, double value) in jets.Of(term, order))
                    missing[row] -= factor * value;
            }
        }
    }

    /// <summary>The labels at a sample of the quadratic that has the given ones at the anchor.</summary>
    private double[] Taylor(double[] labels, ScaledSample sample)
    {
        double[] taylor = [.. labels], offset = [.. sample.Point.Zip(Point, (t, centre) => t - centre)];
        for (int row = 1; row < Rows.Length; row++)
        {
            (int i, int j) = Rows[row];
            taylor[0] += labels[row] * (i == j ? HalfSquare(offset[i], sample) : offset[i] * (j < 0 ? 1 : offset[j]));
            if (j >= 0)
                taylor[1 + i] += labels[row] * offset[j];
            if (j > i)
                taylor[1 + j] += labels[row] * offset[i];
        }

        return taylor;
    }
}
