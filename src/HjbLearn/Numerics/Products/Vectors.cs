using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace HjbLearn.Numerics.Products;

/// <summary>Operations on long vectors.</summary>
internal static class Vectors
{
    /// <summary>The gap between 1 and the next double.</summary>
    public const double Epsilon = 2.220446049250313e-16;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Dot(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        MatrixView.Require(x.Length == y.Length);
        ReadOnlySpan<Vector<double>> left = Whole(x), right = Whole(y);

        // Four sums, because each must wait for its last addition.
        Vector<double> s0 = default, s1 = default, s2 = default, s3 = default;
        int k = 0;
        for (; k < left.Length - 3; k += 4)
        {
            s0 = Vector.MultiplyAddEstimate(left[k], right[k], s0);
            s1 = Vector.MultiplyAddEstimate(left[k + 1], right[k + 1], s1);
            s2 = Vector.MultiplyAddEstimate(left[k + 2], right[k + 2], s2);
            s3 = Vector.MultiplyAddEstimate(left[k + 3], right[k + 3], s3);
        }

        for (; k < left.Length; k++)
            s0 = Vector.MultiplyAddEstimate(left[k], right[k], s0);
        double sum = Vector.Sum(s0 + s1 + (s2 + s3));
        for (int i = k * Vector<double>.Count; i < x.Length; i++)
            sum += x[i] * y[i];
        return sum;
    }

    /// <summary>y += scale · x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddScaled(double scale, ReadOnlySpan<double> x, Span<double> y)
    {
        MatrixView.Require(x.Length == y.Length);
        ReadOnlySpan<Vector<double>> from = Whole(x);
        Span<Vector<double>> to = MemoryMarshal.Cast<double, Vector<double>>(y)[..from.Length];
        var factor = new Vector<double>(scale);
        for (int k = 0; k < from.Length; k++)
            to[k] = Vector.MultiplyAddEstimate(from[k], factor, to[k]);
        for (int i = from.Length * Vector<double>.Count; i < x.Length; i++)
            y[i] = double.MultiplyAddEstimate(x[i], scale, y[i]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Scale(double scale, Span<double> x)
    {
        Span<Vector<double>> whole = MemoryMarshal.Cast<double, Vector<double>>(x);
        for (int k = 0; k < whole.Length; k++)
            whole[k] *= scale;
        for (int i = whole.Length * Vector<double>.Count; i < x.Length; i++)
            x[i] *= scale;
    }

    /// <summary>Multiplies each entry by its own scale.</summary>
    public static void Multiply(ReadOnlySpan<double> scales, Span<double> x)
    {
        MatrixView.Require(scales.Length == x.Length);
        for (int i = 0; i < x.Length; i++)
            x[i] *= scales[i];
    }

    /// <summary>The Euclidean norm, also where the squares overflow or underflow.</summary>
    public static double Norm(ReadOnlySpan<double> x)
    {
        double squares = Dot(x, x);
        if (squares is > 1e-280 and < 1e280)
            return Math.Sqrt(squares);

        double largest = MaxAbs(x), sum = 0;
        if (largest == 0 || !double.IsFinite(largest))
            return largest;
        foreach (double entry in x)
            sum += entry / largest * (entry / largest);
        return largest * Math.Sqrt(sum);
    }

    /// <summary>The norm of x − y.</summary>
    public static double Distance(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        double[] difference = [.. x];
        AddScaled(-1, y, difference);
        return Norm(difference);
    }

    /// <summary>The largest magnitude; NaN if any entry is.</summary>
    public static double MaxAbs(ReadOnlySpan<double> x)
    {
        double largest = 0;
        foreach (double entry in x)
            largest = Math.Max(largest, Math.Abs(entry));
        return largest;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ReadOnlySpan<Vector<double>> Whole(ReadOnlySpan<double> x) => MemoryMarshal.Cast<double, Vector<double>>(x);
}
