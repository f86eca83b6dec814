namespace HjbLearn.Numerics.Storage;

/// <summary>A column-major matrix in native memory, zero at first. Its views die with it.</summary>
internal sealed unsafe class DenseMatrix : IDisposable
{
    private readonly NativeBuffer _buffer;

    public DenseMatrix(int rows, int columns)
    {
        MatrixView.Require(rows >= 0 && columns >= 0);
        nint step = NativeBuffer.ColumnStep(rows);
        _buffer = new NativeBuffer((long)step * columns);
        View = new MatrixView(_buffer.Start, rows, columns, 1, step);
    }

    public MatrixView View { get; private set; }

    public int Rows => View.Rows;

    public int Columns => View.Columns;

    public ref double this[int row, int column] => ref View[row, column];

    public static implicit operator MatrixView(DenseMatrix matrix) => matrix.View;

    public static double Bytes(double rows, double columns) => sizeof(double) * (rows + NativeBuffer.LineDoubles) * columns;

    public static DenseMatrix CopyOf(MatrixView source)
    {
        var copy = new DenseMatrix(source.Rows, source.Columns);
        source.CopyTo(copy);
        return copy;
    }

    public Span<double> Column(int column) => View.Column(column);

    public void Dispose()
    {
        View = default;
        _buffer.Dispose();
    }
}
