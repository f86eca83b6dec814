namespace HjbLearn.Tests;

/// <summary>Boxes whose volume, or its root, is at or beyond the ends of a double's range.</summary>
public class ExtremeVolumeTests : ScratchFolder
{
    [Theory]
    [InlineData(200, 1e3, 1, true)]
    [InlineData(200, 1e-4, 1, true)]
    [InlineData(20, 1e30, 1e12, true)] // The root of the volume is in range, but the coefficients would overflow,
    [InlineData(20, 1e-30, 1e-30, true)] // or vanish.
    [InlineData(20, 1e30, 1, false)]
    public void AFitIsAsGoodAsOnAUnitBox(int n, double halfWidth, double size, bool byMean)
    {
        Box box = Cube(n, halfWidth);
        Dataset Data(int count, int seed) =>
            Dataset.FromFunction(x => size * (2 + x[0] / halfWidth - 3 * x[n - 1] / halfWidth), box, count, seed)
                .WithHessianFraction(0);

        IndexSet terms = IndexSet.TotalDegree(n, 1);
        Regression ridge = Regression.Ridge(terms, 0).WithWeights(halfWidth * halfWidth, 0);
        foreach (Regression regression in (Regression[])[ridge, Regression.Auto().WithIndexSet(terms)])
        {
            ValueFunction fit = regression.Fit(Data(8, 0), box);
            Assert.Equal(byMean, fit.IsNormalisedByMean);
            Assert.InRange(fit.Errors(Data(4, 1)).L2, 0, 1e-7);
            Assert.InRange(fit.Errors(Data(4, 1)).H1, 0, 1e-7);
        }
    }

    [Theory]
    [InlineData(100)]
    [InlineData(200)]
    public void APenaltyThatWouldOverflowIsOnTheMeanSquare(int n)
    {
        // The constant θ that minimises (θ - 6)² + λθ².
        Box box = Cube(n, 1000);
        var data = new Dataset([new Sample(new double[n], 6)]);
        ValueFunction fit = Regression.Ridge(IndexSet.TotalDegree(n, 0), 0.5).Fit(data, box);
        Assert.True(fit.IsNormalisedByMean);
        Assert.Equal(4, fit.Coefficients[0], 1e-12);
        Assert.Equal(4, fit.Evaluate(new double[n]), 1e-12);
    }

    [Fact]
    public void APenaltyThatTheVolumeMakesOverwhelmingIsWarnedOf()
    {
        var data = new Dataset([new Sample(new double[20], 6)]);
        ValueFunction Fit(double lambda) => Regression.Ridge(IndexSet.TotalDegree(20, 0), lambda).Fit(data, Cube(20, 1000));
        Assert.Contains("well below 5.83e-68", Assert.Single(Fit(1e-10).Report!.Warnings));
        Assert.Empty(Fit(1e-78).Report!.Warnings);
        Assert.Equal(6, Fit(1e-78).Evaluate(new double[20]), 1e-8);
    }

    [Theory]
    [InlineData("vast-box")]
    [InlineData("tiny-box")]
    public void ALawIsRightAndKeepsItsBitsInAFile(string name)
    {
        FeedbackLaw law = TestLaws.Named(name);
        law.Save(PathOf("law.json"));
        FeedbackLaw loaded = FeedbackLaw.Load(PathOf("law.json"));
        Assert.True(loaded.ValueFunction.IsNormalisedByMean);
        foreach (double[] x in TestLaws.States(law, 10))
        {
            Assert.Equal(law.Control(x), loaded.Control(x));
            Near.Equal([(1 - Math.Sqrt(2)) * x[0]], law.Control(x), 1e-9);
        }
    }

    private static Box Cube(int n, double halfWidth) => Box.Symmetric([.. Enumerable.Repeat(halfWidth, n)]);
}
