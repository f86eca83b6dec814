using static HjbLearn.Tests.TestProblems;

namespace HjbLearn.Tests;

/// <summary>The closed-loop trial of <see cref="Hjb.Learn"/>, and its repairs.</summary>
public class TrialTests : ScratchFolder
{
    /// <summary>192 starts guide the repairs, and 64 check the result.</summary>
    private const int TrialStarts = 256;

    /// <summary>dx/dt = x + u has V = Px².</summary>
    private static readonly ControlProblem Linear = Scalar(x => x).WithInfiniteHorizon().Build();

    private static readonly SamplingSettings Failing = new() { Solver = new() { MaxSteps = 1 } };

    private static readonly double P = 1 + Math.Sqrt(2);

    [Theory]
    [InlineData(1, 64, 0)]
    [InlineData(1, 64, 1)]
    [InlineData(3, 24, 0)]
    [InlineData(3, 24, 2)]
    public void TheControlIsRightUpToTheEdge(double drag, int samples, int seed)
    {
        FeedbackLaw law = Hjb.For(Drag(drag)).WithSamples(samples).WithSeed(seed).Learn();
        Assert.All([-1, -0.99, -0.5, 0.3, 0.995, 1], x =>
            Near.Equal([drag * x * Math.Abs(x) - x * Math.Sqrt(drag * drag * x * x + 1)], law.Control([x]), 0.02));
        Assert.Empty(law.Report.Warnings);
    }

    [Fact]
    public void ARepairedLawHasTheSameBitsOnOneThreadAndFromACheckpoint()
    {
        Hjb run = Hjb.For(Drag(1)).WithSamples(64);
        FeedbackLaw law = run.WithCheckpoint(PathOf("run")).Learn();
        Assert.True(law.Report.TrajectorySampleCount > 0);
        Assert.All([run.WithMaxThreads(1).Learn(), run.WithCheckpoint(PathOf("run")).Learn()], again =>
        {
            Assert.Equal(law.ValueFunction.Coefficients.ToArray(), again.ValueFunction.Coefficients);
            Assert.Equal(law.Report.HeldOutError, again.Report.HeldOutError);
        });
    }

    [Fact]
    public void ABadEdgeThatCannotBeRepairedIsWarnedOf()
    {
        // V is x² up to 1.9, and then far steeper than a quadratic can follow.
        ControlProblem walled = Scalar(_ => 0).WithStateCost(x => x[0] * x[0] + 1e4 * Expr.Pow(Expr.Max(x[0] - 1.9, 0), 3))
            .WithInfiniteHorizon().Build();
        LawReport report = Hjb.For(walled).WithSamples(32).WithTrajectorySamples(true)
            .WithRegression(Regression.Ridge(IndexSet.TotalDegree(1, 2), 0).WithAnchor(true)).Learn().Report;
        Assert.InRange(report.ClosedLoop!.MeanExcessCost, 0, 0.01);
        Assert.Matches(@"part of the domain: \w+ \(1\.99\d*\), on the edge in x\[0\]", string.Concat(report.Warnings));
    }

    [Fact]
    public void TheTrialStartsFromEveryCornerAndFace()
    {
        double[][] starts = new TrialDesign(new(TextbookPlants.Car().WithDomain(Box.Symmetric(1, 1, 1)).Build())).Guides();
        string[] sides = [.. starts.Select(x => string.Concat(x.Select(xi => xi > 0.999 ? '+' : xi < -0.999 ? '-' : '.')))];
        Assert.Equal(8, sides.Where(side => !side.Contains('.')).Distinct().Count());
        Assert.Equal(6, sides.Where(side => side.Count(sign => sign == '.') == 2).Distinct().Count());
    }

