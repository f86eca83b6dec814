using System.Runtime.CompilerServices;

namespace HjbLearn.Numerics.Products;

/// <summary>
/// Matrix products. Pass <see cref="MatrixView.Transposed"/> for a transpose. The result must not overlap an operand.
/// </summary>
internal static unsafe class MatrixProduct
{
    // A task of a matrix-vector product: this many rows when columns are added up (a page of each), or dot products.
    private const int RowsPerSweep = 512;
    private const int DotsPerTask = 32;

    // Such a product runs at the speed of memory: an entry takes as long as this many operations of a matrix product.
    private const double OperationsPerEntry = 16;

    /// <summary>C = A B.</summary>
    public static void Multiply(MatrixView a, MatrixView b, MatrixView c, Workers workers)
    {
        c.Clear();
        Add(1, a, b, c, workers);
    }

    /// <summary>C += scale · A B.</summary>
    public static void Add(double scale, MatrixView a, MatrixView b, MatrixView c, Workers workers)
    {
        MatrixView.Require(a.Rows == c.Rows && a.Columns == b.Rows && b.Columns == c.Columns);
        if (c.RowStep != 1)
            (a, b, c) = (b.Transposed, a.Transposed, c.Transposed);
        if (c.Columns == 1 && b.RowStep == 1 && c.RowStep == 1 && (a.RowStep == 1 || a.ColumnStep == 1))
            AddVectorInTasks(scale, a, b, c, workers);
        else
            BlockedProduct.Add(new ProductTarget(c, lowerOnly: false), scale, a, b.Transposed, workers);
    }

    /// <summary>y += scale · A x, on the calling thread.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Add(double scale, MatrixView a, ReadOnlySpan<double> x, Span<double> y)
    {
        MatrixView.Require(a.Rows == y.Length && a.Columns == x.Length);
        if (a.RowStep == 1)
        {
            for (int j = 0; j < x.Length; j++)
                Vectors.AddScaled(scale * x[j], a.Column(j), y);
        }
        else
        {
            MatrixView rows = a.Transposed;
            for (int i = 0; i < y.Length; i++)
                y[i] += scale * Vectors.Dot(rows.Column(i), x);
        }
    }

    /// <summary>G += scale · AᵀA.</summary>
    public static void AddGram(double scale, MatrixView a, LowerTriangle gram, Workers workers)
    {
        MatrixView.Require(a.Columns == gram.Order);
        BlockedProduct.Add(new ProductTarget(gram, 0), scale, a.Transposed, a.Transposed, workers);
    }

    /// <summary>G += scale · AᵀA, where column j of A stands for column places[j] of G. The places must increase.</summary>
    public static void AddGram(double scale, MatrixView a, ReadOnlySpan<int> places, LowerTriangle gram, Workers workers)
    {
        MatrixView.Require(a.Columns == places.Length);
        for (int j = 0; j < places.Length; j++)
            MatrixView.Require(places[j] > (j == 0 ? -1 : places[j - 1]) && places[j] < gram.Order);
        fixed (int* pinned = places)
        {
            ProductTarget target = places.Length == gram.Order ? new(gram, 0) : new(gram, pinned);
            BlockedProduct.Add(target, scale, a.Transposed, a.Transposed, workers);
        }
    }

    // Packing would cost more than the product itself.
    private static void AddVectorInTasks(double scale, MatrixView a, MatrixView x, MatrixView y, Workers workers)
    {
        int size = a.RowStep == 1 ? RowsPerSweep : DotsPerTask;
        workers.Run(Packing.DivideUp(a.Rows, size), workers.ThreadsFor(OperationsPerEntry * a.Rows * a.Columns), task =>
        {
            int first = task * size, count = Math.Min(size, a.Rows - first);
            Add(scale, a.RowRange(first, count), x.Column(0), y.Column(0).Slice(first, count));
        });
        workers.OnWork?.Invoke(2.0 * a.Rows * a.Columns);
    }
}
