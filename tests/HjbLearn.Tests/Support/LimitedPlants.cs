using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>The textbook plants with the limits that their sources give them.</summary>
internal static class LimitedPlants
{
    public const double Free = double.PositiveInfinity;

    public static ControlProblemBuilder Boost() => TextbookPlants.Boost().WithStateBounds([-Free, -Free], [10, Free]);

    public static ControlProblemBuilder Car() => TextbookPlants.Car().WithStateBounds([-Free, -Free, -0.5], [Free, Free, 0.5]);

    public static ControlProblemBuilder Tanks() =>
        TextbookPlants.Tanks().WithStateBounds([-Free, -Free, -Free, -Free], [20, 20, 20, 20]);

    public static ControlProblemBuilder Motor() => TextbookPlants.Motor()
        .WithConstraint((x, _) => x.SquaredNorm() - 10 * 10).WithConstraint((_, u) => u.SquaredNorm() - 323 * 323);

    public static ControlProblemBuilder Reactor() => TextbookPlants.Reactor().WithStateBounds([-Free, -Free], [Free, 400]);

    /// <summary>The car whose control is its steering angle, or else the tangent of that.</summary>
    public static ControlProblemBuilder SteeredCar(bool inTangent, double most = 0.5) => ControlProblem.Create(2, 1)
        .WithDynamics((x, u) => [10 * Sin(x[1]), 10.0 / 3 * (inTangent ? u[0] : Tan(u[0]))])
        .WithRunningCost((x, u) => x.SquaredNorm() + 10 * Pow(inTangent ? u[0] : Tan(u[0]), 2))
        .WithInfiniteHorizon().WithDomain(Box.Symmetric(4, 0.6))
        .WithControlBounds([-Bound(inTangent, most)], [Bound(inTangent, most)]);

    /// <summary>A double integrator whose speed is at most a half.</summary>
    public static ControlProblemBuilder Cart() => ControlProblem.Create(2, 1).WithDynamics((x, u) => [x[1], u[0]])
        .WithStateCost(x => x.SquaredNorm()).WithControlCost(1).WithInfiniteHorizon().WithDomain(Box.Symmetric(3, 0.5))
        .WithStateBounds([-Free, -0.5], [Free, 0.5]);

    /// <summary>The same between walls at ±1, with a force of at most 2.</summary>
    public static ControlProblemBuilder Walled() =>
        Cart().WithDomain(Box.Symmetric(1, 2)).WithStateBounds([-1, -Free], [1, Free]).WithControlBounds([-2], [2]);

    /// <summary>A point that moves as it is told, and must keep out of a disc.</summary>
    public static ControlProblemBuilder Obstacle(double x0, double x1, double radius) => ControlProblem.Create(2, 2)
        .WithDynamics((_, u) => u).WithStateCost(x => x.SquaredNorm()).WithControlCost(1).WithInfiniteHorizon()
        .WithDomain(Box.Symmetric(10, 10)).WithConstraint((x, _) => radius * radius - Pow(x[0] - x0, 2) - Pow(x[1] - x1, 2));

    /// <summary>A balanced pole, whose cart must first run towards the end of its track to catch it.</summary>
    public static ControlProblemBuilder Track() => TextbookPlants.CartPole().WithDomain(Box.Symmetric(1, 0.3, 1, 1))
        .WithStateCost(x => x[0] * x[0] + 10 * x[1] * x[1] + 0.1 * x[2..].SquaredNorm()).WithControlBounds([-10], [10])
        .WithStateBounds([-1.5, -Free, -Free, -Free], [1.5, Free, Free, Free]);

    /// <summary>Two masses between walls, which share a disc of forces.</summary>
    public static ControlProblemBuilder Planar() => ControlProblem.Create(4, 2).WithDynamics((x, u) => [x[2], x[3], u[0], u[1]])
        .WithStateCost(x => x.SquaredNorm()).WithControlCost(30).WithInfiniteHorizon().WithDomain(Box.Symmetric(0.5, 0.5, 1, 1))
        .WithConstraint((_, u) => u.SquaredNorm() - 1).WithStateBounds([-0.5, -0.5, -Free, -Free], [0.5, 0.5, Free, Free]);

    /// <summary>A pendulum behind an actuator with a bound, whose rate is the control.</summary>
    public static ControlProblemBuilder Actuated() => ControlProblem.Create(3, 1)
        .WithDynamics((x, u) => [x[1], 10 * Sin(x[0]) + x[2], u[0]]).WithStateCost(x => x[0] * x[0]).WithControlCost(1e-4)
        .WithInfiniteHorizon().WithDomain(Box.Symmetric(0.05, 0.1, 1)).WithStateBounds([-Free, -Free, -1], [Free, Free, 1]);

    /// <summary>A mass between walls whose jerk is the control, and is bounded.</summary>
    public static ControlProblemBuilder Jerked() => ControlProblem.Create(3, 1).WithDynamics((x, u) => [x[1], x[2], u[0]])
        .WithStateCost(x => x.SquaredNorm()).WithControlCost(1).WithInfiniteHorizon().WithDomain(Box.Symmetric(1, 1, 1))
        .WithControlBounds([-2], [2]).WithStateBounds([-1, -Free, -Free], [1, Free, Free]);

    private static double Bound(bool inTangent, double most) => inTangent && double.IsFinite(most) ? Math.Tan(most) : most;
}
