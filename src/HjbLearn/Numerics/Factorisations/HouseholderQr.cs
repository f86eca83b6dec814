namespace HjbLearn.Numerics.Factorisations;

/// <summary>A = Q [R; 0] for a matrix with at least as many rows as columns, by blocks of Householder reflectors.</summary>
internal sealed unsafe class HouseholderQr : IDisposable
{
    private const int Width = Reflectors.BlockWidth;

    private readonly MatrixView _reflectors;
    private readonly DenseMatrix _couplings;

    /// <summary>Factors a column-major matrix. The reflectors overwrite it, so it must outlive this object.</summary>
    public HouseholderQr(MatrixView a, Workers workers)
    {
        MatrixView.Require(a.Rows >= a.Columns && a.RowStep == 1);
        _reflectors = a;
        _couplings = new DenseMatrix(Math.Min(Width, a.Columns), a.Columns);
        try
        {
            TransposedR = new LowerTriangle(a.Columns);
            Factor(workers);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    /// <summary>Rᵀ, which is a Cholesky factor of AᵀA but for the signs of its columns.</summary>
    public LowerTriangle TransposedR { get; }

    public static double Operations(double rows, double columns) => 2 * columns * columns * (rows - columns / 3);

    /// <summary>
    /// Takes further rows B into a factor, so that RᵀR grows by BᵀB, and destroys them. A least-squares problem can so be
    /// factored a batch at a time, in memory that does not depend on its rows. Each reflector touches one row of R and all of B:
    /// the top of V is the identity, and the cost is 2 × rows × columns², as if R were not there.
    /// </summary>
    public static void AddRows(LowerTriangle transposedR, MatrixView rows, Workers workers)
    {
        MatrixView.Require(rows.Columns == transposedR.Order);
        for (int first = 0; first < rows.Columns; first += Width)
        {
            int width = Math.Min(Width, rows.Columns - first);
            MatrixView factor = transposedR.Below(first, width), corner = factor.RowRange(0, width).Transposed;
            using Scratch panel = new(width + rows.Rows, width), t = new(width, width);
            MatrixView v = panel.View.RowsFrom(width);
            corner.CopyTo(panel.View.RowRange(0, width));
            rows.ColumnRange(first, width).CopyTo(v);
            t.View.Clear();
            Reflectors.FactorPanel(panel.View, corner, t.View, workers);

            // With W = (R₁₂ᵀ + B₂ᵀV) T: R₁₂ᵀ −= W and B₂ −= V Wᵀ.
            MatrixView top = factor.RowsFrom(width), rest = rows.ColumnsFrom(first + width);
            using Scratch overlap = new(top.Rows, width), weights = new(top.Rows, width);
            top.CopyTo(overlap.View);
            MatrixProduct.Add(1, rest.Transposed, v, overlap.View, workers);
            MatrixProduct.Multiply(overlap.View, t.View, weights.View, workers);
            for (int j = 0; j < width; j++)
                Vectors.AddScaled(-1, weights.View.Column(j), top.Column(j));
            MatrixProduct.Add(-1, v, weights.View.Transposed, rest, workers);
        }
    }

    /// <summary>C ← Q C, with the whole square Q.</summary>
    public void ApplyQ(MatrixView c, Workers workers)
    {
        for (int first = Packing.RoundUp(_reflectors.Columns, Width) - Width; first >= 0; first -= Width)
            Reflectors.Apply(Panel(first), Coupling(first), c.RowsFrom(first), workers);
    }

    /// <summary>The shortest x with Aᵀx = b, which is Q [R⁻ᵀb; 0]. A must have full rank.</summary>
    public double[] SolveTransposed(ReadOnlySpan<double> b, Workers workers)
    {
        var x = new double[_reflectors.Rows];
        b.CopyTo(x);
        TriangularSolve.Forward(TransposedR, x.AsSpan(0, b.Length), workers);
        fixed (double* pinned = x)
            ApplyQ(new(pinned, x.Length, 1), workers);
        return x;
    }

    public void Dispose()
    {
        _couplings.Dispose();
        TransposedR?.Dispose();
    }

    private MatrixView Panel(int first) =>
        _reflectors.Block(first, first, _reflectors.Rows - first, Math.Min(Width, _reflectors.Columns - first));

    private MatrixView Coupling(int first) => _couplings.View.Block(0, first, Panel(first).Columns, Panel(first).Columns);

    private void Factor(Workers workers)
    {
        for (int first = 0; first < _reflectors.Columns; first += Width)
        {
            MatrixView panel = Panel(first), rest = _reflectors.RowsFrom(first).ColumnsFrom(first + panel.Columns);
            MatrixView r = TransposedR.Below(first, panel.Columns).Transposed;
            Reflectors.FactorPanel(panel, r.ColumnRange(0, panel.Columns), Coupling(first), workers);
            Reflectors.Apply(panel, Coupling(first).Transposed, rest, workers);
            rest.RowRange(0, panel.Columns).CopyTo(r.ColumnsFrom(panel.Columns));
        }
    }
}
