using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>A loop that is slow, or swings wide, has not diverged; and what is said of a loop is so.</summary>
public class FindingTests
{
    private static readonly ControlProblemBuilder Mass = LoopPlants.Regulate(2).WithDynamics((x, u) => [x[1], u[0]]);

    private static readonly ControlProblemBuilder Swinging = LoopPlants.Regulate(4).WithStateCost(x => x[0] * x[0])
        .WithControlCost(0.2).WithDynamics((x, u) =>
        [
            20 * (960000 * x[1] + 240 * x[3]) - 10 * u[0] - 2 * x[0], x[2], x[3],
            u[0] - 960000 * x[1] - 24000 * x[2] - 240 * x[3],
        ]);

    [Theory]
    [InlineData(3.14)]
    [InlineData(3.1415)]
    public void AHoldThatNearlyMissesAModeIsSlowAndDear(double h)
    {
        // Under a held u, x turns about (u, 0) on a circle, so each hold's cost and end are known exactly.
        ControlProblem problem = Mass.WithDynamics((x, u) => [x[1], u[0] - x[0]]).WithSampleTime(h).Build();
        (FeedbackLaw law, double[] start, double cost) = (FeedbackLaw.Lqr(problem), [0.11406, -0.624016], 0);
        (double sin, double cos) = Math.SinCos(h);
        for ((double x, double v) = (start[0], start[1]); x * x + v * v > 1e-12;)
        {
            double u = law.Control([x, v])[0], d = x - u;
            cost += h * (d * d + v * v + 2 * u * u) + 2 * u * (d * sin + v * (1 - cos));
            (x, v) = (u + d * cos + v * sin, v * cos - d * sin);
        }

        Near.Equal(cost, Verified(Simulator.For(law), start, 1), 1e-6);
        LawReport report = Hjb.For(problem).WithSamples(16).Learn().Report;
        Assert.Equal(0, report.ClosedLoop!.Diverged);
        Assert.Contains("The hold is dear", Assert.Single(report.Warnings));
    }

    [Fact]
    public void AWeakActuatorRingsForLongAndPaysWhatLyapunovsEquationSays()
    {
        // With dx/dt = (x₁, εu - x₀) and u = -Kx, the cost from (0, 1) is ((1 + K₀²)/(1 + εK₀) + 1 + K₁²)/2εK₁.
        const double Weak = 1e-3;
        ControlProblemBuilder spring = Mass.WithDynamics((x, u) => [x[1], u[0] - x[0]]);
        FeedbackLaw law = FeedbackLaw.Lqr(spring.Build());
        (double first, double second) = (-law.Control([1, 0])[0], -law.Control([0, 1])[0]);
        Simulator world = Simulator.For(law).WithPlant(spring.WithDynamics((x, u) => [x[1], Weak * u[0] - x[0]]).Build());
        double cost = ((1 + first * first) / (1 + Weak * first) + 1 + second * second) / (2 * Weak * second);
        Near.Equal(cost, Verified(world, [0, 1], 1), 1e-4);
    }

    [Fact]
    public void ALoopThatSwingsFarPastItsDomainSettles()
    {
        FeedbackLaw law = FeedbackLaw.Lqr(Swinging.Build());
        ClosedLoopTrajectory run = law.Simulate([0, 1, 0, 0], 5);
        Assert.True(run.Reach.Upper[0] > 1e5);
        Near.Equal([1.20986672e10, 1.20986672e10], [run.Cost, Verified(Simulator.For(law), [0, 1, 0, 0], 1.2e10)], 1e-6);

        FeedbackLaw held = FeedbackLaw.Lqr(Swinging.WithSampleTime(1e-4).Build());
        Near.Equal(held.ValueFunction.Evaluate([0, 1, 0, 0]), held.Simulate([0, 1, 0, 0], 0.6).Cost, 1e-6);
    }

    [Fact]
    public void SoDoesOneThatItsLinearisationDoesNotForetell()
    {
        // Braking at 1e-4 from a speed of 1 takes it to 5,000.
        ClosedLoopTrajectory braked = FeedbackLaw.Lqr(Mass.WithControlBounds([-1e-4], [1e-4]).Build()).Simulate([0, 1], 3e4);
        Assert.Equal(SimulationOutcome.Completed, braked.Outcome);
        Near.Equal(5000, braked.Reach.Upper[0], 1e-6);

        // The law gives dx₀/dt = -√2 x₀ + 1e5 exp(-2t).
        FeedbackLaw law = FeedbackLaw.Lqr(Mass.WithDynamics((x, u) => [u[0] - x[0] + 1e5 * x[1] * x[1], -x[1]]).Build());
        double rate = Math.Sqrt(2);
        Near.Equal(1e5 * (Math.Exp(-rate) - Math.Exp(-2)) / (2 - rate), law.Simulate([0, 1], 1).State(1)[0], 1e-7);
    }

