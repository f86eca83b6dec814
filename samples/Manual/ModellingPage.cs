using HjbLearn;
using MathNet.Numerics.LinearAlgebra;
using static HjbLearn.Expr;

/// <summary>The code of docs/modelling.md.</summary>
internal static class ModellingPage
{
    public static void Run()
    {
        #region matrices
        Matrix<double> a = Matrix<double>.Build.DenseOfRowArrays([0, 1], [2, -1]);
        Matrix<double> r = Matrix<double>.Build.DenseOfRowArrays([1, 0.2], [0.2, 0.5]);

        ControlProblem problem = ControlProblem.Create(states: 2, controls: 2)
            .WithDynamics((x, u) => a * x + [u[0], Cos(x[0]) * u[1] - Pow(x[1], 3)])
            .WithStateCost(x => x.SquaredNorm())
            .WithControlCost(r)
            .WithTerminalCost(x => 5 * x[0] * x[0])
            .WithHorizon(4)
            .WithDomain(lower: [-1, -2], upper: [0.5, 2])
            .Build();
        #endregion

        #region one-start
        var solver = new PontryaginSolver(problem, new SolverOptions { Tolerance = 1e-9 });
        OptimalTrajectory optimal = solver.Solve([0.4, -1]);
        Console.WriteLine($"V = {optimal.Value}, u(0) = {optimal.Control(0)[0]}, x(2) = {optimal.State(2)[0]}");
        #endregion
    }
}
