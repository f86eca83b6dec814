using System.Numerics;
using System.Runtime.CompilerServices;

namespace HjbLearn.Numerics.Small;

/// <summary>
/// Products with <see cref="Rows"/> of B and C, where they lie. It serves small matrices, and the thin products of a
/// factorisation, in which the packing of a <see cref="MatrixProduct"/> would take as long as the arithmetic.
/// </summary>
internal static unsafe class RowProduct
{
    /// <summary>A tile of C is four rows of three vectors, which with its operands fills sixteen registers.</summary>
    private const int TileRows = 4, TileVectors = 3;

    /// <summary>A strip of B of this depth stays in the first-level cache while so many rows of A pass it.</summary>
    private const int MaxDepth = 96, MaxRows = 96;

    /// <summary>From this width on, a product that is not thin is faster with its operands packed.</summary>
    private const int PackedWidth = 128;

    private static readonly Workers OneThread = new(1);

    /// <summary>C += scale · AB. The rows of B and C are <paramref name="width"/> long, a whole number of vectors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Add(double scale, in MatrixView a, double* b, nint bStride, double* c, nint cStride, nint width)
    {
        for (int k = 0; k < a.Columns; k += MaxDepth)
        {
            for (int top = 0; top < a.Rows; top += MaxRows)
            {
                MatrixView block = a.Block(top, k, Math.Min(MaxRows, a.Rows - top), Math.Min(MaxDepth, a.Columns - k));
                for (nint j = 0, columns; j < width; j += columns)
                {
                    double* strip = b + k * bStride + j;
                    if (!IsZero(strip, bStride, block.Columns, columns = StripWidth(width - j)))
                        Strip(1, scale, block, strip, bStride, c + top * cStride + j, cStride, columns);
                }
            }
        }
    }

    /// <summary>C += AB, for an A of so many rows and columns. Each matrix is followed by the way from row to row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Add(
        double* c, nint cStride, double* a, nint aStride, int rows, int depth, double* b, nint bStride, int width)
    {
        var left = new MatrixView(a, rows, depth, aStride, 1);
        if (width >= PackedWidth)
        {
            MatrixProduct.Add(1, left, new(b, depth, width, bStride, 1), new(c, rows, width, cStride, 1), OneThread);
            return;
        }

        for (nint j = 0, columns; j < width; j += columns)
            Strip(1, 1, left, b + j, bStride, c + j, cStride, columns = StripWidth(width - j));
    }

    /// <summary>
    /// The upper triangle of XᵀZ, for two matrices of <paramref name="depth"/> rows. Entries below it are left undefined.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Upper(double* result, double* x, double* z, int depth, int width)
    {
        if (width >= PackedWidth)
        {
            // By columns, this is the lower triangle of ZᵀX.
            Rows.Clear(result, width * width);
            var target = new ProductTarget(new MatrixView(result, width, width), lowerOnly: true);
            BlockedProduct.Add(target, 1, new(z, width, depth), new(x, width, depth), OneThread);
            return;
        }

        for (nint i = 0; i < width; i += TileRows)
        {
            var left = new MatrixView(x + i, TileRows, depth, 1, width);
            for (nint j = i & -Rows.Lanes, columns; j < width; j += columns)
                Strip(0, 1, left, z + j, width, result + i * width + j, width, columns = StripWidth(width - j));
        }
    }

    /// <summary>A strip of one vector is the slowest, so the last four are split evenly.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static nint StripWidth(nint left) => left == 4 * Rows.Lanes ? left / 2 : Math.Min(left, TileVectors * Rows.Lanes);

    /// <summary>Right-hand sides that begin as an identity stay empty above their diagonal for half the solve.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsZero(double* strip, nint stride, int depth, nint columns)
    {
        for (int k = depth - 1; k >= 0; k--)
        {
            for (nint j = 0; j < columns; j += Rows.Lanes)
            {
                if (Vector.Load(strip + k * stride + j) != Vector<double>.Zero)
                    return false;
            }
        }

        return true;
    }

    /// <summary>C = keep · C + scale · AB, for a strip of B and C.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Strip(
        double keep, double scale, in MatrixView a, double* b, nint bStride, double* c, nint cStride, nint width)
    {
        if (width == TileVectors * Rows.Lanes)
            Tiles<Three>(keep, scale, a, b, bStride, c, cStride);
        else if (width > Rows.Lanes)
            Tiles<Two>(keep, scale, a, b, bStride, c, cStride);
        else
            Tiles<One>(keep, scale, a, b, bStride, c, cStride);
    }

    /// <summary>Where fewer rows are left than a tile has, the last stands in for the others, whose sums are dropped.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Tiles<TVectors>(
        double keep, double scale, in MatrixView a, double* b, nint bStride, double* c, nint cStride)
        where TVectors : struct, IBlockSize
    {
        nint down = a.RowStep, across = a.ColumnStep, rows = a.Rows;
        for (double* top = a.Origin, end = b + a.Columns * bStride; rows > 0; rows -= TileRows)
        {
            RowPart<TVectors> c0 = default, c1 = default, c2 = default, c3 = default;
            nint second = rows > 1 ? down : 0, third = rows > 2 ? 2 * down : second, fourth = rows > 3 ? 3 * down : third;
            for (double* left = top, row = b; row != end; left += across, row += bStride)
            {
                var right = new RowPart<TVectors>(row);
                c0.Add(right, *left);
                c1.Add(right, left[second]);
                c2.Add(right, left[third]);
                c3.Add(right, left[fourth]);
            }

            c0.Blend(c, keep, scale);
            if (rows > 1)
                c1.Blend(c + cStride, keep, scale);
            if (rows > 2)
                c2.Blend(c + 2 * cStride, keep, scale);
            if (rows > 3)
                c3.Blend(c + 3 * cStride, keep, scale);
            top += TileRows * down;
            c += TileRows * cStride;
        }
    }
}
