using static HjbLearn.Expr;
using static HjbLearn.Tests.LimitedPlants;

namespace HjbLearn.Tests;

/// <summary>The regulator does not anticipate a limit, so it shows what the enforcement does alone.</summary>
public class EnforcementTests : CompilerFolder
{
    private static ControlProblemBuilder Mass => Cart().WithDomain(Box.Symmetric(1, 1)).WithControlCost(10)
        .WithStateBounds([-0.5, -Free], [0.5, Free]);

    private static ControlProblemBuilder Pair => ControlProblem.Create(2, 2).WithDynamics((_, u) => [u[0], u[1]])
        .WithStateCost(x => x.SquaredNorm()).WithControlCost(1).WithInfiniteHorizon().WithDomain(Box.Symmetric(1, 1));

    [Theory]
    [InlineData(null)]
    [InlineData(0.02)]
    public void ADiscOfControlsHoldsWhateverTheWallsAskFor(double? h)
    {
        FeedbackLaw law = FeedbackLaw.Lqr((h is null ? Planar() : Planar().WithSampleTime(h.Value)).Build());
        var random = new Random(1);
        for (int k = 0; k < 5000; k++)
        {
            double[] x = [.. Enumerable.Range(0, 4).Select(_ => 2 * random.NextDouble() - 1)];
            Assert.InRange(law.Control(x).Sum(u => u * u), 0, 1 + 1e-6);
        }
    }

    [Fact]
    public void TwoBoundsThatAreOutOfReachShareTheDisc()
    {
        FeedbackLaw law = FeedbackLaw.Lqr(
            Pair.WithConstraint((_, u) => u.SquaredNorm() - 1).WithStateBounds([-0.5, -0.5], [0.5, 0.5]).Build());
        Near.Equal([-Math.Sqrt(0.5), -Math.Sqrt(0.5)], [.. law.Control([0.6, 0.6])], 1e-6);
        Assert.InRange(law.Simulate([0.9, 0.9], 5).State(5)[0], 0, 0.02);
    }

    [Theory]
    [InlineData(1.0)]
    [InlineData(1e-4)]
    public void ASteepConstraintHoldsUnderAnyPush(double weight)
    {
        FeedbackLaw law =
            FeedbackLaw.Lqr(Pair.WithControlCost(weight).WithConstraint((_, u) => Pow(u[0], 8) + Pow(u[1], 8) - 1).Build());
        foreach (double x in new[] { 3, 20, 1e3 })
            Assert.InRange(law.Control([x, 2 * x]).Sum(u => Math.Pow(u, 8)), 0.99, 1 + 1e-6);
    }

    [CompilerTheory]
    [InlineData(CPrecision.DoublePrecision, 1e-6)]
    [InlineData(CPrecision.SinglePrecision, 1e-4)]
    public void TheExportKeepsAConstraintWhereTheSearchIsHard(CPrecision precision, double tolerance)
    {
        ControlProblem steep = Pair.WithControlCost(1e-4).WithConstraint((_, u) => Pow(u[0], 8) + Pow(u[1], 8) - 1).Build();
        var random = new Random(2);
        foreach ((ControlProblem problem, int power) in new[] { (Planar().Build(), 2), (steep, 8) })
        {
            FeedbackLaw law = FeedbackLaw.Lqr(problem);
            double[] Point(int _) => [.. Enumerable.Range(0, problem.StateCount).Select(_ => 2 * random.NextDouble() - 1)];
            double[][] points = [.. Enumerable.Range(0, 400).Select(Point)], controls = Run(law, precision, points, ["-O1"]);
            Assert.All(controls, control => Assert.InRange(control.Sum(u => Math.Pow(u, power)), 0, 1 + tolerance));
            if (precision == CPrecision.DoublePrecision)
                Near.Equal(points.SelectMany(x => law.Control(x)), controls.SelectMany(u => u), tolerance);
        }
    }

    [Fact]
    public void BrakingIsLimitedByAConstraintAsByABound()
    {
        double Stop(ControlProblemBuilder mass) => FeedbackLaw.Lqr(mass.Build()).Simulate([0, 0.95], 5).Reach.Upper[0];
        Assert.InRange(Stop(Mass.WithControlBounds([-1], [1])), 0.45, 0.501);
        Assert.InRange(Stop(Mass.WithConstraint((_, u) => u[0] * u[0] - 1)), 0.45, 0.501);
        Assert.InRange(Stop(Mass.WithConstraint((_, u) => u[0] - 1).WithConstraint((_, u) => -u[0] - 1)), 0.45, 0.501);
    }

