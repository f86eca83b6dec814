using System.Numerics;
using System.Runtime.CompilerServices;

namespace HjbLearn.Fitting.Design;

/// <summary>
/// Makes the entries of the design matrix for a run of samples. It tabulates √(2k + 1)·Pₖ and two derivatives on each axis, a
/// sample a row; a column of a block is then a product of a few table columns, with a sample in each vector lane.
/// </summary>
internal sealed unsafe class DesignBatch : IDisposable
{
    private readonly DesignMatrix _design;
    private readonly int _first;
    private readonly DenseMatrix _table;

    /// <summary>Tabulates up to count samples, fewer at the end of the data.</summary>
    public DesignBatch(DesignMatrix design, int first, int count)
    {
        _design = design;
        _first = first;
        _table = new DenseMatrix(Math.Min(count, design.Samples.Length - first), design.Pattern.SlotCount);
        _table.Column(0).Fill(1);
        for (int axis = 0; axis < design.Centres.Length; axis++)
            Tabulate(axis);
    }

    /// <summary>How many of a block's rows belong to this batch.</summary>
    public int Rows(DesignBlock block) =>
        Math.Max(0, Math.Min(block.FirstSample + block.Count, _first + _table.Rows) - Start(block));

    /// <summary>The row of the whole matrix at which they start.</summary>
    public long FirstRow(DesignBlock block) => block.FirstRow + Start(block) - block.FirstSample;

    public void WriteLabels(DesignBlock block, Span<double> target)
    {
        ReadOnlySpan<Sample> samples = _design.Samples.AsSpan(Start(block), target.Length);
        for (int i = 0; i < target.Length; i++)
            target[i] = block.Weight * block.Label.Of(samples[i]);
    }

    /// <summary>Writes some of a block's columns side by side, starting with its column number firstEntry.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WritePacked(DesignBlock block, int firstEntry, MatrixView target)
    {
        MatrixView.Require(target.Rows == Rows(block) && target.RowStep == 1);
        BlockPattern pattern = _design.Pattern.Blocks[block.Index];
        MatrixView table = _table.View.RowRange(Start(block) - _first, target.Rows);
        for (int j = 0; j < target.Columns; j++)
            WriteColumn(pattern, firstEntry + j, table, block.Scale, target.Address(0, j));
    }

    /// <summary>
    /// Writes a block's columns at their places in a window of A that starts at firstColumn and is zero on entry.
    /// </summary>
    public void WriteSpread(DesignBlock block, int firstColumn, MatrixView target)
    {
        MatrixView.Require(target.Rows == Rows(block) && target.RowStep == 1);
        BlockPattern pattern = _design.Pattern.Blocks[block.Index];
        MatrixView table = _table.View.RowRange(Start(block) - _first, target.Rows);
        for (int e = FirstEntryFrom(pattern.Columns, firstColumn); e < pattern.Columns.Length; e++)
        {
            if (pattern.Columns[e] - firstColumn >= target.Columns)
                break;
            WriteColumn(pattern, e, table, block.Scale, target.Address(0, pattern.Columns[e] - firstColumn));
        }
    }

    /// <summary>Whether a block has a column in a window of A.</summary>
    public bool Touches(DesignBlock block, int firstColumn, int count)
    {
        int[] columns = _design.ColumnsOf(block);
        return FirstEntryFrom(columns, firstColumn) < FirstEntryFrom(columns, firstColumn + count);
    }

    public void Dispose() => _table.Dispose();

    private static int FirstEntryFrom(int[] columns, int column)
    {
        int found = Array.BinarySearch(columns, column);
        return found >= 0 ? found : ~found;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void WriteColumn(BlockPattern pattern, int entry, in MatrixView table, double scale, double* target)
    {
        nint rows = table.Rows, step = table.ColumnStep;
        int[] slots = pattern.Slots;
        int start = pattern.Starts[entry], end = pattern.Starts[entry + 1];
        var factor = new Vector<double>(scale);
        for (int k = start; k < end; k += DesignPattern.GroupSize)
        {
            double* a = table.Origin + slots[k] * step, b = table.Origin + slots[k + 1] * step;
            double* c = table.Origin + slots[k + 2] * step, d = table.Origin + slots[k + 3] * step;
            nint i = 0;
            for (; i + Vector<double>.Count <= rows; i += Vector<double>.Count)
            {
                Vector<double> product = Vector.Load(a + i) * Vector.Load(b + i) * (Vector.Load(c + i) * Vector.Load(d + i));
                (product * (k == start ? factor : Vector.Load(target + i))).Store(target + i);
            }

            for (; i < rows; i++)
                target[i] = a[i] * b[i] * (c[i] * d[i]) * (k == start ? scale : target[i]);
        }
    }

    private int Start(DesignBlock block) => Math.Max(block.FirstSample, _first);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Tabulate(int axis)
    {
        int length = _design.Pattern.Basis.MaxDegrees[axis] + 1;
        using var scratch = new Scratch(length, 4);
        Span<double> values = scratch.View.Column(0), first = scratch.View.Column(1), second = scratch.View.Column(2);
        Span<double> norms = scratch.View.Column(3);
        for (int k = 0; k < length; k++)
            norms[k] = Math.Sqrt(2.0 * k + 1);

        nint step = _table.View.ColumnStep;
        for (int i = 0; i < _table.Rows; i++)
        {
            double t = (_design.Samples[_first + i].State[axis] - _design.Centres[axis]) / _design.HalfWidths[axis];
            Legendre.Classical(t, values, first, second);
            double* slot = _table.View.Address(i, _design.Pattern.Slot(axis, 1));
            for (int k = 1; k < length; k++, slot += 3 * step)
                (slot[0], slot[step], slot[2 * step]) = (norms[k] * values[k], norms[k] * first[k], norms[k] * second[k]);
        }
    }
}
