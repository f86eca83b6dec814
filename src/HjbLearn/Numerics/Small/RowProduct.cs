using System.Numerics;
using System.Runtime.CompilerServices;

namespace HjbLearn.Numerics.Small;

/// <summary>
/// C += scale · AB for <see cref="Rows"/> of B and C, where they lie. It serves the thin products of a factorisation, in which
/// the packing of a <see cref="MatrixProduct"/> would take as long as the arithmetic.
/// </summary>
internal static unsafe class RowProduct
{
    /// <summary>A tile of C is four rows of three vectors, which with its operands fills sixteen registers.</summary>
    private const int TileRows = 4, TileVectors = 3;

    /// <summary>A strip of B of this depth stays in the first-level cache while so many rows of A pass it.</summary>
    private const int MaxDepth = 96, MaxRows = 96;

    /// <summary>The rows of B and C are <paramref name="width"/> long, which is a whole number of vectors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Add(double scale, in MatrixView a, double* b, nint bStride, double* c, nint cStride, nint width)
    {
        for (int k = 0; k < a.Columns; k += MaxDepth)
        {
            int depth = Math.Min(MaxDepth, a.Columns - k);
            for (int top = 0; top < a.Rows; top += MaxRows)
            {
                int bottom = Math.Min(top + MaxRows, a.Rows);
                for (nint j = 0, columns; j < width; j += columns)
                {
                    columns = width - j >= TileVectors * Rows.Lanes ? TileVectors * Rows.Lanes : Rows.Lanes;
                    double* strip = b + k * bStride + j;
                    if (IsZero(strip, bStride, depth, columns))
                        continue;
                    int i = top;
                    for (; i + TileRows <= bottom; i += TileRows)
                    {
                        if (columns == Rows.Lanes)
                            AddNarrowTile(scale, a, a.Address(i, k), depth, strip, bStride, c + i * cStride + j, cStride);
                        else
                            AddTile(scale, a, a.Address(i, k), depth, strip, bStride, c + i * cStride + j, cStride);
                    }

                    for (; i < bottom; i++)
                    {
                        for (int l = 0; l < depth; l++)
                            Rows.AddMultiple(c + i * cStride + j, scale * *a.Address(i, k + l), strip + l * bStride, columns);
                    }
                }
            }
        }
    }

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

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddTile(
        double scale, in MatrixView a, double* left, int depth, double* b, nint bStride, double* c, nint cStride)
    {
        TileRow c0 = default, c1 = default, c2 = default, c3 = default;
        nint down = a.RowStep, across = a.ColumnStep;
        for (double* lower = left + 2 * down; depth > 0; depth--, left += across, lower += across, b += bStride)
        {
            var right = new TileRow(b);
            c0.Add(right, left);
            c1.Add(right, left + down);
            c2.Add(right, lower);
            c3.Add(right, lower + down);
        }

        double factor = scale;
        c0.AddTo(c, &factor);
        c1.AddTo(c + cStride, &factor);
        c2.AddTo(c + 2 * cStride, &factor);
        c3.AddTo(c + 3 * cStride, &factor);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddNarrowTile(
        double scale, in MatrixView a, double* left, int depth, double* b, nint bStride, double* c, nint cStride)
    {
        Vector<double> c0 = default, c1 = default, c2 = default, c3 = default, factor = new(scale);
        for (nint down = a.RowStep, across = a.ColumnStep; depth > 0; depth--, left += across, b += bStride)
        {
            Vector<double> right = Vector.Load(b);
            c0 = Vector.MultiplyAddEstimate(new(left[0]), right, c0);
            c1 = Vector.MultiplyAddEstimate(new(left[down]), right, c1);
            c2 = Vector.MultiplyAddEstimate(new(left[2 * down]), right, c2);
            c3 = Vector.MultiplyAddEstimate(new(left[3 * down]), right, c3);
        }

        Accumulate(c, factor, c0);
        Accumulate(c + cStride, factor, c1);
        Accumulate(c + 2 * cStride, factor, c2);
        Accumulate(c + 3 * cStride, factor, c3);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Accumulate(double* target, Vector<double> factor, Vector<double> sum) =>
        Vector.MultiplyAddEstimate(factor, sum, Vector.Load(target)).Store(target);

    /// <summary>One row of a tile. Every member is inlined, so that its three vectors stay in registers.</summary>
    [method: MethodImpl(MethodImplOptions.AggressiveInlining)]
    private struct TileRow(double* source)
    {
        private Vector<double> _first = Vector.Load(source), _second = Vector.Load(source + Vector<double>.Count),
            _third = Vector.Load(source + 2 * Vector<double>.Count);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Add(in TileRow row, double* weight)
        {
            var w = new Vector<double>(*weight);
            _first = Vector.MultiplyAddEstimate(row._first, w, _first);
            _second = Vector.MultiplyAddEstimate(row._second, w, _second);
            _third = Vector.MultiplyAddEstimate(row._third, w, _third);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly void AddTo(double* target, double* scale)
        {
            var factor = new Vector<double>(*scale);
            Accumulate(target, factor, _first);
            Accumulate(target + Vector<double>.Count, factor, _second);
            Accumulate(target + 2 * Vector<double>.Count, factor, _third);
        }
    }
}
