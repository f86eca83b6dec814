using static HjbLearn.Tests.TestProblems;

namespace HjbLearn.Tests;

/// <summary>Learning stops by the excess cost, and what it says of that holds on fresh starts.</summary>
public class CostTargetTests : ScratchFolder
{
    private static readonly ControlProblem Oscillator = TextbookPlants.VanDerPol().Build();

    private static readonly Lazy<Dataset> Fresh = new(() => Hjb.For(Oscillator).WithSamples(100).WithSeed(9).Generate());

    [Fact]
    public void WithNoSettingsTheLossIsAThousandthOfTheRegulators()
    {
        FeedbackLaw law = Hjb.For(Oscillator).Learn();
        double regulator = FeedbackLaw.Lqr(Oscillator).Verify(Fresh.Value).MeanExcessCost;
        Assert.InRange(law.Verify(Fresh.Value).MeanExcessCost, -1e-6, regulator / 1000);
        Assert.InRange(law.Report.TargetExcessCost!.Value, regulator / 2000, regulator / 500);
        Assert.Equal((true, null), (law.Report.ReachedTarget, law.Report.TargetError));
    }

    [Fact]
    public void ATighterTargetTakesMoreSamplesAndIsMet()
    {
        ControlProblem arm = TextbookPlants.Arm().Build();
        Dataset fresh = Hjb.For(arm).WithSamples(40).WithSeed(9).Generate();
        int[] samples = [.. ((double[])[1e-3, 5e-6]).Select(target =>
        {
            FeedbackLaw law = Hjb.For(arm).UntilExcessCost(target).Learn();
            Assert.True(law.Report.ReachedTarget);
            Assert.InRange(law.Report.ClosedLoop!.MeanExcessCost, -1e-6, target);
            Assert.InRange(law.Verify(fresh).MeanExcessCost, -1e-6, target);
            return law.Report.SampleCount;
        })];
        Assert.InRange(samples[1], 2 * samples[0], 2048);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void WhatAHorizonOrAHoldMustCostIsLeftOut(bool isHeld)
    {
        const double Target = 1e-5;
        ControlProblem problem = isHeld ? TextbookPlants.VanDerPol().WithSampleTime(0.1).Build() : VanDerPol;
        LawReport report = Hjb.For(problem).UntilExcessCost(Target).Learn().Report;
        Assert.InRange(report.ClosedLoop!.MeanExcessCost, 100 * Target, 0.01);
        Assert.InRange(report.AvoidableExcessCost!.Value, 0, Target);
        Assert.Empty(report.Warnings);
    }

    /// <summary>Over so long a horizon nearly all of a crude law's loss is avoidable.</summary>
    [Fact]
    public void WhatAPoorFitCostsIsNotBlamedOnTheHorizon()
    {
        FeedbackLaw law = Hjb.For(TextbookPlants.VanDerPol().WithHorizon(10).Build())
            .WithRegression(Regression.Ridge(IndexSet.TotalDegree(2, 4), 0)).UntilExcessCost(1e-6, maxSamples: 40).Learn();
        LawReport report = law.Report;
        Assert.InRange(report.AvoidableExcessCost!.Value / report.ClosedLoop!.MeanExcessCost, 0.5, 1.01);
        Assert.Equal((false, 40, 0), (report.ReachedTarget, report.SampleCount, report.TrajectorySampleCount));
        Assert.Contains(report.Warnings, warning => warning.Contains("Raise the maxSamples of UntilExcessCost"));
        law.Save(PathOf("law.json"));
        Assert.Equal(report.ToString(), FeedbackLaw.Load(PathOf("law.json")).Report.ToString());
    }

    [Fact]
    public void ALawThatDivergesMeetsNoTargetAndIsSaved()
    {
        Hjb hjb = Hjb.For(Scalar(x => x * x * x).WithDomain([-3], [3]).WithInfiniteHorizon().Build())
            .WithRegression(Regression.Ridge(IndexSet.TotalDegree(1, 2), 0).WithAnchor(true)).UntilExcessCost(10, 8);
        FeedbackLaw law = Assert.Throws<LearningFailedException>(() => hjb.Learn()).Law!;
        law.Save(PathOf("law.json"));
        Assert.All([law.Report, FeedbackLaw.Load(PathOf("law.json")).Report], report =>
            Assert.Equal((false, double.PositiveInfinity), (report.ReachedTarget, report.AvoidableExcessCost)));
    }

    /// <summary>The basis is too small for the aim, however many samples it has.</summary>
    [Fact]
    public void TheDefaultStopsWhenMoreStartsNoLongerHelp()
    {
        LawReport report = Hjb.For(Oscillator).WithRegression(Regression.Auto().WithIndexSet(IndexSet.TotalDegree(2, 2)))
            .Learn().Report;
        Assert.Null(report.ReachedTarget);
        Assert.Contains(report.Notes, note => note.Contains("was dropped: with 128 starts"));
    }

    [Fact]
    public void BothTargetsMustBeMet()
    {
        LawReport report = Hjb.For(Oscillator).UntilExcessCost(0.1).UntilError(1e-5).Learn().Report;
        Assert.True(report.ReachedTarget);
        Assert.InRange(report.HeldOutError!.Value, 0, 1e-5);
    }

    [Fact]
    public void GenerateTakesTheStartsThatLearnWould()
    {
        Hjb hjb = Hjb.For(Oscillator).WithTrajectorySamples(false).WithSamples(4).UntilExcessCost(1e-4);
        Assert.Equal(hjb.Learn().Report.SampleCount, hjb.Generate().Count);
    }

    [Fact]
    public void TheRoundsGiveTheSameBitsOnAnyNumberOfThreadsAndFromACheckpoint()
    {
        Hjb hjb = Hjb.For(Oscillator).WithSamples(4).UntilExcessCost(1e-6, 64).WithCheckpoint(PathOf("run"));
        double[] Learn(int threads) => [.. hjb.WithMaxThreads(threads).Learn().ValueFunction.Coefficients];
        Assert.Equal(Learn(threads: 1), Learn(threads: 3));
    }

    /// <summary>Its trajectories go fifty widths out along a narrow valley, where a polynomial in the states diverges.</summary>
    [Fact]
    public void ABalancedAcrobotIsFittedInTurnedAxes()
    {
        LawReport report = Hjb.For(TextbookPlants.Acrobot().Build()).Learn().Report;
        Assert.Equal((4, 0, true), (report.Fit!.CoordinateCount, report.ClosedLoop!.Diverged, report.ReachedTarget));
    }

    [Fact]
    public void ALinearPlantTakesOneRound()
    {
        LawReport report = Hjb.For(LoopPlants.Regulate(2).WithDynamics((x, u) => [x[1], u[0]]).Build()).Learn().Report;
        Assert.Equal((32, true), (report.SampleCount, report.ReachedTarget));
    }

    [Theory]
    [InlineData(0, 10, "e")]
    [InlineData(double.NaN, 10, "e")]
    [InlineData(double.PositiveInfinity, 10, "e")]
    [InlineData(1e-3, 1, "maxSamples")]
    public void ABadTargetIsRefused(double e, int maxSamples, string name) => Assert.Equal(
        name, Assert.ThrowsAny<ArgumentException>(() => Hjb.For(VanDerPol).UntilExcessCost(e, maxSamples)).ParamName);
}
