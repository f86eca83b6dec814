using MathNet.Numerics.LinearAlgebra;
using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>Problems that several tests share. Each is built once, since a problem keeps what was compiled from it.</summary>
internal static class TestProblems
{
    public static ControlProblem VanDerPol { get; } = ExampleProblems.VanDerPol();

    public static ControlProblem Satellite { get; } = ExampleProblems.Satellite();

    public static ControlProblem AllenCahn { get; } = ExampleProblems.AllenCahn();

    public static ControlProblem BoundedVanDerPol { get; } = ControlProblem.Create(2, 1)
        .WithDynamics((x, u) => [x[1], 2 * (1 - x[0] * x[0]) * x[1] - x[0] + 1.5 * u[0]])
        .WithStateCost(x => x[0] * x[0] / 4 + x[1] * x[1] / 2)
        .WithControlCost(2)
        .WithControlBounds([-1], [1])
        .WithInfiniteHorizon()
        .WithDomain(Box.Symmetric(3, 4))
        .Build();

    public static ControlProblem Pendulum { get; } = ControlProblem.Create(2, 1)
        .WithDynamics((x, u) => [x[1], Sin(x[0]) - x[1] / 10 + u[0]])
        .WithStateCost(x => 2 * (1 - Cos(x[0])) + x[1] * x[1] / 10)
        .WithControlCost(4)
        .WithHorizon(10)
        .WithDomain(Box.Symmetric(Math.PI, 3))
        .Build();

    /// <summary>
    /// A plant with all that a law can have: g that depends on the state, a trim point off centre, and one-sided bounds.
    /// </summary>
    public static ControlProblem Reactor { get; } = ControlProblem.Create(2, 2)
        .WithDynamics((x, u) => [x[1] - 2 + (2 + Sin(x[0] - 1)) * u[0] - 1, x[0] * x[0] - 1 + Exp((x[1] - 2) / 4) * (u[1] + 1)])
        .WithStateCost(x => Pow(x[0] - 1, 2) + Pow(x[1] - 2, 2))
        .WithControlCost(Matrix([1, 0], [0, 0.5]))
        .WithControlBounds([-0.3, double.NegativeInfinity], [double.PositiveInfinity, 0.5])
        .WithEquilibrium([1, 2], [0.5, -1])
        .WithInfiniteHorizon()
        .WithDomain([0.2, 1], [1.5, 2.7])
        .Build();

    /// <summary>The problem of a file in tests/reference.</summary>
    public static ControlProblem Named(string name) => name switch
    {
        "van-der-pol" => VanDerPol,
        "satellite" => Satellite,
        "allen-cahn" => AllenCahn,
        "bounded-van-der-pol" => BoundedVanDerPol,
        _ => Pendulum,
    };

    /// <summary>dx/dt = f(x) + u with the cost x² + u², on [-2, 2], and as yet no horizon.</summary>
    public static ControlProblemBuilder Scalar(Func<Expr, Expr> drift) => ControlProblem.Create(1, 1)
        .WithDynamics((x, u) => [drift(x[0]) + u[0]])
        .WithStateCost(x => x[0] * x[0])
        .WithControlCost(1)
        .WithDomain(Box.Symmetric(2));

    /// <summary>An endless problem with the cost ‖x‖² + ‖u‖², on the cube of half-width 1.</summary>
    public static ControlProblemBuilder Unit(int states, Func<ExprVector, ExprVector, ExprVector> rates, int controls = 1) =>
        ControlProblem.Create(states, controls)
            .WithDynamics((x, u) => rates(x, u))
            .WithStateCost(x => x.SquaredNorm())
            .WithControlCost(1)
            .WithInfiniteHorizon()
            .WithDomain(Box.Symmetric([.. Enumerable.Repeat(1.0, states)]));

    public static OptimalTrajectory SolveFrom(this ControlProblemBuilder problem, params double[] start) =>
        new PontryaginSolver(problem.Build()).Solve(start);

    public static Matrix<double> Matrix(params double[][] rows) => Matrix<double>.Build.DenseOfRowArrays(rows);
}
