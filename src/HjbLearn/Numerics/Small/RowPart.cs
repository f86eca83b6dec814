using System.Numerics;
using System.Runtime.CompilerServices;

namespace HjbLearn.Numerics.Small;

/// <summary>
/// One, two or three vectors of a row, in which a sum of rows is formed. Every member is inlined, so that they stay in registers.
/// </summary>
[method: MethodImpl(MethodImplOptions.AggressiveInlining)]
internal unsafe struct RowPart<TVectors>(double* source)
    where TVectors : struct, IBlockSize
{
    private Vector<double> _first = At(source, 0), _second = At(source, 1), _third = At(source, 2);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(in RowPart<TVectors> row, double weight)
    {
        var w = new Vector<double>(weight);
        _first = Vector.MultiplyAddEstimate(row._first, w, _first);
        if (TVectors.Value > 1)
            _second = Vector.MultiplyAddEstimate(row._second, w, _second);
        if (TVectors.Value > 2)
            _third = Vector.MultiplyAddEstimate(row._third, w, _third);
    }

    /// <summary>target = keep · target + scale · this. With a keep of 0 it is not read, so it may hold anything.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void Blend(double* target, double keep, double scale)
    {
        Blend(target, keep, scale, _first);
        if (TVectors.Value > 1)
            Blend(target + Rows.Lanes, keep, scale, _second);
        if (TVectors.Value > 2)
            Blend(target + 2 * Rows.Lanes, keep, scale, _third);
    }

    /// <summary>Beyond the size this is the last vector again, which nothing reads. A branch would cost the registers.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> At(double* source, int vector) =>
        Vector.Load(source + Math.Min(vector, TVectors.Value - 1) * Rows.Lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Blend(double* target, double keep, double scale, Vector<double> sum) =>
        (keep == 0 ? sum * scale : Vector.MultiplyAddEstimate(sum, new Vector<double>(scale), Vector.Load(target) * keep))
            .Store(target);
}
