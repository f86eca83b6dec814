using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems.Regulation;

/// <summary>
/// The problem to second order about a point: dy/dt = Ay + Bv with the cost <see cref="Cost"/> + <see cref="Slope"/>·y + yᵀQy +
/// vᵀRv, where y is the departure of the state in <see cref="Plant.StateUnits"/>.
/// </summary>
internal sealed record Linearisation(
    Matrix<double> A, Matrix<double> B, double Cost, Vector<double> Slope, Matrix<double> Q, Matrix<double> R)
{
    public bool IsFinite => new[] { A, B, Q }.All(matrix => matrix.Enumerate().All(double.IsFinite));

    /// <summary>BR⁻¹Bᵀ.</summary>
    public Matrix<double> Authority => B * R.Cholesky().Solve(B.Transpose());

    public static Linearisation At(Plant problem, ReadOnlySpan<double> state)
    {
        int n = problem.States, m = problem.Controls;
        double[] units = problem.StateUnits();
        var model = new PlantGraph(problem, units);
        int[] outputs =
        [
            .. Derivatives.SecondOrder(model.Graph, model.StateCost, n),
            .. Derivatives.DenseJacobian(model.Graph, model.Dynamics, n + m),
        ];
        double[] values = model.Graph.ToTape(n + m, outputs)
            .Evaluate([.. state.ToArray().Select((x, i) => x / units[i]), .. problem.Trim]);

        MatrixBuilder<double> build = Matrix<double>.Build;
        Matrix<double> hessian = build.Dense(n, n, values[(1 + n)..(1 + n + n * n)]);
        Matrix<double> jacobian = build.DenseOfRowMajor(n, n + m, values[(1 + n + n * n)..]);
        return new(
            jacobian.SubMatrix(0, n, 0, n),
            jacobian.SubMatrix(0, n, n, m),
            values[0],
            Vector<double>.Build.Dense(values[1..(1 + n)]),
            (hessian + hessian.Transpose()) / 4,
            build.Dense(m, m, problem.ControlCost));
    }
}
