using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>Limits that are written as a penalty in the running cost.</summary>
public class SoftLimitTests
{
    /// <summary>For dx/dt = u and the cost ℓ + u², the control is -√ℓ beyond the set point.</summary>
    [Theory, InlineData(1), InlineData(2)]
    public void ALawFollowsThePenalty(int power)
    {
        ControlProblem problem = ControlProblem.Create(1, 1).WithDynamics((_, u) => u)
            .WithStateCost(x => x[0] * x[0] + 10 * Pow(Max(0, x[0] - 1), power)).WithControlCost(1)
            .WithInfiniteHorizon().WithDomain(Box.Symmetric(2)).Build();
        double[] control = [-Math.Sqrt(2.25 + 10 * Math.Pow(0.5, power))];
        Near.Equal(control, new PontryaginSolver(problem).Solve([1.5]).Control(0), 1e-6);
        Near.Equal(control, Hjb.For(problem).WithSamples(48).Learn().Control([1.5]), 1e-2);
    }

    /// <summary>
    /// A plain penalty that is steep enough is exact: the optimum rides its kink, at the cost of the hard limit.
    /// </summary>
    [Fact]
    public void AnOptimumRidesTheKink()
    {
        ControlProblem problem = ControlProblem.Create(2, 1).WithDynamics((x, u) => [x[1], u[0]])
            .WithStateCost(x => x.SquaredNorm() + 1e4 * Max(0, Abs(x[1]) - 0.5)).WithControlCost(1)
            .WithInfiniteHorizon().WithDomain(Box.Symmetric(3, 0.5)).Build();
        OptimalTrajectory found = new PontryaginSolver(problem).Solve([3, 0]);
        Near.Equal(21.4793, found.Value, 2e-5);
        Near.Equal(-0.5, found.State(2)[1], 1e-5);
    }
}
