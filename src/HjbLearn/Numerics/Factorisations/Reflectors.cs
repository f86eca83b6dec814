using System.Runtime.CompilerServices;

namespace HjbLearn.Numerics.Factorisations;

/// <summary>
/// Householder reflectors H = I − τ v vᵀ with v₀ = 1, singly and in blocks. A block H₁H₂⋯Hₖ is I − V T Vᵀ with T upper
/// triangular (Schreiber and Van Loan), so applying it takes three matrix products.
/// </summary>
internal static class Reflectors
{
    /// <summary>
    /// The reflectors in a block. Wider blocks speed the products and slow the panels; it divides a triangle's panel.
    /// </summary>
    public const int BlockWidth = LowerTriangle.PanelWidth / 2;

    // Narrower panels than this fill too little of a tile for products to pay.
    private const int LeafWidth = 12;

    // Below this a norm's reciprocal may overflow, and the entries are taken for zeros.
    private const double Negligible = 1e-290;

    /// <summary>Finds H with H x = β e₀. Overwrites x with v, and returns τ.</summary>
    public static double Make(Span<double> x, out double beta)
    {
        double head = x[0], tail = Vectors.Norm(x[1..]);
        x[0] = 1;
        if (tail < Negligible)
        {
            beta = head;
            return 0;
        }

        // The sign that avoids cancellation in head − β.
        beta = -Math.CopySign(double.Hypot(head, tail), head);
        Vectors.Scale(1 / (head - beta), x[1..]);
        return (beta - head) / beta;
    }

    /// <summary>x ← H x.</summary>
    public static void Apply(ReadOnlySpan<double> v, double tau, Span<double> x) =>
        Vectors.AddScaled(-tau * Vectors.Dot(v, x), v, x);

    /// <summary>C ← (I − V T Vᵀ) C. Pass Tᵀ to apply the transpose.</summary>
    public static void Apply(MatrixView v, MatrixView t, MatrixView c, Workers workers)
    {
        // The products are formed transposed, so that C, by far the largest operand, is the one that each task packs for itself.
        using Scratch overlap = new(c.Columns, v.Columns), weights = new(c.Columns, v.Columns);
        MatrixProduct.Multiply(c.Transposed, v, overlap.View, workers);
        MatrixProduct.Multiply(overlap.View, t.Transposed, weights.View, workers);
        MatrixProduct.Add(-1, v, weights.View.Transposed, c, workers);
    }

    /// <summary>
    /// Factors a tall panel as (I − V T Vᵀ) [R; 0], by halves (Elmroth and Gustavson). V overwrites the panel, with its ones
    /// and zeros written out. R and T go to the upper triangles of two squares that are zero on entry.
    /// </summary>
    public static void FactorPanel(MatrixView panel, MatrixView r, MatrixView t, Workers workers)
    {
        if (panel.Columns <= LeafWidth)
        {
            workers.CancellationToken.ThrowIfCancellationRequested();
            FactorLeaf(panel, r, t);
            return;
        }

        int half = Packing.RoundUp(panel.Columns / 2, LeafWidth), rest = panel.Columns - half;
        MatrixView left = panel.ColumnRange(0, half), right = panel.ColumnsFrom(half);
        MatrixView t11 = t.Block(0, 0, half, half), t12 = t.Block(0, half, half, rest), t22 = t.Block(half, half, rest, rest);
        FactorPanel(left, r.Block(0, 0, half, half), t11, workers);
        Apply(left, t11.Transposed, right, workers);
        right.RowRange(0, half).CopyTo(r.Block(0, half, half, rest));
        right.RowRange(0, half).Clear();
        FactorPanel(right.RowsFrom(half), r.Block(half, half, rest, rest), t22, workers);

        // T₁₂ = −T₁₁ V₁ᵀV₂ T₂₂.
        using Scratch overlap = new(half, rest), scaled = new(half, rest);
        MatrixProduct.Multiply(left.RowsFrom(half).Transposed, right.RowsFrom(half), overlap.View, workers);
        MatrixProduct.Multiply(t11, overlap.View, scaled.View, workers);
        MatrixProduct.Add(-1, scaled.View, t22, t12, workers);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void FactorLeaf(MatrixView panel, MatrixView r, MatrixView t)
    {
        for (int j = 0; j < panel.Columns; j++)
        {
            Span<double> column = panel.Column(j), v = column[j..];
            for (int i = 0; i < j; i++)
                (r[i, j], column[i]) = (column[i], 0);
            double tau = t[j, j] = Make(v, out r[j, j]);
            for (int k = j + 1; k < panel.Columns; k++)
                Apply(v, tau, panel.Column(k)[j..]);

            // The new column of T is −τ T Vᵀv.
            for (int k = 0; k < j; k++)
            {
                double overlap = -tau * Vectors.Dot(panel.Column(k)[j..], v);
                for (int i = 0; i <= k; i++)
                    t[i, j] += t[i, k] * overlap;
            }
        }
    }
}
