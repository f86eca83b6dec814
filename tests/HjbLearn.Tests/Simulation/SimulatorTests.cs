using static HjbLearn.Expr;

namespace HjbLearn.Tests;

public class SimulatorTests
{
    /// <summary>u = -x, on dx/dt = u.</summary>
    private static readonly FeedbackLaw Unit = FeedbackLaw.Lqr(LoopPlants.Integrator().Build());

    private static readonly FeedbackLaw Scheduled = FeedbackLaw.Lqr(LoopPlants.Scalar().Build());

    [Fact]
    public void AnotherPlantBringsItsDynamicsItsCostAndItsBounds()
    {
        ControlProblem plant =
            LoopPlants.Regulate(1).WithDynamics((_, u) => [2 * u[0]]).WithControlBounds([-0.5], [0.5]).WithControlCost(3).Build();
        ClosedLoopTrajectory run = Simulator.For(Unit).WithPlant(plant).Run([1], 30);
        Near.Equal([0.75, -0.5, 0.5 / Math.E], [run.State(0.25)[0], run.Control(0.25)[0], run.State(1)[0]], 1e-7);
        Near.Equal(7.0 / 24 + 3.0 / 8 + 0.25, run.Cost, 1e-7);
    }

    [Fact]
    public void APlantNeedHaveNoValueBeyondItsControlBounds()
    {
        ControlProblem plant =
            LoopPlants.Regulate(1).WithDynamics((_, u) => [Log(1 + u[0])]).WithControlBounds([-0.5], [0.5]).Build();
        Near.Equal(2 - Math.Log(2), Simulator.For(Unit).WithPlant(plant).Run([2], 1).State(1)[0], 1e-8);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(0.04)]
    [InlineData(0.1)]
    [InlineData(0.3)]
    [InlineData(0.27)]
    public void AHeldAndDelayedLoopFollowsItsRecurrence(double delay)
    {
        const double H = 0.1;
        ClosedLoopTrajectory run = Simulator.For(Unit).WithSampleTime(H).WithDelay(delay).Run([1], 2.05);
        List<double> read = [];
        double Exact(double t) => 1 - read.Select((x, k) => x * Math.Clamp(t - k * H - delay, 0, H)).Sum();
        for (int k = 0; k <= 20; k++)
            read.Add(Exact(k * H));
        foreach (double t in (double[])[0, 0.02, 0.3, 0.77, 1.3, 2.05])
        {
            int arrived = (int)Math.Floor((t - delay) / H + 1e-9);
            Assert.Equal(Exact(t), run.State(t)[0], 1e-11);
            Assert.Equal(arrived < 0 ? 0 : -read[arrived], run.Control(t)[0], 1e-11);
        }
    }

    [Fact]
    public void AContinuousDelayFollowsTheMethodOfSteps()
    {
        // dx/dt = -x(t - d) after a rest of d: a sum of powers, one more for each delay that has passed.
        const double D = 0.4;
        ClosedLoopTrajectory run = Simulator.For(Unit).WithDelay(D).Run([1], 3);
        static double Exact(double t) => Enumerable.Range(0, 9)
            .Sum(k => t < k * D ? 0 : Math.Pow(k * D - t, k) / MathNet.Numerics.SpecialFunctions.Factorial(k));
        foreach (double t in (double[])[0.2, 0.5, 1.1, 2.9])
            Near.Equal([Exact(t), -Exact(t - D), 1], [run.State(t)[0], run.Control(t)[0], 1], 1e-7);
    }

    [Theory]
    [InlineData(null)]
    [InlineData(0.25)]
    public void AStepOfTheSetPointFromRestIsNotMissed(double? h)
    {
        Simulator simulator = Simulator.For(Scheduled).WithParameters(t => [0, t is >= 50 and < 51 ? 1 : 0]);
        ClosedLoopTrajectory run = (h is null ? simulator : simulator.WithSampleTime(h.Value)).Run([0], 100);
        double peak = 1 - (h is null ? 1 / Math.E : Math.Pow(0.75, 4));
        Near.Equal([0, peak, peak, 1], [run.State(50)[0], run.State(51)[0], run.Reach.Upper[0], run.Parameters(50.5)[1]], 1e-6);
    }

    [Fact]
    public void ASquareWaveOfAThousandPeriodsSwingsAsItShould() => Near.Equal(
        -Math.Tanh(0.25),
        Simulator.For(Scheduled).WithParameters(t => [0, 1 - (int)(2 * t) % 2 * 2]).Run([0], 1000).State(1000)[0], 1e-6);

