namespace HjbLearn.Fitting.Design;

/// <summary>
/// Gives a polynomial an exact value, gradient and Hessian at one point, by elimination. Write it as the anchor's Taylor
/// polynomial plus Σ xᵢ(φᵢ − Tφᵢ), over the terms φᵢ of degree 3 or more, where T takes a Taylor polynomial of degree 2 at the
/// anchor. No choice of x can disturb the anchor, so what is left is a fit without constraints, of the columns φᵢ − Tφᵢ to the
/// labels less the anchor's Taylor polynomial. Those columns have no non-zero entry that φᵢ lacks.
/// </summary>
internal sealed class Anchoring
{
    /// <summary>The least total degree of a term that is left to be fitted.</summary>
    public const int FreeDegree = 3;

    /// <summary>A derivative this small beside the anchor's largest is a zero with rounding errors.</summary>
    private const double NegligibleLabel = 1e-12;

    private readonly double[] _labels;

    /// <param name="box">The coordinates.</param>
    /// <param name="anchor">A sample with a gradient and a Hessian.</param>
    public Anchoring(ScaledBox box, Sample anchor)
    {
        Rows = LabelRow.UpTo(DerivativeOrder.Hessian, box.Dimension);
        (Point, _labels) = box.Scale(anchor, gradient: true, hessian: true);
        if (!double.IsFinite(Vectors.MaxAbs(_labels)))
            throw DesignMatrix.Overflow();
    }

    public double[] Point { get; }

    /// <summary>Every kind of label. Their monomials are the terms that the anchor fixes.</summary>
    public LabelRow[] Rows { get; }

    /// <summary>Refuses a basis that cannot have the anchor's labels.</summary>
    public void RequireTermsOf(IndexSet basis)
    {
        var members = new HashSet<Factor[]>(Enumerable.Range(0, basis.Count).Select(basis.Factors), Terms.Comparer);
        double negligible = NegligibleLabel * Vectors.MaxAbs(_labels.AsSpan(1));
        foreach ((int i, int j) in Rows.Where((row, k) => Math.Abs(_labels[k]) > negligible && !members.Contains(row.Monomial())))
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
        double[] taylor = [.. _labels], offset = [.. sample.Point.Zip(Point, (t, centre) => t - centre)];
        for (int row = 1; row < Rows.Length; row++)
        {
            (int i, int j) = Rows[row];
            taylor[0] += _labels[row] * (i == j ? HalfSquare(offset[i], sample) : offset[i] * (j < 0 ? 1 : offset[j]));
            if (j >= 0)
                taylor[1 + i] += _labels[row] * offset[j];
            if (j > i)
                taylor[1 + j] += _labels[row] * offset[i];
        }

        Vectors.AddScaled(-1, taylor.AsSpan(0, sample.Labels.Length), sample.Labels);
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
        double[] missing = [.. _labels];
        var jets = new TermJets(basis.MaxDegrees.AsSpan(), Point);
        var positions = new Dictionary<Factor[], int>(Terms.Comparer);
        for (int i = 0; i < basis.Count; i++)
        {
            Take(basis.Factors(i), coefficients[i]);
            if (Terms.TotalDegree(basis.Factors(i)) < FreeDegree)
                positions[basis.Factors(i)] = i;
        }

        // From the highest derivative down, since a row's monomial changes only that row and those of lower order.
        for (int row = Rows.Length - 1; row >= 0; row--)
        {
            if (!positions.TryGetValue(Rows[row].Monomial(), out int position))
                continue;
            double coefficient = missing[row] / Rows[row].MonomialSlope();
            coefficients[position] += coefficient;
            Take(basis.Factors(position), coefficient);
        }

        void Take(Factor[] term, double coefficient)
        {
            double factor = coefficient * Terms.Norm(term);
            foreach ((int row, double value) in jets.Of(term, DerivativeOrder.Hessian))
                missing[row] -= factor * value;
        }
    }
}
