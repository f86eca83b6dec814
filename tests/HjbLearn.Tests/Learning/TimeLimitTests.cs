using static HjbLearn.Tests.TestProblems;

namespace HjbLearn.Tests;

/// <summary>The clock is the test's own, and strikes at a chosen report of progress.</summary>
public class TimeLimitTests : ScratchFolder
{
    private static readonly ControlProblem Oscillator = TextbookPlants.VanDerPol().Build();

    [Fact]
    public void ACallThatEndsInTimeGivesTheSameBits()
    {
        Hjb hjb = Hjb.For(Oscillator).WithSamples(20).UntilExcessCost(1e-6, 80);
        (FeedbackLaw free, FeedbackLaw timed) = (hjb.Learn(), hjb.WithTimeLimit(TimeSpan.FromDays(1)).Learn());
        Assert.Equal(free.ValueFunction.Coefficients.AsSpan(), timed.ValueFunction.Coefficients.AsSpan());
        Assert.Equal(free.Report.ToString(), timed.Report.ToString());
    }

    [Fact]
    public void BeforeAnyFitTheLawIsTheRegulator()
    {
        FeedbackLaw law = Hjb.For(Oscillator).WithSamples(1_000_000).WithTimeLimit(TimeSpan.FromTicks(1)).Learn();
        Assert.True(law.Report.WasCutShort);
        Assert.Contains(law.Report.Warnings, warning => warning.Contains("cut the learning short"));
        Assert.Equal(
            FeedbackLaw.Lqr(Oscillator).Control([1, 2]),
            Cut(Hjb.For(Oscillator), at: _ => true).Learn().Control([1, 2]));
    }

    [Theory]
    [InlineData(LearningStage.Sampling, false)]
    [InlineData(LearningStage.Fitting, false)]
    [InlineData(LearningStage.Trial, false)]
    [InlineData(LearningStage.Fitting, true)]
    public void InALaterRoundItIsTheBestSoFarAndIsSaved(LearningStage stage, bool isHeld)
    {
        ControlProblem problem = isHeld ? TextbookPlants.VanDerPol().WithSampleTime(0.01).Build() : Oscillator;
        FeedbackLaw law = Cut(Hjb.For(problem).UntilExcessCost(1e-12), at: now => now.Round == 2 && now.Stage == stage).Learn();
        Assert.Equal((true, false), (law.Report.WasCutShort, law.Report.ReachedTarget));
        Assert.Contains("the best law that was tried", Assert.Single(law.Report.Warnings));
        Assert.InRange(law.Verify(Hjb.For(problem).WithSamples(20).WithSeed(9).Generate()).MeanExcessCost, -1e-6, 1e-4);
        law.Save(PathOf("law.json"));
        Assert.Equal(law.Report.ToString(), FeedbackLaw.Load(PathOf("law.json")).Report.ToString());
        Assert.True(FeedbackLaw.Load(PathOf("law.json")).Report.WasCutShort);
    }

    [Fact]
    public void AmidManyStartsItIsFittedToTheFirst()
    {
        Hjb hjb = Hjb.For(Oscillator).WithSamples(100_000);
        FeedbackLaw law = Cut(hjb, at: now => now is { Stage: LearningStage.Sampling, Completed: > 200 }).Learn();
        Assert.InRange(law.Report.SampleCount, 32, 200);
        Assert.InRange(law.Report.ClosedLoop!.MeanExcessCost, 0, 1e-2);
    }

    [Fact]
    public void ASwingUpKeepsItsPieces()
    {
        FeedbackLaw law = Cut(Hjb.For(SwingingPlants.Pendulum().Build()), at: now => now.Round == 3).Learn();
        Assert.True(law.Report is { WasCutShort: true, Fit.PieceCount: > 0, ClosedLoop.MeanExcessCost: < 0.05 });
    }

    [Fact]
    public void GenerateReturnsWholeLabelsWhichACheckpointKeeps()
    {
        Hjb hjb = Hjb.For(VanDerPol).WithSamples(200).WithMaxThreads(1);
        Dataset some = Cut(hjb.WithCheckpoint(PathOf("run")), at: now => now.Completed == 50).Generate();
        Dataset all = hjb.Generate();
        Assert.Equal(all.Take(50).Select(sample => sample.Value), some.Select(sample => sample.Value));
        Assert.Equal(all.Select(sample => sample.Value), hjb.WithCheckpoint(PathOf("run")).Generate().Select(s => s.Value));
    }

    [Fact]
    public void WithNoRegulatorAndNoFitThereIsAnError()
    {
        ControlProblem drifting = Scalar(_ => 1).WithControlBounds([-0.5], [0.5]).WithHorizon(1).Build();
        Assert.Contains(
            "Allow more time", Assert.Throws<LearningFailedException>(() => Cut(Hjb.For(drifting), _ => true).Learn()).Message);
    }

    [Fact]
    public void TheCallersOwnCancellationStillThrows()
    {
        using var source = new CancellationTokenSource();
        Hjb hjb = Hjb.For(Oscillator).WithTimeLimit(TimeSpan.FromDays(1)).WithProgress(new Listener(_ => source.Cancel()));
        Assert.Equal(source.Token, Assert.ThrowsAny<OperationCanceledException>(() => hjb.Learn(source.Token)).CancellationToken);
    }

    [Fact]
    public void ALimitMustBePositiveAndAShardHasNone()
    {
        Assert.Throws<ArgumentOutOfRangeException>("limit", () => Hjb.For(VanDerPol).WithTimeLimit(TimeSpan.Zero));
        Assert.Contains("WithTimeLimit", Assert.Throws<InvalidOperationException>(
            () => Hjb.For(VanDerPol).WithSamples(8).WithShard(0, 2).WithTimeLimit(TimeSpan.FromDays(1)).Generate()).Message);
    }

    private static Hjb Cut(Hjb hjb, Func<LearningProgress, bool> at)
    {
        var clock = new Alarm();
        return hjb.WithTimeLimit(TimeSpan.FromSeconds(5)).By(clock).WithProgress(new Listener(now =>
        {
            if (at(now))
                clock.Strike();
        }));
    }
}
