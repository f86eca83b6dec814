using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;

namespace HjbLearn.Numerics.Small;

/// <summary>
/// Solves AᵀP + PA - PGP + Q = 0 for its stabilising P. The columns of [I; P] span the stable subspace of the Hamiltonian matrix
/// [A, -G; -Q, -Aᵀ], which Newton's iteration for the matrix sign finds (Roberts; scaled by determinants, after Byers).
/// </summary>
internal static class AlgebraicRiccati
{
    private const int MaxIterations = 100;

    /// <summary>
    /// Returns P, or null where the Hamiltonian matrix has eigenvalues on the imaginary axis or the subspace is no graph.
    /// </summary>
    public static Matrix<double>? Solve(Matrix<double> a, Matrix<double> g, Matrix<double> q)
    {
        // The error of a solution solves a Riccati equation too, with the residual for Q. Correcting recovers what stiffness
        // costs.
        Matrix<double>? p = BySign(a, g, q);
        for (int pass = 0; pass < 4 && p is not null; pass++)
        {
            Matrix<double> drift = p * a, residual = drift + drift.Transpose() - p * g * p + q;
            if (BySign(a - g * p, g, (residual + residual.Transpose()) / 2) is not { } correction)
                return null;
            p += correction;
            if (correction.FrobeniusNorm() <= 1e-8 * p.FrobeniusNorm() || q.FrobeniusNorm() + p.FrobeniusNorm() == 0)
                return p;
        }

        return null;
    }

    private static Matrix<double>? BySign(Matrix<double> a, Matrix<double> g, Matrix<double> q)
    {
        // P is found in the unit that gives the off-diagonal blocks one size, so that the unit of cost does not matter.
        int n = a.RowCount;
        double authority = g.FrobeniusNorm();
        double unit = (a.FrobeniusNorm() / n + Math.Sqrt(q.FrobeniusNorm() * authority)) / authority;
        unit = double.IsNormal(unit) ? unit : 1;
        Matrix<double> sign = a.Append(-unit * g).Stack((-q / unit).Append(-a.Transpose()));
        double last = double.PositiveInfinity;
        for (int iteration = 0; iteration < MaxIterations; iteration++)
        {
            LU<double> lu = sign.LU();
            double scale = last < 1e-2 ? 1 : Math.Exp(lu.U.Diagonal().Average(pivot => Math.Log(Math.Abs(pivot))));
            if (!double.IsNormal(scale))
                return null;
            Matrix<double> next = (sign / scale + scale * lu.Inverse()) / 2;
            double change = (next - sign).FrobeniusNorm() / next.FrobeniusNorm();
            if (!double.IsFinite(change))
                return null;
            sign = next;
            if (change < 1e-13 || (change < 1e-6 && change > last / 2))
            {
                // (sign + I) [I; P] = 0.
                sign += Matrix<double>.Build.DenseIdentity(2 * n);
                Matrix<double> p = -unit * sign.SubMatrix(0, 2 * n, n, n).QR().Solve(sign.SubMatrix(0, 2 * n, 0, n));
                return p.Enumerate().All(double.IsFinite) ? (p + p.Transpose()) / 2 : null;
            }

            last = change;
        }

        return null;
    }
}
