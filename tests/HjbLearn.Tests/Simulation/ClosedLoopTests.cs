using static HjbLearn.Tests.TestProblems;

namespace HjbLearn.Tests;

public class ClosedLoopTests
{
    /// <summary>dx/dt = x³ - x, which escapes from beyond 1.</summary>
    private static readonly FeedbackLaw Cubic = FeedbackLaw.Lqr(Scalar(x => Expr.Pow(x, 3)).WithInfiniteHorizon().Build());

    [Fact]
    public void ARunFollowsItsClosedForm()
    {
        ClosedLoopTrajectory run = Cubic.Simulate([0.9], 8);
        foreach (double t in (double[])[0, 0.013, 1, 2.71, 8])
        {
            double x = 1 / Math.Sqrt(1 + (1 / 0.81 - 1) * Math.Exp(2 * t));
            Near.Equal([x, -x], [.. run.State(t), .. run.Control(t)], 1e-7);
        }

        // The cost is the integral of 2x² dx / (x³ - x).
        Near.Equal(Math.Log((1 - Math.Pow(run.State(8)[0], 2)) / 0.19), run.Cost, 1e-9);
        Assert.Equal((SimulationOutcome.Completed, false), (run.Outcome, run.LeftDomain));
        Assert.Equal(0, Cubic.Simulate([0.9], 0).Cost);
        Assert.Equal(SimulationOutcome.Completed, Cubic.Simulate([0.9], double.MaxValue).Outcome);
    }

    [Theory]
    [InlineData(1e-3)]
    [InlineData(1e-7)]
    public void ALoopThatCreepsHomeIsFollowedToItsEnd(double cooling)
    {
        // Above its set point a heater is off, so dx/dt = -cx and V = x²/2c.
        ControlProblem heater = Scalar(x => -cooling * x).WithControlBounds([0], [1]).WithInfiniteHorizon().Build();
        var starts = new Dataset(((double[])[0.01, 1, 2]).Select(x => new Sample([x], x * x / (2 * cooling))));
        Assert.All(FeedbackLaw.Lqr(heater).Verify(starts).ExcessCosts, excess => Assert.Equal(0, excess, 1e-4));
    }

    [Fact]
    public void ALoopThatSpiralsHomeOnAWeakActuatorHasNotDiverged()
    {
        // A force b against the motion takes 2b/π a second off the amplitude a, so the integral of a² is πa³/6b.
        const double Force = 1e-3;
        ControlProblem oscillator = ControlProblem.Create(2, 1).WithDynamics((x, u) => [x[1], u[0] - x[0]])
            .WithStateCost(x => x.SquaredNorm()).WithControlCost(1).WithControlBounds([-Force], [Force]).WithInfiniteHorizon()
            .WithDomain(Box.Symmetric(1, 1)).Build();
        var start = new Dataset([new Sample([0.5, 0], Math.PI * 0.125 / (6 * Force))]);
        Assert.InRange(FeedbackLaw.Lqr(oscillator).Verify(start).MaxExcessCost, 0, 0.1);
    }

    [Fact]
    public void TheCostIncludesTheTerminalCost()
    {
        FeedbackLaw law = FeedbackLaw.Lqr(Scalar(_ => 0).WithTerminalCost(x => 5 * x[0] * x[0]).WithHorizon(1).Build());
        Near.Equal(1 + 4 * Math.Exp(-2), law.Simulate([1], 1).Cost, 1e-9);
    }

    [Fact]
    public void ADivergingLoopEndsAndSaysSo()
    {
        ClosedLoopTrajectory run = Cubic.Simulate([2], 1e6);
        Assert.True(run.Diverged && run.LeftDomain);
        Near.Equal(Math.Log(4 / 3.0) / 2, run.EndTime, 1e-5);
        Assert.Equal(double.PositiveInfinity, run.Cost);
        Assert.Contains("diverged", Assert.Throws<ArgumentOutOfRangeException>(() => run.State(1)).Message);
    }

    [Theory]
    [InlineData("van-der-pol")]
    [InlineData("reactor")]
    [InlineData("satellite-ridge")]
    public void ALoopAtRestTakesLongSteps(string name)
    {
        FeedbackLaw law = TestLaws.Named(name);
        ClosedLoopTrajectory run = law.Simulate(TestLaws.States(law, 2)[0], 1e6);
        Assert.Equal(SimulationOutcome.Completed, run.Outcome);
        Assert.InRange(run.Times.Length, 10, 2000);
    }

    [Fact]
    public void AStiffLoopTakesFewSteps()
    {
        FeedbackLaw law = FeedbackLaw.Lqr(ControlProblem.Create(2, 1)
            .WithDynamics((x, u) => [x[1], 1e8 * (u[0] - x[1])])
            .WithStateCost(x => x[0] * x[0])
            .WithControlCost(1)
            .WithInfiniteHorizon()
            .WithDomain(Box.Symmetric(1, 1))
            .Build());
        ClosedLoopTrajectory run = law.Simulate([1, 1], 5);
        Near.Equal(Math.Exp(-5), run.State(5)[0], 1e-6);
        Assert.InRange(run.Times.Length, 10, 400);
    }

