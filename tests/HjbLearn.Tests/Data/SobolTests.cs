using System.Runtime.InteropServices;
using System.Security.Cryptography;

namespace HjbLearn.Tests;

public class SobolTests
{
    [Fact]
    public void UnscrambledPointsAreJoeAndKuos()
    {
        int[][] sixteenths =
        [
            [0, 0, 0], [8, 8, 8], [12, 4, 4], [4, 12, 12], [6, 6, 10],
            [14, 14, 2], [10, 2, 14], [2, 10, 6], [3, 5, 15], [11, 13, 7],
        ];
        var sequence = new SobolSequence(3, seed: 5);
        for (int i = 0; i < sixteenths.Length; i++)
            Assert.Equal(sixteenths[i].Select(k => (uint)k << 28), Enumerable.Range(0, 3).Select(a => sequence.Digits(i, a)));
    }

    [Fact]
    public void EveryDirectionNumberMatchesSciPy()
    {
        // Point 2^k - 1 is direction number k. The hash is that of scipy.stats.qmc.Sobol(1024, scramble=False, bits=32).
        var sequence = new SobolSequence(1024, seed: 0);
        uint[] directions =
            [.. from k in Enumerable.Range(1, 31) from a in Enumerable.Range(0, 1024) select sequence.Digits((1 << k) - 1, a)];
        Assert.Equal(
            "c30e5f02073469b6f4e727b8c0d5d53eea70e84cae772fc474a582d5096718e1",
            Convert.ToHexStringLower(SHA256.HashData(MemoryMarshal.AsBytes(directions.AsSpan()))));
        Assert.Equal(2478571520, sequence.Digits(12345, 1023));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(-7)]
    [InlineData(int.MaxValue)]
    public void ScrambledPointsStayStratified(int seed)
    {
        const int Bits = 8, Count = 1 << Bits;
        double[][] points = UnitPoints(19, seed, Count);
        for (int axis = 0; axis < 19; axis++)
            Assert.Equal(Count, points.DistinctBy(point => (int)(point[axis] * Count)).Count());

        // The first two axes form a (0, 8, 2)-net: one point in every dyadic rectangle of area 1/256.
        for (int k = 0; k <= Bits; k++)
            Assert.Equal(Count, points.DistinctBy(point => ((int)(point[0] * (1 << k)), (int)(point[1] * (Count >> k)))).Count());
    }

    [Fact]
    public void OverSeedsAPointIsUniformAndItsAxesAreIndependent()
    {
        int[] counts = new int[16];
        for (int seed = 0; seed < 1600; seed++)
        {
            double[] point = UnitPoints(2, seed, 1)[0];
            counts[4 * (int)(4 * point[0]) + (int)(4 * point[1])]++;
        }

        // The 99.9th percentile of χ² with 15 degrees of freedom.
        Assert.InRange(counts.Sum(count => Math.Pow(count - 100, 2) / 100), 0, 37.7);
    }

    [Fact]
    public void ASeedAlwaysGivesTheSamePoints()
    {
        // Checkpoints and shards rest on these bits: no release may change them.
        Assert.Equal([0.31063232199339763, 0.7633342381639766], UnitPoints(2, seed: 7, count: 6)[5]);
        Assert.NotEqual(UnitPoints(2, seed: 7, count: 1)[0], UnitPoints(2, seed: 8, count: 1)[0]);
    }

    [Fact]
    public void PointsFillABoxThatIsOffCentre()
    {
        var box = new Box([1e6, -3e-9], [1e6 + 1, -1e-9]);
        var sequence = new SobolSequence(2, seed: 1);
        double[][] points = [.. Enumerable.Range(0, 64).Append(int.MaxValue).Select(index => sequence.Point(index, box))];
        Assert.All(points, point => Assert.True(box.Contains(point)));
        Assert.Equal(-2e-9, points.Take(64).Average(point => point[1]), 2e-9 / 128);
    }

    [Fact]
    public void TooManyStatesAreRefused() =>
        Assert.Contains("at most 1024", Assert.Throws<ArgumentOutOfRangeException>(() => new SobolSequence(1025, 0)).Message);

    private static double[][] UnitPoints(int dimension, int seed, int count)
    {
        var sequence = new SobolSequence(dimension, seed);
        var cube = new Box(new double[dimension], [.. Enumerable.Repeat(1.0, dimension)]);
        return [.. Enumerable.Range(0, count).Select(index => sequence.Point(index, cube))];
    }
}
