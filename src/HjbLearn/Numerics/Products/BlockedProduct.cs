using System.Runtime.CompilerServices;
using static HjbLearn.Numerics.Products.Packing;

namespace HjbLearn.Numerics.Products;

/// <summary>
/// C += scale · A Bᵀ, blocked for the caches in the manner of Goto and van de Geijn. The sum over k is cut into slices. For each,
/// a slab of B is packed once for all threads (level 3); a task packs a block of A (level 2) and sweeps it past one strip of B
/// after another (level 1). An entry of C is summed in the order of k, in slices that depend only on the depth, so its bits
/// depend neither on the threads nor on the tile.
/// </summary>
internal sealed unsafe class BlockedProduct
{
    /// <summary>The deepest slice: a strip of B then takes at most 20 KB of the first-level cache.</summary>
    public const int MaxDepth = 320;

    // A block of A of this many strips fills about half of the second-level cache of the processors of each width.
    private const int StripsPerBlock = 8;

    // With fewer strips in a block, fetching B would take a noticeable share of the time.
    private const int MinStripsPerBlock = 4;

    // A packed slab of B takes at most 8 MB. A multiple of every tile's sides.
    private const int SlabColumns = 3120;

    // Enough tasks that threads which run at different speeds still end together.
    private const int TasksPerThread = 4;

    private readonly ProductTarget _target;
    private readonly double _scale;
    private readonly Workers _workers;
    private readonly TileKernel _kernel;

    // The slice and slab under way, and how it is cut into tasks.
    private MatrixView _left, _right;
    private double* _packedRight;
    private int _firstRow, _firstColumn, _blockRows, _blockColumns, _rowBlocks, _columnBlocks;

    private BlockedProduct(ProductTarget target, double scale, Workers workers) =>
        (_target, _scale, _workers, _kernel) = (target, scale, workers, workers.Kernel);

    public static void Add(ProductTarget target, double scale, MatrixView a, MatrixView b, Workers workers)
    {
        MatrixView.Require(a.Columns == b.Columns);
        if (a.Rows > 0 && b.Rows > 0 && a.Columns > 0)
            new BlockedProduct(target, scale, workers).Add(a, b);
    }

    private void Add(MatrixView a, MatrixView b)
    {
        int depth = DivideUp(a.Columns, DivideUp(a.Columns, MaxDepth));
        int slab = RoundUp(DivideUp(b.Rows, DivideUp(b.Rows, SlabColumns)), _kernel.Columns);
        using var packed = new Scratch(slab, depth);
        _packedRight = packed.Start;
        for (_firstColumn = 0; _firstColumn < b.Rows; _firstColumn += slab)
        {
            _firstRow = _target.LowerOnly ? _firstColumn / _kernel.Rows * _kernel.Rows : 0;
            for (int k = 0; k < a.Columns; k += depth)
            {
                int count = Math.Min(depth, a.Columns - k);
                _left = a.ColumnRange(k, count);
                _right = b.Block(_firstColumn, k, Math.Min(slab, b.Rows - _firstColumn), count);
                AddSlice();
            }
        }
    }

    private void AddSlice()
    {
        int rows = _left.Rows - _firstRow, columns = _right.Rows;
        double operations = (2.0 * rows - (_target.LowerOnly ? columns : 0)) * columns * _left.Columns;
        int threads = _workers.ThreadsFor(operations), tasks = threads == 1 ? 1 : threads * TasksPerThread;

        _blockColumns = RoundUp(DivideUp(columns, tasks), _kernel.Columns);
        _workers.Run(DivideUp(columns, _blockColumns), threads, PackRight);

        _blockRows = _kernel.Rows * Math.Clamp(DivideUp(rows, _kernel.Rows * tasks), MinStripsPerBlock, StripsPerBlock);
        _rowBlocks = DivideUp(rows, _blockRows);
        _blockColumns = RoundUp(DivideUp(columns, DivideUp(tasks, _rowBlocks)), _kernel.Columns);
        _columnBlocks = DivideUp(columns, _blockColumns);
        _workers.Run(_rowBlocks * _columnBlocks, threads, AddBlock);
        _workers.OnWork?.Invoke(operations);
    }

    private void PackRight(int task)
    {
        int first = task * _blockColumns;
        MatrixView part = _right.RowRange(first, Math.Min(_blockColumns, _right.Rows - first));
        Pack(part, _kernel.Columns, _packedRight + first * _right.Columns);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddBlock(int task)
    {
        // From the bottom up: in a triangle the longest tasks then come first.
        int top = _firstRow + (_rowBlocks - 1 - task / _columnBlocks) * _blockRows;
        int bottom = Math.Min(top + _blockRows, _left.Rows);
        int start = _firstColumn + task % _columnBlocks * _blockColumns;
        int end = Math.Min(start + _blockColumns, _firstColumn + _right.Rows);
        bool lowerOnly = _target.LowerOnly;
        if (lowerOnly)
            end = Math.Min(end, bottom);
        if (start >= end)
            return;

        int depth = _left.Columns, height = _kernel.Rows, width = _kernel.Columns;
        using var packed = new Scratch(TileKernel.MaxEntries + RoundUp(bottom - top, height) * depth);
        double* packedLeft = packed.Start + TileKernel.MaxEntries;
        Pack(_left.RowRange(top, bottom - top), height, packedLeft);

        var product = new TileProduct(_kernel, depth, _scale, packed.Start);
        for (int column = start; column < end; column += width)
        {
            product.Right = _packedRight + (column - _firstColumn) * depth;
            for (int row = top; row < bottom; row += height)
            {
                if (lowerOnly && row + height <= column)
                    continue;
                product.Left = packedLeft + (row - top) * depth;
                _target.AddTile(product, row, column, Math.Min(height, bottom - row), Math.Min(width, end - column));
            }
        }
    }
}
