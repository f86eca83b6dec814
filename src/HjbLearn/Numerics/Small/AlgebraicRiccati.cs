using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Numerics.Small;

/// <summary>
/// Solves AᵀP + PA - PGP + Q = 0, with G = BBᵀ, for its stabilising P. The columns of [I; P] span the stable subspace of the
/// Hamiltonian matrix [A, -G; -Q, -Aᵀ], which Newton's iteration for the matrix sign finds (Roberts; scaled by determinants,
/// after Byers). Where doubles do not give P accurately, as for a long chain or a nearly singular R, it runs in twice the
/// precision.
/// </summary>
internal static class AlgebraicRiccati
{
    private const int MaxIterations = 100, MaxCorrections = 4;

    /// <summary>A P is accurate if its last correction was this small in every entry, beside the diagonal's.</summary>
    private const double Accurate = 1e-11;

    /// <summary>Failing that, it will do if the correction's norm was this small beside its own.</summary>
    private const double Usable = 1e-8;

    /// <summary>The wider numbers are thirty times slower, which takes seconds at this size.</summary>
    private const int MaxWideStates = 100;

    /// <summary>Scaling speeds the iteration until a step is this short, and then spoils its quadratic convergence.</summary>
    private const double ScaledStep = 1e-2;

    /// <summary>Returns P, or null where the Hamiltonian matrix has imaginary eigenvalues or the subspace is no graph.</summary>
    public static Matrix<double>? Solve(
        Matrix<double> a, Matrix<double> b, Matrix<double> q, CancellationToken cancellationToken = default)
    {
        (Matrix<double>? p, bool accurate) = In<double>.Solve(a, b, q, cancellationToken);
        return accurate || a.RowCount > MaxWideStates ? p : In<DoubleDouble>.Solve(a, b, q, cancellationToken).P ?? p;
    }

    private static class In<T>
        where T : struct, IAdditionOperators<T, T, T>, IMultiplyOperators<T, T, T>, IDivisionOperators<T, T, T>,
        IUnaryNegationOperators<T, T>
    {
        /// <summary>What a few operations leave of round-off.</summary>
        private static double Noise => 500 * RealMatrix<T>.Epsilon;

        /// <summary>
        /// The error of a solution solves a Riccati equation too, with the residual for Q. Correcting recovers what stiffness
        /// costs, and measures the accuracy. PGP is formed as (PB)(PB)ᵀ, since G itself loses B's small directions.
        /// </summary>
        public static (Matrix<double>? P, bool IsAccurate) Solve(
            Matrix<double> dynamics, Matrix<double> inputs, Matrix<double> weights, CancellationToken cancellationToken)
        {
            RealMatrix<T> a = RealMatrix<T>.Of(dynamics), b = RealMatrix<T>.Of(inputs), q = RealMatrix<T>.Of(weights);
            RealMatrix<T> g = b * b.Transposed();
            RealMatrix<T>? p = BySign(a, g, q, cancellationToken);
            Matrix<double>? usable = null;
            for (int pass = 0; pass < MaxCorrections && p is not null; pass++)
            {
                RealMatrix<T> drift = p * a, pull = p * b, gain = pull.Transposed();
                RealMatrix<T> residual = drift.Plus(drift.Transposed()).Plus(pull * gain, -1).Plus(q);
                if (BySign(a.Plus(b * gain, -1), g, residual, cancellationToken) is not { } correction)
                    break;
                p = p.Plus(correction);

                // Imaginary eigenvalues can end the iteration on a matrix that is no sign, whose corrections are 0 too.
                if (residual.Norm > Math.Sqrt(Usable) * (drift.Norm + q.Norm + pull.Norm * gain.Norm))
                {
                    usable = null;
                    continue;
                }

                Matrix<double> rounded = p.Rounded();
                double size = p.Norm;
                if (correction.Rounded().EnumerateIndexed().All(entry => Math.Abs(entry.Item3) <= Noise * size
                    + Accurate * Math.Sqrt(Math.Abs(rounded[entry.Item1, entry.Item1] * rounded[entry.Item2, entry.Item2]))))
                {
                    return (rounded, true);
                }

                usable = correction.Norm <= Usable * size ? rounded : null;
            }

            return (usable, false);
        }

        private static RealMatrix<T>? BySign(
            RealMatrix<T> a, RealMatrix<T> g, RealMatrix<T> q, CancellationToken cancellationToken)
        {
            // P is found in the unit that gives the off-diagonal blocks one size, so that the unit of cost does not matter.
            int n = a.Height;
            double balance = g.Norm > 0 ? (a.Norm / n + Math.Sqrt(q.Norm * g.Norm)) / g.Norm : q.Norm / a.Norm;
            T unit = RealMatrix<T>.Widen(double.IsNormal(balance) ? balance : 1), half = RealMatrix<T>.Widen(0.5);
            RealMatrix<T>? sign = Sign(
                RealMatrix<T>.Of(2 * n, 2 * n, (i, j) => i < n
                    ? j < n ? a[i, j] : -unit * g[i, j - n]
                    : j < n ? -q[i - n, j] / unit : -a[j - n, i - n]),
                cancellationToken);
            if (sign is null)
                return null;

            // (sign + I) [I; P] = 0.
            for (int i = 0; i < 2 * n; i++)
                sign[i, i] += RealMatrix<T>.Widen(1);
            RealMatrix<T> p = RealMatrix<T>.Of(2 * n, 2 * n, (i, j) => sign[i, (j + n) % (2 * n)])
                .Solve(n, cancellationToken).Solution;
            return double.IsFinite(p.Norm) ? p.Combined(-unit * half, p.Transposed(), -unit * half) : null;
        }

        private static RealMatrix<T>? Sign(RealMatrix<T> matrix, CancellationToken cancellationToken)
        {
            T half = RealMatrix<T>.Widen(0.5);
            double last = double.PositiveInfinity;
            for (int iteration = 0; iteration < MaxIterations; iteration++)
            {
                (RealMatrix<T> inverse, double meanPivot) = matrix.Invert(cancellationToken);
                T scale = RealMatrix<T>.Widen(last < ScaledStep ? 1 : meanPivot);
                RealMatrix<T> next = matrix.Combined(half / scale, inverse, half * scale);
                double change = next.Plus(matrix, -1).Norm / next.Norm;
                if (!double.IsFinite(change + meanPivot))
                    return null;

                // A short step that no longer halves is round-off.
                if (change < Noise || (change < Math.Cbrt(RealMatrix<T>.Epsilon) && change > last / 2))
                    return next;
                (matrix, last) = (next, change);
            }

            return null;
        }
    }
}
