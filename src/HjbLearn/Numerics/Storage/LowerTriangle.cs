using System.Runtime.CompilerServices;

namespace HjbLearn.Numerics.Storage;

/// <summary>
/// A lower-triangular matrix, or the lower half of a symmetric one, in native memory and zero at first. It is stored as
/// column-major panels that each start at their diagonal block, which takes half the memory of a square and still gives the
/// kernels rectangles to work on:
/// <code>
///   0
///   0 1
///   0 1 2
/// </code>
/// The entries of a diagonal block that lie above the diagonal stay zero.
/// </summary>
internal sealed unsafe class LowerTriangle : IDisposable
{
    /// <summary>A multiple of every tile's sides, and deep enough that a product with one panel runs at full speed.</summary>
    public const int PanelWidth = 240;

    private readonly NativeBuffer _buffer;
    private readonly MatrixView[] _panels;

    public LowerTriangle(int order)
    {
        MatrixView.Require(order >= 0);
        Order = order;
        _panels = new MatrixView[(order + PanelWidth - 1) / PanelWidth];
        long length = 0;
        for (int rows = order; rows > 0; rows -= PanelWidth)
            length += (long)NativeBuffer.ColumnStep(rows) * Math.Min(rows, PanelWidth);
        _buffer = new NativeBuffer(length);

        double* next = _buffer.Start;
        for (int p = 0, rows = order; rows > 0; p++, rows -= PanelWidth)
        {
            _panels[p] = new MatrixView(next, rows, Math.Min(rows, PanelWidth), 1, NativeBuffer.ColumnStep(rows));
            next += _panels[p].ColumnStep * _panels[p].Columns;
        }
    }

    public int Order { get; }

    public int PanelCount => _panels.Length;

    /// <summary>An entry with row ≥ column.</summary>
    public ref double this[int row, int column] => ref Column(column)[row - column];

    public static double Bytes(double order) => DenseMatrix.Bytes((order + Math.Min(order, PanelWidth)) / 2, order);

    /// <summary>The columns from index × <see cref="PanelWidth"/> on, from their diagonal block down.</summary>
    public MatrixView Panel(int index) => _panels[index];

    /// <summary>Some columns of one panel, from the diagonal entry of the first down.</summary>
    public MatrixView Below(int column, int count)
    {
        (int panel, int within) = Math.DivRem(column, PanelWidth);
        return _panels[panel].Block(within, within, Order - column, count);
    }

    /// <summary>A column from its diagonal entry down.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> Column(int column)
    {
        MatrixView.Require((uint)column < (uint)Order);
        return new Span<double>(ColumnOrigin(column, out _) + column, Order - column);
    }

    /// <summary>Where row 0 of a column would lie if it were stored, and the step to the next column of the same panel.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* ColumnOrigin(int column, out nint step)
    {
        int index = (int)((uint)column / PanelWidth), first = index * PanelWidth;
        ref readonly MatrixView panel = ref _panels[index];
        step = panel.ColumnStep;
        return panel.Origin + (column - first) * step - first;
    }

    public void AddToDiagonal(double value)
    {
        for (int j = 0; j < Order; j++)
            Column(j)[0] += value;
    }

    public double[] Diagonal()
    {
        var diagonal = new double[Order];
        for (int j = 0; j < Order; j++)
            diagonal[j] = Column(j)[0];
        return diagonal;
    }

    public void CopyTo(LowerTriangle target)
    {
        MatrixView.Require(target.Order == Order);
        for (int p = 0; p < PanelCount; p++)
            _panels[p].CopyTo(target._panels[p]);
    }

    /// <summary>Writes the lower triangle of a square, and leaves the rest of it alone.</summary>
    public void CopyTo(MatrixView square)
    {
        MatrixView.Require(square.Rows == Order && square.Columns == Order);
        for (int j = 0; j < Order; j++)
            Below(j, 1).CopyTo(square.Block(j, j, Order - j, 1));
    }

    public void Dispose()
    {
        Array.Clear(_panels);
        _buffer.Dispose();
    }
}
