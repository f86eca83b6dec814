using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Lane = System.Runtime.Intrinsics.Vector256<double>;

namespace HjbLearn.Numerics.Small;

/// <summary>
/// Operations on square blocks of up to six rows, and on panels of as many rows, both stored by columns. Each entry is a vector,
/// whose lanes belong to independent problems.
/// </summary>
internal static unsafe class LaneBlocks<TSize>
    where TSize : struct, IBlockSize
{
    /// <summary>panel ← block · panel.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void Multiply(Lane* block, Lane* panel, nint columns) => Product(panel, block, panel, columns, subtract: false);

    /// <summary>target -= block · source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void Subtract(Lane* target, Lane* block, Lane* source, nint columns) =>
        Product(target, block, source, columns, subtract: true);

    /// <summary>The same for a block that is 0 off its diagonal.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void SubtractDiagonal(Lane* target, Lane* block, Lane* source, nint columns)
    {
        var diagonal = new Column(block, TSize.Value + 1);
        for (; columns > 0; columns--, target += TSize.Value, source += TSize.Value)
        {
            var column = new Column(target, 1);
            column.SubtractEach(diagonal, source);
            column.Store(target);
        }
    }

    /// <summary>target -= blockᵀ · source for one column, or else target = blockᵀ · source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void TransposedProduct(Lane* target, Lane* block, Lane* source, bool subtract)
    {
        Column sum = subtract ? new(target, 1) : default;
        for (nint k = 0; k < TSize.Value; k++)
            sum.Add(block + k, TSize.Value, subtract ? -source[k] : source[k]);
        sum.Store(target);
    }

    /// <summary>
    /// Inverts a block in place by Gauss–Jordan elimination on its columns, without exchanges. Returns the sum of the squared
    /// multipliers, which is large where an exchange was needed.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static Lane Invert(Lane* block)
    {
        Lane growth = Lane.Zero;
        for (nint k = 0; k < TSize.Value; k++)
        {
            Lane* pivots = block + k * TSize.Value, other = block;
            Lane inverse = Lane.One / pivots[k];
            pivots[k] = Lane.One;
            var pivot = new Column(pivots, 1);
            for (nint j = 0; j < TSize.Value; j++, other += TSize.Value)
            {
                if (j == k)
                    continue;
                Lane multiplier = -inverse * other[k];
                other[k] = Lane.Zero;
                pivot.AddTo(other, multiplier);
                if (j > k)
                    growth = Vector256.MultiplyAddEstimate(multiplier, multiplier, growth);
            }

            for (int row = 0; row < TSize.Value; row++)
                pivots[row] *= inverse;
        }

        return growth;
    }

    /// <summary>The sum of the squared entries of a panel.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Lane SquaredNorm(Lane* panel, nint columns)
    {
        Lane sum = Lane.Zero;
        for (; columns > 0; columns--, panel += TSize.Value)
            sum += new Column(panel, 1).SquaredNorm();
        return sum;
    }

    /// <summary>Two columns at a time share each load of the block, and fill the registers.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Product(Lane* target, Lane* block, Lane* source, nint columns, bool subtract)
    {
        for (; columns >= 2; columns -= 2, target += 2 * TSize.Value, source += 2 * TSize.Value)
        {
            Column first = subtract ? new(target, 1) : default, second = subtract ? new(target + TSize.Value, 1) : default;
            Lane* end = block + TSize.Value * TSize.Value;
            for (Lane* column = block, weight = source; column < end; column += TSize.Value, weight++)
            {
                Column.Add(
                    ref first, ref second, column, subtract ? -*weight : *weight,
                    subtract ? -weight[TSize.Value] : weight[TSize.Value]);
            }

            first.Store(target);
            second.Store(target + TSize.Value);
        }

        if (columns == 0)
            return;
        Column last = subtract ? new(target, 1) : default;
        for (nint k = 0; k < TSize.Value; k++)
            last.Add(block + k * TSize.Value, 1, subtract ? -source[k] : source[k]);
        last.Store(target);
    }

    /// <summary>One column in registers. Every member is inlined, and what lies beyond the size is then dropped.</summary>
    private struct Column
    {
        private Lane _0, _1, _2, _3, _4, _5;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Column(Lane* source, nint step)
        {
            _0 = At(source, step, 0);
            _1 = At(source, step, 1);
            _2 = At(source, step, 2);
            _3 = At(source, step, 3);
            _4 = At(source, step, 4);
            _5 = At(source, step, 5);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static void Add(ref Column first, ref Column second, Lane* source, Lane one, Lane other)
        {
            AddToBoth(ref first._0, ref second._0, At(source, 1, 0), one, other);
            AddToBoth(ref first._1, ref second._1, At(source, 1, 1), one, other);
            if (TSize.Value > 2)
                AddToBoth(ref first._2, ref second._2, At(source, 1, 2), one, other);
            if (TSize.Value > 3)
                AddToBoth(ref first._3, ref second._3, At(source, 1, 3), one, other);
            if (TSize.Value > 4)
                AddToBoth(ref first._4, ref second._4, At(source, 1, 4), one, other);
            if (TSize.Value > 5)
                AddToBoth(ref first._5, ref second._5, At(source, 1, 5), one, other);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Add(Lane* source, nint step, Lane weight)
        {
            _0 = Vector256.MultiplyAddEstimate(source[0], weight, _0);
            _1 = Vector256.MultiplyAddEstimate(source[step], weight, _1);
            if (TSize.Value > 2)
                _2 = Vector256.MultiplyAddEstimate(source[2 * step], weight, _2);
            if (TSize.Value > 3)
                _3 = Vector256.MultiplyAddEstimate(source[3 * step], weight, _3);
            if (TSize.Value > 4)
                _4 = Vector256.MultiplyAddEstimate(source[4 * step], weight, _4);
            if (TSize.Value > 5)
                _5 = Vector256.MultiplyAddEstimate(source[5 * step], weight, _5);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly void AddTo(Lane* target, Lane weight)
        {
            target[0] = Vector256.MultiplyAddEstimate(_0, weight, target[0]);
            target[1] = Vector256.MultiplyAddEstimate(_1, weight, target[1]);
            if (TSize.Value > 2)
                target[2] = Vector256.MultiplyAddEstimate(_2, weight, target[2]);
            if (TSize.Value > 3)
                target[3] = Vector256.MultiplyAddEstimate(_3, weight, target[3]);
            if (TSize.Value > 4)
                target[4] = Vector256.MultiplyAddEstimate(_4, weight, target[4]);
            if (TSize.Value > 5)
                target[5] = Vector256.MultiplyAddEstimate(_5, weight, target[5]);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void SubtractEach(in Column weights, Lane* source)
        {
            _0 -= weights._0 * At(source, 1, 0);
            _1 -= weights._1 * At(source, 1, 1);
            _2 -= weights._2 * At(source, 1, 2);
            _3 -= weights._3 * At(source, 1, 3);
            _4 -= weights._4 * At(source, 1, 4);
            _5 -= weights._5 * At(source, 1, 5);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly Lane SquaredNorm() => _0 * _0 + _1 * _1 + (_2 * _2 + _3 * _3) + (_4 * _4 + _5 * _5);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly void Store(Lane* target)
        {
            Put(target, 0, _0);
            Put(target, 1, _1);
            Put(target, 2, _2);
            Put(target, 3, _3);
            Put(target, 4, _4);
            Put(target, 5, _5);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static Lane At(Lane* source, nint step, int row) => row < TSize.Value ? source[row * step] : Lane.Zero;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static void Put(Lane* target, int row, Lane value)
        {
            if (row < TSize.Value)
                target[row] = value;
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static void AddToBoth(ref Lane first, ref Lane second, Lane entry, Lane one, Lane other)
        {
            first = Vector256.MultiplyAddEstimate(entry, one, first);
            second = Vector256.MultiplyAddEstimate(entry, other, second);
        }
    }
}
