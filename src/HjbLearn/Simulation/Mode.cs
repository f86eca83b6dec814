using MathNet.Numerics.LinearAlgebra;
using Complex = System.Numerics.Complex;

namespace HjbLearn.Simulation;

/// <summary>A mode of a linearised closed loop.</summary>
/// <param name="Eigenvalue">Its eigenvalue λ.</param>
/// <param name="States">The names of the states in its eigenvectors.</param>
/// <param name="IsControllable">Whether the controls reach all of it: wᴴB ≠ 0 for every left eigenvector w.</param>
/// <param name="IsObservable">Whether the state cost sees any of it: Qv ≠ 0 for some eigenvector v.</param>
internal sealed record Mode(Complex Eigenvalue, string States, bool IsControllable, bool IsObservable)
{
    /// <summary>A repeated eigenvalue, and so its eigenvectors, are known to about the square root of round-off.</summary>
    private const double Negligible = 1e-8;

    /// <summary>The eigenvectors are the null spaces of the loop's matrix less λI, which a repeated λ needs whole.</summary>
    public static Mode Of(Matrix<double> loop, Linearisation plant, Complex eigenvalue, Naming names)
    {
        int n = loop.RowCount;
        var svd = Matrix<Complex>.Build.Dense(n, n, (i, j) => loop[i, j] - (i == j ? eigenvalue : 0)).Svd();
        int count = Math.Max(1, svd.S.Count(value => value.Magnitude <= Negligible * svd.S[0].Magnitude));
        Matrix<Complex> right = svd.VT.SubMatrix(n - count, count, 0, n).ConjugateTranspose();
        Matrix<Complex> left = svd.U.SubMatrix(0, n, n - count, count).ConjugateTranspose();

        Matrix<Complex> reach = left * UnitColumns(plant.B), sight = UnitColumns(plant.Q).Transpose() * right;
        return new(
            eigenvalue,
            names.Leading(plant.Embed(right.RowNorms(2))),
            IsControllable: reach.Svd(computeVectors: false).S.Count(value => value.Magnitude > Negligible) == count,
            IsObservable: sight.FrobeniusNorm() > Negligible);
    }

    /// <summary>So that no control and no weight looks like round-off beside another.</summary>
    private static Matrix<Complex> UnitColumns(Matrix<double> matrix)
    {
        Vector<double> norms = matrix.ColumnNorms(2);
        return matrix.MapIndexed((_, j, entry) => new Complex(entry == 0 ? 0 : entry / norms[j], 0));
    }
}
