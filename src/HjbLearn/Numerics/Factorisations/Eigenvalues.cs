using System.Runtime.CompilerServices;
using MathNet.Numerics.LinearAlgebra;
using Complex = System.Numerics.Complex;

namespace HjbLearn.Numerics.Factorisations;

/// <summary>The eigenvalues of a real matrix, without the eigenvectors that take most of Math.NET's time.</summary>
/// <remarks>
/// Reflections bring the matrix to Hessenberg form, and Francis's QR steps with two shifts drive its subdiagonal to 0. Only the
/// block that has not yet split off is updated.
/// </remarks>
internal static unsafe class Eigenvalues
{
    /// <summary>Up to this order Math.NET takes a few milliseconds.</summary>
    private const int SmallOrder = 48;

    /// <summary>An eigenvalue takes two or three steps. After each so many, other shifts break a cycle.</summary>
    private const int StepsInCycle = 10, MaxSteps = 30 * StepsInCycle;

    /// <summary>A conjugate pair is exactly so. The entries must be finite.</summary>
    public static Complex[] Of(Matrix<double> matrix)
    {
        int n = matrix.RowCount;
        if (n <= SmallOrder)
            return [.. matrix.Evd().EigenValues];

        // A power of two scales exactly, and keeps the squares in range.
        double[] entries = matrix.ToColumnMajorArray();
        double largest = Vectors.MaxAbs(entries), unit = double.IsNormal(largest) ? Math.ScaleB(1, Math.ILogB(largest)) : 1;
        Vectors.Scale(1 / unit, entries);
        using var h = new DenseMatrix(n, n);
        for (int j = 0; j < n; j++)
            entries.AsSpan(j * n, n).CopyTo(h.Column(j));
        ToHessenberg(h);
        return OfHessenberg(h) is { } values ? [.. values.Select(value => value * unit)] : [.. matrix.Evd().EigenValues];
    }

    /// <summary>H ← (I - vvᵀ) H (I - vvᵀ), with |v|² = 2, clears one column after another below its subdiagonal.</summary>
    private static void ToHessenberg(MatrixView h)
    {
        int n = h.Rows;
        double[] reflector = new double[n], image = new double[n];
        for (int k = 1; k < n - 1; k++)
        {
            Span<double> column = h.Column(k - 1)[k..], v = reflector.AsSpan(k);
            if (Vectors.Norm(column[1..]) < Vectors.Epsilon * Vectors.Epsilon)
            {
                column[1..].Clear();
                continue;
            }

            double length = Math.CopySign(Vectors.Norm(column), column[0]);
            column.CopyTo(v);
            v[0] += length;
            Vectors.Scale(1 / Math.Sqrt(length * v[0]), v);
            column.Clear();
            column[0] = -length;
            Array.Clear(image);
            for (int j = k; j < n; j++)
            {
                Span<double> lower = h.Column(j)[k..];
                Vectors.AddScaled(-Vectors.Dot(v, lower), v, lower);
                Vectors.AddScaled(reflector[j], h.Column(j), image);
            }

            for (int j = k; j < n; j++)
                Vectors.AddScaled(-reflector[j], image, h.Column(j));
        }
    }

    /// <summary>Null if the steps do not converge.</summary>
    private static Complex[]? OfHessenberg(MatrixView h)
    {
        var values = new Complex[h.Rows];
        for (int last = h.Rows - 1, steps = 0; last >= 0;)
        {
            // The largest entry was about 1, so the reduction has left errors of this size everywhere.
            int first = last;
            while (first > 0 && Math.Abs(h[first, first - 1])
                > Vectors.Epsilon * Math.Max(1, Math.Abs(h[first - 1, first - 1]) + Math.Abs(h[first, first])))
            {
                first--;
            }

            if (first > 0)
                h[first, first - 1] = 0;
            if (last - first < 2)
            {
                (values[first], values[last]) = first == last ? (h[last, last], h[last, last]) : OfCorner(h, last);
                (last, steps) = (first - 1, 0);
                continue;
            }

            if (++steps > MaxSteps)
                return null;
            double aside = Math.Abs(h[last, last - 1]) + Math.Abs(h[last - 1, last - 2]);
            var other = new Complex(h[last, last] + aside, aside / 2);
            Step(h.Block(first, first, last - first + 1, last - first + 1),
                steps % StepsInCycle == 0 ? (other, Complex.Conjugate(other)) : OfCorner(h, last));
        }

        return values;
    }

