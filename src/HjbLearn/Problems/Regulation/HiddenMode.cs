using MathNet.Numerics.LinearAlgebra;
using Complex = System.Numerics.Complex;

namespace HjbLearn.Problems.Regulation;

/// <summary>A mode that does not decay and that no input reaches, with the names of the states that make it up.</summary>
internal sealed record HiddenMode(Complex Eigenvalue, string States, bool IsConserved)
{
    /// <summary>A singular value below this, with every row scaled to 1, is a zero blurred by round-off.</summary>
    private const double Negligible = 1e-11;

    /// <summary>The Hautus test: an eigenvalue λ of A that does not decay and at which [A - λI, B] loses rank.</summary>
    /// <param name="a">A.</param>
    /// <param name="b">B.</param>
    /// <param name="embed">From a vector over A's rows to one over all the states.</param>
    public static HiddenMode? Of(Matrix<double> a, Matrix<double> b, Func<IEnumerable<double>, double[]> embed)
    {
        double size = a.InfinityNorm() > 0 ? a.InfinityNorm() : 1;
        Vector<double> columns = b.ColumnAbsoluteSums();
        Matrix<double> pencil = a.Append(b.MapIndexed((_, j, entry) => entry == 0 ? 0 : entry / columns[j] * size));
        Vector<double> rows = pencil.RowAbsoluteSums();
        foreach (Complex mode in a.Evd().EigenValues.Where(value => value.Real > -1e-14 * size && value.Imaginary >= 0)
            .Distinct())
        {
            // Each row is scaled to 1, so that a stiff state does not make the slow ones look like round-off.
            double Scale(int row) => rows[row] > 0 ? rows[row] + mode.Magnitude : size;
            Matrix<Complex> shifted = Matrix<Complex>.Build.Dense(pencil.RowCount, pencil.ColumnCount, (i, j) =>
                (pencil[i, j] - (i == j ? mode : 0)) / Scale(i));
            int lost = shifted.Svd(computeVectors: false).S.Count(value => value.Magnitude < Negligible);
            if (lost == 0)
                continue;
            Vector<double> shares = shifted.Svd().U.SubMatrix(0, a.RowCount, a.RowCount - lost, lost).RowNorms(2);
            string states = StateNames.Leading(embed(shares.MapIndexed((row, share) => share / Scale(row))));
            return new(mode, states, mode.Magnitude < Negligible * size);
        }

        return null;
    }

    public override string ToString() => $"mode in {States}, with eigenvalue {Show.Complex(Eigenvalue)}";
}
