using System.Diagnostics;
using static HjbLearn.Tests.TestProblems;

namespace HjbLearn.Tests;

public class GenerationTests : ScratchFolder
{
    /// <summary>Undefined below -1.5, which is an eighth of the domain.</summary>
    private static readonly Hjb Partly = Hjb.For(Scalar(x => Expr.Log(1 + x / 1.5) / 100).WithHorizon(1).Build()).WithSamples(32);

    [Fact]
    public void OneSeedGivesTheSameBitsOnAnyThreadsAndInAnyOrder()
    {
        foreach (ControlProblem problem in (ControlProblem[])[Satellite, BoundedVanDerPol, Pendulum])
        {
            Hjb run = Hjb.For(problem).WithSamples(24).WithSeed(3);
            Dataset alone = run.WithMaxThreads(1).Generate();
            Datasets.AssertSame(alone, run.Generate());
            Assert.NotEqual(alone[0].Value, run.WithSeed(4).Generate()[0].Value);
            foreach (Sample sample in alone.Reverse().Take(4))
                Assert.Equal(sample.Value, new PontryaginSolver(problem).Solve(sample.State.AsSpan()).Value);
        }
    }

    [Fact]
    public void TheFirstShareKeepsItsHessians()
    {
        Hjb run = Hjb.For(VanDerPol).WithSamples(100);
        Dataset some = run.WithHessianFraction(0.29).Generate();
        Assert.Equal(Enumerable.Range(0, 100).Select(i => i < 29), some.Select(sample => sample.Hessian is not null));
        Assert.All(run.Generate().Zip(some), pair => Near.Equal(pair.First.Gradient, pair.Second.Gradient, 1e-6));
    }

    [Fact]
    public void AStartThatFailsIsRejectedAndNeverALabel()
    {
        Dataset data = Partly.Generate();
        Assert.Equal((28, 4), (data.Count, data.Rejected.Length));
        Assert.All(data, sample => Assert.True(sample.State[0] > -1.5));
        Assert.All(data.Rejected, start => Assert.Contains("Log", start.Reason));
    }

    [Theory]
    [InlineData(-0.5)]
    [InlineData(1.5)]
    [InlineData(1.99)]
    public void RoundsRejectAnyShareOfTheirStartsWithoutThrowing(double edge)
    {
        Hjb run = Hjb.For(Scalar(x => Expr.Log(x - edge) / 100)
            .WithStateCost(x => Expr.Pow(x[0] - 9, 2)).WithHorizon(1).Build());
        Assert.All([run.Generate(), run.UntilError(1e-9, 48).Generate()], data =>
        {
            Assert.InRange(data.Rejected.Length, data.StartCount / 3, data.StartCount);
            Assert.All(data.Rejected, start => Assert.True(start.State[0] <= edge));
            Assert.All(data, sample => Assert.True(sample.State[0] > edge));
        });
    }

    [Theory]
    [InlineData(1)]
    [InlineData(5)]
    [InlineData(40)]
    public void ShardsSavedAndJoinedAreTheWholeDataset(int count)
    {
        Hjb run = Partly.WithHessianFraction(0.4);
        Datasets.AssertSame(run.Generate(), Dataset.Concat(Enumerable.Range(0, count).Select(index =>
        {
            run.WithShard(index, count).Generate().Save(PathOf($"{index}.csv"));
            return Dataset.Load(PathOf($"{index}.csv"));
        })));
    }

    [Fact]
    public void ProgressCountsEveryStartInOrder()
    {
        List<LearningProgress> reports = [];
        Partly.WithProgress(new Listener(reports.Add)).Generate();
        Assert.Equal(Enumerable.Range(0, 33).Select(done => new LearningProgress(LearningStage.Sampling, done, 32)), reports);
    }

    [Fact]
    public void ACancelledRunResumesAndExtends()
    {
        Hjb run = Partly.WithHessianFraction(0.5), kept = run.WithCheckpoint(PathOf("run"));
        using var stop = new CancellationTokenSource();
        var listener = new Listener(progress => (progress.Completed == 10 ? stop : null)?.Cancel());
        Assert.Throws<OperationCanceledException>(() => kept.WithProgress(listener).Generate(stop.Token));
        Datasets.AssertSame(run.Generate(), kept.Generate());

        long length = new FileInfo(PathOf("run")).Length;
        kept.Generate();
        Assert.Equal(length, new FileInfo(PathOf("run")).Length);
        Datasets.AssertSame(run.WithSamples(50).Generate(), kept.WithSamples(50).Generate());
    }

    [Fact]
    public void ACheckpointOfAnotherRunIsRefused()
    {
        ControlProblemBuilder problem = Scalar(x => x).WithHorizon(1);
        Hjb Run(ControlProblemBuilder builder) => Hjb.For(builder.Build()).WithSamples(2).WithCheckpoint(PathOf("run"));
        Run(problem).Generate();
        Refused("seed", Run(problem).WithSeed(1));
        Refused("tolerance", Run(problem).WithSolverOptions(new SolverOptions { Tolerance = 1e-8 }));
        Refused("model", Run(problem.WithDynamics((x, u) => [1.0001 * x[0] + u[0]])));
        Refused("model", Run(problem.WithTerminalCost(x => x[0])));
        Refused("horizon", Run(problem.WithHorizon(2)));
        Refused("control cost", Run(problem.WithControlCost(2)));
        Refused("bounds", Run(problem.WithControlBounds([-1], [1])));
        Assert.Equal(2, Run(problem).Generate().Count);

        static void Refused(string cause, Hjb run) =>
            Assert.Contains(cause, Assert.Throws<InvalidOperationException>(() => run.Generate()).Message);
    }

    [Fact]
    public void ACheckpointOfFormat1StillServesItsRun()
    {
        // This also pins the Sobol points and the hash of a model, on which every stored checkpoint depends.
        string stored = Path.Combine(TestFiles.Root, "tests", "fixtures", "laws", "satellite.checkpoint");
        File.Copy(stored, PathOf("run"));
        Assert.Equal(3, Hjb.For(Satellite).WithSamples(3).WithCheckpoint(PathOf("run")).Generate().Count);
        Assert.Equal(File.ReadAllBytes(stored), File.ReadAllBytes(PathOf("run")));
    }

    [Fact]
    public void AKilledProcessResumesToTheSameDataset()
    {
        const int Samples = 200;
        string checkpoint = PathOf("shard-0.checkpoint");
        Process Start(int samples) => Process.Start(new ProcessStartInfo(
            Environment.GetEnvironmentVariable("DOTNET_HOST_PATH") ?? "dotnet",
            [Path.Combine(AppContext.BaseDirectory, "LongRun.dll"), "shard", Folder, $"{samples}", "0", "1"])
        {
            RedirectStandardError = true,
        })!;

        // The victims are asked for far more samples, so that they cannot finish before the kill on a busy machine.
        foreach (long bytes in (long[])[20_000, 120_000])
        {
            using Process victim = Start(100_000);
            SpinWait.SpinUntil(() => victim.HasExited || (File.Exists(checkpoint) && new FileInfo(checkpoint).Length > bytes));
            Assert.False(victim.HasExited);
            victim.Kill();
            victim.WaitForExit();
        }

        using Process survivor = Start(Samples);
        survivor.WaitForExit();
        Assert.Equal(0, survivor.ExitCode);
        Datasets.AssertSame(Hjb.For(AllenCahn).WithSamples(Samples).Generate(), Dataset.Load(PathOf("shard-0.csv")));
    }
}
