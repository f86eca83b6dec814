using CsCheck;
using static HjbLearn.Tests.TestMatrices;

namespace HjbLearn.Tests;

public sealed class MatrixProductTests
{
    [Theory, ClassData(typeof(VectorWidths))]
    public void AnyShapeAndTransposeMatchesTheDefinition(int bits) =>
        Gen.Select(Gen.Int[0, 53], Gen.Int[0, 27], Gen.Int[0, 21], Gen.Int[0, 7])
            .ForAll(300, (m, n, k, turns) => CheckProduct(m, n, k, turns, With(bits)));

    [Theory, ClassData(typeof(VectorWidths))]
    public void SizesThatCrossEveryBlockMatchTheDefinition(int bits)
    {
        for (int transposes = 0; transposes < 8; transposes++)
        {
            CheckProduct(203, 37, 331, transposes, With(bits));
            CheckProduct(5, 3131, 3, transposes, With(bits));
            CheckProduct(2051, 1, 35, transposes, With(bits));
        }
    }

    [Theory, ClassData(typeof(VectorWidths))]
    public void GramMatchesTheDefinitionAndKeepsToItsTriangle(int bits)
    {
        foreach ((int rows, int columns) in new[] { (1, 1), (7, 5), (323, 29), (11, 241), (13, 503), (2, 3127) })
        {
            using DenseMatrix a = Random(rows, columns, 1), expected = Product(a.View.Transposed, a);
            using var gram = new LowerTriangle(columns);
            MatrixProduct.AddGram(1, a, gram, With(bits));
            using DenseMatrix actual = Square(gram);
            AssertClose(expected, actual, lowerOnly: true);
            for (int j = 1; j < gram.Panel(0).Columns; j++)
                Assert.Equal(0, Vectors.MaxAbs(gram.Panel(0).Column(j)[..j]));
        }
    }

    [Theory, ClassData(typeof(VectorWidths))]
    public void GramOfChosenColumnsEqualsThatOfTheMatrixFilledWithZeros(int bits)
    {
        var random = new Random(2);
        int[] places = [.. Enumerable.Range(0, 509).Where(i => random.Next(10) < (i / 100 % 2 == 0 ? 9 : 3))];
        using DenseMatrix a = Random(19, places.Length, 3), filled = new(19, 509);
        for (int j = 0; j < places.Length; j++)
            a.Column(j).CopyTo(filled.Column(places[j]));
        using var gram = new LowerTriangle(509);
        MatrixProduct.AddGram(1, a, places, gram, With(bits));
        using DenseMatrix expected = Product(filled.View.Transposed, filled), actual = Square(gram);
        AssertClose(expected, actual, lowerOnly: true);
    }

    [Theory]
    [InlineData(256, 2)]
    [InlineData(256, 7)]
    [InlineData(128, 3)]
    [InlineData(512, 3)]
    public void BitsDependNeitherOnThreadsNorOnWidth(int bits, int threads)
    {
        using DenseMatrix a = Random(211, 401, 4), b = Random(401, 157, 5);
        using DenseMatrix one = Random(211, 157, 6), many = DenseMatrix.CopyOf(one);
        MatrixProduct.Add(0.3, a, b, one, With(256, 1));
        MatrixProduct.Add(0.3, a, b, many, With(bits, threads));
        Assert.Equal(0, Distance(one, many));
    }

    [Fact]
    public void OperandsThatDoNotFitAreRefused()
    {
        using DenseMatrix a = new(3, 4), c = new(3, 3);
        using var gram = new LowerTriangle(5);
        Assert.Throws<InvalidOperationException>(() => MatrixProduct.Multiply(a, a, c, new Workers()));
        Assert.Throws<InvalidOperationException>(() => MatrixProduct.AddGram(1, a, [0, 1, 2, 5], gram, new Workers()));
        Assert.Throws<InvalidOperationException>(() => a.View.Block(1, 1, 3, 1));
    }

    [Theory]
    [InlineData(1e-200)]
    [InlineData(1e200)]
    public void NormSurvivesSquaresOutOfRange(double unit) => Assert.Equal(5, Vectors.Norm([3 * unit, 4 * unit]) / unit, 14);

    // C lies inside a larger matrix, whose border must not change.
    private static void CheckProduct(int m, int n, int k, int transposes, Workers workers)
    {
        DenseMatrix Make(int rows, int columns, int bit) =>
            (transposes & bit) == 0 ? Random(rows, columns, bit) : Random(columns, rows, bit);
        MatrixView Turn(DenseMatrix matrix, int bit) => (transposes & bit) == 0 ? matrix.View : matrix.View.Transposed;

        using DenseMatrix a = Make(m, k, 1), b = Make(k, n, 2), c = Make(m + 2, n + 2, 4);
        using DenseMatrix expected = DenseMatrix.CopyOf(Turn(c, 4)), product = Product(Turn(a, 1), Turn(b, 2));
        for (int j = 0; j < n; j++)
        {
            for (int i = 0; i < m; i++)
                expected[i + 1, j + 1] -= 0.7 * product[i, j];
        }

        MatrixProduct.Add(-0.7, Turn(a, 1), Turn(b, 2), Turn(c, 4).Block(1, 1, m, n), workers);
        AssertClose(expected, Turn(c, 4));
    }
}
