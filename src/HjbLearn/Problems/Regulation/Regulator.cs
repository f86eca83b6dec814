using MathNet.Numerics.LinearAlgebra;
using Complex = System.Numerics.Complex;

namespace HjbLearn.Problems.Regulation;

/// <summary>The linear-quadratic regulator about an equilibrium, in the units of <see cref="Linearisation"/>.</summary>
/// <param name="Hessian">The Hessian of its value function: 2P.</param>
/// <param name="Gain">K, in v = -Ky.</param>
/// <param name="Poles">The eigenvalues of the closed loop.</param>
internal sealed record Regulator(Matrix<double> Hessian, Matrix<double> Gain, Complex[] Poles)
{
    /// <summary>The least rate at which a closed-loop mode dies away.</summary>
    public double SlowestDecay { get; } = -Poles.Max(pole => pole.Real);

    /// <summary>The regulator, or null where the algebraic Riccati equation has no stabilising solution.</summary>
    public static Regulator? Solve(Linearisation plant, CancellationToken cancellationToken = default)
    {
        if (!plant.IsFinite || AlgebraicRiccati.Solve(plant.A, plant.UnitInputs, plant.Q, cancellationToken) is not { } p)
            return null;
        Matrix<double> gain = plant.R.Cholesky().Solve(plant.B.TransposeThisAndMultiply(p));
        var regulator = new Regulator(2 * p, gain, [.. (plant.A - plant.B * gain).Evd().EigenValues]);
        return regulator.SlowestDecay > 0 ? regulator : null;
    }
}