    [Fact]
    public void VerifyGivesTheExcessOverAllTimeAndCountsDivergence()
    {
        double[] starts = [0, 0.5, -0.9, 1.5];
        double Value(double x) => (Math.Pow(x, 4) + x * x * Math.Sqrt(Math.Pow(x, 4) + 1) + Math.Asinh(x * x)) / 2;
        VerificationReport report = Cubic.Verify(new Dataset(starts.Select(x => new Sample([x], Value(x)))));
        Near.Equal([0, .. starts[1..3].Select(x => -Math.Log(1 - x * x) / Value(x) - 1)], report.ExcessCosts[..3], 1e-6);
        Assert.Equal((1, 1, 1.5), (report.Diverged, report.LeftDomain, report.WorstStart[0]));
        Assert.Equal(
            [double.PositiveInfinity], new[] { report.MeanExcessCost, report.P95ExcessCost, report.MaxExcessCost }.Distinct());
    }

    [Fact]
    public void ALoopCaughtAtAFalseEquilibriumCountsAsDiverged()
    {
        // dx/dt = -x(x - 1)(x - 2)/2 under the regulator, which also rests at 2.
        FeedbackLaw law = FeedbackLaw.Lqr(Scalar(x => 1.5 * x * x - 0.5 * Expr.Pow(x, 3)).WithInfiniteHorizon().Build());
        Assert.Equal(
            [false, true], law.Verify(new Dataset([new([0.9], 2), new([1.1], 3)])).ExcessCosts.Select(double.IsInfinity));
    }

    [Theory]
    [InlineData("satellite", 300, 2.8e-2)]
    [InlineData("allen-cahn", 24, 2.5e-3)]
    public void TheRegulatorHasItsKnownExcessCost(string name, int rows, double excess) =>
        Near.Equal(
            excess, FeedbackLaw.Lqr(Named(name)).Verify(Dataset.Load(TestFiles.Reference(name)).Take(rows)).MeanExcessCost, 0.02);

    [AuthorsDataTheory]
    [InlineData(5, 50, 7.6e-4, 0.014)]
    [InlineData(7, 200, 1.1e-4, 0.005)]
    public void ThePapersSatelliteLawsHaveTheirKnownExcessCostAndMiss(int degree, int samples, double excess, double miss)
    {
        Dataset data = Dataset.Load(TestFiles.AuthorsData("satellite-train.csv")).Take(samples);
        FeedbackLaw law = Hjb.For(Satellite).WithData(data).WithRegression(TestLaws.Paper(6, degree, 1e-8)).Learn();
        Near.Equal(excess, law.Verify(Dataset.Load(TestFiles.Reference("satellite"))).MeanExcessCost, 0.05);
        Assert.Equal(miss, law.Simulate(new double[6], 200).State(200).Aggregate(0.0, double.Hypot), 5e-4);
        Assert.Contains(law.Report.Warnings, warning => warning.Contains("comes to rest about"));
    }

    [Fact]
    public void ValidateNeedsNoValueBeyondTheControlBounds()
    {
        // With dx/dt = ln u and the cost u² + 2x(T), the best control is the least, and V = 2x + ¼ - 2 ln 2.
        ControlProblem problem = Scalar(_ => 0).WithDynamics((_, u) => [Expr.Log(u[0])]).WithStateCost(_ => 0)
            .WithTerminalCost(x => 2 * x[0]).WithControlBounds([0.5], [2]).WithHorizon(1).Build();
        var labels = new Dataset(Enumerable.Range(-4, 9).Select(k => new Sample([k / 2.0], k + 0.25 - 2 * Math.Log(2), [2])));
        ValidationReport report = Hjb.For(problem).WithData(labels).WithTrajectorySamples(false).Learn().Validate(labels);
        Assert.Equal(9, report.ControlSampleCount);
        Assert.All([report.HjbResidual, report.ControlErrorMax], error => Assert.InRange(error, 0, 1e-6));
    }

    [Fact]
    public void ValidateGivesThePapersMeasures()
    {
        // The regulator has V = x² and u = -x. The labels are those of the true V, for which H = 0.
        double[] starts = [0.01, 0.5, 1, -1.5];
        static double Slope(double x) => 2 * x * (x * x + Math.Sqrt(Math.Pow(x, 4) + 1));
        ValidationReport report = Cubic.Validate(new Dataset(starts.Select(x => new Sample([x], 1, [Slope(x)]))));

        double[] errors = [.. starts[1..].Select(x => 1 - 2 * x / Slope(x))];
        Assert.Equal(3, report.ControlSampleCount);
        Near.Equal(
            [errors[2], errors[1] + 0.9 * (errors[2] - errors[1])], [report.ControlErrorMax, report.ControlErrorP95], 1e-10);
        Near.Equal(
            starts.Average(x => 2 * Math.Pow(x, 4) / (x * x + Math.Abs(Slope(x) * x * x * x) + Slope(x) * Slope(x) / 4)),
            report.HjbResidual, 1e-10);
        Near.Equal(Near.Error(starts.Select(Slope), starts.Select(x => 2 * x)), report.H1, 1e-10);
    }
}
