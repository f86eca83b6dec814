namespace HjbLearn.Numerics.Factorisations;

/// <summary>
/// Least squares where columns depend on one another to within rounding. Each column is measured against a scale of its own,
/// the size that its rounding errors are relative to, so that the rank does not depend on units.
/// </summary>
internal static class NumericalRank
{
    private const int ColumnsPerTask = 32;

    /// <summary>A scaled singular value below this cannot be told from the rounding errors of a QR factorisation.</summary>
    public static double Tolerance(double rows, double columns) =>
        Vectors.Epsilon * (64 + 4 * Math.Min(rows, columns) + Math.Sqrt(Math.Max(rows, columns)));

    /// <summary>A fixed vector with no structure, which is therefore orthogonal to no singular vector in particular.</summary>
    public static double[] Probe(int length) => [.. Enumerable.Range(0, length).Select(i => 2 * PositionHash.Uniform(0, i) - 1)];

    /// <summary>
    /// Whether the least singular value of R diag(scales)⁻¹, estimated by inverse iteration, is above the tolerance.
    /// </summary>
    public static bool IsFull(LowerTriangle transposedR, ReadOnlySpan<double> scales, double tolerance, Workers workers)
    {
        // Each step multiplies the weakest direction's lead by the square of the gap, and a gap that matters is wide.
        const int Steps = 2;
        double[] x = Probe(transposedR.Order);
        for (int step = 0; step < Steps; step++)
        {
            Vectors.Scale(1 / Vectors.Norm(x), x);
            Vectors.Multiply(scales, x);
            Cholesky.Solve(transposedR, x, workers);
            Vectors.Multiply(scales, x);
        }

        return Vectors.Norm(x) * tolerance * tolerance < 1;
    }

    /// <summary>
    /// The shortest of the x that minimise ‖A x − b‖, by a complete orthogonal decomposition. QR with column pivoting gives
    /// A Π = Q [S; 0], where S has one row for each independent column; then x = Π y for the shortest y with S y = (Qᵀb)₁.
    /// Destroys A and b.
    /// </summary>
    public static double[] SolveMinimumNorm(
        MatrixView a, Span<double> b, ReadOnlySpan<double> scales, double tolerance, Workers workers, out int rank)
    {
        int[] order = [.. Enumerable.Range(0, a.Columns)];
        for (int j = 0; j < a.Columns; j++)
            Vectors.Scale(1 / scales[j], a.Column(j));
        rank = FactorWithPivots(a, b, order, tolerance, workers);
        for (int j = 0; j < a.Columns; j++)
            Vectors.Scale(scales[order[j]], a.Column(j));

        using var transposed = DenseMatrix.CopyOf(a.RowRange(0, rank).Transposed);
        using var qr = new HouseholderQr(transposed, workers);
        double[] y = qr.SolveTransposed(b[..rank], workers), x = new double[a.Columns];
        for (int j = 0; j < x.Length; j++)
            x[order[j]] = y[j];
        return x;
    }

    // Each pivot depends on the step before, so this goes a reflector at a time, at the speed of memory.
    private static int FactorWithPivots(MatrixView a, Span<double> b, int[] order, double tolerance, Workers workers)
    {
        var norms = new double[a.Columns];
        for (int j = 0; j < a.Columns; j++)
            norms[j] = Vectors.Norm(a.Column(j));

        int rank = 0;
        for (; rank < Math.Min(a.Rows, a.Columns); rank++)
        {
            int pivot = rank;
            for (int j = rank + 1; j < a.Columns; j++)
                pivot = norms[j] > norms[pivot] ? j : pivot;
            if (norms[pivot] <= tolerance)
                break;
            (order[rank], order[pivot], norms[pivot]) = (order[pivot], order[rank], norms[rank]);
            Span<double> first = a.Column(rank), chosen = a.Column(pivot);
            for (int i = 0; i < first.Length; i++)
                (first[i], chosen[i]) = (chosen[i], first[i]);

            Span<double> v = first[rank..];
            double tau = Reflectors.Make(v, out double beta);
            Reflectors.Apply(v, tau, b[rank..]);
            ReflectLaterColumns(a, rank, tau, norms, workers);
            v.Clear();
            v[0] = beta;
        }

        return rank;
    }

    // The norms are computed afresh while each column is in the cache; updating them would lose the small ones that matter.
    private static void ReflectLaterColumns(MatrixView a, int step, double tau, double[] norms, Workers workers)
    {
        int later = a.Columns - step - 1;
        workers.For(Packing.DivideUp(later, ColumnsPerTask), 6.0 * later * (a.Rows - step), task =>
        {
            int first = step + 1 + task * ColumnsPerTask;
            for (int j = first; j < Math.Min(first + ColumnsPerTask, a.Columns); j++)
            {
                Span<double> column = a.Column(j)[step..];
                Reflectors.Apply(a.Column(step)[step..], tau, column);
                norms[j] = Vectors.Norm(column[1..]);
            }
        });
    }
}
