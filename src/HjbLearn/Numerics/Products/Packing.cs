using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace HjbLearn.Numerics.Products;

/// <summary>
/// Copies an operand into the order in which the tile kernel reads it: strips of a few rows, each column-major with no gaps,
/// the last one filled up with zeros. This is the only place where transposes and strides matter.
/// </summary>
internal static unsafe class Packing
{
    public static int DivideUp(int count, int size) => (count + size - 1) / size;

    public static int RoundUp(int count, int size) => DivideUp(count, size) * size;

    /// <summary>Packs into strips of an even height; the target takes RoundUp(rows, height) × columns entries.</summary>
    public static void Pack(MatrixView source, int height, double* target)
    {
        int whole = source.Rows / height * height;
        if (source.RowStep == 1)
            CopyColumns(source.RowRange(0, whole), height, target);
        for (int first = source.RowStep == 1 ? whole : 0; first < source.Rows; first += height)
            Gather(source.RowRange(first, Math.Min(height, source.Rows - first)), height, target + (nint)first * source.Columns);
    }

    // A few columns at a time: each is read in one long run, and each strip is written in whole cache lines.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void CopyColumns(MatrixView source, int height, double* target)
    {
        const int Group = 8;
        nint step = source.ColumnStep;
        for (int k = 0; k < source.Columns; k += Group)
        {
            int count = Math.Min(Group, source.Columns - k);
            for (int first = 0; first < source.Rows; first += height)
            {
                double* from = source.Address(first, k), to = target + (nint)first * source.Columns + k * height;
                for (int column = 0; column < count; column++, from += step, to += height)
                {
                    if (Sse.IsSupported)
                        Sse.Prefetch0(from + Group * step);
                    nint i = 0;
                    for (; Vector256.IsHardwareAccelerated && i + 4 <= height; i += 4)
                        Vector256.Load(from + i).Store(to + i);
                    for (; i < height; i += 2)
                        Vector128.Load(from + i).Store(to + i);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Gather(MatrixView strip, int height, double* target)
    {
        int depth = strip.Columns, row = 0;
        nint step = strip.ColumnStep;
        if (strip.Rows < height)
            new Span<double>(target, height * depth).Clear();
        for (; Avx.IsSupported && step == 1 && row + 4 <= strip.Rows; row += 4)
            TransposeFourRows(strip.Address(row, 0), strip.RowStep, depth, target + row, height);
        for (; row < strip.Rows; row++)
        {
            double* from = strip.Address(row, 0), to = target + row;
            for (int k = 0; k < depth; k++, from += step, to += height)
                *to = *from;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void TransposeFourRows(double* from, nint rowStep, int depth, double* to, nint height)
    {
        double* end = from + depth;
        nint ahead = 4 * rowStep;
        for (; from + 2 <= end; from += 2, to += 2 * height)
        {
            // The next four rows are fetched meanwhile: each is too short a run for the processor to learn in time.
            Sse.Prefetch0(from + ahead + (((nint)from >> 4) & 3) * rowStep);
            Vector256<double> even = Vector256.Create(Vector128.Load(from), Vector128.Load(from + 2 * rowStep));
            Vector256<double> odd = Vector256.Create(Vector128.Load(from + rowStep), Vector128.Load(from + 3 * rowStep));
            Avx.UnpackLow(even, odd).Store(to);
            Avx.UnpackHigh(even, odd).Store(to + height);
        }

        for (int i = 0; from < end && i < 4; i++)
            to[i] = from[i * rowStep];
    }
}
