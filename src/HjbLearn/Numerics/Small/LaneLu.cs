using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Lane = System.Runtime.Intrinsics.Vector256<double>;

namespace HjbLearn.Numerics.Small;

/// <summary>
/// Block LU factorisation of several matrices of one <see cref="BlockPattern"/> at once, one in each SIMD lane. The caller owns
/// the storage.
/// </summary>
/// <remarks>
/// A small factorisation spends its time on short loops, on the search for pivots and in waiting for divisions; the lanes share
/// all of that. They cannot exchange rows, so each reports how large its multipliers grew. The factors are M = LU, with the
/// inverses of L's diagonal blocks kept in their place, and identities on the diagonal of U.
/// </remarks>
internal abstract unsafe class LaneLu
{
    /// <summary>Null for a size of block that is not compiled.</summary>
    public static LaneLu? For(BlockPattern pattern, int blockSize) => blockSize switch
    {
        2 => new Sized<Two>(pattern),
        3 => new Sized<Three>(pattern),
        4 => new Sized<Four>(pattern),
        5 => new Sized<Five>(pattern),
        6 => new Sized<Six>(pattern),
        _ => null,
    };

    /// <summary>
    /// Factorises in place, and overwrites the right-hand sides with the solution. Returns the largest sum of squared multipliers
    /// of any block row, which may be NaN.
    /// </summary>
    /// <param name="blocks">The matrix.</param>
    /// <param name="right">A panel for each block row.</param>
    /// <param name="begun">For each block row, the columns that are not 0 in it or above it. They come first.</param>
    public abstract Lane FactorAndSolve(Lane* blocks, Lane* right, ReadOnlySpan<int> begun);

    public abstract void SolveTransposed(Lane* factors, Lane* x);

    /// <summary>target -= block · source, for one column.</summary>
    public abstract void SubtractProduct(Lane* target, Lane* block, Lane* source);

    private sealed class Sized<TSize>(BlockPattern pattern) : LaneLu
        where TSize : struct, IBlockSize
    {
        private static nint Block => TSize.Value * TSize.Value;

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public override Lane FactorAndSolve(Lane* blocks, Lane* right, ReadOnlySpan<int> begun)
        {
            BlockPattern.Pivot[] pivots = pattern.Pivots;
            nint columns = begun[^1], panel = columns * TSize.Value;
            Lane growth = Lane.Zero;
            for (int k = 0; k < pivots.Length; k++)
            {
                Lane* inverse = blocks + pivots[k].Place * Block, beside = inverse + Block, solved = right + k * panel;
                Lane squares = LaneBlocks<TSize>.Invert(inverse);
                LaneBlocks<TSize>.Multiply(inverse, beside, pivots[k].Columns.Length * TSize.Value);
                LaneBlocks<TSize>.Multiply(inverse, solved, begun[k]);
                squares += LaneBlocks<TSize>.SquaredNorm(beside, pivots[k].Columns.Length * TSize.Value);
                growth = Vector256.Max(growth, squares);
                foreach (ref readonly BlockPattern.Update update in pivots[k].Updates.AsSpan())
                {
                    Lane* under = blocks + update.Place * Block, source = beside;
                    foreach (int target in update.Targets)
                    {
                        Subtract(blocks + target * Block, under, update.IsDiagonal, source, TSize.Value);
                        source += Block;
                    }

                    Subtract(right + update.Row * panel, under, update.IsDiagonal, solved, begun[k]);
                }
            }

            for (int k = pivots.Length - 1; k >= 0; k--)
            {
                Lane* beside = blocks + pivots[k].Place * Block;
                foreach (int column in pivots[k].Columns)
                    LaneBlocks<TSize>.Subtract(right + k * panel, beside += Block, right + column * panel, columns);
            }

            return growth;
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public override void SolveTransposed(Lane* factors, Lane* x)
        {
            BlockPattern.Pivot[] pivots = pattern.Pivots;
            for (int k = 0; k < pivots.Length; k++)
            {
                Lane* beside = factors + pivots[k].Place * Block;
                foreach (int column in pivots[k].Columns)
                    LaneBlocks<TSize>.TransposedProduct(x + column * TSize.Value, beside += Block, x + k * TSize.Value, true);
            }

            for (int k = pivots.Length - 1; k >= 0; k--)
            {
                Lane* own = x + k * TSize.Value;
                foreach (ref readonly BlockPattern.Update update in pivots[k].Updates.AsSpan())
                    LaneBlocks<TSize>.TransposedProduct(own, factors + update.Place * Block, x + update.Row * TSize.Value, true);
                LaneBlocks<TSize>.TransposedProduct(own, factors + pivots[k].Place * Block, own, subtract: false);
            }
        }

        public override void SubtractProduct(Lane* target, Lane* block, Lane* source) =>
            LaneBlocks<TSize>.Subtract(target, block, source, 1);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static void Subtract(Lane* target, Lane* block, bool isDiagonal, Lane* source, nint columns)
        {
            if (isDiagonal)
                LaneBlocks<TSize>.SubtractDiagonal(target, block, source, columns);
            else
                LaneBlocks<TSize>.Subtract(target, block, source, columns);
        }
    }
}
