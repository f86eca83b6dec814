using CsCheck;
using static HjbLearn.Expr;

namespace HjbLearn.Tests;

public class ArrivalTests : ScratchFolder
{
    private const double Free = double.PositiveInfinity;

    private static readonly Lazy<FeedbackLaw> Stop = new(() => Hjb.For(DeadlineJobs.Stop().Build()).WithSamples(12).Learn());

    [Fact]
    public void TheLabelAndTheLawHaveTheClosedForm()
    {
        var solver = new PontryaginSolver(Stop.Value.Problem);
        Gen.Select(Gen.Double[0.01, 1], Gen.Double[-1, 1], Gen.Double[0, 0.7]).ForAll(12, (x, v, t) =>
        {
            double s = 1 - t, value = 12 * x * x / (s * s * s) + 12 * x * v / (s * s) + 4 * v * v / s;
            (double u, OptimalTrajectory optimum) = (-6 * x / (s * s) - 4 * v / s, solver.Solve([x, v, t]));
            double[] slopes = [24 * x / (s * s * s) + 12 * v / (s * s), -2 * u, Math.Pow(6 * x / s + 2 * v, 2) / (s * s)];
            Near.Equal([value, .. slopes], [optimum.Value, .. optimum.Gradient], 1e-6);
            Near.Equal([24 / (s * s * s), 12 / (s * s), 8 / s],
                [optimum.Hessian[0, 0], optimum.Hessian[0, 1], optimum.Hessian[1, 1]], 1e-6);
            Assert.Equal(u, Stop.Value.ControlAt(t, [x, v])[0], 1e-6 * (1 + Math.Abs(u)));
        });
    }

    [Fact]
    public void ASavedLawArrivesAndThenGivesTheTrim()
    {
        Stop.Value.Save(PathOf("law.json"));
        FeedbackLaw law = FeedbackLaw.Load(PathOf("law.json"));
        Assert.InRange(law.Report.ClosedLoop!.MaxTerminalMiss!.Value, 0, 1e-3);
        Near.Equal(12, law.Simulate([1, 0], 1).Cost, 1e-4);
        Assert.InRange(law.Simulate([1, 0], 1.5).TerminalMiss!.Value, 0, 1e-4);
        Assert.Null(law.Simulate([1, 0], 0.5).TerminalMiss);
        Assert.Equal([0], law.ControlAt(1.001, [1, 1]));
        Assert.True(double.IsFinite(law.ControlAt(1, [1e-3, 1e-3])[0]));
    }

    [Fact]
    public void ALimitOnTheWayHasBrysonsCost()
    {
        // Bryson and Denham's problem, whose least ∫u² is 8/9l under a limit l ≤ 1/6.
        ControlProblem problem = ControlProblem.Create(2, 1).WithDynamics((x, u) => [x[1], u[0]])
            .WithRunningCost((x, u) => u[0] * u[0]).WithStateBounds([-Free, -Free], [1.0 / 9, Free]).WithDeadline(1)
            .WithTerminalConstraint(x => [x[0], x[1] + 1]).WithDomain([-0.1, 0.8], [0.05, 1.2]).Build();
        Near.Equal(8, new PontryaginSolver(problem).Solve([0, 1]).Value, 1e-3);
        ClosedLoopTrajectory run = Hjb.For(problem).WithSamples(4).WithTrajectorySamples(false).Learn().Simulate([0, 1], 1);
        Near.Equal(8, run.Cost, 2e-3);
        Assert.InRange(run.MaxViolation, 0, 1e-4);
        Assert.InRange(run.TerminalMiss!.Value, 0, 1e-3);
    }

    [Theory]
    [InlineData(null)]
    [InlineData(0.02)]
    public void AStartThatCannotArriveIsReported(double? h)
    {
        // From rest, |u| ≤ 2 stops within half a unit.
        ControlProblemBuilder job = DeadlineJobs.Stop().WithControlBounds([-2], [2]);
        Dataset labels =
            Hjb.For((h is null ? job : job.WithSampleTime(h.Value)).Build()).WithStarts([[0.47, 0], [0.53, 0]]).Generate();
        Assert.Equal(0.47, Assert.Single(labels).State[0]);
        Assert.True(Assert.Single(labels.Rejected).IsBeyondLimits);
        Assert.Contains("terminal constraint cannot be met", labels.Rejected[0].Reason);
    }

