using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Numerics.Factorisations;

/// <summary>The few eigenvectors of a symmetric matrix whose eigenvalues are largest in magnitude.</summary>
/// <remarks>
/// Subspace iteration from fixed random signs, then the Rayleigh–Ritz step (Halko, Martinsson and Tropp, 2011). It takes some
/// n²k operations for k vectors. They are orthonormal to round-off, and are eigenvectors as nearly as the spectrum falls.
/// </remarks>
internal static class LeadingEigenvectors
{
    /// <summary>So many more vectors are iterated, so that the last wanted one converges too.</summary>
    private const int Spare = 8;

    /// <summary>Each multiplies a vector's error by the ratio of the first eigenvalue left out to its own.</summary>
    private const int Iterations = 3;

    /// <summary>The vectors as columns, the largest first.</summary>
    public static Matrix<double> Of(Matrix<double> symmetric, int count)
    {
        int n = symmetric.RowCount, width = Math.Min(n, count + Spare);
        double largest = symmetric.Enumerate().Max(Math.Abs);
        Matrix<double> matrix = largest > 0 ? symmetric / largest : symmetric;
        Matrix<double> basis =
            Matrix<double>.Build.Dense(n, width, (i, j) => width < n ? PositionHash.Sign(-3, i, j) : i == j ? 1 : 0);
        for (int iteration = 0; iteration < Iterations && width < n; iteration++)
            basis = Orthonormal(matrix.Times(basis), complete: true).Basis;

        Matrix<double> small = basis.Transpose().Times(matrix.Times(basis));
        var pairs = Eigenvalues.OfSymmetric(small);
        IEnumerable<int> order = Enumerable.Range(0, width).OrderByDescending(i => pairs.EigenValues[i].Magnitude).Take(count);
        return basis.Times(Matrix<double>.Build.DenseOfColumnVectors(order.Select(pairs.EigenVectors.Column)));
    }

    /// <summary>
    /// An orthonormal basis of some columns, by Gram–Schmidt done twice, and the matrix that takes the columns to it.
    /// </summary>
    /// <param name="columns">No more than there are rows.</param>
    /// <param name="complete">
    /// Whether a column that depends on the earlier ones gives way to a new direction. Otherwise it gives a column of zeros.
    /// </param>
    public static (Matrix<double> Basis, Matrix<double> Combination) Orthonormal(Matrix<double> columns, bool complete)
    {
        // What is left of a column below this share is round-off.
        const double Dependent = 1e-12;
        (int n, int count) = (columns.RowCount, columns.ColumnCount);
        double[] basis = columns.ToColumnMajorArray(), combination = new double[count * count];
        for (int j = 0; j < count; j++)
        {
            combination[j * count + j] = 1;
            double size = Vectors.Norm(basis.AsSpan(j * n, n)), left = Reduce(j);
            for (int attempt = 0; complete && !(left > Dependent * size); attempt++)
            {
                for (int i = 0; i < n; i++)
                    basis[j * n + i] = PositionHash.Sign(-4 - attempt, i, j);
                (size, left) = (Math.Sqrt(n), Reduce(j));
            }

            double factor = left > Dependent * size ? 1 / left : 0;
            Vectors.Scale(factor, basis.AsSpan(j * n, n));
            Vectors.Scale(factor, combination.AsSpan(j * count, count));
        }

        return (Matrix<double>.Build.Dense(n, count, basis), Matrix<double>.Build.Dense(count, count, combination));

        double Reduce(int j)
        {
            Span<double> column = basis.AsSpan(j * n, n);
            for (int step = 0; step < 2 * j; step++)
            {
                int i = step % j;
                double share = Vectors.Dot(basis.AsSpan(i * n, n), column);
                Vectors.AddScaled(-share, basis.AsSpan(i * n, n), column);
                Vectors.AddScaled(-share, combination.AsSpan(i * count, count), combination.AsSpan(j * count, count));
            }

            return Vectors.Norm(column);
        }
    }
}
