using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>Problems with measurements.</summary>
internal static class SensedPlants
{
    /// <summary>An upright pendulum under a load, with its whole state.</summary>
    public static ControlProblemBuilder Loaded() => ControlProblem.Create(2, 1)
        .WithNames(["angle", "speed"], ["torque"], ["load"]).WithParameters(Box.Symmetric(0.5))
        .WithDynamics((x, u, p) => [x[1], Sin(x[0]) + u[0] + p[0]]).WithStateCost(x => 10 * x[0] * x[0] + x[1] * x[1])
        .WithControlCost(1).WithEquilibrium(p => [0, 0], p => -p).WithInfiniteHorizon().WithDomain(Box.Symmetric(1, 1));

    /// <summary>The same from its angle alone.</summary>
    public static ControlProblemBuilder Pendulum() => Loaded().WithSampleTime(0.05).WithMeasurements(x => [x[0]], 1e-3)
        .WithProcessNoise(0, 0.01).WithEstimatedParameter(0, 0.02);
}
