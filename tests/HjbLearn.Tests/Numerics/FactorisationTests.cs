using static HjbLearn.Tests.TestMatrices;

namespace HjbLearn.Tests;

public sealed class FactorisationTests
{
    [Theory, ClassData(typeof(VectorWidths))]
    public void CholeskyFactorTimesItsTransposeIsTheMatrix(int bits)
    {
        foreach (int order in new[] { 1, 2, 23, 25, 49, 101, 240, 241, 487 })
        {
            using LowerTriangle matrix = PositiveDefinite(order, order);
            using DenseMatrix expected = Square(matrix);
            Assert.True(Cholesky.TryFactor(matrix, With(bits)));
            using DenseMatrix l = Square(matrix), actual = Product(l, l.View.Transposed);
            AssertClose(expected, actual, lowerOnly: true);
        }
    }

    [Theory]
    [InlineData(0, -1)]
    [InlineData(130, 0)]
    [InlineData(299, double.NaN)]
    [InlineData(250, double.PositiveInfinity)]
    public void CholeskyRefusesWhatIsNotPositiveDefinite(int place, double entry)
    {
        using LowerTriangle matrix = PositiveDefinite(300, 1);
        matrix[place, place] = entry;
        Assert.False(Cholesky.TryFactor(matrix, new Workers()));
    }

    [Theory, ClassData(typeof(VectorWidths))]
    public void TriangularSolvesUndoProducts(int bits)
    {
        foreach ((int order, int sides) in new[] { (1, 1), (1, 3), (13, 1), (31, 29), (253, 1), (253, 203), (491, 7) })
        {
            using LowerTriangle triangle = PositiveDefinite(order, 2);
            using DenseMatrix l = Square(triangle), x = Random(order, sides, 3);
            using DenseMatrix forward = Product(l, x), backward = Product(l.View.Transposed, x);
            using DenseMatrix byRows = DenseMatrix.CopyOf(forward.View.Transposed);
            TriangularSolve.Forward(triangle, forward, With(bits));
            TriangularSolve.Forward(triangle, byRows.View.Transposed, With(bits));
            TriangularSolve.Backward(triangle, backward, With(bits));
            AssertClose(x, forward);
            AssertClose(x, byRows.View.Transposed);
            AssertClose(x, backward);
        }
    }

    [Theory, ClassData(typeof(VectorWidths))]
    public void QrIsOrthogonalAndRebuildsTheMatrix(int bits)
    {
        foreach ((int rows, int columns) in new[] { (1, 1), (5, 5), (40, 13), (131, 121), (263, 263), (701, 55) })
        {
            using DenseMatrix a = Random(rows, columns, 4), reflectors = DenseMatrix.CopyOf(a), rebuilt = new(rows, columns);
            using var qr = new HouseholderQr(reflectors, With(bits));
            using DenseMatrix l = Square(qr.TransposedR), gram = Product(a.View.Transposed, a);
            using DenseMatrix factored = Product(l, l.View.Transposed);
            AssertClose(gram, factored);

            l.View.Transposed.CopyTo(rebuilt.View.RowRange(0, columns));
            qr.ApplyQ(rebuilt, With(bits));
            AssertClose(a, rebuilt);
        }
    }

    [Theory, ClassData(typeof(VectorWidths))]
    public void RowsAddedInBatchesGiveAFactorOfTheGramMatrix(int bits)
    {
        using DenseMatrix a = Random(300, 251, 5), gram = Product(a.View.Transposed, a);
        using var factor = new LowerTriangle(251);
        foreach ((int first, int count) in new[] { (0, 1), (1, 170), (171, 129) })
            HouseholderQr.AddRows(factor, a.View.RowRange(first, count), With(bits));
        using DenseMatrix l = Square(factor), factored = Product(l, l.View.Transposed);
        AssertClose(gram, factored);
    }

    [Fact]
    public void FactorsHaveTheSameBitsOnAnyNumberOfThreads()
    {
        static DenseMatrix Factors(int threads)
        {
            Workers workers = new() { Threads = threads };
            using DenseMatrix a = Random(900, 613, 6);
            using LowerTriangle matrix = PositiveDefinite(613, 7);
            using var qr = new HouseholderQr(a, workers);
            Assert.True(Cholesky.TryFactor(matrix, workers));
            DenseMatrix mixed = Square(qr.TransposedR);
            Cholesky.Solve(matrix, mixed, workers);
            return mixed;
        }

        using DenseMatrix one = Factors(1), two = Factors(2), five = Factors(5);
        Assert.Equal(0, Distance(one, two));
        Assert.Equal(0, Distance(one, five));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public void CancellingStopsAFactorisationAtItsNextTask(int threads)
    {
        using var source = new CancellationTokenSource();
        using LowerTriangle matrix = PositiveDefinite(1000, 8);
        int reports = 0;
        var workers = new Workers(null, source.Token)
        {
            Threads = threads,
            OnWork = _ =>
            {
                reports++;
                source.Cancel();
            },
        };
        Assert.Throws<OperationCanceledException>(() => Cholesky.TryFactor(matrix, workers));
        Assert.Equal(1, reports);
    }

    [Fact]
    public void ReportedWorkAddsUpToTheOperationCount()
    {
        using LowerTriangle matrix = PositiveDefinite(1200, 9);
        double done = 0;
        Assert.True(Cholesky.TryFactor(matrix, new Workers { OnWork = operations => done += operations }));
        Assert.InRange(done / Cholesky.Operations(1200), 0.9, 1.1);
    }
}
