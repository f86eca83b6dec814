using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;

namespace HjbLearn.Numerics.Products;

/// <summary>
/// The innermost loops, on a tile that lives in registers: three vectors tall, and 8 or 4 columns wide. That is 24×8 with
/// AVX-512, 12×4 with AVX2, 6×8 with NEON and 6×4 with SSE. Operands come in the strips that <see cref="Packing"/> makes.
/// </summary>
internal abstract unsafe class TileKernel(int bits, int rows, int columns)
{
    /// <summary>The columns of the largest tile.</summary>
    public const int MaxColumns = 8;

    /// <summary>Its entries.</summary>
    public const int MaxEntries = 24 * MaxColumns;

    // The runtime calls 512-bit vectors unaccelerated on processors that slow down for them, but dense products still gain.
    public static TileKernel Widest { get; } =
        OfWidth(Avx512F.IsSupported ? 512 : Vector256.IsHardwareAccelerated ? 256 : 128);

    public int Bits { get; } = bits;

    public int Rows { get; } = rows;

    public int Columns { get; } = columns;

    /// <summary>The kernel of a width; the runtime emulates one that the processor lacks.</summary>
    public static TileKernel OfWidth(int bits) => bits switch
    {
        512 => new TileKernel<Lanes512>(),
        256 => new TileKernel<Lanes256>(),
        128 => new TileKernel<Lanes128>(),
        _ => throw new ArgumentOutOfRangeException(nameof(bits), $"bits must be 128, 256 or 512, but is {bits}."),
    };

    /// <summary>
    /// C += scale · A Bᵀ, for a strip A of <see cref="Rows"/> rows and a strip B of <see cref="Columns"/> rows.
    /// </summary>
    public abstract void AddProduct(int depth, double* a, double* b, double scale, double* c, nint columnStep);

    /// <summary>
    /// X ← X L⁻ᵀ for the first columns of a packed tile X. The corner of the strip L holds the reciprocals of its diagonal
    /// and the negatives of its other entries.
    /// </summary>
    public abstract void Substitute(int count, double* x, double* l);
}

/// <inheritdoc/>
internal sealed unsafe class TileKernel<T>() : TileKernel(8 * sizeof(T), 3 * sizeof(T) / sizeof(double), IsWide ? 8 : 4)
    where T : unmanaged, ILanes<T>
{
    /// <summary>Whether there are 32 vector registers, enough for a tile of 8 columns; 16 hold one of 4.</summary>
    private static bool IsWide => sizeof(T) == 64 || (sizeof(T) == 16 && AdvSimd.Arm64.IsSupported);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void AddProduct(int depth, double* a, double* b, double scale, double* c, nint columnStep)
    {
        int rows = 3 * sizeof(T) / sizeof(double), columns = IsWide ? 8 : 4;
        if (Sse.IsSupported)
        {
            // C comes from main memory; it arrives while the sums are formed.
            for (double* column = c, end = c + columns * columnStep; column != end; column += columnStep)
            {
                Sse.Prefetch0(column);
                Sse.Prefetch0(column + rows / 3);
                Sse.Prefetch0(column + 2 * rows / 3);
                Sse.Prefetch0(column + rows - 1);
            }
        }

        TileColumn c0 = default, c1 = default, c2 = default, c3 = default, c4 = default, c5 = default, c6 = default, c7 = default;
        nint strip = depth * columns;
        for (double* end = b + strip; b < end; a += rows, b += columns)
        {
            // The next strip of B follows this one. Fetching it from the third-level cache meanwhile saves a tenth.
            if (Sse.IsSupported)
                Sse.Prefetch1(b + strip);
            var left = new TileColumn(a);
            c0.Add(left, b);
            c1.Add(left, b + 1);
            c2.Add(left, b + 2);
            c3.Add(left, b + 3);
            if (IsWide)
            {
                c4.Add(left, b + 4);
                c5.Add(left, b + 5);
                c6.Add(left, b + 6);
                c7.Add(left, b + 7);
            }
        }

        double factor = scale;
        c0.AddTo(c, &factor);
        c1.AddTo(c + columnStep, &factor);
        c2.AddTo(c + 2 * columnStep, &factor);
        c3.AddTo(c + 3 * columnStep, &factor);
        if (IsWide)
        {
            c4.AddTo(c + 4 * columnStep, &factor);
            c5.AddTo(c + 5 * columnStep, &factor);
            c6.AddTo(c + 6 * columnStep, &factor);
            c7.AddTo(c + 7 * columnStep, &factor);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Substitute(int count, double* x, double* l)
    {
        int rows = 3 * sizeof(T) / sizeof(double), columns = IsWide ? 8 : 4;
        for (int j = 0; j < count; j++)
        {
            var sum = new TileColumn(x + j * rows);
            for (int k = 0; k < j; k++)
                sum.Add(new TileColumn(x + k * rows), l + k * columns + j);
            sum.StoreTo(x + j * rows, l + j * columns + j);
        }
    }

    /// <summary>One column of a tile. Every member is inlined, so that its three vectors stay in registers.</summary>
    [method: MethodImpl(MethodImplOptions.AggressiveInlining)]
    private struct TileColumn(double* source)
    {
        private T _top = ((T*)source)[0], _middle = ((T*)source)[1], _bottom = ((T*)source)[2];

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Add(in TileColumn column, double* scale)
        {
            T factor = T.Broadcast(*scale);
            _top = T.MultiplyAdd(column._top, factor, _top);
            _middle = T.MultiplyAdd(column._middle, factor, _middle);
            _bottom = T.MultiplyAdd(column._bottom, factor, _bottom);
        }

        // Not fused, so that a tile that goes through a buffer on its way to C is rounded as one that goes straight there.
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly void AddTo(double* target, double* scale)
        {
            T factor = T.Broadcast(*scale);
            ((T*)target)[0] += _top * factor;
            ((T*)target)[1] += _middle * factor;
            ((T*)target)[2] += _bottom * factor;
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly void StoreTo(double* target, double* scale)
        {
            T factor = T.Broadcast(*scale);
            (((T*)target)[0], ((T*)target)[1], ((T*)target)[2]) = (_top * factor, _middle * factor, _bottom * factor);
        }
    }
}
