using System.Numerics;
using System.Runtime.CompilerServices;

namespace HjbLearn.Numerics.Small;

/// <summary>
/// Operations on the rows of row-major matrices. Every width is a whole number of vectors (see <see cref="Pad"/>), so no
/// loop has a remainder, which would cost as much as the work itself in a small matrix.
/// </summary>
internal static unsafe class Rows
{
    /// <summary>From this width on, a product is faster in tiles, and from the second on with its operands packed.</summary>
    private const int TiledWidth = 48, PackedWidth = 128;

    private static readonly Workers OneThread = new(1);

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

    /// <summary>target -= Σ weights[k · stride] · (row k of source).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void SubtractRows(double* target, double* weights, nint count, double* source, nint stride, nint width)
    {
        nint end = count * stride;
        for (; width >= 3 * Lanes; width -= 3 * Lanes, target += 3 * Lanes, source += 3 * Lanes)
        {
            Vector<double> s0 = -Vector.Load(target), s1 = -Vector.Load(target + Lanes), s2 = -Vector.Load(target + 2 * Lanes);
            for (nint k = 0; k < end; k += stride)
            {
                var w = new Vector<double>(weights[k]);
                s0 = Vector.MultiplyAddEstimate(w, Vector.Load(source + k), s0);
                s1 = Vector.MultiplyAddEstimate(w, Vector.Load(source + k + Lanes), s1);
                s2 = Vector.MultiplyAddEstimate(w, Vector.Load(source + k + 2 * Lanes), s2);
            }

            (-s0).Store(target);
            (-s1).Store(target + Lanes);
            (-s2).Store(target + 2 * Lanes);
        }

        if (width == 0)
            return;

        // One vector is left, or two. If one, it is done twice over.
        nint last = width - Lanes;
        Vector<double> a = -Vector.Load(target), b = -Vector.Load(target + last);
        for (nint k = 0; k < end; k += stride)
        {
            var w = new Vector<double>(weights[k]);
            a = Vector.MultiplyAddEstimate(w, Vector.Load(source + k), a);
            b = Vector.MultiplyAddEstimate(w, Vector.Load(source + k + last), b);
        }

        (-a).Store(target);
        (-b).Store(target + last);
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

    /// <summary>target = keep · target + scale · Σ weights[k] · (row k of source).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Combine(
        double* target, double keep, double scale, double* weights, nint count, double* source, nint stride, nint width)
    {
        nint j = 0;
        for (; j + 4 * Lanes <= width; j += 4 * Lanes)
        {
            Vector<double> s0 = default, s1 = default, s2 = default, s3 = default;
            double* row = source + j;
            for (nint k = 0; k < count; k++, row += stride)
            {
                var w = new Vector<double>(weights[k]);
                s0 = Vector.MultiplyAddEstimate(w, Vector.Load(row), s0);
                s1 = Vector.MultiplyAddEstimate(w, Vector.Load(row + Lanes), s1);
                s2 = Vector.MultiplyAddEstimate(w, Vector.Load(row + 2 * Lanes), s2);
                s3 = Vector.MultiplyAddEstimate(w, Vector.Load(row + 3 * Lanes), s3);
            }

            Blend(target + j, keep, scale, s0);
            Blend(target + j + Lanes, keep, scale, s1);
            Blend(target + j + 2 * Lanes, keep, scale, s2);
            Blend(target + j + 3 * Lanes, keep, scale, s3);
        }

        for (; j + 2 * Lanes <= width; j += 2 * Lanes)
        {
            Vector<double> s0 = default, s1 = default;
            double* row = source + j;
            for (nint k = 0; k < count; k++, row += stride)
            {
                var w = new Vector<double>(weights[k]);
                s0 = Vector.MultiplyAddEstimate(w, Vector.Load(row), s0);
                s1 = Vector.MultiplyAddEstimate(w, Vector.Load(row + Lanes), s1);
            }

            Blend(target + j, keep, scale, s0);
            Blend(target + j + Lanes, keep, scale, s1);
        }

        if (j < width)
        {
            Vector<double> sum = default;
            double* row = source + j;
            for (nint k = 0; k < count; k++, row += stride)
                sum = Vector.MultiplyAddEstimate(new Vector<double>(weights[k]), Vector.Load(row), sum);
            Blend(target + j, keep, scale, sum);
        }
    }