    [Theory]
    [InlineData(-7.5, 3.75)]
    [InlineData(1.25, 3.1)]
    [InlineData(6, -4.6)]
    public void ASaturatedLoopThatOvershootsManyTimesCostsWhatFineStepsGive(double x, double v)
    {
        const double Step = 2e-4;
        FeedbackLaw law = FeedbackLaw.Lqr(Mass.WithControlBounds([-1], [1]).WithStateCost(y => y[0] * y[0]).WithControlCost(1e-3)
            .WithDomain(Box.Symmetric(10, 5)).Build());
        (double[] start, double cost) = ([x, v], 0);
        while (x * x + v * v > 1e-8)
        {
            double u = law.Control([x + Step * v / 2, v])[0];
            cost += Step * (Math.Pow(x + Step * v / 2, 2) + 1e-3 * u * u);
            (x, v) = (x + Step * (v + Step * u / 2), v + Step * u);
        }

        Near.Equal([cost, cost], [law.Simulate(start, 1000).Cost, Verified(Simulator.For(law), start, 10)], 2e-4);
    }

    [Fact]
    public void ACycleAFalseEquilibriumAndAGrowingSwingHaveStillDiverged()
    {
        Simulator plain = Simulator.For(FeedbackLaw.Lqr(Mass.Build()));
        Simulator eager = Simulator.For(FeedbackLaw.Lqr(Mass.WithDynamics((x, u) => [x[1], u[0] - x[1]]).WithControlCost(0.01)
            .WithControlBounds([-1], [1]).Build()));
        Assert.All(
            [
                eager.WithDelay(0.5), eager.WithSampleTime(0.5), plain.WithDelay(0.75),
                plain.WithPlant(Mass.WithDynamics((x, u) => [x[1], u[0] + 3 * Sin(x[0])]).Build()),
            ],
            world => Assert.Equal(double.PositiveInfinity, Verified(world, [0.5, 0.2], 1)));
        Assert.True(plain.WithDelay(1).Run([0.5, 0.2], 200).Diverged);
    }

    [Fact]
    public void ASetPointOnAnotherTurnIsWithinTheDomain()
    {
        LawReport report = Hjb.For(SwingingPlants.AimedDial().WithDomain(Box.Symmetric(Math.PI))
            .WithParameters(Box.Symmetric(3.2)).Build()).WithSamples(32).Learn().Report;
        Assert.Empty(report.Warnings);
        Near.Equal(-1, Assert.Single(report.ClosedLoopEigenvalues).Real, 1e-6);
    }

    [Fact]
    public void AnInfiniteHorizonIsAdvisedExactlyWhereItCanBeBuilt()
    {
        ControlProblemBuilder lag = LoopPlants.Integrator().WithHorizon(1).WithParameters(new Box([-1], [0.2]));
        Assert.Contains("WithInfiniteHorizon", HorizonAdvice.For(lag.WithStateCost(x => 1 + x[0] * x[0]).Build().Plant));
        Assert.DoesNotContain(
            "WithInfiniteHorizon", HorizonAdvice.For(lag.WithDynamics((x, u, p) => [x[0] + (p[0] + 0.37) * u[0]]).Build().Plant));
    }

    [Theory]
    [InlineData(0.3)]
    [InlineData(0.02)]
    public void ARunDoesNotStepOverALimitBeyondWhichItIsNotANumber(double root)
    {
        ClosedLoopTrajectory run = FeedbackLaw.Lqr(Mass.WithDomain(Box.Symmetric(5, 0.9))
            .WithConstraint((x, _) => root - Sqrt(1 - x[1] * x[1])).Build()).Simulate([5, 0], 30);
        Near.Equal(-Math.Sqrt(1 - root * root), run.Reach.Lower[1], 1e-5);
        Assert.InRange(run.MaxViolation, 0, 1e-5);
    }

    /// <summary>The cost of an endless run, from a start that is said to have a value.</summary>
    private static double Verified(Simulator world, double[] start, double value) =>
        (1 + world.Verify(new([new Sample(start, value)])).MeanExcessCost) * value;
}
