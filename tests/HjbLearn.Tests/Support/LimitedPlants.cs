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

    private static double Bound(bool inTangent, double most) => inTangent && double.IsFinite(most) ? Math.Tan(most) : most;
}
