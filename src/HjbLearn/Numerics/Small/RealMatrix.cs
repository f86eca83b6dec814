using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Numerics.Small;

/// <summary>A matrix of doubles or of <see cref="DoubleDouble"/>s, for an algorithm that runs in either precision.</summary>
internal sealed class RealMatrix<T>(int rows, int columns)
    where T : struct, IAdditionOperators<T, T, T>, IMultiplyOperators<T, T, T>, IDivisionOperators<T, T, T>,
    IUnaryNegationOperators<T, T>
{
    /// <summary>Up to this order, plain loops are as fast as blocked ones.</summary>
    private const int SmallOrder = 64;

    private readonly T[] _entries = new T[rows * columns];

    public static double Epsilon => typeof(T) == typeof(double) ? Vectors.Epsilon : Vectors.Epsilon * Vectors.Epsilon;

    public int Height { get; } = rows;

    public int Width { get; } = columns;

    public ref T this[int i, int j] => ref _entries[i * Width + j];

    /// <summary>Frobenius's norm.</summary>
    public double Norm => Vectors.Norm(Doubles);

    private Span<double> Doubles => MemoryMarshal.Cast<T, double>(_entries.AsSpan());

    private bool IsLarge => typeof(T) == typeof(double) && Height > SmallOrder;

    public static RealMatrix<T> operator *(RealMatrix<T> a, RealMatrix<T> b)
    {
        var product = new RealMatrix<T>(a.Height, b.Width);
        if (a.IsLarge)
        {
            DenseProduct.ByRows(a.Doubles, b.Doubles, product.Doubles, a.Height, b.Width);
            return product;
        }

        for (int i = 0; i < a.Height; i++)
        {
            for (int k = 0; k < a.Width; k++)
                AddScaled(a[i, k], b.Row(k), product.Row(i));
        }

        return product;
    }

    public static T Widen(double value) =>
        typeof(T) == typeof(double) ? Unsafe.BitCast<double, T>(value) : Unsafe.BitCast<DoubleDouble, T>(new(value));

    public static double Round(T value) =>
        typeof(T) == typeof(double) ? Unsafe.BitCast<T, double>(value) : Unsafe.BitCast<T, DoubleDouble>(value).High;

    public static RealMatrix<T> Of(Matrix<double> matrix) =>
        Of(matrix.RowCount, matrix.ColumnCount, (i, j) => Widen(matrix[i, j]));

    public static RealMatrix<T> Of(int height, int width, Func<int, int, T> entry)
    {
        var matrix = new RealMatrix<T>(height, width);
        for (int i = 0; i < matrix._entries.Length; i++)
            matrix._entries[i] = entry(i / width, i % width);
        return matrix;
    }

    public Matrix<double> Rounded() => Matrix<double>.Build.Dense(Height, Width, (i, j) => Round(this[i, j]));

    public RealMatrix<T> Transposed() => Of(Width, Height, (i, j) => this[j, i]);

    /// <summary>This matrix times one number, plus another matrix times a second.</summary>
    public RealMatrix<T> Combined(T mine, RealMatrix<T> other, T theirs)
    {
        var sum = new RealMatrix<T>(Height, Width);
        AddScaled(mine, _entries, sum._entries);
        AddScaled(theirs, other._entries, sum._entries);
        return sum;
    }

    public RealMatrix<T> Plus(RealMatrix<T> other, double factor = 1) => Combined(Widen(1), other, Widen(factor));

    /// <summary>The inverse, and the geometric mean of the pivots, which is 0 or NaN if there is none.</summary>
    public (RealMatrix<T> Inverse, double MeanPivot) Invert(CancellationToken cancellationToken)
    {
        cancellationToken.ThrowIfCancellationRequested();
        int n = Height;
        return IsLarge
            ? InvertInPanels()
            : Of(n, 2 * n, (i, j) => j < n ? this[i, j] : Widen(j - n == i ? 1 : 0)).Solve(n, cancellationToken);
    }

    /// <summary>
    /// Solves MX = B for this matrix, [M, B], which it uses up. M may have more rows than columns if the equations agree. Also
    /// gives the geometric mean of the pivots. This is Gaussian elimination with partial pivoting.
    /// </summary>
    public (RealMatrix<T> Solution, double MeanPivot) Solve(int unknowns, CancellationToken cancellationToken)
    {
        double logarithms = 0;
        for (int k = 0; k < unknowns; k++)
        {
            cancellationToken.ThrowIfCancellationRequested();
            int largest = k;
            for (int i = k + 1; i < Height; i++)
                largest = Math.Abs(Round(this[i, k])) > Math.Abs(Round(this[largest, k])) ? i : largest;
            T pivot = this[largest, k];
            logarithms += Math.Log(Math.Abs(Round(pivot)));
            for (int j = k; j < Width; j++)
                (this[largest, j], this[k, j]) = (this[k, j], this[largest, j] / pivot);
            for (int i = k + 1; i < Height; i++)
                AddScaled(-this[i, k], Row(k)[k..], Row(i)[k..]);
        }

        for (int i = unknowns - 1; i >= 0; i--)
        {
            for (int k = i + 1; k < unknowns; k++)
                AddScaled(-this[i, k], Row(k)[unknowns..], Row(i)[unknowns..]);
        }

        return (Of(unknowns, Width - unknowns, (i, j) => this[i, unknowns + j]), Math.Exp(logarithms / unknowns));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddScaled(T scale, Span<T> source, Span<T> target)
    {
        if (Round(scale) == 0)
            return;
        if (typeof(T) == typeof(double))
            Vectors.AddScaled(Round(scale), MemoryMarshal.Cast<T, double>(source), MemoryMarshal.Cast<T, double>(target));
        for (int j = 0; typeof(T) != typeof(double) && j < source.Length; j++)
            target[j] += scale * source[j];
    }

    private unsafe (RealMatrix<T> Inverse, double MeanPivot) InvertInPanels()
    {
        int n = Height;
        var lu = new BandLu(n, n, n);
        using NativeBuffer factors = new(lu.Length), solution = new((long)n * lu.Stride);
        for (int i = 0; i < n; i++)
        {
            Doubles.Slice(i * n, n).CopyTo(new(factors.Start + i * lu.Stride, n));
            solution.Start[i * lu.Stride + i] = 1;
        }

        var inverse = new RealMatrix<T>(n, n);
        if (!lu.FactorAndSolve(factors.Start, solution.Start, lu.Stride))
            return (inverse, double.NaN);
        double logarithms = 0;
        for (int i = 0; i < n; i++)
        {
            new Span<double>(solution.Start + i * lu.Stride, n).CopyTo(inverse.Doubles[(i * n)..]);
            logarithms += Math.Log(Math.Abs(factors.Start[i * lu.Stride + i]));
        }

        return (inverse, Math.Exp(logarithms / n));
    }

    private Span<T> Row(int i) => _entries.AsSpan(i * Width, Width);
}
