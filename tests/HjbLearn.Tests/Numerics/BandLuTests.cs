using CsCheck;
using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Tests;

public unsafe class BandLuTests
{
    [Fact]
    public void AnyBandIsSolvedAsADenseMatrixIs() =>
        Gen.Select(Gen.Int[1, 60], Gen.Int[0, 12], Gen.Int[0, 12], Gen.Int[0, 1000]).ForAll(200, IsSolvedAsADenseMatrixIs);

    [Theory]
    [InlineData(41, 40, 40)]
    [InlineData(128, 128, 128)]
    [InlineData(131, 130, 0)]
    [InlineData(230, 40, 3)]
    [InlineData(257, 45, 52)]
    public void AWideBandIsSolvedInPanels(int size, int lower, int upper) =>
        IsSolvedAsADenseMatrixIs(size, lower, upper, seed: 1);

    [Fact]
    public void ASingularMatrixIsReported()
    {
        var lu = new BandLu(3, 1, 1);
        fixed (double* matrix = Store(lu, TestProblems.Matrix([1, 2, 0], [2, 4, 0], [0, 0, 1])))
            Assert.False(lu.FactorAndSolve(matrix, matrix, 0));
    }

    [Fact]
    public void ASingularWideMatrixIsReported()
    {
        var lu = new BandLu(50, 50, 50);
        fixed (double* matrix = Store(lu, Matrix<double>.Build.Dense(50, 50, (i, j) => j == 37 ? 0 : PositionHash.Uniform(i, j))))
            Assert.False(lu.FactorAndSolve(matrix, matrix, 0));
    }

    [Fact]
    public void ANarrowBandTakesMemoryInProportionToItsSize() =>
        Assert.InRange(new BandLu(2000, 5, 5).Length, 0, 2.01 * new BandLu(1000, 5, 5).Length);

    private static void IsSolvedAsADenseMatrixIs(int size, int lower, int upper, int seed)
    {
        // Where there are other entries to choose from, a third of the diagonal is tiny, so that rows must be exchanged.
        var random = new Random(seed);
        Matrix<double> a = Matrix<double>.Build.Dense(size, size, (i, j) =>
            i - j > lower || j - i > upper ? 0
            : i == j ? (i % 3 == 0 && i + 1 < size && lower * upper > 0 ? 1e-12 : 2)
            : (random.Next(2) - 0.5) * (0.5 + random.NextDouble()));
        int width = Rows.Pad(seed % 2 == 0 ? 3 : 29);
        Matrix<double> b = Matrix<double>.Build.Dense(size, width, (_, _) => random.NextDouble() - 0.5);

        var lu = new BandLu(size, lower, upper);
        double[] many = b.ToRowMajorArray(), one = [.. b.Column(0)], transposed = [.. one];
        fixed (double* matrix = Store(lu, a), right = many, x = one, y = transposed)
        {
            Assert.True(lu.FactorAndSolve(matrix, right, width));
            lu.Solve(matrix, x);
            lu.SolveTransposed(matrix, y);
        }

        double tolerance = 1e-13 * a.ConditionNumber();
        Near.Equal(a.Solve(b).ToRowMajorArray(), many, tolerance);
        Near.Equal(a.Solve(b.Column(0)), one, tolerance);
        Near.Equal(a.Transpose().Solve(b.Column(0)), transposed, tolerance);
    }

    /// <summary>What follows the matrix is left as rubbish, as the solver leaves it.</summary>
    private static double[] Store(BandLu lu, Matrix<double> a)
    {
        double[] store = [.. new double[lu.MatrixLength], .. Enumerable.Repeat(double.NaN, lu.Length - lu.MatrixLength)];
        foreach ((int i, int j, double entry) in a.EnumerateIndexed(Zeros.AllowSkip).Where(entry => entry.Item3 != 0))
            store[i * lu.Stride + j] = entry;
        return store;
    }
}
