using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Lane = System.Runtime.Intrinsics.Vector256<double>;

namespace HjbLearn.Numerics.Small;

/// <summary>Four arrays of one layout, each of which belongs to one lane of a vector.</summary>
internal readonly unsafe struct Quartet
{
    private readonly double* _0, _1, _2, _3;

    /// <summary>So many arrays, a stride apart. Any further lanes share the last of them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Quartet(double* first, nint stride, int count)
    {
        _0 = first;
        _1 = count > 1 ? _0 + stride : _0;
        _2 = count > 2 ? _1 + stride : _1;
        _3 = count > 3 ? _2 + stride : _2;
    }

    /// <summary>One entry of each array.</summary>
    public Lane this[nint index]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Vector256.Create(_0[index], _1[index], _2[index], _3[index]);
    }

    /// <summary>Writes four entries in a row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Store(nint index, Lane a, Lane b, Lane c, Lane d)
    {
        if (Avx.IsSupported)
        {
            (a, b, c, d) = (Avx.UnpackLow(a, b), Avx.UnpackHigh(a, b), Avx.UnpackLow(c, d), Avx.UnpackHigh(c, d));
            Avx.Permute2x128(a, c, 0x20).Store(_0 + index);
            Avx.Permute2x128(b, d, 0x20).Store(_1 + index);
            Avx.Permute2x128(a, c, 0x31).Store(_2 + index);
            Avx.Permute2x128(b, d, 0x31).Store(_3 + index);
            return;
        }

        Vector256.Create(a[0], b[0], c[0], d[0]).Store(_0 + index);
        Vector256.Create(a[1], b[1], c[1], d[1]).Store(_1 + index);
        Vector256.Create(a[2], b[2], c[2], d[2]).Store(_2 + index);
        Vector256.Create(a[3], b[3], c[3], d[3]).Store(_3 + index);
    }
}
