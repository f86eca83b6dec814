using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>Problems with a deadline.</summary>
internal static class DeadlineJobs
{
    private const double Free = double.PositiveInfinity;

    /// <summary>V = x² tanh(2 - t).</summary>
    public static ControlProblemBuilder Integrator() => ControlProblem.Create(1, 1).WithDynamics((x, u) => [u[0]])
        .WithStateCost(x => x[0] * x[0]).WithControlCost(1).WithDeadline(2).WithDomain(Box.Symmetric(1));

    /// <summary>With τ = 1 - t, V = 12x²/τ³ + 12xv/τ² + 4v²/τ.</summary>
    public static ControlProblemBuilder Stop() => ControlProblem.Create(2, 1).WithDynamics((x, u) => [x[1], u[0]])
        .WithRunningCost((x, u) => u[0] * u[0]).WithDeadline(1).WithTerminalConstraint(x => x).WithDomain(Box.Symmetric(1, 1));

    public static ControlProblemBuilder VanDerPol() => ControlProblem.Create(2, 1)
        .WithDynamics((x, u) => [x[1], -x[0] + x[1] * (1 - x[0] * x[0]) + u[0]])
        .WithStateCost(x => x.SquaredNorm()).WithControlCost(0.1).WithDeadline(3).WithDomain(Box.Symmetric(3, 3));

    /// <summary>A car that is to be 100 m on, and in the next lane, after 10 s. The model is python-control's example.</summary>
    public static ControlProblemBuilder LaneChange() => ControlProblem.Create(3, 2)
        .WithDynamics((x, u) => [u[0] * Cos(x[2]), u[0] * Sin(x[2]), u[0] * Tan(u[1]) / 3])
        .WithRunningCost((x, u) => 0.1 * Pow(u[0] - 10, 2) + u[1] * u[1])
        .WithTerminalCost(x => Pow(x[0] - 100, 2) + 10 * Pow(x[1] - 2, 2) + 10 * x[2] * x[2])
        .WithControlBounds([8, -0.1], [12, 0.1]).WithDeadline(10).WithDomain(Box.Symmetric(5, 3, 0.2));

    /// <summary>A unicycle, which no smooth law can park without a clock.</summary>
    public static ControlProblemBuilder Parking() => ControlProblem.Create(3, 2)
        .WithDynamics((x, u) => [u[0] * Cos(x[2]), u[0] * Sin(x[2]), u[1]]).WithRunningCost((x, u) => u.SquaredNorm())
        .WithTerminalCost(x => 20 * (x - [3, 1, 0]).SquaredNorm()).WithDeadline(4).WithDomain(Box.Symmetric(0.7, 0.7, 0.5));

    /// <summary>A planar rocket that is to stand on its pad after 12 s. Its thrust is in units of its weight.</summary>
    public static ControlProblemBuilder Rocket() => Rocket(gust: 0);

    public static ControlProblemBuilder Rocket(Expr gust) => ControlProblem.Create(6, 2)
        .WithDynamics((x, u) =>
        [
            x[3], x[4], x[5], gust - 9.81 * u[0] * Sin(x[2] + u[1]), 9.81 * (u[0] * Cos(x[2] + u[1]) - 1),
            -4 * u[0] * Sin(u[1]),
        ])
        .WithRunningCost((x, u) => u[0] * u[0] + 5 * u[1] * u[1] + x[5] * x[5]).WithEquilibrium(new double[6], [1, 0])
        .WithControlBounds([0.4, -0.2], [1.8, 0.2])
        .WithStateBounds([-Free, 0, -Free, -Free, -Free, -Free], [Free, Free, Free, Free, Free, Free])
        .WithDeadline(12).WithTerminalConstraint(x => x).WithSampleTime(0.05)
        .WithDomain([-60, 180, -0.2, -10, -45, -0.1], [60, 260, 0.2, 10, -25, 0.1]);
}
