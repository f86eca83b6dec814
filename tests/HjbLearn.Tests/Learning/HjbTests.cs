using static HjbLearn.Tests.TestProblems;

namespace HjbLearn.Tests;

public class HjbTests
{
    [Fact]
    public void TheQuickStartLawIsAccurateAndHoldsItsEquilibrium()
    {
        FeedbackLaw law = TestLaws.Named("van-der-pol");
        Assert.InRange(law.Validate(Dataset.Load(TestFiles.Reference("van-der-pol"))).ControlErrorP95, 0, 1e-3);
        Assert.Equal(0, law.Control([0, 0])[0], 1e-10);
        Assert.Equal((40, true, 0), (law.Report.SampleCount, law.Report.IsLocallyStable, law.Report.ClosedLoop!.Diverged));
        Assert.Empty(law.Report.Warnings);
        Assert.InRange(law.Report.HeldOutError!.Value, 1e-9, 1e-3);
    }

    [Fact]
    public void ATrimPointIsHeldWithTheRegulatorsGain()
    {
        FeedbackLaw law = TestLaws.Named("reactor"), lqr = TestLaws.Named("reactor-lqr");
        Near.Equal([0.5, -1], law.Control([1, 2]), 1e-10);
        Near.Equal(
            lqr.Report.ClosedLoopEigenvalues.Select(e => e.Real), law.Report.ClosedLoopEigenvalues.Select(e => e.Real), 1e-8);
        Near.Equal([1, 2], law.Simulate([0.3, 2.6], 40).State(40), 1e-10);
    }

    [Fact]
    public void FiftySatelliteSamplesComeCloseToTheOptimum()
    {
        FeedbackLaw law = Hjb.For(Satellite).WithSamples(50).WithTrajectorySamples(false).Learn();
        Assert.InRange(law.Verify(Dataset.Load(TestFiles.Reference("satellite"))).MeanExcessCost, 0, 1.5e-4);
        Assert.All(law.Control(new double[6]), u => Assert.Equal(0, u, 1e-10));
    }

    [Theory]
    [InlineData("Cart-pole", true)]
    [InlineData("Magnetic levitation", true)]
    [InlineData("Cubic chain of 5", false)]
    public void AnUnstablePlantGetsTrajectorySamplesIfItNeedsThemAndBeatsLqr(string name, bool covered)
    {
        ControlProblem problem = UnstablePlants.All.Single(plant => plant.Name == name).Build();
        FeedbackLaw law = Hjb.For(problem).WithSamples(64).Learn();
        Dataset fresh = Hjb.For(problem).WithSamples(64).WithSeed(1).Generate();
        Assert.InRange(law.Verify(fresh).MeanExcessCost, -1e-6, FeedbackLaw.Lqr(problem).Verify(fresh).MeanExcessCost / 5);
        Assert.Equal(covered, law.Report.TrajectorySampleCount > 0);
        Near.Equal([1, .. problem.EquilibriumControl], [1, .. law.Control(problem.EquilibriumState.AsSpan())], 1e-10);
    }

    [Fact]
    public void RoundsKeepTheirSamplesAndStopAtTheTarget()
    {
        Hjb run = Hjb.For(VanDerPol).WithRegression(TestLaws.Paper(2, 14, 1e-10));
        FeedbackLaw law = run.UntilError(1e-3, 1000).Learn();
        Assert.True(law.Report.ReachedTarget);
        Assert.InRange(law.Report.SampleCount, 64, 500);
        Assert.InRange(law.Validate(Dataset.Load(TestFiles.Reference("van-der-pol"))).H1, 0, 1e-3);
        Datasets.AssertSame(run.WithSamples(law.Report.SampleCount).Generate(), run.UntilError(1e-3, 1000).Generate());

        LawReport missed = run.UntilError(1e-12, 50).Learn().Report;
        Assert.Equal((false, 50), (missed.ReachedTarget, missed.SampleCount));
        Assert.Contains(missed.Warnings, warning => warning.Contains("was not reached"));
    }

