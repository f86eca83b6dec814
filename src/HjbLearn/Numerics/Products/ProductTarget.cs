using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace HjbLearn.Numerics.Products;

/// <summary>
/// Where a product is added: a rectangle, the lower half of a square, or chosen rows and columns of a triangle.
/// </summary>
internal readonly unsafe struct ProductTarget
{
    private readonly MatrixView _rectangle;
    private readonly LowerTriangle? _triangle;
    private readonly int _offset;
    private readonly int* _places;

    /// <summary>A column-major rectangle, or only its entries on and below the diagonal.</summary>
    public ProductTarget(MatrixView rectangle, bool lowerOnly)
    {
        MatrixView.Require(rectangle.RowStep == 1);
        _rectangle = rectangle;
        LowerOnly = lowerOnly;
    }

    /// <summary>The part of a triangle from the start of a panel on.</summary>
    public ProductTarget(LowerTriangle triangle, int firstPanel)
    {
        _triangle = triangle;
        _offset = firstPanel * LowerTriangle.PanelWidth;
        LowerOnly = true;
    }

    /// <summary>Entry (i, j) of the product goes to (places[i], places[j]); the places increase.</summary>
    public ProductTarget(LowerTriangle triangle, int* places)
        : this(triangle, 0) => _places = places;

    public bool LowerOnly { get; }

    /// <summary>Adds the product of two packed strips at (row, column), keeping only its first rows and columns.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddTile(in TileProduct product, int row, int column, int rows, int columns)
    {
        TileKernel kernel = product.Kernel;
        if (_places is null && rows == kernel.Rows && columns == kernel.Columns && (!LowerOnly || row >= column + columns - 1))
            product.AddTo(ColumnOrigin(column, out nint step) + row, step);
        else if (_places is null)
            AddPart(product, row, column, rows, columns);
        else
            Scatter(product, row, column, rows, columns);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double* ColumnOrigin(int column, out nint step)
    {
        if (_triangle is not null)
            return _triangle.ColumnOrigin(column + _offset, out step) + _offset;
        step = _rectangle.ColumnStep;
        return _rectangle.Origin + column * step;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddPart(in TileProduct product, int row, int column, int rows, int columns)
    {
        double* tile = product.Buffered();
        for (int j = 0; j < columns; j++, tile += product.Kernel.Rows)
        {
            double* target = ColumnOrigin(column + j, out _) + row;
            for (nint i = LowerOnly ? Math.Max(0, column + j - row) : 0; i < rows; i++)
                target[i] += tile[i];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization), SkipLocalsInit]
    private void Scatter(in TileProduct product, int row, int column, int rows, int columns)
    {
        // Places mostly come in runs, so rows go four at a time: as one vector where they are neighbours in the triangle too.
        const int Run = 4;
        int* places = _places + row;
        double** targets = stackalloc double*[TileKernel.MaxColumns];
        for (int j = 0; j < columns; j++)
        {
            double* target = targets[j] = _triangle!.ColumnOrigin(_places[column + j], out _);
            for (nint i = 0; Sse.IsSupported && i < rows; i += Run)
                Sse.Prefetch0(target + places[i]);
        }

        double* tile = product.Buffered();
        nint height = product.Kernel.Rows;
        for (int i = 0; i < rows;)
        {
            nint place = places[i];
            if (i + Run <= rows && places[i + Run - 1] == place + Run - 1 && row + i >= column + columns - 1)
            {
                for (nint j = 0; j < columns; j++)
                    (Vector256.Load(targets[j] + place) + Vector256.Load(tile + j * height + i)).Store(targets[j] + place);
                i += Run;
            }
            else
            {
                for (nint j = 0, below = Math.Min(columns, row + i - column + 1); j < below; j++)
                    targets[j][place] += tile[j * height + i];
                i++;
            }
        }
    }
}

/// <summary>The product Scale · Left Rightᵀ of two packed strips, not yet formed, with room for one tile.</summary>
internal unsafe struct TileProduct(TileKernel kernel, int depth, double scale, double* buffer)
{
    public double* Left;
    public double* Right;

    public readonly TileKernel Kernel => kernel;

    public readonly void AddTo(double* target, nint columnStep) =>
        kernel.AddProduct(depth, Left, Right, scale, target, columnStep);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly double* Buffered()
    {
        new Span<double>(buffer, kernel.Rows * kernel.Columns).Clear();
        AddTo(buffer, kernel.Rows);
        return buffer;
    }
}
