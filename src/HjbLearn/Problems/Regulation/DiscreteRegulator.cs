using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;

namespace HjbLearn.Problems.Regulation;

/// <summary>
/// The best regulator that holds its control, for the continuous cost, in the units of <see cref="Linearisation"/>.
/// </summary>
/// <param name="Hessian">The Hessian of its value function, over all the states.</param>
/// <param name="Gain">K, in v = -Ky, over all the states.</param>
/// <param name="Curvature">The Hessian in v of the hold's cost plus the value at its end.</param>
/// <param name="Hold">The problem over one hold.</param>
internal sealed record DiscreteRegulator(
    Matrix<double> Hessian, Matrix<double> Gain, Matrix<double> Curvature, HeldLinearisation Hold)
{
    /// <summary>A hold that makes the cost this many times dearer leaves the gain no digits to stabilise with.</summary>
    private const double MaxCostRatio = 1e10;

    /// <summary>Null where no held control stabilises the plant, to working precision.</summary>
    public static DiscreteRegulator? Solve(Linearisation plant, Regulator continuous, double h)
    {
        var hold = HeldLinearisation.Of(plant, h);
        try
        {
            if (!hold.IsFinite || Riccati(hold) is not { } p)
                return null;
            Matrix<double> pull = hold.Gamma.TransposeThisAndMultiply(p), curvature = hold.R + pull * hold.Gamma;
            Matrix<double> gain = curvature.Cholesky().Solve(pull + pull * hold.E + hold.N.Transpose());
            var regulator = new DiscreteRegulator(plant.WholeForm(2 * p), plant.WholeGain(gain), 2 * curvature, hold);
            return regulator.Hessian.InfinityNorm() <= MaxCostRatio * continuous.Hessian.InfinityNorm()
                && Eigenvalues.Of(hold.E - hold.Gamma * gain).All(rise => HeldLinearisation.Pole(rise, h).Real < 0)
                    ? regulator
                    : null;
        }
        catch (ArgumentException)
        {
            // Growth over the hold has swamped R, and a matrix that is definite no longer seems so.
            return null;
        }
    }

    /// <summary>
    /// The discrete equation's solution spans the stable subspace of a symplectic pencil M - λL. The Cayley transform
    /// (M + L)⁻¹(M - L) is a Hamiltonian matrix with the same subspace, so the continuous equation's solver serves.
    /// </summary>
    private static Matrix<double>? Riccati(HeldLinearisation hold)
    {
        int n = hold.E.RowCount;
        Cholesky<double> r = hold.R.Cholesky();
        Matrix<double> cross = r.Solve(hold.N.Transpose()), e = hold.E - hold.Gamma * cross;
        Matrix<double> q = hold.Q - hold.N * cross, g = hold.Gamma * r.Solve(hold.Gamma.Transpose());
        double balance = Math.Sqrt(q.InfinityNorm() / g.InfinityNorm()) is > 0 and < double.PositiveInfinity and var ratio
            ? ratio
            : 1;
        (q, g) = (q / balance, g * balance);

        Matrix<double> twice = 2 * Matrix<double>.Build.DenseIdentity(n) + e;
        Matrix<double> hamiltonian = twice.Append(g).Stack((-q).Append(twice.Transpose())).LU()
            .Solve(e.Append(-g).Stack((-q).Append(-e.Transpose())));
        if (!hamiltonian.Enumerate().All(double.IsFinite))
            return null;
        Matrix<double> Symmetric(int row, int column) =>
            hamiltonian.SubMatrix(row, n, column, n) is var block ? -(block + block.Transpose()) / 2 : block;
        Evd<double> reach = Eigenvalues.OfSymmetric(Symmetric(0, n));
        Matrix<double> inputs =
            reach.EigenVectors.MapIndexed((_, j, entry) => entry * Math.Sqrt(Math.Max(0, reach.EigenValues[j].Real)));
        return AlgebraicRiccati.Solve(hamiltonian.SubMatrix(0, n, 0, n), inputs, Symmetric(n, 0), default) is { } p
            ? balance * p
            : null;
    }
}
