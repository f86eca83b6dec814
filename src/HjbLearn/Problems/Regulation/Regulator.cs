using MathNet.Numerics.LinearAlgebra;
using Complex = System.Numerics.Complex;

namespace HjbLearn.Problems.Regulation;

/// <summary>The linear-quadratic regulator about an equilibrium, in the units of <see cref="Linearisation"/>.</summary>
/// <param name="Plant">What it regulates.</param>
/// <param name="Hessian">The Hessian of its value function, 2P, over all the states.</param>
/// <param name="Gain">K, in v = -Ky, over all the states.</param>
/// <param name="Loop">A - BK.</param>
/// <param name="Poles">Its eigenvalues.</param>
/// <param name="SquaredReach">
/// For each control, the largest v² among states of value 1. Without a cross term, v = -cᵀPy for a column c of BR⁻¹, so it is
/// cᵀPc.
/// </param>
internal sealed record Regulator(
    Linearisation Plant, Matrix<double> Hessian, Matrix<double> Gain, Matrix<double> Loop, Complex[] Poles, double[] SquaredReach)
{
    /// <summary>The least rate at which a closed-loop mode dies away.</summary>
    public double SlowestDecay { get; } = -Poles.Max(pole => pole.Real);

    /// <summary>The most radians that a closed-loop mode turns in its own time constant.</summary>
    public double Ringing { get; } = Poles.Max(pole => pole.Imaginary / -pole.Real);

    /// <summary>The regulator, or null where the algebraic Riccati equation has no stabilising solution.</summary>
    public static Regulator? Solve(Linearisation plant, CancellationToken cancellationToken = default)
    {
        if (!plant.IsFinite || !plant.HasConvexEffort
            || AlgebraicRiccati.Solve(plant.Square.A, plant.UnitInputs, plant.Square.Q, cancellationToken) is not { } p)
        {
            return null;
        }

        Matrix<double> gain = plant.R.Cholesky().Solve(plant.B.TransposeThisAndMultiply(p) + plant.N.Transpose());
        Matrix<double> reach = plant.R.Cholesky().Solve((gain * plant.B).Transpose()), loop = plant.A - plant.B * gain;
        var regulator = new Regulator(
            plant, plant.WholeForm(2 * p), plant.WholeGain(gain), loop, Eigenvalues.Of(loop), [.. reach.Diagonal()]);
        return regulator.SlowestDecay > 0 ? regulator : null;
    }

    /// <summary>Where the closed loop takes a departure in a time.</summary>
    public double[] Advance(double[] state, double duration)
    {
        // By then even the slowest mode has underflowed.
        Matrix<double> flow = HeldLinearisation.Flow(Loop, Math.Min(duration, 1e3 / SlowestDecay));
        return Plant.Embed(flow * Vector<double>.Build.Dense([.. Plant.Axes.Select(axis => state[axis])]));
    }
}