    /// <summary>C += AB, for an A of so many rows and columns. Each matrix is followed by the way from row to row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddProduct(
        double* c, nint cStride, double* a, nint aStride, nint rows, nint depth, double* b, nint bStride, nint width)
    {
        if (width >= TiledWidth)
        {
            AddWideProduct(c, cStride, a, aStride, (int)rows, (int)depth, b, bStride, (int)width);
            return;
        }

        // Tiles of two rows and four vectors, or of the two or one that are left. A last odd row is done twice over.
        for (; rows > 0; rows -= 2, c += 2 * cStride, a += 2 * aStride)
        {
            double* c1 = rows > 1 ? c + cStride : c, a1 = rows > 1 ? a + aStride : a;
            nint j = 0;
            for (; j + 4 * Lanes <= width; j += 4 * Lanes)
            {
                Pair p = new(c + j, c1 + j), q = new(c + j + Lanes, c1 + j + Lanes);
                Pair r = new(c + j + 2 * Lanes, c1 + j + 2 * Lanes), s = new(c + j + 3 * Lanes, c1 + j + 3 * Lanes);
                double* row = b + j;
                for (nint k = 0; k < depth; k++, row += bStride)
                {
                    Vector<double> upper = new(a[k]), lower = new(a1[k]);
                    p.Add(upper, lower, row);
                    q.Add(upper, lower, row + Lanes);
                    r.Add(upper, lower, row + 2 * Lanes);
                    s.Add(upper, lower, row + 3 * Lanes);
                }

                p.Store(c + j, c1 + j);
                q.Store(c + j + Lanes, c1 + j + Lanes);
                r.Store(c + j + 2 * Lanes, c1 + j + 2 * Lanes);
                s.Store(c + j + 3 * Lanes, c1 + j + 3 * Lanes);
            }

            for (; j < width; j += 2 * Lanes)
            {
                nint next = j + Lanes < width ? Lanes : 0;
                Pair p = new(c + j, c1 + j), q = new(c + j + next, c1 + j + next);
                double* row = b + j;
                for (nint k = 0; k < depth; k++, row += bStride)
                {
                    Vector<double> upper = new(a[k]), lower = new(a1[k]);
                    p.Add(upper, lower, row);
                    q.Add(upper, lower, row + next);
                }

                p.Store(c + j, c1 + j);
                q.Store(c + j + next, c1 + j + next);
            }
        }
    }

    /// <summary>
    /// The upper triangle of XᵀZ, for two matrices of <paramref name="depth"/> rows. Entries below it are left undefined.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void UpperProduct(double* result, double* x, double* z, nint depth, nint width)
    {
        if (width >= PackedWidth)
        {
            PackedUpperProduct(result, x, z, (int)depth, (int)width);
            return;
        }

        for (nint i = 0; i < width; i += 4)
        {
            nint j = i & -Lanes;
            for (; j + 2 * Lanes <= width; j += 2 * Lanes)
            {
                Vector<double> a0 = default, a1 = default, a2 = default, a3 = default;
                Vector<double> b0 = default, b1 = default, b2 = default, b3 = default;
                double* left = x + i, right = z + j;
                for (nint k = 0; k < depth; k++, left += width, right += width)
                {
                    Vector<double> a = Vector.Load(right), b = Vector.Load(right + Lanes), w = new(left[0]);
                    (a0, b0) = (Vector.MultiplyAddEstimate(w, a, a0), Vector.MultiplyAddEstimate(w, b, b0));
                    w = new(left[1]);
                    (a1, b1) = (Vector.MultiplyAddEstimate(w, a, a1), Vector.MultiplyAddEstimate(w, b, b1));
                    w = new(left[2]);
                    (a2, b2) = (Vector.MultiplyAddEstimate(w, a, a2), Vector.MultiplyAddEstimate(w, b, b2));
                    w = new(left[3]);
                    (a3, b3) = (Vector.MultiplyAddEstimate(w, a, a3), Vector.MultiplyAddEstimate(w, b, b3));
                }

                StoreColumn(result + i * width + j, width, a0, a1, a2, a3);
                StoreColumn(result + i * width + j + Lanes, width, b0, b1, b2, b3);
            }

            if (j < width)
            {
                Vector<double> a0 = default, a1 = default, a2 = default, a3 = default;
                double* left = x + i, right = z + j;
                for (nint k = 0; k < depth; k++, left += width, right += width)
                {
                    Vector<double> a = Vector.Load(right);
                    a0 = Vector.MultiplyAddEstimate(new Vector<double>(left[0]), a, a0);
                    a1 = Vector.MultiplyAddEstimate(new Vector<double>(left[1]), a, a1);
                    a2 = Vector.MultiplyAddEstimate(new Vector<double>(left[2]), a, a2);
                    a3 = Vector.MultiplyAddEstimate(new Vector<double>(left[3]), a, a3);
                }

                StoreColumn(result + i * width + j, width, a0, a1, a2, a3);
            }
        }
    }

    /// <summary>By columns, this is the lower triangle of ZᵀX.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void PackedUpperProduct(double* result, double* x, double* z, int depth, int width)
    {
        Clear(result, width * width);
        var target = new ProductTarget(new MatrixView(result, width, width), lowerOnly: true);
        BlockedProduct.Add(target, 1, new(z, width, depth), new(x, width, depth), OneThread);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void AddWideProduct(
        double* c, nint cStride, double* left, nint leftStride, int rows, int depth, double* b, nint bStride, int width)
    {
        var a = new MatrixView(left, rows, depth, leftStride, 1);
        if (width < PackedWidth)
            RowProduct.Add(1, a, b, bStride, c, cStride, width);
        else
            MatrixProduct.Add(1, a, new(b, a.Columns, width, bStride, 1), new(c, a.Rows, width, cStride, 1), OneThread);
    }

    /// <summary>With <paramref name="keep"/> 0 the target is not read, so it may hold anything.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Blend(double* target, double keep, double scale, Vector<double> sum) =>
        (keep == 0 ? sum * scale : Vector.MultiplyAddEstimate(sum, new Vector<double>(scale), Vector.Load(target) * keep))
            .Store(target);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void StoreColumn(
        double* top, nint stride, Vector<double> a, Vector<double> b, Vector<double> c, Vector<double> d)
    {
        a.Store(top);
        b.Store(top + stride);
        c.Store(top + 2 * stride);
        d.Store(top + 3 * stride);
    }

    /// <summary>One vector of each of two rows, in registers.</summary>
    [method: MethodImpl(MethodImplOptions.AggressiveInlining)]
    private struct Pair(double* upper, double* lower)
    {
        private Vector<double> _upper = Vector.Load(upper), _lower = Vector.Load(lower);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Add(Vector<double> first, Vector<double> second, double* source)
        {
            Vector<double> entry = Vector.Load(source);
            _upper = Vector.MultiplyAddEstimate(first, entry, _upper);
            _lower = Vector.MultiplyAddEstimate(second, entry, _lower);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly void Store(double* first, double* second)
        {
            _upper.Store(first);
            _lower.Store(second);
        }
    }
}
