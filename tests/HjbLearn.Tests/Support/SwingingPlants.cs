using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>Plants with angles, whose value functions have kinks.</summary>
internal static class SwingingPlants
{
    /// <summary>
    /// dθ/dt = u at the cost 2(1 - cos θ) + u². Within half a turn of 0, V = 8(1 - cos(θ/2)) and u = -2 sin(θ/2); at π is a kink.
    /// </summary>
    public static ControlProblemBuilder Dial() => ControlProblem.Create(1, 1).WithDynamics((_, u) => [u[0]])
        .WithStateCost(x => 2 * (1 - Cos(x[0]))).WithControlCost(1).WithInfiniteHorizon().WithDomain(Box.Symmetric(5));

    /// <summary>The dial with a set point p anywhere on the circle, which moves V with it.</summary>
    public static ControlProblemBuilder AimedDial() => Dial().WithAngles(0).WithParameters(Box.Symmetric(3))
        .WithStateCost((x, p) => 2 * (1 - Cos(x[0] - p[0]))).WithEquilibrium(p => [p[0]], _ => [0]);

    public static ControlProblemBuilder Pendulum() => TextbookPlants.Pendulum().WithAngles(0);

    public static ControlProblemBuilder WeakCartPole() => TextbookPlants.CartPole().WithAngles(1).WithControlBounds([-10], [10]);

    /// <summary>Drake's acrobot, from any pose.</summary>
    public static ControlProblemBuilder Acrobot() => TextbookPlants.Acrobot().WithAngles(0, 1)
        .WithStateCost(x => 20 * (1 + Cos(x[0])) + 20 * (1 - Cos(x[1])) + x[2..].SquaredNorm())
        .WithDomain([0, -Math.PI, -2, -2], [Math.Tau, Math.PI, 2, 2]);

    /// <summary>The mean excess cost and its 95th percentile, where a run that beats its label counts as 0.</summary>
    public static (double Mean, double P95) Excess(VerificationReport report)
    {
        double[] costs = [.. report.ExcessCosts.Select(cost => Math.Max(0, cost))];
        return (costs.Average(), Validation.Quantile(costs, 0.95));
    }
}