    [Fact]
    public void WithNoSettingsALinearPlantGetsItsRegulator()
    {
        FeedbackLaw law = Hjb.For(Scalar(x => x).WithInfiniteHorizon().Build()).Learn();
        Assert.True(law.Report.ReachedTarget);
        Assert.All([0.3, -2, 50], x => Near.Equal([-(1 + Math.Sqrt(2)) * x], law.Control([x]), 1e-6));
        Assert.Empty(law.Report.Warnings);
    }

    [Fact]
    public void GivenDataAreToppedUpAndNeverRepeated()
    {
        Hjb run = Hjb.For(VanDerPol).WithSamples(30).WithRegression(TestLaws.Paper(2, 8, 1e-10));
        Dataset data = run.Generate();
        Datasets.AssertSame(data, run.WithData(data.Take(10)).Generate());
        Datasets.AssertSame(data, run.WithSamples(5).WithData(data).Generate());
        Assert.Equal(
            TestLaws.Paper(2, 8, 1e-10).Fit(data, VanDerPol.Domain).Coefficients.ToArray(),
            run.WithData(data).Learn().ValueFunction.Coefficients);
    }

    [Fact]
    public void DataOfAnotherProblemAreWarnedOf()
    {
        ControlProblemBuilder problem = Scalar(x => -x).WithHorizon(2);
        Dataset data = Hjb.For(problem.Build()).WithSamples(8).Generate();
        Assert.Empty(Hjb.For(problem.Build()).WithData(data).Learn().Report.Warnings);
        LawReport report = Hjb.For(problem.WithStateCost(x => x[0] * x[0] / 2).Build()).WithData(data).Learn().Report;
        Assert.Contains(report.Warnings, warning => warning.Contains("do not seem to be of this problem"));
    }

    [Fact]
    public void AnEquilibriumOutsideTheDomainIsReachedAndHeld()
    {
        FeedbackLaw law = Hjb.For(Scalar(x => Expr.Pow(x, 3)).WithInfiniteHorizon().WithDomain([1], [2]).Build()).WithSamples(16)
            .Learn();
        Assert.Equal(0, law.Simulate([1.5], 40).State(40)[0], 1e-10);
        Assert.Empty(law.Report.Warnings);
    }

    [Fact]
    public void ALawHasTheSameBitsOnOneThread() => Assert.Equal(
        TestLaws.Named("van-der-pol").ValueFunction.Coefficients.ToArray(),
        Hjb.For(VanDerPol).WithSamples(40).WithMaxThreads(1).Learn().ValueFunction.Coefficients);

    [Fact]
    public void AShortHorizonIsReportedAsUnstable()
    {
        // V = Px² with P = tanh(√2 T)/(√2 - tanh(√2 T)), and the closed loop is dx/dt = (1 - P)x.
        LawReport report = Hjb.For(Scalar(x => x).WithHorizon(0.2).Build()).WithSamples(8).Learn().Report;
        double tanh = Math.Tanh(0.2 * Math.Sqrt(2));
        Near.Equal(1 - tanh / (Math.Sqrt(2) - tanh), report.ClosedLoopEigenvalues.Single().Real, 1e-8);
        Assert.Contains("unstable at the equilibrium", report.ToString());
    }

    [Fact]
    public void ALawThatMissesItsPurposeIsWarnedOf()
    {
        ControlProblemBuilder unstable = Scalar(x => x).WithHorizon(0.3);
        Warns("unstable beyond its horizon", Hjb.For(unstable.WithDynamics((x, u) => [x[0] + u[0] - 0.01]).Build()));
        Warns("does not hold the set point", Hjb.For(unstable.WithHorizon(5).WithEquilibrium([0.5], [-0.5]).Build()));
        Warns("lies outside the box",
            Hjb.For(unstable.WithInfiniteHorizon().WithDomain([1], [2]).Build()).WithTrajectorySamples(false));
        Warns("far from optimal", Hjb.For(Scalar(x => -x * x * x).WithInfiniteHorizon().Build()).WithTrajectorySamples(true)
            .WithRegression(Regression.Ridge(IndexSet.TotalDegree(1, 2), 0).WithAnchor(true)));

        static void Warns(string words, Hjb run) =>
            Assert.Contains(words, string.Concat(run.WithSamples(8).Learn().Report.Warnings));
    }

