using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems.Regulation;

/// <summary>
/// The problem to second order about a point: dy/dt = Ay + Bv with the cost <see cref="Cost"/> + <see cref="Slope"/>·y + yᵀQy +
/// vᵀRv, where y is the departure of the state in <see cref="Plant.Units"/>.
/// </summary>
internal sealed record Linearisation(
    Matrix<double> A, Matrix<double> B, double Cost, Vector<double> Slope, Matrix<double> Q, Matrix<double> R)
{
    public bool IsFinite => new[] { A, B, Q }.All(matrix => matrix.Enumerate().All(double.IsFinite));

    /// <summary>B for controls whose cost is the identity: BL⁻ᵀ, with R = LLᵀ.</summary>
    public Matrix<double> UnitInputs => R.Cholesky().Factor.LU().Solve(B.Transpose()).Transpose();
}
