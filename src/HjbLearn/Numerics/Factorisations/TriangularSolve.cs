using System.Runtime.CompilerServices;
using static HjbLearn.Numerics.Products.Packing;

namespace HjbLearn.Numerics.Factorisations;

/// <summary>Solves with a lower-triangular matrix L, in place, for one right-hand side or many.</summary>
internal static unsafe class TriangularSolve
{
    // Enough strips in a task to pay for fetching the packed triangle into its core's cache.
    private const int StripsPerTask = 8;

    /// <summary>B ← L⁻¹B.</summary>
    public static void Forward(LowerTriangle l, MatrixView b, Workers workers)
    {
        MatrixView.Require(b.Rows == l.Order);
        for (int p = 0; p < l.PanelCount; p++)
        {
            MatrixView panel = l.Panel(p), rest = b.RowsFrom(p * LowerTriangle.PanelWidth);
            int width = panel.Columns;
            MatrixView head = rest.RowRange(0, width);
            DivideRows(head.Transposed, panel.RowRange(0, width), workers);
            MatrixProduct.Add(-1, panel.RowsFrom(width), head, rest.RowsFrom(width), workers);
        }
    }

    /// <summary>B ← L⁻ᵀB.</summary>
    public static void Backward(LowerTriangle l, MatrixView b, Workers workers)
    {
        MatrixView.Require(b.Rows == l.Order);
        for (int p = l.PanelCount - 1; p >= 0; p--)
        {
            MatrixView panel = l.Panel(p), rest = b.RowsFrom(p * LowerTriangle.PanelWidth);
            int width = panel.Columns;
            MatrixView head = rest.RowRange(0, width), corner = panel.RowRange(0, width);
            MatrixProduct.Add(-1, panel.RowsFrom(width).Transposed, rest.RowsFrom(width), head, workers);

            // Read from its last entry to its first, an upper triangle is a lower one.
            DivideRows(head.RowsReversed.Transposed, corner.Transposed.RowsReversed.ColumnsReversed, workers);
        }
    }

    /// <summary>b ← L⁻¹b.</summary>
    public static void Forward(LowerTriangle l, Span<double> b, Workers workers)
    {
        fixed (double* pinned = b)
            Forward(l, new MatrixView(pinned, b.Length, 1), workers);
    }

    /// <summary>b ← L⁻ᵀb.</summary>
    public static void Backward(LowerTriangle l, Span<double> b, Workers workers)
    {
        fixed (double* pinned = b)
            Backward(l, new MatrixView(pinned, b.Length, 1), workers);
    }

    /// <summary>
    /// X ← X L⁻ᵀ for a square of at most a panel's width, whose upper half is ignored. Rows of X are independent, so each
    /// vector lane takes one, and all but the corners of L go through the product kernel.
    /// </summary>
    public static void DivideRows(MatrixView x, MatrixView l, Workers workers)
    {
        MatrixView.Require(l.Rows == x.Columns && l.Columns == x.Columns);
        if (x.Rows == 0)
            return;
        TileKernel kernel = workers.Kernel;
        int order = l.Rows, width = kernel.Columns, taskRows = StripsPerTask * kernel.Rows;
        using var scratch = new Scratch(RoundUp(order, width), order);
        double* packed = scratch.Start;
        for (int first = 0; first < order; first += width)
        {
            int count = Math.Min(width, order - first);
            Pack(l.Block(first, 0, count, first + count), width, packed + first * order);
            double* corner = packed + first * order + first * width;
            for (int k = 0; k < count; k++)
            {
                corner[k * width + k] = 1 / corner[k * width + k];
                for (int j = k + 1; j < count; j++)
                    corner[k * width + j] *= -1;
            }
        }

        workers.For(DivideUp(x.Rows, taskRows), (double)x.Rows * order * order, task =>
            DivideStrips(x.RowRange(task * taskRows, Math.Min(taskRows, x.Rows - task * taskRows)), packed, kernel));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void DivideStrips(MatrixView x, double* packedTriangle, TileKernel kernel)
    {
        int order = x.Columns, height = kernel.Rows, width = kernel.Columns, padded = RoundUp(order, width);
        using var scratch = new Scratch(height, padded);
        double* strip = scratch.Start;
        scratch.View.ColumnsFrom(order).Clear();
        for (int row = 0; row < x.Rows; row += height)
        {
            MatrixView rows = x.RowRange(row, Math.Min(height, x.Rows - row));
            Pack(rows, height, strip);
            for (int first = 0; first < order; first += width)
            {
                double* l = packedTriangle + first * order, tile = strip + first * height;
                kernel.AddProduct(first, strip, l, -1, tile, height);
                kernel.Substitute(Math.Min(width, order - first), tile, l + first * width);
            }

            scratch.View.Block(0, 0, rows.Rows, order).CopyTo(rows);
        }
    }
}