    [Fact]
    public void AnActuatorAMillionTimesFasterThanItsPlantGetsAGoodLaw()
    {
        ControlProblem problem = ControlProblem.Create(2, 1)
            .WithDynamics((x, u) => [x[1] + Expr.Pow(x[0], 3), 1e6 * (u[0] - x[1])])
            .WithStateCost(x => x[0] * x[0])
            .WithControlCost(1)
            .WithInfiniteHorizon()
            .WithDomain(Box.Symmetric(1, 3))
            .Build();

        // Without the lag, the control is -x³ - x√(x⁴ + 1).
        FeedbackLaw law = Hjb.For(problem).WithSamples(30).Learn();
        Assert.All(
            [-0.9, 0.2, 0.7], x => Near.Equal([-x * x * x - x * Math.Sqrt(Math.Pow(x, 4) + 1)], law.Control([x, -1]), 1e-3));
    }

    [Fact]
    public void TheKinksOfThePendulumShowInAPolynomialsReport()
    {
        FeedbackLaw law = Hjb.For(Pendulum).WithSamples(60).WithTrajectorySamples(false).Learn();
        double error = law.Validate(Dataset.Load(TestFiles.Reference("pendulum"))).H1;
        Assert.InRange(law.Report.Fit!.EstimatedH1!.Value, error / 3, double.MaxValue);
        Assert.NotEmpty(law.Report.Warnings);
    }

    [Fact]
    public void AFewRejectedStartsAreReportedAndManyStopTheLearning()
    {
        static Hjb UndefinedBelow(double edge) =>
            Hjb.For(Scalar(x => Expr.Log(1 - x / edge) / 100).WithHorizon(1).Build()).WithSamples(32);
        LawReport report = UndefinedBelow(-1.5).Learn().Report;
        Assert.Equal(4, report.Rejected.Length);
        Assert.Contains(report.Warnings, warning => warning.Contains("4 of 32 starts could not be solved"));

        var failure = Assert.Throws<LearningFailedException>(() => UndefinedBelow(-0.5).Learn());
        Assert.Matches(@"(?s)12 of 32 starts.*12 like.*Log", failure.Message);
        Assert.Equal(20, failure.Dataset.Count);
    }

    [Fact]
    public void BadSettingsAreNamed()
    {
        Hjb run = Hjb.For(VanDerPol);
        Assert.Throws<ArgumentOutOfRangeException>("n", () => run.WithSamples(0));
        Assert.Contains(
            "GB", Assert.Throws<ArgumentOutOfRangeException>("n", () => Hjb.For(AllenCahn).WithSamples(int.MaxValue)).Message);
        Assert.Throws<ArgumentOutOfRangeException>("fraction", () => run.WithHessianFraction(double.NaN));
        Assert.Throws<ArgumentOutOfRangeException>("index", () => run.WithShard(3, 3));
        Assert.Throws<ArgumentOutOfRangeException>("relativeGradientError", () => run.UntilError(0, 10));
        Assert.Throws<ArgumentException>("dataset", () => run.WithData(Dataset.Load(TestFiles.Reference("satellite"))));
        Assert.Throws<ArgumentException>("regression", () => run.WithRegression(TestLaws.Paper(3, 2, 0)));
        Assert.Throws<InvalidOperationException>(() => run.WithShard(0, 2).Generate());
        Assert.Throws<InvalidOperationException>(() => run.WithSamples(9).WithShard(0, 2).Learn());
        Assert.Throws<OperationCanceledException>(() => run.Learn(new CancellationToken(canceled: true)));
    }
}
