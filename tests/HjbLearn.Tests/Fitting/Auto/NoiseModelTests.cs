using MathNet.Numerics.Distributions;

namespace HjbLearn.Tests;

/// <summary>The noise model, refitted to seeded residuals whose true variances are known.</summary>
public class NoiseModelTests
{
    private static readonly Box Plane = Box.Symmetric(1, 1);

    private static readonly Scaling Scaling = new(
        new TrainingSet(Dataset.FromFunction(x => x.SquaredNorm(), Plane, 2000), Plane, new RegressionSettings()),
        Plane, null, default);

    [Theory, InlineData(0), InlineData(1), InlineData(2)]
    public void TheVarianceOfEachLabelAndItsGrowthWithSizeAreFound(double power)
    {
        double[] levels = [1e-8, 3e-5, 1e-6, 1e-3, 1e-2, 1e-4];
        double Truth(int row, int s) => levels[row] * Math.Pow(Scaling.Samples[s].Size + 0.05, power);
        Func<int, int, double> roots = Settle(Truth).Roots();
        for (int row = 0; row < levels.Length; row++)
        {
            double[] logs = [.. Scaling.Samples.Select((_, s) => Math.Log(Truth(row, s) * roots(row, s) * roots(row, s)))];

            // Each Hessian's own factor follows its three residuals, which scatters the weights of those rows.
            Assert.InRange(Math.Abs(logs.Average()), 0, row < 3 ? 0.2 : 0.5);
            Assert.InRange(logs.Max() - logs.Min(), 0, row < 3 ? 0.6 : 3);
        }
    }

    [Fact]
    public void AFewWildHessiansLoseTheirWeightAndLeaveTheOthersTheirs()
    {
        Func<int, int, double> roots = Settle((row, s) => row >= 3 && s % 50 == 0 ? 1 : 1e-6).Roots();
        ILookup<bool, double> weights = Enumerable.Range(0, 2000).ToLookup(s => s % 50 == 0, s => Math.Pow(roots(3, s), 2));
        Assert.InRange(weights[false].Average(), 3e5, 3e6);
        Assert.InRange(weights[true].Max(), 0, 1e-3 * weights[false].Average());
    }

    [Fact]
    public void AUsersWeightsKeepTheirRatios()
    {
        Func<int, int, double> roots = Settle((row, _) => Math.Pow(10, -row), [1, 4, 0.25]).Roots();
        Near.Equal([1, 2, 2, 0.5, 0.5, 0.5], Enumerable.Range(0, 6).Select(row => roots(row, 7) / roots(0, 7)), 1e-14);
    }

    [Fact]
    public void APerfectFitLowersTheNoiseByStepsAndNeverToZero()
    {
        var noise = new NoiseModel(Scaling, Scaling.Samples, fixedWeights: null);
        Near.Equal(0.03 * noise.Typical(1), Refit(noise, (_, _) => 0, minRatio: 0.03).Typical(1), 1e-12);
        Near.Equal(1e-16, Settle((_, _) => 0).Typical(0), 1e-12);
    }

    private static NoiseModel Settle(Func<int, int, double> variance, double[]? weights = null) => Enumerable.Range(0, 20)
        .Aggregate(new NoiseModel(Scaling, Scaling.Samples, weights), (noise, _) => Refit(noise, variance, minRatio: 0));

    /// <summary>One round in which the fit has taken no freedom from the labels.</summary>
    private static NoiseModel Refit(NoiseModel noise, Func<int, int, double> variance, double minRatio)
    {
        var random = new Random(1);
        Func<int, int, double> roots = noise.Roots();
        var byRow = new Misfit[Scaling.Rows.Length];
        Misfit[][] bySample = [new Misfit[2000], new Misfit[2000], new Misfit[2000]];
        for (int row = 0; row < byRow.Length; row++)
        {
            for (int s = 0; s < 2000; s++)
            {
                var misfit = new Misfit(variance(row, s) * Math.Pow(Normal.Sample(random, 0, 1) * roots(row, s), 2), 1);
                byRow[row] += misfit;
                bySample[Scaling.Rows[row].Order][s] += misfit;
            }
        }

        return noise.Refit(byRow, bySample, minRatio);
    }
}
