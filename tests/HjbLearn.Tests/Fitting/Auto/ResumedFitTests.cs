using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>A fit that goes on from an earlier one's search is as good as one from nothing, and as honest.</summary>
public class ResumedFitTests
{
    private static readonly Box Cube = Box.Symmetric(1, 1, 1, 1);

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(2)]
    public void ItIsAsAccurateAndKnowsItsError(int seed)
    {
        Dataset data = Dataset.FromFunction(Truth, Cube, 96, seed), fresh = Dataset.FromFunction(Truth, Cube, 1000, seed + 10);
        Regression light = Regression.Auto().With(settings => settings with { Effort = 0.5 });
        ValueFunction resumed = Resume(light, data, Cube, light.Fit(data.Take(24), Cube));
        double error = resumed.Errors(fresh).H1;
        Assert.InRange(error, 0, 2 * light.Fit(data, Cube).Errors(fresh).H1);
        Assert.InRange(resumed.Report!.EstimatedH1!.Value / error, 1 / 3.0, 3);
    }

    [Fact]
    public void ItIsResumedOnlyInNearlyTheSameBox()
    {
        Dataset data = Dataset.FromFunction(Truth, Cube, 12);
        Regression auto = Regression.Auto();
        ValueFunction earlier = auto.Fit(data.Take(6), Cube);
        bool IsCold(Box box) => Resume(auto, data, box, earlier).Coefficients.SequenceEqual(auto.Fit(data, box).Coefficients);
        Assert.Equal((false, true), (IsCold(Box.Symmetric(1, 1, 1, 1.1)), IsCold(Box.Symmetric(1, 1, 1, 2))));
    }

    private static Expr Truth(ExprVector x) => Log(2 + x.SquaredNorm() + x[0] * x[1]) * Exp(x[2] / 3);

    private static ValueFunction Resume(Regression regression, Dataset data, Box box, ValueFunction earlier) =>
        regression.Fit(data, box, anchor: null, default, earlier: earlier.Groundwork);
}