    /// <summary>The eigenvalues of the two rows and columns that end at an index.</summary>
    private static (Complex, Complex) OfCorner(MatrixView h, int last)
    {
        double end = h[last, last], half = (h[last - 1, last - 1] - end) / 2, across = h[last, last - 1] * h[last - 1, last];
        double discriminant = half * half + across, root = Math.Sqrt(Math.Abs(discriminant));
        if (discriminant < 0)
            return (new(end + half, root), new(end + half, -root));
        double far = half + Math.CopySign(root, half);
        return (end + far, far == 0 ? end : end - across / far);
    }

    /// <summary>Reflects the first column of (H - σ₁)(H - σ₂) onto the first axis, and chases the bulge off the end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Step(MatrixView h, (Complex First, Complex Second) shifts)
    {
        int n = h.Rows;
        double x = ((h[0, 0] - shifts.First) * (h[0, 0] - shifts.Second)).Real + h[0, 1] * h[1, 0];
        double y = h[1, 0] * (h[0, 0] - shifts.First.Real + (h[1, 1] - shifts.Second.Real)), z = h[1, 0] * h[2, 1];
        for (int k = 0; k < n - 1; k++)
        {
            // The last reflection has two rows. Its third is then the second again, with the weight 0.
            int third = k + 2 < n ? 2 : 1;
            if (k > 0)
                (x, y, z) = (h[k, k - 1], h[k + 1, k - 1], third == 2 ? h[k + 2, k - 1] : 0);
            double length = Math.CopySign(Vectors.Norm([x, y, z]), x);
            if (length == 0)
                continue;
            if (k > 0)
                (h[k, k - 1], h[k + 1, k - 1], h[k + third, k - 1]) = (-length, 0, 0);
            double weight = (x + length) / length, v1 = y / (x + length), v2 = z / (x + length);
            ReflectRows(h.Address(k, k), h.ColumnStep, n - k, third, weight, v1, v2);
            ReflectColumns(h.Address(0, k), h.ColumnStep, Math.Min(k + 4, n), third, weight, v1, v2);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void ReflectRows(double* entry, nint step, int count, nint third, double weight, double v1, double v2) =>
        Reflect<OneLane>(entry, step, count, 1, third, weight, v1, v2);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void ReflectColumns(double* entry, nint step, int count, nint third, double weight, double v1, double v2)
    {
        const int Lanes = 4;
        Reflect<Lanes256>(entry, Lanes, count / Lanes, step, third * step, weight, v1, v2);
        Reflect<OneLane>(entry + (count & -Lanes), 1, count % Lanes, step, third * step, weight, v1, v2);
    }

    /// <summary>Applies I - weight · vvᵀ, with v = (1, v₁, v₂), to triples whose members lie at the given offsets.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Reflect<T>(
        double* entry, nint step, int count, nint second, nint third, double weight, double v1, double v2)
        where T : unmanaged, ILanes<T>
    {
        (T scale, T first, T last) = (T.Broadcast(-weight), T.Broadcast(v1), T.Broadcast(v2));
        for (; count > 0; count--, entry += step)
        {
            T* a = (T*)entry, b = (T*)(entry + second), c = (T*)(entry + third);
            T change = scale * (*a + first * *b + last * *c);
            *a += change;
            *b += change * first;
            *c += change * last;
        }
    }
}