    [Fact]
    public void WhereTheEndIsOutOfReachTheLimitComesFirst()
    {
        ControlProblemBuilder job = DeadlineJobs.Stop().WithSampleTime(0.05).WithStateBounds([-Free, -1], [Free, 1])
            .WithDomain([-1.5, -0.2], [0, 0.2]);
        FeedbackLaw law = Hjb.For(job.Build()).WithSamples(8).Learn();
        Assert.Contains(law.Report.Notes, note => note.Contains("cannot arrive"));
        ClosedLoopTrajectory run = law.Simulate([-1.4, 0], 1);
        Assert.InRange(run.MaxViolation, 0, 1e-4);
        Assert.InRange(run.TerminalMiss!.Value, 0.5, 0.7);
        Assert.Contains("No start can meet the terminal constraint", Assert.Throws<LearningFailedException>(
            () => Hjb.For(job.WithDomain([-3, -0.2], [-2, 0.2]).Build()).WithSamples(4).Learn()).Message);
    }

    [Fact]
    public void AnAngleArrivesOnTheNearerTurn()
    {
        FeedbackLaw law = Hjb.For(DeadlineJobs.Stop().WithAngles(0).WithSampleTime(0.05).WithDomain(Box.Symmetric(Math.PI, 1))
            .Build()).WithSamples(4).Learn();
        ClosedLoopTrajectory run = law.Simulate([Math.Tau - 1, 0], 1);
        Near.Equal(12, run.Cost, 0.01);
        Assert.InRange(run.TerminalMiss!.Value, 0, 1e-3);
    }

    [Fact]
    public void ADiscretePlantArrivesAtItsParameterByEqualSteps()
    {
        FeedbackLaw law = Hjb.For(ControlProblem.Create(1, 1).WithParameters(Box.Symmetric(1))
            .WithStep((x, u) => x + u + [Time / 10]).WithRunningCost((x, u) => u[0] * u[0]).WithDeadline(5)
            .WithTerminalConstraint((x, p) => x - p).WithDomain(Box.Symmetric(1)).Build()).WithSamples(4).Learn();
        Near.Equal([(0.5 - 0.2 - 0.9) / 3], law.At(0.5).ControlAt(2, [0.2]), 1e-4);
    }

    [Fact]
    public void ARocketLandsAfterAGust()
    {
        FeedbackLaw law = Hjb.For(DeadlineJobs.Rocket().Build()).WithSamples(2).WithTrajectorySamples(false).Learn();
        Expr gust = 4 * Exp(-Pow((Time - 6) / 0.5, 2));
        ClosedLoopTrajectory run =
            Simulator.For(law).WithPlant(DeadlineJobs.Rocket(gust).Build()).Run([40, 220, 0.1, -5, -35, 0], 12);
        Assert.InRange(run.TerminalMiss!.Value, 0, 1e-3);
        Assert.InRange(run.MaxViolation, 0, 1e-4);
    }

    [Fact]
    public void AMistakeIsNamed()
    {
        static string Refusal(ControlProblemBuilder builder) => Assert.Throws<InvalidProblemException>(builder.Build).Message;
        Assert.Contains("needs a deadline", Refusal(DeadlineJobs.Stop().WithHorizon(1)));
        Assert.Contains("contradict each other", Refusal(DeadlineJobs.Stop().WithTerminalConstraint(x => [x[0] + x[1] - 1])));
        Assert.Contains("cannot be 0", Refusal(DeadlineJobs.Integrator().WithTerminalConstraint(x => [x[0] * x[0] + 1])));
        Assert.Contains("can affect terminal residual 0", Refusal(DeadlineJobs.Stop().WithDynamics((x, u) => [-x[0], u[0]])));
        Assert.Contains("must be linear in the angle", Refusal(
            DeadlineJobs.Stop().WithAngles(0).WithTerminalConstraint(x => [Pow(x[0], 3)])));
    }
}
