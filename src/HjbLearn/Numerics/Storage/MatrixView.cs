using System.Runtime.CompilerServices;

namespace HjbLearn.Numerics.Storage;

/// <summary>
/// A window on doubles that do not move and that someone else owns. Entry (i, j) lies at Origin + i·RowStep + j·ColumnStep,
/// so blocks, transposes and reversals cost nothing. Shapes are checked in every build, because a slip would corrupt memory.
/// </summary>
internal readonly unsafe struct MatrixView(double* origin, int rows, int columns, nint rowStep, nint columnStep)
{
    /// <summary>Views a column-major matrix with no gap between its columns.</summary>
    public MatrixView(double* origin, int rows, int columns)
        : this(origin, rows, columns, 1, rows)
    {
    }

    public double* Origin { get; } = origin;

    public int Rows { get; } = rows;

    public int Columns { get; } = columns;

    public nint RowStep { get; } = rowStep;

    public nint ColumnStep { get; } = columnStep;

    public MatrixView Transposed => new(Origin, Columns, Rows, ColumnStep, RowStep);

    /// <summary>The same entries with the last row first.</summary>
    public MatrixView RowsReversed => new(Address(Rows - 1, 0), Rows, Columns, -RowStep, ColumnStep);

    /// <summary>The same entries with the last column first.</summary>
    public MatrixView ColumnsReversed => Transposed.RowsReversed.Transposed;

    public ref double this[int row, int column]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            Require((uint)row < (uint)Rows && (uint)column < (uint)Columns);
            return ref *Address(row, column);
        }
    }

    /// <summary>
    /// Stops a kernel whose operands do not fit one another, which is a fault of the caller within the library.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Require(bool condition, [CallerArgumentExpression(nameof(condition))] string text = "")
    {
        if (!condition)
            Fail(text);
    }

    /// <summary>Where an entry lies. Unchecked.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Address(int row, int column) => Origin + row * RowStep + column * ColumnStep;

    /// <summary>A column of a column-major view.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> Column(int column)
    {
        Require(RowStep == 1 && (uint)column < (uint)Columns);
        return new Span<double>(Origin + column * ColumnStep, Rows);
    }

    public MatrixView Block(int row, int column, int rows, int columns)
    {
        Require((row | column | rows | columns) >= 0 && rows <= Rows - row && columns <= Columns - column);
        return new MatrixView(Address(row, column), rows, columns, RowStep, ColumnStep);
    }

    public MatrixView RowRange(int first, int count) => Block(first, 0, count, Columns);

    public MatrixView ColumnRange(int first, int count) => Block(0, first, Rows, count);

    public MatrixView RowsFrom(int first) => RowRange(first, Rows - first);

    public MatrixView ColumnsFrom(int first) => ColumnRange(first, Columns - first);

    public void Clear()
    {
        MatrixView byColumns = RowStep == 1 ? this : Transposed;
        for (int j = 0; j < byColumns.Columns; j++)
            byColumns.Column(j).Clear();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void CopyTo(MatrixView target)
    {
        Require(target.Rows == Rows && target.Columns == Columns);
        if (RowStep == 1 && target.RowStep == 1)
        {
            for (int j = 0; j < Columns; j++)
                Column(j).CopyTo(target.Column(j));
            return;
        }

        // A band of rows at a time, so that the side that is walked across its columns stays in the cache.
        const int Band = 32;
        for (int first = 0; first < Rows; first += Band)
        {
            int count = Math.Min(Band, Rows - first);
            for (int j = 0; j < Columns; j++)
            {
                double* from = Address(first, j), to = target.Address(first, j);
                for (int i = 0; i < count; i++)
                    to[i * target.RowStep] = from[i * RowStep];
            }
        }
    }

    private static void Fail(string text) => throw new InvalidOperationException($"Matrix shapes do not satisfy {text}.");
}
