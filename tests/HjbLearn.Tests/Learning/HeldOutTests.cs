using static HjbLearn.Tests.TestProblems;

namespace HjbLearn.Tests;

/// <summary>What a report calls held out has not been fitted, and is the error that a user would measure.</summary>
public class HeldOutTests
{
    private static readonly Regression Overfitting = Regression.Ridge(IndexSet.TotalDegree(2, 14), 1e-14);
    private static readonly Lazy<Dataset> Fresh = new(() => Thousand(VanDerPol));

    [Theory]
    [InlineData(false, 15)]
    [InlineData(true, 15)]
    [InlineData(false, 3)]
    public void AToppedUpShardIsNotItsOwnTest(bool auto, int decimals)
    {
        Dataset shard = Rounded(Hjb.For(VanDerPol).WithSamples(32).WithShard(1, 2).Generate(), decimals);
        FeedbackLaw law = Hjb.For(VanDerPol).WithData(shard).WithRegression(auto ? Regression.Auto() : Overfitting)
            .UntilError(1e-4, 32).Learn();
        AssertWithinThreefold(law, Fresh.Value);
        Assert.Equal(law.Report.HeldOutError <= 1e-4, law.Report.ReachedTarget);
    }

    [Theory]
    [InlineData(15)]
    [InlineData(2)]
    public void ATopUpRepeatsNoSuppliedState(int decimals)
    {
        Dataset whole = Hjb.For(VanDerPol).WithSamples(48).Generate();
        Dataset given = Rounded(new(whole.Where((_, i) => i % 3 == 1).Reverse()), decimals);
        Dataset all = Hjb.For(VanDerPol).WithData(given).WithSamples(64).Generate();
        Assert.Equal(64, all.Count);
        Assert.All(all.Skip(given.Count), added =>
            Assert.All(given, old => Assert.True(Vectors.Distance(old.State.AsSpan(), added.State.AsSpan()) > 0.01)));
    }

    [Fact]
    public void TheTrialAvoidsSuppliedStatesEvenItsOwn()
    {
        var first = new TrialDesign(new(VanDerPol));
        double[][] states = [.. first.Guides(), .. first.Checks(TestLaws.Named("van-der-pol")).Select(start => start.State)];
        var second = new TrialDesign(new(VanDerPol) { Data = new(states.Select(state => new Sample(state, 0))) });
        Assert.All(
            second.Guides().Take(96).Concat(second.Checks(TestLaws.Named("van-der-pol")).Select(start => start.State)),
            state => Assert.DoesNotContain(states, state.SequenceEqual));
    }

    [Fact]
    public void TheErrorIsThatOfTheFinishedLaw()
    {
        // The last round measures a fit to half of the samples, whose error is a thousand times the law's.
        AssertWithinThreefold(Hjb.For(VanDerPol).Learn(), Fresh.Value);
    }

    [Theory]
    [InlineData("Motor")]
    [InlineData("Boost")]
    public void TheErrorIsThatOfAThousandNewStarts(string name)
    {
        ControlProblem problem = (name == "Motor" ? TextbookPlants.Motor() : TextbookPlants.Boost()).Build();
        FeedbackLaw law = Hjb.For(problem).WithSamples(48).Learn();
        Assert.False(law.Report.IsHeldOutErrorUncertain);
        AssertWithinThreefold(law, Thousand(problem));
    }

    [Fact]
    public void ChecksCrowdToTheEdgeAndTheirWeightsUndoThat()
    {
        FeedbackLaw law = TestLaws.Named("van-der-pol");
        var design = new TrialDesign(new(law.Problem));
        WeightedState[] drawn = [.. Enumerable.Range(0, 20).SelectMany(_ => design.Checks(law))];

        // The mean of x² from -3 to 3 is 3.
        Assert.InRange(drawn.Average(start => Math.Pow(start.State[0], 2)), 4, 9);
        Near.Equal(3, drawn.Sum(start => start.Weight * Math.Pow(start.State[0], 2)) / drawn.Sum(start => start.Weight), 0.1);
    }

    [Fact]
    public void AnErrorThatOneStartDecidesIsUncertain()
    {
        // The regulator of dx/dt = u has V = x².
        FeedbackLaw square = FeedbackLaw.Lqr(Scalar(_ => 0).WithInfiniteHorizon().Build());
        HeldOutEstimate Of(int count, Func<int, double> factor) => HeldOutEstimate.Of(square.ValueFunction, [.. Enumerable
            .Range(1, count)
            .Select(i => new WeightedLabel(square.Problem.Plant, new([i / 32.0], 0, [factor(i) * i / 16]), 64))])!;

        HeldOutEstimate even = Of(64, _ => 1.25);
        Assert.Equal(0.2, even.Error, 1e-12);
        Assert.Null(even.Doubt);
        Assert.Contains("near (0.5)", Of(64, i => i == 16 ? 2 : 1.001).Doubt);
        Assert.Contains("only 6 starts", Of(6, _ => 1.25).Doubt);
    }

    private static Dataset Thousand(ControlProblem problem) =>
        Hjb.For(problem).WithSamples(1000).WithSeed(5).WithHessianFraction(0).Generate();

    private static void AssertWithinThreefold(FeedbackLaw law, Dataset fresh) =>
        Assert.InRange(law.Report.HeldOutError!.Value / law.ValueFunction.Errors(fresh).H1, 1 / 3.0, 3);

    /// <summary>The samples as a file with so many decimals would hold their states.</summary>
    private static Dataset Rounded(Dataset data, int decimals) => new(data.Select(sample => new Sample(
        [.. sample.State.Select(x => Math.Round(x, decimals))], sample.Value, sample.Gradient.AsSpan(), sample.Hessian)));
}
