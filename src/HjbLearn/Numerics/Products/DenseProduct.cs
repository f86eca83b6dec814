using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Numerics.Products;

/// <summary><see cref="MatrixProduct"/> for matrices in managed arrays, on the calling thread.</summary>
internal static unsafe class DenseProduct
{
    /// <summary>Up to this many rows Math.NET's own product is as fast.</summary>
    private const int SmallOrder = 24;

    private static readonly Workers OneThread = new(1);

    public static Matrix<double> Times(this Matrix<double> a, Matrix<double> b)
    {
        if (a.RowCount <= SmallOrder)
            return a * b;

        // Math.NET stores by columns, and (AB)ᵀ = BᵀAᵀ.
        static double[] Entries(Matrix<double> matrix) => matrix.AsColumnMajorArray() ?? matrix.ToColumnMajorArray();
        var product = new double[a.RowCount * b.ColumnCount];
        ByRows(Entries(b), Entries(a), product, b.ColumnCount, a.RowCount);
        return Matrix<double>.Build.Dense(a.RowCount, b.ColumnCount, product);
    }

    /// <summary>C = AB, all stored by rows, for a C of the given shape.</summary>
    public static void ByRows(ReadOnlySpan<double> a, ReadOnlySpan<double> b, Span<double> c, int rows, int columns)
    {
        int depth = a.Length / rows;
        MatrixView.Require(b.Length == depth * columns && c.Length == rows * columns);
        fixed (double* left = a, right = b, result = c)
            MatrixProduct.Multiply(new(right, columns, depth), new(left, depth, rows), new(result, columns, rows), OneThread);
    }
}
