using CsCheck;
using HjbLearn.Mpi.Calls;
using HjbLearn.Mpi.Messaging;

namespace HjbLearn.Tests;

public class ClusterResultTests : ScratchFolder
{
    private static readonly Hjb Oscillator = Hjb.For(TestProblems.VanDerPol);

    private readonly LocalJob _job = new(3);

    [Fact]
    public void EveryRankGetsOneMachinesDataset()
    {
        Hjb hjb = Hjb.For(TestProblems.Scalar(x => x * x * x).WithInfiniteHorizon().Build())
            .WithSamples(20).WithSamplesAlong(3).WithHessianFraction(0.5).WithSeed(4);
        Dataset alone = hjb.Generate();
        Assert.Contains(alone, sample => sample.Time > 0);
        Assert.All(_job.Run(rank => Shared(hjb, rank).Generate()), dataset =>
        {
            Datasets.AssertSame(alone, dataset);
            Assert.Equal(alone.Select(sample => sample.Origin), dataset.Select(sample => sample.Origin));
        });
    }

    [Theory]
    [InlineData("rounds")]
    [InlineData("excess cost")]
    [InlineData("held")]
    [InlineData("pieces")]
    public void EveryRankGetsOneMachinesLaw(string name)
    {
        Hjb hjb = name switch
        {
            "rounds" => Oscillator.WithSamples(6).UntilError(1e-3, maxSamples: 48),
            "excess cost" => Oscillator.WithSamples(6).UntilExcessCost(1e-9, maxSamples: 24),
            "held" => Hjb.For(TestProblems.Scalar(x => x * x).WithInfiniteHorizon().WithSampleTime(0.05).Build()).WithSamples(12),
            _ => Hjb.For(SwingingPlants.Dial().Build()).WithSamples(16),
        };
        FeedbackLaw alone = hjb.Learn();
        Assert.Equal(name == "pieces", alone.Report.Fit!.PieceCount > 0);
        Assert.All(_job.Run(rank => Shared(hjb, rank).Learn()), law =>
        {
            Assert.Equal(Results.Encode(alone), Results.Encode(law));
            Assert.Equal(alone.Report.ToString(), law.Report.ToString());
        });
    }

    [Fact]
    public void ATrialsOptimaFromOtherRanksAreThoseFoundHere()
    {
        var plan = new LearningPlan(TestProblems.VanDerPol);
        double[] Numbers(IRanks? ranks)
        {
            using var sampler = new Sampler(plan.Problem, new() { Ranks = ranks }, default);
            return [.. TrialStart.Label([[1, -0.5], [-2, 0.25]], sampler).Select(start => start.Optimum!).SelectMany(optimum =>
                (double[])[optimum.Label.Value, .. optimum.Label.Gradient, .. optimum.Guide.Times, .. optimum.Guide.Points])];
        }

        Assert.Equal(Numbers(null), Numbers(new AllElsewhere(new JobRunner(plan))));
    }

    [Fact]
    public void AShardIsSharedAndCallsFollowEachOther()
    {
        Hjb hjb = Oscillator.WithSamples(15);
        Dataset alone = hjb.Generate();
        Assert.All(
            _job.Run(rank => Dataset.Concat(Enumerable.Range(0, 3).Select(i => hjb.WithShard(i, 3).On(rank).Generate()))),
            joined => Datasets.AssertSame(alone, joined));
    }

    [Fact]
    public void OnlyTheLeaderReportsProgressAndItCountsEveryRanksLabels()
    {
        List<int>[] heard = _job.Run(rank =>
        {
            (List<int> completed, Listener hold) = ([], _job.HoldUntil(MessageKind.Answer));
            Oscillator.WithSamples(12).WithMaxThreads(1).On(rank).WithProgress(new Listener(progress =>
            {
                hold.Report(progress);
                completed.Add(progress.Completed);
            })).Generate();
            return completed;
        });
        Assert.Equal([[.. Enumerable.Range(0, 13)], [], []], heard);
    }

    [Fact]
    public void ACheckpointOfThreeRanksServesTwoAndOne()
    {
        Hjb hjb = Oscillator.WithCheckpoint(PathOf("labels"));
        _job.Run(rank => Shared(hjb.WithSamples(10), rank).Generate());
        Dataset[] resumed = new LocalJob(2).Run(rank => hjb.WithSamples(16).On(rank).Generate());
        long length = new FileInfo(PathOf("labels")).Length;
        Dataset alone = Oscillator.WithSamples(16).WithCheckpoint(PathOf("alone")).Generate();
        Assert.All([.. resumed, hjb.WithSamples(16).Generate()], dataset => Datasets.AssertSame(alone, dataset));
        Assert.All(["labels", "alone"], file => Assert.Equal(length, new FileInfo(PathOf(file)).Length));
    }

    [Fact]
    public void AnyDatasetSurvivesTheJourney() =>
        Datasets.Any.Sample(dataset => Datasets.AssertSame(dataset, Results.DecodeDataset([.. Results.Encode(dataset)])));

    [Fact]
    public void ALargeDatasetGoesInSeveralParts()
    {
        const int States = 200;
        var dataset = new Dataset(Enumerable.Range(0, 40).Select(i =>
            Datasets.Sample(new double[States], i, new double[States], new double[States * (States + 1) / 2])));
        List<byte[]> parts = [.. Results.Encode(dataset)];
        Assert.Equal(3, parts.Count);
        Assert.Equal(dataset.Select(sample => sample.Value), Results.DecodeDataset(parts).Select(sample => sample.Value));
    }

    private Hjb Shared(Hjb hjb, Member rank) => hjb.On(rank).WithMaxThreads(1).WithProgress(_job.HoldUntil(MessageKind.Answer));

    private sealed class AllElsewhere(JobRunner runner) : IRanks
    {
        public void Share(Workers workers, int count, Action<int> here, Func<int, byte[]> request, Action<int, byte[]> reply) =>
            workers.Run(count, 1, i => reply(i, runner.Answer(request(i), CancellationToken.None)));
    }
}
