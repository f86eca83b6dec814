using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Tests;

/// <summary>
/// The heat equation on an insulated rod, with the cost |x|² + u². Its modes are cosines, and a control that heats it evenly
/// reaches the constant one alone. So each mode has a scalar Riccati equation of its own.
/// </summary>
internal sealed record Rod(int Nodes, double Diffusion = 100)
{
    public ExprVector Conduction(ExprVector x) => Diffusion * ([x[0], .. x[..^1]] - 2 * x + [.. x[1..], x[^1]]);

    public ControlProblemBuilder Heated() => ControlProblem.Create(Nodes, 1)
        .WithDynamics((x, u) => [.. Conduction(x).Select(rate => rate + u[0] / Math.Sqrt(Nodes))])
        .WithStateCost(x => x.SquaredNorm()).WithControlCost(1).WithDomain(FieldPlants.Cube(Nodes, 1));

    public double Decay(int mode) => 2 * Diffusion * (1 - Math.Cos(Math.PI * mode / Nodes));

    /// <summary>The matrix that multiplies each mode by a number.</summary>
    public Matrix<double> Modal(Func<int, double> factor)
    {
        Matrix<double> modes = Matrix<double>.Build
            .Dense(Nodes, Nodes, (i, k) => Math.Cos(Math.PI * k * (i + 0.5) / Nodes)).NormalizeColumns(2);
        return modes * Matrix<double>.Build.DenseDiagonal(Nodes, Nodes, factor) * modes.Transpose();
    }

    /// <summary>∇²V of <see cref="Heated"/>.</summary>
    public Matrix<double> Hessian(double horizon) =>
        Modal(k => k == 0 ? 2 * Math.Tanh(horizon) : (1 - Math.Exp(-2 * Decay(k) * horizon)) / Decay(k));

    /// <summary>A rough state, which stirs every mode.</summary>
    public Vector<double> Noise() => Vector<double>.Build.Dense(Nodes, i => 2 * PositionHash.Uniform(i, 0) - 0.7);
}
