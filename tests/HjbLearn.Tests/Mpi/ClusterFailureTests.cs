using HjbLearn.Mpi.Calls;
using HjbLearn.Mpi.Messaging;

namespace HjbLearn.Tests;

public class ClusterFailureTests
{
    private static readonly Hjb Oscillator = Hjb.For(TestProblems.VanDerPol).WithSamples(12).WithMaxThreads(1);

    [Theory]
    [InlineData("seed", "its seed is 7, but rank 0's is 0")]
    [InlineData("samples", "its number of samples is 5, but rank 0's is 12")]
    [InlineData("problem", "its problem's model")]
    [InlineData("shard", "its shard, with the number of shards is 0, 1, but rank 0's is not set")]
    [InlineData("regression", "its regression is Auto")]
    [InlineData("data", "its supplied dataset")]
    [InlineData("call", "its call is Learn(), but rank 0's is Generate()")]
    public void ARankThatAsksForSomethingElseFailsTheCallOnAll(string what, string expected)
    {
        Hjb other = what switch
        {
            "seed" => Oscillator.WithSeed(7),
            "samples" => Oscillator.WithSamples(5),
            "problem" => Hjb.For(TestProblems.Pendulum).WithSamples(12),
            "shard" => Oscillator.WithShard(0, 1),
            "regression" => Oscillator.WithRegression(Regression.Auto()),
            "data" => Oscillator.WithData(new([new Sample([0, 0], 0)])),
            _ => Oscillator,
        };
        Assert.All(
            Errors(new(3), rank => rank.Rank != 2 ? Oscillator.On(rank).Generate()
                : what == "call" ? other.On(rank).Learn() : other.On(rank).Generate()),
            error =>
            {
                Assert.StartsWith("Rank 2 is not making the call", Assert.IsType<InvalidOperationException>(error).Message);
                Assert.Contains(expected, error.Message);
            });
    }

    [Fact]
    public void ARankWithOtherVectorsIsRefused()
    {
        var ours = CallIdentity.Of("Learn", new(TestProblems.VanDerPol));
        CallIdentity theirs = ours with
        {
            Arithmetic = [.. ours.Arithmetic.Select(entry => entry.Name == "vector width" ? (entry.Name, "64 bits") : entry)],
        };
        Assert.Null(ours.Disagreement(CallIdentity.Of("Learn", new(TestProblems.VanDerPol)), 1));
        Assert.Matches("Rank 1 .* its vector width is 64 bits.* DOTNET_EnableAVX512=0", ours.Disagreement(theirs, 1));
    }

    [Fact]
    public void AWorkersExceptionIsThrownThereAndNamedOnTheOthers()
    {
        var job = new LocalJob(3)
        {
            Tamper = (to, message) =>
                to == 1 && message is { Kind: MessageKind.Work, Call: 1 } ? message with { Body = [] } : message,
        };
        Exception[] errors = Errors(job, rank => Oscillator.On(rank).WithProgress(job.HoldUntil(MessageKind.Failure)).Generate());
        Assert.IsType<EndOfStreamException>(errors[1]);
        Assert.All([errors[0], errors[2]], error => Assert.Equal(
            $"The call failed on rank 1 with EndOfStreamException: {errors[1].Message}",
            Assert.IsType<InvalidOperationException>(error).Message));
    }

    [Fact]
    public void TheLeadersExceptionIsThrownThereAndNamedOnTheOthers()
    {
        var fault = new Listener(progress => _ = progress.Completed < 5 ? 0 : throw new IOException("The disk is full."));
        Exception[] errors = Errors(new(3), rank => Oscillator.On(rank).WithProgress(fault).Generate());
        Assert.IsType<IOException>(errors[0]);
        Assert.All(
            errors[1..], error => Assert.Equal("The call failed on rank 0 with IOException: The disk is full.", error.Message));
    }

    [Fact]
    public void TooManyRejectionsThrowAlikeOnEveryRank()
    {
        Hjb hjb = Oscillator.WithSolverOptions(new() { MaxSteps = 1 });
        var alone = Assert.Throws<LearningFailedException>(() => hjb.Learn());
        Assert.All(Errors(new(3), rank => hjb.On(rank).Learn()), error =>
        {
            Assert.Equal(alone.Message, error.Message);
            Datasets.AssertSame(alone.Dataset, Assert.IsType<LearningFailedException>(error).Dataset);
        });
    }

    [Theory]
    [InlineData(0, true)]
    [InlineData(2, true)]
    [InlineData(0, false)]
    [InlineData(2, false)]
    public void CancellingOneRankCancelsAllThoughNothingIsBeingLabelled(int cancelled, bool beforeTheCall)
    {
        using var source = new CancellationTokenSource();
        if (beforeTheCall)
            source.Cancel();
        FeedbackLaw LongFit(LearningPlan plan, CancellationToken token)
        {
            source.Cancel();
            LocalJob.WaitUntil(() => token.IsCancellationRequested);
            throw new OperationCanceledException(token);
        }

        Exception[] errors = Errors(
            new(3), rank => rank.Learn(new(TestProblems.VanDerPol), LongFit, rank.Rank == cancelled ? source.Token : default));
        Assert.All(errors, error => Assert.IsType<OperationCanceledException>(error));
        Assert.Equal(source.Token, ((OperationCanceledException)errors[cancelled]).CancellationToken);
        Assert.Equal($"The call was cancelled on rank {cancelled}.", errors[1].Message);
    }

    [Fact]
    public void CancellingAmidTheLabelsCancelsAll()
    {
        using var source = new CancellationTokenSource();
        Hjb hjb = Oscillator.WithProgress(new Listener(progress =>
        {
            if (progress.Completed == 3)
                source.Cancel();
        }));
        Assert.All(
            Errors(new(3), rank => hjb.On(rank).Generate(source.Token)),
            error => Assert.IsType<OperationCanceledException>(error));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public void ARankThatEndsWithoutTheCallFailsItOnTheOthers(int absent)
    {
        Exception?[] errors =
            new LocalJob(3).Run(rank => rank.Rank == absent ? null : Record.Exception(() => Oscillator.On(rank).Generate()));
        Assert.All(errors.Where((_, rank) => rank != absent), error => Assert.StartsWith(
            $"The program has ended on rank {absent}", Assert.IsType<InvalidOperationException>(error).Message));
    }

    [Fact]
    public void ACallWithinACallIsRefused()
    {
        Exception[] errors = Errors(
            new(2), rank => Oscillator.On(rank).WithProgress(new Listener(_ => Oscillator.On(rank).Generate())).Generate());
        Assert.All(errors, error => Assert.Contains("while another such call was under way", error.Message));
    }

    [Fact]
    public async Task ARankThatFallsSilentEndsTheJob()
    {
        var job = new LocalJob(2);
        job.Join(0, heartbeat: TimeSpan.Zero);
        Assert.StartsWith("Rank 0 ends the job, because rank 1 has been silent", await job.Aborted.Task.WaitAsync(LocalJob.Hang));
    }

    /// <summary>What each rank throws. The failure must leave the job fit for a further call.</summary>
    private static Exception[] Errors(LocalJob job, Func<Member, object> call)
    {
        Dataset alone = Oscillator.Generate();
        return job.Run(rank =>
        {
            Exception error = Assert.ThrowsAny<Exception>(() => call(rank));
            Datasets.AssertSame(alone, Oscillator.On(rank).Generate());
            return error;
        });
    }
}
