using static HjbLearn.Expr;

namespace HjbLearn.Tests;

public class PieceTests
{
    [Theory]
    [InlineData(1, 1)]
    [InlineData(2, 16)]
    [InlineData(2, 17)]
    [InlineData(3, 700)]
    [InlineData(7, 333)]
    public void TheTreeFindsWhatAPassOverAllCentresFinds(int n, int count)
    {
        var random = new Random(count);
        double[] turns = [.. Enumerable.Range(0, n).Select(a => a % 2 == 0 ? 2 : 1e18)];
        float[] scattered = [.. Enumerable.Range(0, n * count).Select(_ => 2 * random.NextSingle() - 1)];
        float[] sorted = [.. PieceTree.Order(scattered, n).SelectMany(k => scattered[(k * n)..((k + 1) * n)])];
        foreach (float[] centres in Enumerable.Repeat(sorted, 30).Append(scattered))
        {
            double[] y = [.. turns.Select(_ => 2 * random.NextDouble() - 1)];
            double[] all =
                [.. centres.Chunk(n).Select(c => c.Select((x, a) => Math.Pow(Math.IEEERemainder(y[a] - x, turns[a]), 2)).Sum())];
            var found = new double[17];
            new Runner(PieceSearch.For(new(centres, n), [.. turns.Select(turn => turn == 2 ? turn : 0)])).Run(y, found);
            Assert.Equal(Enumerable.Range(0, count).OrderBy(k => all[k]).Take(17), found.Take(count).Select(k => (int)k));
        }
    }

    [Fact]
    public void AQuadraticIsReproducedEverywhere()
    {
        PieceTable table = Fit(x => 3 + x[0] + 2 * x[0] * x[0] - x[0] * x[1] + x[1] * x[1], 40);
        foreach (double[] x in (double[][])[[0.3, -0.9], [0, 0], [4, 7]])
            Near.Equal([1 + 4 * x[0] - x[1], 2 * x[1] - x[0]], Gradient(table, x), 1e-6);
    }

    [Fact]
    public void TheGradientConvergesAtLeastAtSecondOrder()
    {
        static Expr Smooth(ExprVector x) => Exp(x[0] / 2) * Cos(2 * x[1]) + 3;
        Dataset fresh = Dataset.FromFunction(Smooth, Box.Symmetric(0.8, 0.8), 400, seed: 5);
        double Error(PieceTable table) =>
            Near.Error(
                fresh.SelectMany(sample => sample.Gradient), fresh.SelectMany(sample => Gradient(table, [.. sample.State])));

        // Sixteen times the pieces are a quarter as far apart.
        Assert.InRange(Error(Fit(Smooth, 64)) / Error(Fit(Smooth, 1024)), 14, 100);
    }

    [Fact]
    public void ItFollowsTheCheaperBranchUpToAKinkAndCrossesThatWithoutAJump()
    {
        PieceTable table = Fit(x => Min(Cosh(x[0] - 1), Cosh(x[0] + 1)) + Pow(x[1], 2), 256);
        foreach (double x in (double[])[-0.5, -0.01, 0.01, 0.5])
            Near.Equal([Math.Sinh(x - Math.Sign(x)), 0.6], Gradient(table, [x, 0.3]), 5e-3);

        // Bisection closes in on the steepest change, which a jump would keep at its full size.
        (double low, double high) = (-0.5, 0.5);
        double Slope(double x) => Gradient(table, [x, 0.3])[0];
        while (high - low > 1e-11)
        {
            double middle = (low + high) / 2;
            (low, high) = Math.Abs(Slope(middle) - Slope(low)) > Math.Abs(Slope(high) - Slope(middle))
                ? (low, middle)
                : (middle, high);
        }

        Assert.InRange(low, -1e-3, 1e-3);
        Assert.InRange(Math.Abs(Slope(high) - Slope(low)), 0, 1e-3);
    }

    /// <summary>The first of some labels as pieces, calibrated on eight times as many.</summary>
    private static PieceTable Fit(Func<ExprVector, Expr> function, int count)
    {
        Plant plant = TextbookPlants.VanDerPol().Build().Plant;
        WeightedLabel[] labels =
            [.. Dataset.FromFunction(function, Box.Symmetric(1, 1), 8 * count)
                .Select(sample => new WeightedLabel(plant, sample, 1))];
        return Calibration.Of(
            new([0, 0], [1, 1], [0, 0], 1), labels, [.. Enumerable.Range(0, count)], Calibration.FirstTypical, 0, (_, _) => false,
            new Workers()).Table;
    }

    private static double[] Gradient(PieceTable table, double[] x)
    {
        var gradient = new double[x.Length];
        PieceModel.Ask(table, x, gradient);
        return gradient;
    }
}
