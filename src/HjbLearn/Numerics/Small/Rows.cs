using System.Numerics;
using System.Runtime.CompilerServices;

namespace HjbLearn.Numerics.Small;

/// <summary>
/// Operations on the rows of row-major matrices. Every width is a whole number of vectors (see <see cref="Pad"/>), so no
/// loop has a remainder, which would cost as much as the work itself in a small matrix.
/// </summary>
internal static unsafe class Rows
{
    public static int Lanes => Vector<double>.Count;

    /// <summary>Rounds a width up to whole vectors, and to the four rows of a product's tile.</summary>
    public static int Pad(int width) => (width + Math.Max(Lanes, 4) - 1) & -Math.Max(Lanes, 4);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddMultiple(double* target, double factor, double* source, nint width)
    {
        var f = new Vector<double>(factor);
        for (nint j = 0; j < width; j += Lanes)
            Vector.MultiplyAddEstimate(f, Vector.Load(source + j), Vector.Load(target + j)).Store(target + j);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Scale(double* target, double factor, double* source, nint width)
    {
        var f = new Vector<double>(factor);
        for (nint j = 0; j < width; j += Lanes)
            (f * Vector.Load(source + j)).Store(target + j);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Swap(double* first, double* second, nint width)
    {
        for (nint j = 0; j < width; j += Lanes)
        {
            Vector<double> kept = Vector.Load(first + j);
            Vector.Load(second + j).Store(first + j);
            kept.Store(second + j);
        }
    }

    public static void Clear(double* target, int length) => new Span<double>(target, length).Clear();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Dot(double* first, double* second, nint width)
    {
        Vector<double> sum = Vector<double>.Zero;
        for (nint j = 0; j < width; j += Lanes)
            sum = Vector.MultiplyAddEstimate(Vector.Load(first + j), Vector.Load(second + j), sum);
        return Vector.Sum(sum);
    }

    /// <summary>target = keep · target + scale · Σ weights[k · weightStride] · (row k of source).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Combine(
        double* target, double keep, double scale, double* weights, nint count, double* source, nint stride, nint width,
        nint weightStride = 1)
    {
        for (; width >= 3 * Lanes; width -= 3 * Lanes, target += 3 * Lanes, source += 3 * Lanes)
            CombinePart<Three>(target, keep, scale, weights, weightStride, count, source, stride);
        if (width > Lanes)
            CombinePart<Two>(target, keep, scale, weights, weightStride, count, source, stride);
        else if (width > 0)
            CombinePart<One>(target, keep, scale, weights, weightStride, count, source, stride);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void CombinePart<TVectors>(
        double* target, double keep, double scale, double* weights, nint weightStride, nint count, double* source, nint stride)
        where TVectors : struct, IBlockSize
    {
        RowPart<TVectors> sum = default;
        for (; count > 0; count--, weights += weightStride, source += stride)
            sum.Add(new(source), *weights);
        sum.Blend(target, keep, scale);
    }
}
