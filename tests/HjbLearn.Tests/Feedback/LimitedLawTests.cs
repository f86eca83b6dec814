using static HjbLearn.Expr;
using static HjbLearn.Tests.LimitedPlants;

namespace HjbLearn.Tests;

public class LimitedLawTests
{
    [Theory]
    [InlineData("a speed limit", 5e-3)]
    [InlineData("two circles", 5e-3)]
    [InlineData("a limit that is a parameter, held", 5e-3)]
    [InlineData("a power limit", 5e-3)]
    [InlineData("walls", 5e-3)]
    [InlineData("not affine", 1e-4)]
    [InlineData("bounds with a full R", 1e-4)]
    public void ALawKeepsItsLimitsAndLosesLittle(string name, double excess)
    {
        FeedbackLaw law = LoopPlants.Named(name);
        VerificationReport report = law.Verify(Hjb.For(law.Problem).WithSamples(40).WithSeed(11).Generate());
        Assert.InRange(report.MaxViolation, 0, 1e-4);
        Assert.InRange(report.MeanExcessCost, -1e-5, excess);
    }

    [Fact]
    public void UnderAHoldTheLimitsCostLittleBeyondWhatTheHoldDoes()
    {
        (FeedbackLaw limited, FeedbackLaw free) =
            (LoopPlants.Named("two circles, held"), LoopPlants.Named("held, two bounded controls"));
        Dataset starts = Hjb.For(limited.Problem).WithSamples(40).WithSeed(11).Generate();
        Dataset unlimited = new(starts.Select(start => start.State.ToArray())
            .Select(x => new Sample(x, new PontryaginSolver(free.Problem).Solve(x).Value)));
        VerificationReport report = limited.Verify(starts);
        Assert.InRange(report.MaxViolation, 0, 1e-4);
        Assert.InRange(report.MeanExcessCost, 0, free.Verify(unlimited).MeanExcessCost + 5e-3);
    }

    [Theory]
    [InlineData(null)]
    [InlineData(0.02)]
    public void EvenTheRegulatorBrakesInTimeForAWall(double? h)
    {
        // Its own control would pass the wall. The stopping distance from a speed of 1.8 is 0.81.
        ControlProblemBuilder walled = Walled().WithControlCost(100);
        ClosedLoopTrajectory run =
            FeedbackLaw.Lqr((h is null ? walled : walled.WithSampleTime(h.Value)).Build()).Simulate([0, 1.8], 5);
        Assert.InRange(run.Reach.Upper[0], 0.9, 1.001);
    }

    [Fact]
    public void FromBeyondALimitTheLawComesBackAsFastAsItsBoundsAllow()
    {
        FeedbackLaw law = LoopPlants.Named("walls");
        Near.Equal([-2, -2, 2], [law.Control([1.3, 0])[0], law.Control([0.5, 1.9])[0], law.Control([-5, -5])[0]], 1e-12);
        ClosedLoopTrajectory run = law.Simulate([0.5, 1.8], 30);

        // Full braking stops it 0.31 beyond the wall, and the domain's half-width is 0.9.
        Near.Equal(0.31 / 0.9, run.MaxViolation, 2e-2);
        Assert.Equal(0, run.State(30)[0], 1e-6);
    }

    [Fact]
    public void StartsThatCannotKeepTheLimitsAreCountedAndDoNotFailLearning()
    {
        FeedbackLaw law = Hjb.For(Cart().WithDomain(Box.Symmetric(3, 1.5)).Build()).WithSamples(96).Learn();
        Assert.InRange(law.Report.Rejected.Length, 60, 68);
        Assert.All(law.Report.Rejected, start => Assert.True(start.IsBeyondLimits && Math.Abs(start.State[1]) > 0.5));
        Assert.Contains(law.Report.Notes, note => note.Contains($"From {law.Report.Rejected.Length} of the 96 starts"));
        Assert.Empty(law.Report.Warnings);
        Assert.InRange(law.Simulate([3, -1.5], 1).State(1)[1], -0.501, -0.49);
    }

    [Fact]
    public void VerificationGivesTheLargestViolationAndItsStart()
    {
        // The regulator of the problem without the limit starts off at the speed that it is given.
        FeedbackLaw careless = FeedbackLaw.Lqr(Cart().WithStateBounds([-Free, -Free], [Free, Free]).Build());
        Dataset starts = new([new Sample([0.1, 0], 1), new Sample([3, 0], 21.48), new Sample([2, 0], 8)]);
        VerificationReport report = Simulator.For(careless).WithPlant(Cart().Build()).Verify(starts);
        Near.Equal((3 * Math.Exp(-Math.Sqrt(3) * Math.PI / 6) - 0.5) / 0.5, report.MaxViolation, 1e-2);
        Assert.Equal([3.0, 0], report.MaxViolationStart.ToArray());
        Assert.Contains("the lower bound of x[1] passed by", report.ToString());
    }

    [Fact]
    public void AProblemThatCannotBePosedNamesItsCause()
    {
        void Refused(string cause, ControlProblemBuilder builder) =>
            Assert.Contains(cause, Assert.Throws<InvalidProblemException>(builder.Build).Message);

        ControlProblemBuilder scalar = LoopPlants.Integrator();
        Refused("is outside the lower bound of x[0]", Cart().WithStateBounds([1, -1], [2, 1]));
        Refused("is on constraint 0", Cart().WithConstraint((_, u) => u[0]));
        Refused("is outside constraint 0", Cart().WithConstraint((_, u) => 0.1 - u[0]));
        Refused("exclude each other", Cart().WithStateBounds([1, -1], [-1, 1]));
        Refused("exclude each other", Cart().WithConstraint((x, _) => x[0] + 1).WithConstraint((x, _) => 1 - x[0]));
        Refused("exclude each other", Walled().WithConstraint((_, u) => 3 - u[0]));
        Refused("must have length 2", Cart().WithStateBounds([0], [1]));
        Refused("No control can affect the lower bound of x[1]", Cart().WithDynamics((x, u) => [u[0], -x[1]]));
        Refused("No control can affect constraint 0", Cart().WithConstraint((_, _) => -1));
        Refused("convex set", Cart().WithConstraint((_, u) => 0.01 - Pow(u[0] - 0.5, 2)));
        Refused("a corner in the controls", LoopPlants.Coupled().WithConstraint((_, u) => Abs(u[0]) + Abs(u[1]) - 1));
        Refused("no minimum", scalar.WithRunningCost((x, u) => x[0] * x[0] + u[0]));
        Refused("no minimum", scalar.WithDynamics((_, u) => [u[0] + Pow(u[0], 3)]));
        Refused("several minima", scalar.WithRunningCost((x, u) => x[0] * x[0] + Pow(u[0] * u[0] - 1, 2)));
        Refused("several minima", scalar.WithDynamics((_, u) => [u[0] - Pow(u[0], 3)]).WithConstraint((_, u) => u[0] * u[0] - 9));
        Refused("several minima", scalar.WithRunningCost((x, u) => x[0] * x[0] + Pow(u[0] * (u[0] - 1), 2)));
        Refused("among the steady states", scalar.WithDynamics((x, u) => [u[0] - x[0]])
            .WithRunningCost((x, u) => x[0] * x[0] + Pow(u[0] - 1, 2)));
        Refused("kink in a control", scalar.WithDynamics((_, u) => [Min(u[0], 1)]));
    }
}
