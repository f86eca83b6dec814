using System.Runtime.CompilerServices;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;
using Complex = System.Numerics.Complex;

namespace HjbLearn.Numerics.Factorisations;

/// <summary>The eigenvalues of a real matrix. Unlike Math.NET's, which can cycle and throw, they are always found.</summary>
/// <remarks>
/// The matrix is balanced, reflections bring it to Hessenberg form, and Francis's QR steps with two shifts drive its subdiagonal
/// to 0. Only the block that has not yet split off is updated.
/// </remarks>
internal static unsafe class Eigenvalues
{
    /// <summary>
    /// An eigenvalue takes two or three steps. After each so many, other shifts break a cycle. After so many such cycles, each
    /// further one doubles what counts as 0, so that the steps must end.
    /// </summary>
    private const int StepsInCycle = 10, PatientCycles = 30;

    /// <summary>An entry below this, or below its square root beside the largest, could only underflow.</summary>
    private const double Underflow = 1e-280;

    /// <summary>A conjugate pair is exactly so. The entries must be finite.</summary>
    public static Complex[] Of(Matrix<double> matrix)
    {
        int n = matrix.RowCount;
        double[] entries = matrix.ToColumnMajorArray();
        Balance(entries, n);

        // A power of two scales exactly, and keeps the squares in range.
        double largest = Vectors.MaxAbs(entries), unit = double.IsNormal(largest) ? Math.ScaleB(1, Math.ILogB(largest)) : 1;
        Vectors.Scale(1 / unit, entries);
        using var h = new DenseMatrix(n, n);
        for (int j = 0; j < n; j++)
            entries.AsSpan(j * n, n).CopyTo(h.Column(j));
        ToHessenberg(h);
        return [.. OfHessenberg(h).Select(value => value * unit)];
    }

    /// <summary>
    /// Those of a finite matrix's symmetric part, with their vectors. Math.NET's steps converge on it, unless they underflow.
    /// </summary>
    public static Evd<double> OfSymmetric(Matrix<double> matrix)
    {
        double least = Math.Max(Underflow, Math.Sqrt(Underflow) * matrix.InfinityNorm());
        return ((matrix + matrix.Transpose()) / 2).Map(entry => Math.Abs(entry) < least ? 0 : entry).Evd(Symmetricity.Symmetric);
    }

    /// <summary>
    /// Scales each axis by a power of two until its row and its column are alike in size, so that the units of the states do not
    /// decide the accuracy (Parlett and Reinsch, Numerische Mathematik 13, 1969).
    /// </summary>
    private static void Balance(double[] entries, int n)
    {
        const int MaxPasses = 20;
        for ((int pass, bool changed) = (0, true); changed && pass < MaxPasses; pass++)
        {
            changed = false;
            for (int i = 0; i < n; i++)
            {
                (double row, double column) = (0, 0);
                for (int k = 0; k < n; k++)
                    (row, column) = (row + Math.Abs(entries[k * n + i]), column + Math.Abs(entries[i * n + k]));
                int shift = double.IsNormal(row) && double.IsNormal(column) ? (Math.ILogB(row) - Math.ILogB(column)) / 2 : 0;
                changed |= shift != 0;
                for (int k = 0; k < n && shift != 0; k++)
                {
                    entries[k * n + i] = Math.ScaleB(entries[k * n + i], k == i ? 0 : -shift);
                    entries[i * n + k] = Math.ScaleB(entries[i * n + k], k == i ? 0 : shift);
                }
            }
        }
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

    private static Complex[] OfHessenberg(MatrixView h)
    {
        var values = new Complex[h.Rows];
        for (int last = h.Rows - 1, steps = 0; last >= 0;)
        {
            // An entry is first held against its neighbours, which keeps the slow modes of a stiff plant accurate. Then it is
            // held against the largest entry, which was about 1, and has left errors of that size everywhere.
            int first = last;
            double floor =
                steps < StepsInCycle ? Vectors.Epsilon : Math.ScaleB(1, Math.Max(0, steps / StepsInCycle - PatientCycles));
            while (first > 0 && Math.Abs(h[first, first - 1])
                > Vectors.Epsilon * Math.Max(floor, Math.Abs(h[first - 1, first - 1]) + Math.Abs(h[first, first])))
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

            steps++;
            double aside = Math.Abs(h[last, last - 1]) + Math.Abs(h[last - 1, last - 2]);
            Complex other = h[last, last] + Complex.FromPolarCoordinates(aside, steps);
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
