using HjbLearn.Mpi.Calls;
using HjbLearn.Mpi.Messaging;

namespace HjbLearn.Tests;

/// <summary>The leader's clock strikes while the other ranks have tasks in hand.</summary>
public class ClusterTimeLimitTests
{
    private static readonly Hjb Oscillator = Hjb.For(TextbookPlants.VanDerPol().Build()).WithMaxThreads(1);

    private readonly LocalJob _job = new(3);

    [Theory]
    [InlineData(LearningStage.Sampling, 100, "the best law that was tried")]
    [InlineData(LearningStage.Trial, 1, "only the linear-quadratic regulator")]
    public void EveryRankGetsTheLeadersCutShortLaw(LearningStage stage, int completed, string what)
    {
        FeedbackLaw[] laws = Cut(now => now.Stage == stage && now.Completed >= completed, hjb => hjb.Learn());
        Assert.Contains(laws[0].Report.Warnings, warning => warning.Contains(what));
        Assert.All(laws, law =>
        {
            Assert.True(law.Report.WasCutShort);
            Assert.Equal(Results.Encode(laws[0]), Results.Encode(law));
        });
    }

    [Fact]
    public void EveryRankGetsTheLabelsThatWereFinished()
    {
        Dataset[] datasets = Cut(now => now.Completed >= 40, hjb => hjb.Generate());
        Assert.InRange(datasets[0].Count, 40, 50);
        Assert.All(datasets, dataset => Datasets.AssertSame(datasets[0], dataset));
        Dataset alone = Oscillator.WithSamples(100).Generate();
        Assert.Subset(alone.Select(Datasets.Text).ToHashSet(), datasets[0].Select(Datasets.Text).ToHashSet());
    }

    /// <summary>What each rank gets. The answers that come too late must not reach a further call.</summary>
    private T[] Cut<T>(Func<LearningProgress, bool> at, Func<Hjb, T> call)
    {
        Hjb further = Oscillator.WithSamples(24).WithSeed(3);
        Dataset alone = further.Generate();
        return _job.Run(rank =>
        {
            (Alarm clock, Listener hold) = (new(), _job.HoldUntil(MessageKind.Answer));
            T result = call(Oscillator.WithSamples(100_000).On(rank).WithTimeLimit(TimeSpan.FromSeconds(5)).By(clock)
                .WithProgress(new Listener(now =>
                {
                    hold.Report(now);
                    if (at(now))
                        clock.Strike();
                })));
            Datasets.AssertSame(alone, further.On(rank).Generate());
            return result;
        });
    }
}
