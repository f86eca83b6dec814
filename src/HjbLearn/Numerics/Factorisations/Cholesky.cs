using System.Runtime.CompilerServices;

namespace HjbLearn.Numerics.Factorisations;

/// <summary>
/// G = L Lᵀ, in place. With G split after its first panel, L₁₁ is the factor of G₁₁, L₂₁ = G₂₁L₁₁⁻ᵀ, and what is left to
/// factor is G₂₂ − L₂₁L₂₁ᵀ. That last product is nearly all of the work.
/// </summary>
internal static unsafe class Cholesky
{
    // Squares up to this order are factored entry by entry, and larger ones are split at a multiple of it: whole tiles.
    private const int LeafOrder = 24;

    public static double Operations(double order) => order * order * order / 3;

    /// <summary>Overwrites G with L. Returns false, and leaves rubbish, if G is not positive definite to rounding.</summary>
    public static bool TryFactor(LowerTriangle matrix, Workers workers)
    {
        Workers alone = workers.Alone;
        for (int p = 0; p < matrix.PanelCount; p++)
        {
            MatrixView panel = matrix.Panel(p), corner = panel.RowRange(0, panel.Columns), below = panel.RowsFrom(panel.Columns);
            if (!TryFactorSquare(corner, alone))
                return false;
            TriangularSolve.DivideRows(below, corner, workers);
            BlockedProduct.Add(new ProductTarget(matrix, p + 1), -1, below, below, workers);
        }

        return true;
    }

    /// <summary>Whether a symmetric matrix, given by its entries on and under the diagonal, is positive definite.</summary>
    public static bool IsPositiveDefinite(int order, Func<int, int, double> entry)
    {
        using var matrix = new LowerTriangle(order);
        for (int j = 0; j < order; j++)
        {
            Span<double> column = matrix.Column(j);
            for (int i = j; i < order; i++)
                column[i - j] = entry(i, j);
        }

        return TryFactor(matrix, new Workers(1));
    }

    /// <summary>B ← (L Lᵀ)⁻¹B.</summary>
    public static void Solve(LowerTriangle factor, MatrixView b, Workers workers)
    {
        TriangularSolve.Forward(factor, b, workers);
        TriangularSolve.Backward(factor, b, workers);
    }

    /// <summary>b ← (L Lᵀ)⁻¹b.</summary>
    public static void Solve(LowerTriangle factor, Span<double> b, Workers workers)
    {
        fixed (double* pinned = b)
            Solve(factor, new MatrixView(pinned, b.Length, 1), workers);
    }

    private static bool TryFactorSquare(MatrixView square, Workers workers)
    {
        if (square.Rows <= LeafOrder)
            return TryFactorLeaf(square);

        int half = Packing.RoundUp(square.Rows / 2, LeafOrder), rest = square.Rows - half;
        MatrixView first = square.Block(0, 0, half, half), below = square.Block(half, 0, rest, half);
        MatrixView second = square.Block(half, half, rest, rest);
        if (!TryFactorSquare(first, workers))
            return false;
        TriangularSolve.DivideRows(below, first, workers);
        BlockedProduct.Add(new ProductTarget(second, lowerOnly: true), -1, below, below, workers);
        return TryFactorSquare(second, workers);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool TryFactorLeaf(MatrixView square)
    {
        nint order = square.Rows, step = square.ColumnStep;
        double* column = square.Origin;
        for (nint j = 0; j < order; j++, column += step)
        {
            if (!(column[j] > 0 && double.IsFinite(column[j])))
                return false;
            column[j] = Math.Sqrt(column[j]);
            double reciprocal = 1 / column[j];
            for (nint i = j + 1; i < order; i++)
                column[i] *= reciprocal;

            double* later = column + step;
            for (nint k = j + 1; k < order; k++, later += step)
            {
                double factor = -column[k];
                for (nint i = k; i < order; i++)
                    later[i] = double.MultiplyAddEstimate(factor, column[i], later[i]);
            }
        }

        return true;
    }
}
