using static HjbLearn.Expr;
using static HjbLearn.Tests.LimitedPlants;

namespace HjbLearn.Tests;

public class LimitTests
{
    [Theory]
    [InlineData(1, -0.5, 2 / 3.0 + 0.5, 1e-6)]
    [InlineData(3, -0.5, 19.5, 1e-6)]
    [InlineData(3, 0, 21.4793, 1e-5)]
    [InlineData(2, 0.4, 9.5859, 1e-5)]
    public void ASpeedLimitHasItsKnownValues(double position, double speed, double value, double tolerance) =>
        Near.Equal(value, new PontryaginSolver(Cart().Build()).Solve([position, speed]).Value, tolerance);

    [Theory]
    [InlineData(0.2, 2.24)]
    [InlineData(0.1, 40 / 9.0)]
    public void BrysonAndDenhamsPositionLimitHasItsValues(double limit, double value)
    {
        // The path touches the limit in the first case, and rides it in the second. The end is held by a stiff cost.
        ControlProblem problem =
            Cart().WithStateCost(_ => 0).WithControlCost(0.5).WithHorizon(1).WithDomain(Box.Symmetric(0.3, 1))
            .WithTerminalCost(x => 1e7 * (x[0] * x[0] + Pow(x[1] + 1, 2))).WithStateBounds([-Free, -Free], [limit, Free]).Build();
        OptimalTrajectory found = new PontryaginSolver(problem).Solve([0, 1]);
        Near.Equal(value, found.Value, 2e-5);
        Assert.Equal(limit, found.State(0.5)[0], 1e-4);
    }

    [Fact]
    public void ADiscOfControlsGivesTheBoundedIntegratorAlongEachRay()
    {
        ControlProblem problem = ControlProblem.Create(2, 2).WithDynamics((_, u) => u).WithStateCost(x => x.SquaredNorm())
            .WithControlCost(1).WithInfiniteHorizon().WithDomain(Box.Symmetric(3, 3))
            .WithConstraint((_, u) => u.SquaredNorm() - 1).Build();
        OptimalTrajectory found = new PontryaginSolver(problem).Solve([1.2, 1.6]);

        // V = (r³ + 3r - 1)/3 beyond r = 1, so its Hessian is 2r along the ray and (r² + 1)/r across it.
        Near.Equal([13 / 3.0, 3, 4], [found.Value, .. found.Gradient], 1e-6);
        Near.Equal([2.5 + 1.5 * 0.36, 1.5 * 0.48, 1.5 * 0.48, 2.5 + 1.5 * 0.64], found.Hessian.Enumerate(), 1e-5);
        Near.Equal([-0.6, -0.8], found.Control(0.3), 1e-6);
    }

    [Theory]
    [InlineData("a speed limit", new[] { 2.5, 0.1 })]
    [InlineData("two circles", new[] { -2.5, 1.1 })]
    [InlineData("a power limit", new[] { 0.9, -0.2 })]
    [InlineData("a limit that is a parameter, held", new[] { -2, 0.1, 0.5 })]
    [InlineData("bounds with a full R", new[] { 1.8, 1.5 })]
    [InlineData("not affine", new[] { 3.5, 0.4 })]
    public void GradientsAndHessiansAgreeWithDifferences(string name, double[] x)
    {
        var solver = new PontryaginSolver(LoopPlants.Named(name).Problem);
        OptimalTrajectory found = solver.Solve(x);
        IEnumerable<int> axes = Enumerable.Range(0, x.Length);
        Near.Equal(axes.SelectMany(a => Near.Slope(y => [solver.Solve(y).Value], x, a, 2e-3)), found.Gradient, 1e-4);
        Near.Equal(axes.SelectMany(a => Near.Slope(y => solver.Solve(y).Gradient, x, a, 2e-3)), found.Hessian.Enumerate(), 2e-3);
    }

    [Fact]
    public void ALimitThatIsNotReachedChangesNothing() => Near.Equal(
        0.01 * Math.Sqrt(3), new PontryaginSolver(Cart().Build()).Solve([0.1, 0]).Value, 1e-8);

    [Theory]
    [InlineData(1.1, 0, "outside the upper bound of x[0] already")]
    [InlineData(0.5, 1.8, "passes the upper bound of x[0] by 3.")]
    public void AStartThatCannotKeepItsLimitsSaysSo(double position, double speed, string reason)
    {
        var failure = Assert.Throws<SolveFailedException>(() => new PontryaginSolver(Walled().Build()).Solve([position, speed]));
        Assert.Equal(SolveFailureKind.BeyondLimits, failure.Kind);
        Assert.Contains(reason, failure.Reason);
    }

    [Fact]
    public void ACrossTermAndASinhHaveTheirClosedForms()
    {
        ControlProblemBuilder scalar = LoopPlants.Integrator().WithDomain([-3], [3]);
        ControlProblem cross = scalar.WithRunningCost((x, u) => x[0] * x[0] + x[0] * u[0] + u[0] * u[0]).Build();
        ControlProblem sinh =
            scalar.WithDynamics((_, u) => [Sinh(u[0])]).WithRunningCost((x, u) => x[0] * x[0] + Pow(Sinh(u[0]), 2)).Build();
        FeedbackLaw first = Hjb.For(cross).WithSamples(16).Learn(), second = Hjb.For(sinh).WithSamples(16).Learn();
        foreach (double x in (double[])[-2.9, 0.01, 1.3])
        {
            Near.Equal(
                [x * x / 2, -x, -x],
                [first.ValueFunction.Evaluate([x]), first.Control([x])[0], FeedbackLaw.Lqr(cross).Control([x])[0]],
                1e-7);
            Near.Equal([x * x, -Math.Asinh(x)], [second.ValueFunction.Evaluate([x]), second.Control([x])[0]], 1e-7);
        }

        Near.Equal(-Math.Asinh(500), second.Control([500])[0], 1e-6);
        Assert.DoesNotContain("minimise", first.Program.Routines().Select(routine => routine.Name));
    }

    [Fact]
    public void AHeldCrossTermHasTheGainOfTheSameCostWithoutIt()
    {
        // ∫xu dt is -x²/2 whatever the control, so it changes the value and not the gain.
        ControlProblemBuilder held = LoopPlants.Integrator().WithSampleTime(0.5);
        FeedbackLaw crossed =
            Hjb.For(held.WithRunningCost((x, u) => x[0] * x[0] + x[0] * u[0] + u[0] * u[0]).Build()).WithSamples(16).Learn();
        Near.Equal(FeedbackLaw.Lqr(held.Build()).Control([0.7]), crossed.Control([0.7]), 1e-8);
    }

    [Theory]
    [InlineData(0.5)]
    [InlineData(Free)]
    public void TheCarHasTheSameValuesInItsAngleAsInTheTangent(double most)
    {
        PontryaginSolver angle = new(SteeredCar(inTangent: false, most).Build());
        PontryaginSolver tangent = new(SteeredCar(inTangent: true, most).Build());
        foreach (double[] x in LoopPlants.Points(angle.Problem, 20))
        {
            (OptimalTrajectory found, OptimalTrajectory truth) = (angle.Solve(x), tangent.Solve(x));
            Near.Equal(truth.Value, found.Value, 1e-6);
            Near.Equal(Math.Atan(truth.Control(0)[0]), found.Control(0)[0], 1e-5);
        }
    }
}
