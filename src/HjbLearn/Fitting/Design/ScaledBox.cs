namespace HjbLearn.Fitting.Design;

/// <summary>
/// The coordinates that every fit works in: the box, widened by its margin, is [−1, 1]ⁿ, and each term has mean square 1 on it.
/// So the volume of a box of many axes cannot push a Gram matrix out of range.
/// </summary>
internal sealed class ScaledBox(Box box, double margin, bool isBunched = false)
{
    private readonly double[] _centre = box.CentrePoint();
    private readonly double[] _halfWidths = [.. Enumerable.Range(0, box.Dimension).Select(j => (1 + margin) * box.HalfWidth(j))];

    public int Dimension => box.Dimension;

    /// <summary>
    /// The polynomials that are fitted in: for samples that bunch in the middle, <see cref="Ultraspherical"/> ones.
    /// </summary>
    public JetRule Jets { get; } = isBunched ? Ultraspherical.Jets : Legendre.Jets;

    /// <summary>The constant of the basis that results are given in; null for the basis that is normalised by the mean.</summary>
    public double? ConstantTerm { get; init; } = Polynomial.ConstantTerm(box, margin);

    public double[] Point(ReadOnlySpan<double> state)
    {
        double[] point = [.. state];
        for (int axis = 0; axis < point.Length; axis++)
            point[axis] = (point[axis] - _centre[axis]) / _halfWidths[axis];
        return point;
    }

    /// <summary>What a label is multiplied by: a half-width for each derivative.</summary>
    public double Stretch(LabelRow row) =>
        (row.First < 0 ? 1 : _halfWidths[row.First]) * (row.Second < 0 ? 1 : _halfWidths[row.Second]);

    /// <summary>Scales a sample, with its gradient and Hessian if it has them and they are wanted.</summary>
    public ScaledSample Scale(Sample sample, bool gradient, bool hessian)
    {
        int n = Dimension;
        (gradient, hessian) = (gradient && !sample.Gradient.IsEmpty, hessian && !sample.PackedHessian.IsEmpty);
        var labels = new double[1 + (gradient || hessian ? n : 0) + (hessian ? sample.PackedHessian.Length : 0)];
        labels[0] = sample.Value;
        for (int i = 0, entry = 0; i < n && labels.Length > 1; i++)
        {
            labels[1 + i] = gradient ? sample.Gradient[i] * _halfWidths[i] : double.NaN;
            for (int j = i; j < n && hessian; j++, entry++)
                labels[1 + n + entry] = sample.PackedHessian[entry] * _halfWidths[i] * _halfWidths[j];
        }

        return new(Point(sample.State.AsSpan()), labels);
    }

    /// <summary>The polynomial in the user's units, from the coefficients of terms with mean square 1.</summary>
    /// <remarks>It keeps those terms where the orthonormal basis's coefficients would overflow, or lose digits.</remarks>
    public Polynomial Restore(IndexSet basis, double[] coefficients)
    {
        coefficients = isBunched ? ChangeOfBox.FromUltraspherical(basis, coefficients) : coefficients;
        double largest = Vectors.MaxAbs(coefficients);
        if (!double.IsFinite(largest))
            throw DesignMatrix.Overflow();
        return ConstantTerm is { } constant && (largest == 0 || double.IsNormal(largest / constant * Vectors.Epsilon))
            ? new(basis, box, margin, Array.ConvertAll(coefficients, coefficient => coefficient / constant))
            : new(basis, box, margin, coefficients, byMean: true);
    }
}
