using static HjbLearn.Tests.TestProblems;

namespace HjbLearn.Tests;

/// <summary>What the learning loop chooses, and what it keeps apart: the control and V, the guides and the checks.</summary>
public class LoopTests
{
    [Fact]
    public void AReactorsValueFunctionKnowsThatItIgnites()
    {
        FeedbackLaw law = Hjb.For(TextbookPlants.Reactor().Build()).Learn();
        Assert.Equal(0, law.Report.Fit!.PieceCount);
        Assert.InRange(law.SizeInBytes, 1, 2000);
        Near.Equal(181.9, law.ValueFunction.Evaluate([0.86618, 356.96]), 0.01);
        Dataset fresh = Hjb.For(law.Problem).WithSamples(200).WithSeed(5).WithHessianFraction(0).Generate();
        Assert.InRange(fresh.Count(at => Math.Abs(law.ValueFunction.Evaluate(at.State.AsSpan()) / at.Value - 1) > 0.05), 0, 2);
    }

    /// <summary>The exact receding-horizon law never arrives, so it costs several times the optimum.</summary>
    [Fact]
    public void ARecedingHorizonIsJudgedAgainstMpcWhateverConstantItsCostHas()
    {
        LawReport[] reports = [.. ((double[])[0, 1e4]).Select(constant => Hjb.For(LoopPlants.Regulate(2).WithHorizon(5)
            .WithDynamics((x, u) => [x[1], u[0]]).WithStateCost(_ => constant).WithTerminalCost(x => 1000 * x.SquaredNorm())
            .Build()).Learn().Report)];
        Assert.InRange(reports[0].ClosedLoop!.MeanExcessCost, 1, double.MaxValue);
        Assert.All(reports, report =>
        {
            Assert.Empty(report.Warnings);
            Assert.InRange(report.AvoidableExcessCost!.Value, 0, 1e-6);
            Assert.Contains(report.Notes, note => note.Contains("receding-horizon MPC"));
        });
    }

    [Fact]
    public void NorDoesAConstantHideAPoorFit() => Assert.All((double[])[0, 1e4], constant => Assert.Contains(
        "far from optimal",
        Hjb.For(Scalar(x => -x * x * x).WithStateCost(x => x[0] * x[0] + constant).WithHorizon(5).Build()).WithSamples(8)
            .WithRegression(Regression.Ridge(IndexSet.TotalDegree(1, 2), 0).WithAnchor(true)).WithTrajectorySamples(true)
            .Learn().Report.ToString()));

    /// <summary>V is far from quadratic along one oblique direction only, which few samples show in no other axes.</summary>
    [Theory]
    [InlineData(2)]
    [InlineData(11)]
    public void TheKindOfModelIsChosenInClosedLoopWhateverTheSeed(int seed)
    {
        var ridge = new RidgePlant(8);
        FeedbackLaw law = Hjb.For(ridge.Problem().Build()).WithSamples(12).WithSeed(seed).Learn();
        Assert.InRange(law.Report.Fit!.CoordinateCount, 1, 8);
        Assert.All(LoopPlants.Points(law.Problem, 20).Select(x => x.Select(entry => entry / 1.2).ToArray()),
            x => Near.Equal(ridge.Gradient(x), law.ValueFunction.Gradient(x), 1e-2));
    }

    [Fact]
    public void ALawThatIsPrunedByDefaultIsCheckedAndKeepsItsValueFunction()
    {
        List<LearningProgress> heard = [];
        FeedbackLaw law = Hjb.For(UnstablePlants.Pendulums(4, 0.8)).WithProgress(new Listener(heard.Add)).Learn();
        Assert.Contains(law.Report.Notes, note => note.StartsWith("Since the excess cost allows it", StringComparison.Ordinal));
        Assert.Equal(256, law.Report.ClosedLoop!.Count);
        Assert.True(law.Fitted.Model.Bytes(law.Problem.Plant.Reads) >= 2 * law.SizeInBytes);

        // The 64 checking starts are labelled and run once, after all fitting.
        int[] trials = [.. heard.Where(each => each is { Stage: LearningStage.Trial, Completed: 0 }).Select(each => each.Total)];
        Assert.Equal([64, 64], trials.SkipWhile(total => total != 64).Take(2));
        Assert.All(heard.SkipWhile(each => each is not { Stage: LearningStage.Trial, Total: 64 }), each =>
            Assert.Equal(LearningStage.Trial, each.Stage));
    }

    [Fact]
    public void APrunedLawIsRunBeyondItsHorizonToo() => Assert.Contains(
        "unstable beyond its horizon",
        Hjb.For(Scalar(x => 2 * x + Expr.Sin(x) / 4 - 0.01).WithHorizon(0.3).Build()).WithSamples(16).WithMaxLawSize(60).Learn()
            .Report.ToString());

    [Fact]
    public void TheOrderIsByFailuresAndThenByLoss()
    {
        ControlProblem problem = Scalar(x => x).WithInfiniteHorizon().Build();
        using var sampler = new Sampler(problem, new(), default);
        var goal = new Goal(new(problem), new(new(problem)), regulator: null, sampler);
        Contender WithGain(double gain)
        {
            ValueFunction function = Regression.Ridge(IndexSet.TotalDegree(1, 2), 0)
                .Fit(Dataset.FromFunction(x => gain * x[0] * x[0], problem.Domain, 4), problem.Domain);
            var law = FeedbackLaw.From(problem, function);
            var fit = new Fit(function, Family: null!, new([]), Lesson: null) { StartCount = 4 };
            return new(fit, law, goal, Runs.Of(law, goal.Guides[..8], sampler));
        }

        // The loop dx/dt = (1 − k)x costs (1 + k²)/(2k − 2) times x², and diverges below k = 1.
        (Contender lost, Contender poor, Contender good) = (WithGain(0.5), WithGain(9), WithGain(2));
        Assert.Equal((192, 0), (lost.Failures, poor.Failures));
        Near.Equal(Math.Log(82 / 16.0 / (1 + Math.Sqrt(2))), poor.Loss, 1e-3);
        Assert.Same(poor, Contender.Best([lost, poor]));
        Assert.Same(good, Contender.Best([poor, good, lost]));
    }
}
