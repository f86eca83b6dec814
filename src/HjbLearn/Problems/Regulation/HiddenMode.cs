using MathNet.Numerics.LinearAlgebra;
using Complex = System.Numerics.Complex;

namespace HjbLearn.Problems.Regulation;

/// <summary>A mode that does not decay and that no input reaches, with the names of the states that make it up.</summary>
internal sealed record HiddenMode(Complex Eigenvalue, string States, bool IsConserved)
{
    /// <summary>A singular value below this, with every row scaled to 1, is a zero blurred by round-off.</summary>
    private const double Negligible = 1e-11;

    /// <summary>A squared singular value above this is clear of the round-off in the largest Gram matrix.</summary>
    private const double Clear = 1e-11;

    /// <summary>The Hautus test: an eigenvalue λ of A that does not decay and at which [A - λI, B] loses rank.</summary>
    /// <param name="a">A.</param>
    /// <param name="b">B.</param>
    /// <param name="name">Names the states that make up a vector over A's rows.</param>
    public static HiddenMode? Of(Matrix<double> a, Matrix<double> b, Func<IEnumerable<double>, string> name)
    {
        double size = a.InfinityNorm() > 0 ? a.InfinityNorm() : 1;
        Vector<double> columns = b.ColumnAbsoluteSums();
        Matrix<double> pencil = a.Append(b.MapIndexed((_, j, entry) => entry == 0 ? 0 : entry / columns[j] * size));
        Vector<double> rows = pencil.RowAbsoluteSums();
        Matrix<double>? gram = null;
        foreach (Complex mode in Eigenvalues.Of(a).Where(value => value.Real > -1e-14 * size && value.Imaginary >= 0).Distinct())
        {
            // Each row is scaled to 1, so that a stiff state does not make the slow ones look like round-off.
            double Scale(int row) => rows[row] > 0 ? rows[row] + mode.Magnitude : size;
            gram ??= pencil.Times(pencil.Transpose());
            if (HasClearRank(a, gram, mode, [.. Enumerable.Range(0, a.RowCount).Select(Scale)]))
                continue;
            Matrix<Complex> shifted = Matrix<Complex>.Build.Dense(pencil.RowCount, pencil.ColumnCount, (i, j) =>
                (pencil[i, j] - (i == j ? mode : 0)) / Scale(i));
            int lost = shifted.Svd(computeVectors: false).S.Count(value => value.Magnitude < Negligible);
            if (lost == 0)
                continue;
            Vector<double> shares = shifted.Svd().U.SubMatrix(0, a.RowCount, a.RowCount - lost, lost).RowNorms(2);
            string states = name(shares.MapIndexed((row, share) => share / Scale(row)));
            return new(mode, states, mode.Magnitude < Negligible * size);
        }

        return null;
    }

    public override string ToString() => $"mode in {States}, with eigenvalue {Show.Complex(Eigenvalue)}";

    /// <summary>
    /// Shows the usual case without the singular values, which take far longer. With G the Gram matrix of [A, B], that of
    /// [A - λI, B] is G - λ̄A - λAᵀ + |λ|²I. It is X + iY, and has the eigenvalues of the real matrix [X, -Y; Y, X].
    /// </summary>
    private static bool HasClearRank(Matrix<double> a, Matrix<double> gram, Complex mode, double[] scales)
    {
        int n = a.RowCount;
        return Cholesky.IsPositiveDefinite(mode.Imaginary == 0 ? n : 2 * n, (row, column) =>
        {
            (int i, int j) = (row % n, column % n);
            double entry = row / n > column / n
                ? mode.Imaginary * (a.At(i, j) - a.At(j, i))
                : gram.At(i, j) - mode.Real * (a.At(i, j) + a.At(j, i)) + (i == j ? mode.Magnitude * mode.Magnitude : 0);
            return entry / scales[i] / scales[j] - (row == column ? Clear : 0);
        });
    }
}
