namespace HjbLearn.Tests;

/// <summary>Seeded matrices, and products by the definition to check the kernels against.</summary>
internal static class TestMatrices
{
    /// <summary>Workers with the given width and threads, however many cores there are.</summary>
    public static Workers With(int bits, int threads = 2) => new() { Kernel = TileKernel.OfWidth(bits), Threads = threads };

    public static DenseMatrix Random(int rows, int columns, int seed)
    {
        var random = new Random(seed);
        var matrix = new DenseMatrix(rows, columns);
        for (int j = 0; j < columns; j++)
        {
            foreach (ref double entry in matrix.Column(j))
                entry = 2 * random.NextDouble() - 1;
        }

        return matrix;
    }

    /// <summary>A well-conditioned positive definite matrix.</summary>
    public static LowerTriangle PositiveDefinite(int order, int seed)
    {
        using DenseMatrix entries = Random(order, order, seed);
        var matrix = new LowerTriangle(entries.Rows);
        for (int j = 0; j < entries.Rows; j++)
            entries.Column(j)[j..].CopyTo(matrix.Column(j));
        matrix.AddToDiagonal(2 + 2 * Math.Sqrt(order));
        return matrix;
    }

    public static DenseMatrix Square(LowerTriangle triangle)
    {
        var square = new DenseMatrix(triangle.Order, triangle.Order);
        triangle.CopyTo(square);
        return square;
    }

    public static DenseMatrix Product(MatrixView a, MatrixView b)
    {
        using DenseMatrix rows = DenseMatrix.CopyOf(a.Transposed), columns = DenseMatrix.CopyOf(b);
        var product = new DenseMatrix(a.Rows, b.Columns);
        for (int j = 0; j < b.Columns; j++)
        {
            for (int i = 0; i < a.Rows; i++)
            {
                Span<double> row = rows.Column(i), column = columns.Column(j);
                double sum = 0;
                for (int k = 0; k < row.Length; k++)
                    sum += row[k] * column[k];
                product[i, j] = sum;
            }
        }

        return product;
    }

    public static double Distance(MatrixView a, MatrixView b, bool lowerOnly = false)
    {
        Assert.Equal((a.Rows, a.Columns), (b.Rows, b.Columns));
        double largest = 0;
        for (int j = 0; j < a.Columns; j++)
        {
            for (int i = lowerOnly ? j : 0; i < a.Rows; i++)
                largest = Math.Max(largest, Math.Abs(a[i, j] - b[i, j]));
        }

        return largest;
    }

    public static void AssertClose(MatrixView expected, MatrixView actual, bool lowerOnly = false) =>
        Assert.InRange(Distance(expected, actual, lowerOnly), 0, 1e-11);
}

/// <summary>Every vector width. The runtime emulates those that the processor lacks.</summary>
public sealed class VectorWidths : TheoryData<int>
{
    public VectorWidths() => AddRange(128, 256, 512);
}
