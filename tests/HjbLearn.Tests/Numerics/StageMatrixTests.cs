using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Tests;

public unsafe class StageMatrixTests
{
    [Theory]
    [InlineData(3, 2, 2, false)]
    [InlineData(50, 10, 5, false)]
    [InlineData(24, 23, 2, true)]
    [InlineData(27, 26, 3, true)]
    [InlineData(33, 20, 4, true)]
    [InlineData(25, 24, 5, true)]
    [InlineData(26, 25, 7, true)]
    public void EitherLayoutSolvesTheWholeSystem(int n, int band, int s, bool isDense)
    {
        const double Step = 0.7;
        var random = new Random(n);
        RadauScheme scheme = RadauScheme.With(s);
        Slot[] entries = [.. Enumerable.Range(0, n * n).Select(i => new Slot(i / n, i % n, i))
            .Where(slot => Math.Abs(slot.Row - slot.Column) <= band)];
        double[] slopes =
            [.. Enumerable.Range(0, s * n * n).Select(i => random.NextDouble() - (i % (n * n) % (n + 1) == 0 ? 3 : 0.5))];
        Matrix<double> whole = Matrix<double>.Build.Dense(n * s, n * s, (row, column) =>
            row / s == column / s ? scheme.Differentiation[row % s * s + column % s] : 0);
        foreach ((int a, int b, int index) in entries)
        {
            for (int i = 0; i < s; i++)
                whole[a * s + i, b * s + i] -= Step * slopes[i * n * n + index];
        }

        int width = Rows.Pad(17);
        Matrix<double> sides = Matrix<double>.Build.Dense(n * s, width, (_, _) => random.NextDouble() - 0.5);
        double[] many = sides.ToRowMajorArray(), one = [.. sides.Column(0)], transposed = [.. one];
        var matrix = StageMatrix.For(scheme, n, entries);
        double[] rubbish = [.. Enumerable.Repeat(double.NaN, (int)matrix.Length)];
        fixed (double* factors = rubbish, values = slopes, right = many, x = one, y = transposed)
        {
            Assert.True(matrix.FactorAndSolve(factors, Step, values, n * n, right, width));
            matrix.Solve(factors, x);
            matrix.SolveTransposed(factors, y);
        }

        Assert.Equal(isDense, matrix is DenseStageMatrix);
        Near.Equal(whole.Solve(sides).ToRowMajorArray(), many, 1e-11);
        Near.Equal(whole.Solve(sides.Column(0)), one, 1e-11);
        Near.Equal(whole.Transpose().Solve(sides.Column(0)), transposed, 1e-11);
    }

    [Fact]
    public void FeedbackThatIsKeptApartGivesTheWholeLoopsStep()
    {
        const int N = 30, M = 2, S = 3;
        const double Step = 0.3;
        Matrix<double> a = new Rod(N).Modal(k => 1 - new Rod(N).Decay(k))
            .MapIndexed((i, j, entry) => Math.Abs(i - j) > 1 ? 0 : entry);
        Matrix<double> b = Matrix<double>.Build.Dense(N, M, PositionHash.Uniform), gain = -3 * b.Transpose();
        static Vector<double> Of(ReadOnlySpan<double> values) => Vector<double>.Build.Dense([.. values]);
        var parts = new LoopParts(
            M,
            (_, y, u) => (gain * Of(y)).ToArray().CopyTo(u),
            (_, y, u, rates) => (a * Of(y) + b * Of(u)).ToArray().CopyTo(rates));
        var jacobian = new StepJacobian(RadauScheme.With(S), N, (_, _, _) => Assert.Fail("The loop was not kept apart."), parts);
        double[] side = [.. Enumerable.Range(0, N * S).Select(i => PositionHash.Uniform(i, 7))], solved = [.. side];

        jacobian.Update(0, new double[N], new double[N + 1]);
        Assert.True(jacobian.Factor(Step));
        fixed (double* x = solved)
            jacobian.Solve(x);

        Matrix<double> d = Matrix<double>.Build.DenseOfRowMajor(S, S, RadauScheme.With(S).Differentiation);
        Matrix<double> whole = Matrix<double>.Build.DenseIdentity(N).KroneckerProduct(d)
            - Step * (a + b * gain).KroneckerProduct(Matrix<double>.Build.DenseIdentity(S));
        Near.Equal(whole.Solve(Of(side)), solved, 1e-9);
    }
}
