using MathNet.Numerics.LinearAlgebra;
using static HjbLearn.Tests.TestProblems;

namespace HjbLearn.Tests;

/// <summary>Closed forms, most of them after Benner, Laub and Mehrmann's collection of benchmarks, CAREX.</summary>
public class AlgebraicRiccatiTests
{
    [Theory]
    [InlineData(1e-3)]
    [InlineData(1e-7)]
    public void ANearlyUnstabilisablePlantIsSolved(double e)
    {
        double t = Math.Sqrt(1 + e * e), cross = 1 / (2 + t);
        Check(Matrix([1, 0], [0, -2]), Matrix([e], [0]), Matrix([1, 1], [1, 1]),
            Matrix([(1 + t) / (e * e), cross], [cross, (1 - e * e * cross * cross) / 4]));
    }

    [Theory]
    [InlineData(1e6)]
    [InlineData(1e-8)]
    public void ABadlyScaledPlantIsSolved(double e)
    {
        double t = Math.Sqrt(1 + 2 * e);
        Check(Matrix([0, e], [0, 0]), Matrix([0], [1]), Matrix([1, 0], [0, 1]), Matrix([t / e, 1], [1, t]));
    }

    [Theory]
    [InlineData(1e-3)]
    [InlineData(1e-6)]
    public void ModesNearTheAxisAreSolved(double e)
    {
        double cross = 1 / (1 + Math.Sqrt(1 + e * e)), speed = Math.Sqrt(1 + 2 * cross) / e;
        Check(Matrix([0, 1], [-1, 0]), Matrix([0], [e]), Matrix([1, 0], [0, 1]),
            Matrix([speed * (1 + cross * e * e), cross], [cross, speed]));
    }

    [Fact]
    public void ALongChainHasButterworthsGains()
    {
        const int N = 28;
        MatrixBuilder<double> build = Matrix<double>.Build;
        Matrix<double>? p = AlgebraicRiccati.Solve(
            build.Dense(N, N, (i, j) => j == i + 1 ? 1 : 0),
            build.Dense(N, 1, (i, _) => i == N - 1 ? 1 : 0),
            build.Dense(N, N, (i, j) => i + j == 0 ? 1 : 0),
            default);
        double gain = 1;
        for (int k = 0; k < N; gain *= Math.Cos(k * Math.PI / (2 * N)) / Math.Sin(++k * Math.PI / (2 * N)))
            Near.Equal(gain, p![N - 1, k], 1e-11);
    }

    [Fact]
    public void AnUnstabilisablePlantHasNoSolution() =>
        Assert.Null(AlgebraicRiccati.Solve(Matrix([1, 0], [0, -2]), Matrix([0], [1]), Matrix([1, 0], [0, 1]), default));

    [Fact]
    public void ACostThatRewardsMoreThanTheDampingTakesHasNoSolution() => Assert.All(
        Enumerable.Range(1, 200),
        k => Assert.Null(AlgebraicRiccati.Solve(Matrix([-1.3028]), Matrix([2]), Matrix([-0.42 - k / 100.0]))));

    private static void Check(Matrix<double> a, Matrix<double> b, Matrix<double> q, Matrix<double> exact)
    {
        Matrix<double> p = AlgebraicRiccati.Solve(a, b, q, default)!;
        Near.Equal(exact.Enumerate(), p.Enumerate(), 1e-11);
        Near.Equal([1, 1], p.Diagonal().PointwiseDivide(exact.Diagonal()), 1e-9);
    }
}