    [Theory]
    [InlineData(2.0)]
    [InlineData(2.1)]
    public void DragThatFadesIsNotCountedOn(double speed)
    {
        ControlProblem dragged =
            Mass.WithDynamics((x, u) => [x[1], u[0] - 3 * x[1]]).WithDomain(Box.Symmetric(0.5, 3)).WithControlBounds([-1], [1])
                .Build();
        double least = speed / 3 - Math.Log(1 + 3 * speed) / 9;
        Assert.InRange(FeedbackLaw.Lqr(dragged).Simulate([0, speed], 5).Reach.Upper[0], least - 1e-6, 0.501);
    }

    [Fact]
    public void TheWayBackDoesNotLeadThroughAnotherLimit()
    {
        FeedbackLaw lopsided = FeedbackLaw.Lqr(Mass.WithControlBounds([-1], [Free]).Build());
        Assert.InRange(lopsided.Simulate([-0.8, -1], 10).Reach.Upper[0], -0.5, 0.503);
        FeedbackLaw held = FeedbackLaw.Lqr(Mass.WithStateBounds([-0.5, -0.9], [0.5, 0.9]).WithSampleTime(0.01).Build());
        Assert.InRange(held.Simulate([0.8, 1], 10).Reach.Lower[1], -0.901, 0);
    }

    [Theory]
    [InlineData(null)]
    [InlineData(0.05)]
    public void TheLawComesBackWhereItsHoldOnALimitVanishes(double? h)
    {
        ControlProblemBuilder ellipse = Mass.WithStateBounds([-Free, -Free], [Free, Free]).WithControlBounds([-2], [2])
            .WithConstraint((x, _) => x.SquaredNorm() - 0.64);
        FeedbackLaw law = FeedbackLaw.Lqr((h is null ? ellipse : ellipse.WithSampleTime(h.Value)).Build());
        foreach (double[] start in new double[][] { [0.9, 0.1], [0.82, 0], [1, 1], [-1, 0.3], [1, 0] })
            Assert.InRange(FineLoop.Run(law, start, 10, 0.01).End.Sum(x => x * x), 0, 0.64);
    }

    [Fact]
    public void AControlDoesNotStickToABoundAtWhichItsCostIsSingular()
    {
        // The Hamiltonian is least at u = exp(-p).
        ControlProblem entropy = LoopPlants.Integrator().WithDynamics((_, u) => [u[0] - 1]).WithEquilibrium([0], [1])
            .WithRunningCost((x, u) => x[0] * x[0] + u[0] * Log(u[0]) - u[0] + 1).WithControlBounds([0], [Free]).Build();
        foreach (double x in new[] { 1, 1.8, 2, 3 })
        {
            OptimalTrajectory optimum = new PontryaginSolver(entropy).Solve([x]);
            Assert.Equal(Math.Exp(-optimum.Gradient[0]), optimum.Control(0)[0], 1e-6);
        }

        Assert.Contains(
            "under u = (0)", Assert.Throws<ArgumentException>(() => FeedbackLaw.Lqr(entropy).Simulate([2], 1)).Message);
    }

    [Fact]
    public void AnActuatorWithAnEndlessSlopeAtItsBoundIsSolved()
    {
        ControlProblemBuilder root = LoopPlants.Integrator().WithDynamics((_, u) => [Sqrt(u[0]) - 1]).WithEquilibrium([0], [1])
            .WithRunningCost((x, u) => x[0] * x[0] + Pow(u[0] - 1, 2)).WithControlBounds([0], [4]);

        // From a costate of 1.09 on, the bound is a second and lower minimum.
        var solver = new PontryaginSolver(root.Build());
        Near.Equal([0, 0.81 + 1], [solver.Solve([0.9]).Control(0)[0], solver.Solve([0.9]).Gradient[0]], 1e-6);
        OptimalTrajectory optimum = solver.Solve([0.2]);
        double u = optimum.Control(0)[0];
        Assert.Equal(0, 0.04 + (u - 1) * (u - 1) + optimum.Gradient[0] * (Math.Sqrt(u) - 1), 1e-6);
    }

    [Fact]
    public void VastControlBoundsActAsNone()
    {
        double Cost(double most) => FeedbackLaw.Lqr(Cart().WithControlBounds([-most], [most]).Build()).Simulate([2, 0], 20).Cost;
        Near.Equal(Cost(Free), Cost(1e9), 1e-2);
        ControlProblem narrow = Cart().WithControlBounds([-1e6], [1e6]).WithConstraint((_, u) => u[0] * u[0] - 0.04).Build();
        Assert.Equal(-0.2, FeedbackLaw.Lqr(narrow).Control([3, 0])[0], 1e-6);
        ControlProblem steep = Cart().WithConstraint((_, u) => Exp(-30 * u[0]) - Math.Exp(6)).Build();
        Assert.InRange(FeedbackLaw.Lqr(steep).Control([3, 0])[0], -0.2 - 1e-6, -0.199);
    }
}