    [Fact]
    public void ALawThatLeavesItsModelFails()
    {
        // The optimum brakes before the cost's wall at ±1, of which a quadratic V knows nothing.
        ControlProblem walled = LoopPlants.Regulate(2).WithDynamics((x, u) => [x[1], u[0]]).WithDomain(Box.Symmetric(0.9, 1))
            .WithStateCost(x => x[1] * x[1] + 1 / Expr.Sqrt(1 - x[0] * x[0]) - 1).Build();
        Hjb hjb = Hjb.For(walled).WithSamples(32)
            .WithRegression(Regression.Ridge(IndexSet.TotalDegree(2, 2), 0).WithAnchor(true)).WithTrajectorySamples(true);
        FeedbackLaw law = Assert.Throws<LearningFailedException>(() => hjb.Learn()).Law!;
        Assert.True(law.Simulate([0.85, 0.9], 20).Diverged);
        Assert.True(law.Report.ClosedLoop!.Count > TrialStarts);
        Assert.Matches(@"diverged from \d+ of \d+ trial starts.*edge in .*x\[0\]", string.Concat(law.Report.Warnings));
    }

    [Fact]
    public void StartsBeyondRecoveryAreRunAndCounted()
    {
        // No control brings dx/dt = x + u back from beyond its bound.
        ControlProblem bounded = Scalar(x => x).WithControlBounds([-1.9], [5]).WithInfiniteHorizon().Build();
        LawReport report = Hjb.For(bounded).WithSamples(16).Learn().Report;
        Assert.Equal(TrialStarts, report.ClosedLoop!.Count);
        Assert.InRange(report.ClosedLoop.WorstStart[0], 1.9, 2);
        Assert.Contains(report.Warnings, warning => warning.Contains("no optimal trajectory was found either"));
    }

    [Fact]
    public void RunsWithoutALabelAreCountedAndSaved()
    {
        using var sampler = new Sampler(Linear, Failing, default);
        Runs results = Runs.Of(FeedbackLaw.Lqr(Linear), TrialStart.Label([[-1], [0.5], [2]], sampler), sampler).Correct(sampler);
        Assert.Contains("No trial start could be solved", Faults.OfRuns(results, results.Loss, fillsDomain: true));

        results.Law.With(new LawReport { ClosedLoop = results.Summary }).Save(PathOf("law.json"));
        VerificationReport loaded = FeedbackLaw.Load(PathOf("law.json")).Report.ClosedLoop!;
        Assert.Equal((3, 3, 0), (loaded.Count, loaded.Unmeasured, loaded.Diverged));
    }

    [Fact]
    public void ALabelThatTheLawBeatsIsSolvedAgain()
    {
        FeedbackLaw law = Hjb.For(Linear).WithData(Exact(dearer: 5)).Learn();
        Assert.All([-2, 0.7, Exact()[5].State[0]], x => Near.Equal(P * x * x, law.ValueFunction.Evaluate([x]), 1e-6));
        Assert.Contains(law.Report.Notes, note => note.StartsWith("1 of the starts"));
        Assert.Empty(law.Report.Warnings);
    }

    [Fact]
    public void ABeatenLabelThatCannotBeSolvedAgainIsRejected()
    {
        using var sampler = new Sampler(Linear, Failing, default);
        var pool = new SamplePool(new(Linear) { Data = Exact(dearer: 5) }, sampler);
        Assert.Equal(1, Refutation.Correct(pool, FeedbackLaw.Lqr(Linear), count: 24, rejected: [], sampler));
        Assert.Equal(23, pool.Starts.Count);
        Assert.Equal(Exact()[5].State[0], Assert.Single(pool.Starts.Rejected).State[0]);
    }

    [Fact]
    public void ARejectedStartThatTheLawBringsHomeGetsItsLabel()
    {
        var data = new Dataset(Exact(), [new RejectedStart([1.5], "No guess led to a minimum.")]);
        LawReport report = Hjb.For(Linear).WithData(data).Learn().Report;
        Assert.Equal((data.Count + 1, 0), (report.SampleCount, report.Rejected.Length));
    }

    private static ControlProblem Drag(double drag) =>
        Scalar(x => -drag * x * Expr.Abs(x)).WithInfiniteHorizon().WithDomain([-1], [1]).Build();

    /// <summary>Labels of <see cref="Linear"/>, of which one may be too high.</summary>
    private static Dataset Exact(int dearer = -1) => new(Dataset.FromFunction(x => P * x[0] * x[0], Linear.Domain, 24).Select(
        (sample, i) => new Sample(sample.State.AsSpan(), (i == dearer ? 1.5 : 1) * sample.Value, sample.Gradient.AsSpan())));
}