    [Fact]
    public void ARampIsFollowedWithItsLag()
    {
        ClosedLoopTrajectory run = Simulator.For(Scheduled).WithParameters(t => [0, t / 10]).Run([0], 10);
        Near.Equal((9 + Math.Exp(-10)) / 10, run.State(10)[0], 1e-6);
    }

    [Fact]
    public void APlantMayHaveParametersThatItsLawLacks()
    {
        ControlProblem loaded = LoopPlants.Regulate(1).WithParameters(new Box([-1], [1])).WithDynamics((_, u, p) => [u[0] + p[0]])
            .WithHorizon(1).Build();
        ClosedLoopTrajectory run =
            Simulator.For(Unit).WithPlant(loaded).WithSampleTime(1).WithParameters(t => [t < 0.3 ? 0 : 0.5]).Run([0], 1);
        Near.Equal(0.35, run.State(1)[0], 1e-10);
    }

    [Fact]
    public void AMillionHoldsAreNoTrouble()
    {
        ClosedLoopTrajectory run = Simulator.For(Unit).WithSampleTime(1e-6).Run([1], 1);
        Assert.Equal((SimulationOutcome.Completed, 1_000_001), (run.Outcome, run.Times.Length));
        Near.Equal(Math.Pow(1 - 1e-6, 1e6), run.State(1)[0], 1e-9);
    }

    [Fact]
    public void TheReachHoldsTurningPointsAndIsPrintedWhereItIsFar()
    {
        // The loop is x″ + √2 x′ + x = 0, whose position from (0, v) peaks at v exp(-π/4).
        ControlProblem problem = LoopPlants.Regulate(2).WithDynamics((x, u) => [x[1], u[0]]).WithStateCost(x => x[0] * x[0])
            .WithDomain(Box.Symmetric(0.5, 3)).Build();
        FeedbackLaw law = FeedbackLaw.Lqr(problem);
        VerificationReport report = law.Verify(new([new Sample([0, 3], 9 * Math.Sqrt(2))]));
        Near.Equal(3 * Math.Exp(-Math.PI / 4), report.Reach.Upper[0], 1e-5);
        Assert.Contains("well beyond the domain: x[0] from", report.ToString());
        Assert.DoesNotContain("beyond", law.Verify(new([new Sample([0, 1], Math.Sqrt(2))])).ToString());
    }

    [Fact]
    public void VerifyMeasuresAgainstThePlantsOwnOptimum()
    {
        ControlProblem plant =
            LoopPlants.Regulate(1).WithDynamics((_, u) => [2 * u[0]]).WithStateCost(x => 4 * Pow(x[0], 2)).Build();
        Near.Equal(
            0.25, Simulator.For(Unit).WithPlant(plant).Verify(Hjb.For(plant).WithSamples(4).Generate()).MaxExcessCost, 1e-5);
    }

    [Fact]
    public void ALoopThatItsDelayUpsetsEndsAsDiverged()
    {
        Assert.True(Simulator.For(Unit).WithDelay(2).Run([1], 1e3).Diverged);
        Assert.True(Simulator.For(Unit).WithSampleTime(2.5).Run([1], 1e3).Diverged);
    }

    [Fact]
    public void BadSettingsAreRefusedWithTheirCause()
    {
        void Refused<T>(string cause, Action call)
            where T : Exception => Assert.Contains(cause, Assert.Throws<T>(call).Message);

        Refused<ArgumentException>("but has 2 states", () => Simulator.For(Unit).WithPlant(TextbookPlants.VanDerPol().Build()));
        Refused<ArgumentOutOfRangeException>("h", () => Simulator.For(Unit).WithSampleTime(0));
        Refused<ArgumentOutOfRangeException>("d", () => Simulator.For(Unit).WithDelay(-1));
        Refused<ArgumentOutOfRangeException>("At t = ", () => Simulator.For(Scheduled).WithParameters(t => [0, t]).Run([0], 5));
        Refused<ArgumentException>("p must have 2 entries", () => Simulator.For(Scheduled).WithParameters(1).Run([0], 5));
        Refused<InvalidOperationException>(
            "neither the law nor the plant", () => Simulator.For(Unit).WithParameters(1).Run([0], 5));
        Refused<InvalidOperationException>("too many to record", () => Simulator.For(Unit).WithSampleTime(1e-12).Run([1], 5));
        Refused<InvalidOperationException>("a million delays", () => Simulator.For(Unit).WithDelay(1e-12).Run([1], 5));
        Refused<InvalidOperationException>(
            "from each sample", () => Simulator.For(Scheduled).WithParameters(0, 0).Verify(new([new Sample([1, 0, 0], 1)])));
        Assert.Throws<OperationCanceledException>(
            () => Simulator.For(Unit).WithSampleTime(1e-6).Run([1], 5, new(canceled: true)));
    }
}
