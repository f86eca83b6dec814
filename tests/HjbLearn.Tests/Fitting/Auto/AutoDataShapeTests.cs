using CsCheck;
using static HjbLearn.Expr;
using static HjbLearn.Tests.AutoData;

namespace HjbLearn.Tests;

/// <summary>Data at the edges: exact, empty of information, repeated, misplaced, very few or very many.</summary>
public sealed class AutoDataShapeTests
{
    [Theory, InlineData(1, 3), InlineData(2, 1), InlineData(4, 10), InlineData(12, 6)]
    public void AQuadraticIsRecoveredWithFewTerms(int n, int count)
    {
        static Expr Truth(ExprVector x) => x.SquaredNorm() + 50 * Pow(x.Aggregate((sum, y) => y - sum / 2), 2);
        Dataset data = Dataset.FromFunction(Truth, Cube(n), count);
        ValueFunction anchored = Regression.Auto().Fit(data, Cube(n), At(Truth, new double[n]), default);
        Assert.InRange(anchored.Against(Truth).H1, 0, 1e-13);
        Assert.Equal(PackedSymmetric.Length(n + 1), anchored.IndexSet.Count);
        if (count > 1)
            Assert.InRange(Regression.Auto().Fit(data, Cube(n)).Against(Truth).H1, 0, 1e-8);
    }

    [Fact]
    public void APolynomialIsRecoveredExactly()
    {
        static Expr Truth(ExprVector x) => 3 + x[0] - Pow(x[1], 7) + 1e-3 * Pow(x[0] * x[1], 3);
        ValueFunction fit = Regression.Auto().Fit(Dataset.FromFunction(Truth, Plane, 30), Plane);
        Assert.InRange(fit.Against(Truth).H1, 0, 1e-10);
        Assert.InRange(fit.Report!.EstimatedH1!.Value, 0, 1e-7);
    }

    [Theory, InlineData(0), InlineData(-7.3), InlineData(1e200)]
    public void AConstantIsRecoveredWithoutAWarning(double constant)
    {
        Dataset data = Dataset.FromFunction(_ => constant, Plane, 12);
        foreach (Dataset labels in new[] { data, data.ValuesOnly() })
        {
            ValueFunction fit = Regression.Auto().Fit(labels, Plane);
            Near.Equal(constant, fit.Evaluate([0.3, 0.4]), 1e-14);
            Assert.Equal([0, 0], fit.Gradient([0.3, 0.4]));
            Assert.Empty(fit.Report!.Warnings);
        }
    }

    [Theory, InlineData(1), InlineData(5)]
    public void ASingleStateHasNoEstimateAndSaysSo(int copies)
    {
        FitReport report = Regression.Auto().Fit(new Dataset(Enumerable.Repeat(Bowls(1)[0], copies)), Plane).Report!;
        Assert.Null(report.EstimatedL2);
        Assert.Contains("single state", Assert.Single(report.Warnings));
    }

    [Theory, InlineData(0), InlineData(1e-6), InlineData(1e-2)]
    public void CopiesAndNearCopiesOfSamplesDoNoHarm(double apart)
    {
        var data = new Dataset(Bowls(15).SelectMany(sample => Enumerable.Range(0, 4)
            .Select(k => At(Bowl, sample.State[0] + k / 2 * apart, sample.State[1] + k % 2 * apart))));
        ValueFunction fit = Regression.Auto().Fit(data, Plane);
        double error = fit.Against(Bowl).H1;
        Assert.InRange(error, 0, 3 * Regression.Auto().Fit(Bowls(15), Plane).Against(Bowl).H1);
        Assert.InRange(fit.Report!.EstimatedH1!.Value / error, 0.2, 10);
    }

    [Fact]
    public void TheMarginCoversSamplesOutsideTheBoxAndStraysAreLeftOut()
    {
        Dataset data = Dataset.FromFunction(Bowl, Cube(2, 1.5), 60).Concat(new Dataset([new Sample([1e9, 0], 1)]));
        ValueFunction fit = Regression.Auto().Fit(data, Cube(2));
        Assert.Equal(0.5, fit.Margin);
        Assert.InRange(fit.Against(Bowl).H1, 0, 1e-3);
        Assert.StartsWith("1 of 61 samples lie far outside", Assert.Single(fit.Report!.Warnings));
        Assert.Contains("margin", Regression.Auto().WithMargin(0).Fit(data.Take(60), Cube(2)).Report!.Warnings[0]);
    }

    [Fact]
    public void ThousandsOfSamplesAreAllUsed()
    {
        static Expr Truth(ExprVector x) => 1 / (1 + 4 * x[0] * x[0]);
        ValueFunction fit = Regression.Auto().Fit(Dataset.FromFunction(Truth, Cube(1), 20_000), Cube(1));
        Assert.Equal(60_000, fit.Report!.EquationCount);
        Assert.InRange(fit.Against(Truth).H1, 0, 1e-7);
    }

    [Fact]
    public void AHundredStatesAreFine()
    {
        static Expr Truth(ExprVector x) => x.SquaredNorm() + Pow(x[17], 4) + x[40] * x[41] * x[41];
        ValueFunction fit =
            Regression.Auto().Fit(Dataset.FromFunction(Truth, Cube(100), 4), Cube(100), At(Truth, new double[100]), default);
        Assert.InRange(fit.Errors(Dataset.FromFunction(Truth, Cube(100), 3, seed: 1)).H1, 0, 1e-6);
    }

    [Fact]
    public void AnyMixtureOfAFewLabelsGivesAFiniteFitAndReport() =>
        Gen.Select(Gen.Int[1, 3], Gen.Int[0, 3].Array[1, 6], Gen.Int[-150, 150], Gen.Bool).ForAll(
            40,
            (n, kinds, exponent, anchored) =>
            {
                Expr Truth(ExprVector x) => Math.Pow(10, exponent) * Exp(x.SquaredNorm() / 4 + x[0]);
                var data = new Dataset(Dataset.FromFunction(Truth, Cube(n), kinds.Length).Zip(kinds, (sample, kind) =>
                    new Sample(
                        sample.State, sample.Value, kind % 2 == 0 ? [] : sample.Gradient, kind < 2 ? [] : sample.PackedHessian)));
                ValueFunction fit = Regression.Auto().Fit(data, Cube(n), anchored ? At(Truth, new double[n]) : null, default);
                FitReport report = fit.Report!;
                double[] numbers = [report.Lambda, report.DegreePenalty, report.GradientWeight, report.HessianWeight];
                Assert.All(
                    [.. numbers, report.EstimatedL2 ?? 0, report.EstimatedH1 ?? 0], x => Assert.InRange(x, 0, double.MaxValue));
                Assert.InRange(fit.Against(Truth).L2, 0, 3);
            });

    [Fact]
    public void OverflowIsRefusedWithItsCause()
    {
        var data = new Dataset([new Sample([0], -1.7e308, [1e308]), new Sample([1e10], 1.7e308, [1e308])]);
        Assert.Contains("overflows", Assert.Throws<ArgumentException>(() => Regression.Auto().Fit(data, Cube(1, 1e10))).Message);
    }
}
