using static HjbLearn.Expr;
using static HjbLearn.Tests.AutoData;

namespace HjbLearn.Tests;

/// <summary>How close Auto comes, and whether its report says so.</summary>
public sealed class AutoAccuracyTests
{
    // The two larger cases take many seconds; the benchmarks run them all.
    [AuthorsDataTheory, InlineData(0, false), InlineData(0, true), InlineData(1, true)]
    public void ThePapersDataAreFittedToTheTargetWithAnHonestEstimate(int row, bool anchored)
    {
        AutoCase test = AutoCase.All[row];
        ValueFunction fit = Regression.Auto().Fit(test.Training(), test.Box, anchored ? test.Anchor() : null, default);
        (double error, double estimate) = test.Validate(fit);
        Assert.InRange(error, 0, test.Target);
        Assert.InRange(estimate / error, 1 / 3.0, 3);
        Assert.Empty(fit.Report!.Warnings);
    }

    [Fact]
    public void TwelveSamplesGiveVanDerPolsControlToAPercent() => Assert.InRange(AutoCase.ControlError(12, seed: 1), 0, 0.01);

    [Fact]
    public void EachKindOfLabelHelps()
    {
        Dataset data = Bowls(40);
        double[] errors = [.. new[] { data.ValuesOnly(), data.WithHessianFraction(0), data.WithHessianFraction(0.5), data }
            .Select(labels => Regression.Auto().Fit(labels, Plane).Against(Bowl).H1)];
        Assert.Equal(errors.OrderDescending(), errors);
        Assert.InRange(errors[0], 0, 0.05);
        Assert.InRange(errors[^1], 0, 1e-3);
    }

    [Fact]
    public void NoisyValuesAreOutweighedByExactDerivatives()
    {
        ValueFunction fit = Regression.Auto().Fit(Bowls(40).WithNoise(0.01, 0), Plane);
        Assert.InRange(fit.Against(Bowl).H1, 0, 1e-3);
        Assert.InRange(fit.Report!.GradientWeight, 100, double.MaxValue);
    }

    [Fact]
    public void NoiseIsAveragedOutAndNotInterpolated()
    {
        FitErrors noise = Regression.Auto().Fit(Bowls(40), Plane).Errors(Bowls(600).WithNoise(0.1, 0.1));
        ValueFunction fit = Regression.Auto().Fit(Bowls(600).WithHessianFraction(0).WithNoise(0.1, 0.1), Plane);
        Assert.InRange(fit.Against(Bowl).H1, 0, noise.H1 / 3);
        Assert.InRange(fit.Report!.EstimatedH1!.Value / noise.H1, 0.7, 1.5);
    }

    [Fact]
    public void TermsGoToTheStatesThatMatter()
    {
        static Expr Truth(ExprVector x) => x.SquaredNorm() + Exp(x[3] * x[7]) + Sin(2 * x[7]);
        ValueFunction fit = Regression.Auto().Fit(Dataset.FromFunction(Truth, Cube(10), 25), Cube(10));
        Assert.InRange(fit.Against(Truth).H1, 0, 1e-4);
        int[] degrees = [.. Enumerable.Range(0, 10).Select(axis =>
            fit.IndexSet.Where((_, i) => Math.Abs(fit.Coefficients[i]) > 1e-5).Max(index => index[axis]))];
        Assert.All(degrees.Index(), entry => Assert.Equal(entry.Index is 3 or 7, entry.Item > 2));
    }

    // A prior fitted to the first few terms can rise with the degree. The search must not follow it past the terms that matter.
    [Theory, InlineData(40), InlineData(70)]
    public void TheBasisKeepsGrowingWithFewEquations(int count)
    {
        Dataset data = Dataset.Load(TestFiles.Reference("satellite"));
        ValueFunction fit = Regression.Auto().Fit(data.Take(count).WithHessianFraction(0), TestProblems.Satellite.Domain);
        Assert.InRange(fit.Errors(new Dataset(data.Skip(count))).H1, 0, 0.06);
    }

    // There many terms can stand in for one another, and the search must not swap them back and forth.
    [Fact]
    public void SamplesInASliverOfTheBoxAreFittedWhereTheyLie()
    {
        static Expr Truth(ExprVector x) => x.SquaredNorm() + 300 * Pow(Sin(x[0] - x[1]) + x[2] * x[2] * x[0] / 9, 2);
        static Dataset Sliver(int count, int seed) => Dataset.FromFunction(x => x[0], Cube(3), count, seed).Map(sample =>
            At(Truth, 3 * sample.State[0], 3 * sample.State[0] + 0.3 * sample.State[1], sample.State[0] + 0.3 * sample.State[2]));
        Box region = Cube(3, 0.1);
        ValueFunction fit = Regression.Auto().With(settings => settings with { Region = region })
            .Fit(Sliver(60, 0), Cube(3, 3.3), At(Truth, 0, 0, 0), default);
        Assert.InRange(fit.Errors(Sliver(200, 1)).H1, 0, 1e-3);
        Assert.InRange(fit.Errors(Dataset.FromFunction(Truth, region, 100)).H1, 0, 1e-3);
        Assert.Empty(fit.Report!.Warnings);
    }

    [Fact]
    public void SamplesInOneCornerGiveAWarningForTheRestOfTheBox()
    {
        ValueFunction fit = Regression.Auto().Fit(Dataset.FromFunction(Bowl, new Box([0, 0], [0.3, 0.3]), 20), Cube(2, 3));
        Assert.InRange(fit.Against(Bowl).H1, 0.1, double.MaxValue);
        Assert.Contains("spread over the whole box", fit.Report!.Warnings[0]);
    }

    [Fact]
    public void KinksAreReportedWithARemedy()
    {
        Dataset data = Dataset.Load(TestFiles.Reference("pendulum"));
        FitReport report = Regression.Auto().Fit(data, TestProblems.Pendulum.Domain).Report!;
        Assert.InRange(report.EstimatedH1!.Value, 0.1, 1);
        Assert.Contains("kinks", Assert.Single(report.Warnings));
        Assert.Contains("smaller box", report.ToString());
    }

    [Fact]
    public void JumpsInTheHessianDoNotSpoilTheGradient()
    {
        static Expr Truth(ExprVector x) => Bowl(x) + 2 * Pow(Max(0, x[0] + x[1] - 1), 2);
        Dataset data = Dataset.FromFunction(Truth, Plane, 100);
        double without = Regression.Auto().Fit(data.WithHessianFraction(0), Plane).Against(Truth).H1;
        Assert.InRange(Regression.Auto().Fit(data, Plane).Against(Truth).H1, 0, Math.Min(0.01, 1.2 * without));
    }
}
