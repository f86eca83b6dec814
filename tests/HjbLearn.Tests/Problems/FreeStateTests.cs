using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>A distance and a speed v, with dv/dt = u and the cost (v - 25)² + u². Then V = (v - 25)² and u = 25 - v.</summary>
public class FreeStateTests : CompilerFolder
{
    private static readonly ControlProblemBuilder Cruise = ControlProblem.Create(2, 1)
        .WithDynamics((x, u) => [x[1], u[0]]).WithStateCost(x => Pow(x[1] - 25, 2)).WithControlCost(1)
        .WithEquilibrium([0, 25], [0]).WithInfiniteHorizon().WithDomain([10, 15], [100, 35]);

    [Fact]
    public void OnlyAStateThatNothingDependsOnIsFree()
    {
        static int[] FreeIn(ControlProblemBuilder problem) => problem.WithHorizon(1).Build().Plant.FreeAxes;
        ControlProblemBuilder car = ControlProblem.Create(4, 2).WithDynamics((x, u) => [x[3] * Cos(x[2]), x[0], u[1], u[0]])
            .WithStateCost(x => x[3] * x[3]).WithControlCost(1).WithDomain(Box.Symmetric(1, 1, 1, 1));
        Assert.Equal([0, 1, 2], FreeIn(car));
        Assert.Equal([0, 1], FreeIn(car.WithConstraint((x, _) => x[2] - 2)));
        Assert.Equal([1], FreeIn(car.WithTerminalCost(x => x[0] * x[0])));
        Assert.Empty(FreeIn(car.WithDynamics((x, u) => [x[3] * Cos(x[2]), x[0] + x[1], u[1], u[0]])));
    }

    [Fact]
    public void AnOptimalTrajectoryHasTheDistance()
    {
        OptimalTrajectory found = new PontryaginSolver(Cruise.WithEquilibriumNear([0, 20], [0]).Build()).Solve([-500, 20]);
        Near.Equal([25, 0, -10], [found.Value, .. found.Gradient], 1e-6);
        foreach (double t in (double[])[0, 1, 1000])
            Near.Equal([-500 + 25 * t - 5 * (1 - Math.Exp(-t)), 25 - 5 * Math.Exp(-t)], found.State(t), 1e-6);
    }

    [CompilerTheory, InlineData(null), InlineData(0.5)]
    public void ALawIgnoresTheDistanceHoweverFarItDrifts(double? h)
    {
        ControlProblem problem = (h is null ? Cruise : Cruise.WithSampleTime(h.Value)).Build();
        Hjb.For(problem).WithSamples(16).Learn().Save(PathOf("law.json"));
        var law = FeedbackLaw.Load(PathOf("law.json"));
        double hold = h ?? 0, p = Math.Sqrt(1 + hold * hold / 12), gain = (p + hold / 2) / (1 + hold * p + hold * hold / 3);
        Assert.Empty(law.Report.Warnings);
        Assert.Single(law.Report.ClosedLoopEigenvalues);
        Near.Equal([5 * gain], law.Control([1e9, 20]), 1e-5);
        Near.Equal([5 * gain], Run(law, CPrecision.SinglePrecision, [[1e9, 20]])[0], 1e-4);
        Near.Equal(25 * p, law.ValueFunction.Evaluate([1e9, 20]), 1e-5);
        ClosedLoopTrajectory run = law.Simulate([0, 20], 4000);
        Assert.Equal(SimulationOutcome.Completed, run.Outcome);
        Near.Equal([1e5 - 5 * (1 / gain - hold / 2), 25], run.State(4000), 1e-8);
    }

    [Fact]
    public void TheSetSpeedMayBeAParameter()
    {
        ControlProblem problem = Cruise.WithParameters(new([20], [30])).WithStateCost((x, p) => Pow(x[1] - p[0], 2))
            .WithEquilibriumNear([0, 25], [0]).Build();
        Near.Equal([8], FeedbackLaw.Lqr(problem).At(28).Control([1e9, 20]), 1e-9);
    }
}
