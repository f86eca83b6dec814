using System.Numerics;
using System.Runtime.CompilerServices;

namespace HjbLearn.Fitting.Design;

/// <summary>
/// Makes the entries of the design matrix for a run of samples. It tabulates the slots of <see cref="DesignColumns"/>, a sample a
/// row; a column of a block is then a product of a few table columns, with a sample in each vector lane.
/// </summary>
[SkipLocalsInit]
internal sealed unsafe class DesignBatch : IDisposable
{
    /// <summary>Making an entry takes about as long as this many operations of a matrix product.</summary>
    public const double OperationsPerEntry = 16;

    private const int ColumnsPerTask = 128;

    private readonly DesignMatrix _design;
    private readonly DesignColumns _terms;
    private readonly DenseMatrix _table;
    private readonly MatrixView _room;

    /// <summary>Tabulates up to count samples, fewer at the end of the data. Only <see cref="Write"/> needs the room.</summary>
    public DesignBatch(DesignMatrix design, int first, int count, MatrixView room = default)
    {
        (_design, _terms, First, _room) = (design, design.Terms, first, room);
        _table = new DenseMatrix(Math.Min(count, design.Samples.Length - first), _terms.SlotCount);
        var jets = new double[3 * (_terms.MaxDegrees.Max() + 1)];
        for (int i = 0; i < Count; i++)
            Tabulate(design.Samples[first + i], _table.View.Address(i, 0), jets);
    }

    public int First { get; }

    public int Count => _table.Rows;

    /// <summary>The first of a block's samples in this batch.</summary>
    public int Start(DesignBlock block) => Math.Max(block.FirstSample, First);

    /// <summary>How many of a block's rows belong to this batch.</summary>
    public int Rows(DesignBlock block) => Math.Max(0, Math.Min(block.FirstSample + block.Count, First + Count) - Start(block));

    /// <summary>The row of the whole matrix at which they start.</summary>
    public long FirstRow(DesignBlock block) => block.FirstRow + Start(block) - block.FirstSample;

    public void WriteLabels(DesignBlock block, Span<double> target)
    {
        for (int i = 0, sample = Start(block); i < target.Length; i++, sample++)
            target[i] = _design.Weight(block.Row, sample) is not 0 and var w ? w * _design.Samples[sample].Labels[block.Row] : 0;
    }

    /// <summary>A block's columns side by side, valid until the next call.</summary>
    public MatrixView Write(DesignBlock block, Workers workers)
    {
        MatrixView entries = _room.Block(0, 0, Rows(block), _design.ColumnsOf(block).Length);
        double operations = OperationsPerEntry * entries.Rows * entries.Columns;
        workers.For(Packing.DivideUp(entries.Columns, ColumnsPerTask), operations, task =>
        {
            int first = task * ColumnsPerTask;
            WritePacked(block, first, entries.ColumnRange(first, Math.Min(ColumnsPerTask, entries.Columns - first)));
        });
        return entries;
    }

    /// <summary>Writes some of a block's columns side by side, starting with its column number firstEntry.</summary>
    public void WritePacked(DesignBlock block, int firstEntry, MatrixView target) =>
        WriteColumns(block, _design.ColumnsOf(block).AsSpan(firstEntry, target.Columns), firstColumn: -1, target);

    /// <summary>
    /// Writes a block's columns at their places in a window of A that starts at firstColumn and is zero on entry.
    /// </summary>
    public void WriteSpread(DesignBlock block, int firstColumn, MatrixView target) =>
        WriteColumns(block, InWindow(block, firstColumn, target.Columns), firstColumn, target);

    /// <summary>A block's columns that lie in a window of A.</summary>
    public ReadOnlySpan<int> InWindow(DesignBlock block, int firstColumn, int count)
    {
        int[] columns = _design.ColumnsOf(block);
        int Find(int column) => Array.BinarySearch(columns, column) is var found && found >= 0 ? found : ~found;
        return columns.AsSpan(Find(firstColumn)..Find(firstColumn + count));
    }

    public void Dispose() => _table.Dispose();

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WriteColumns(DesignBlock block, ReadOnlySpan<int> columns, int firstColumn, MatrixView target)
    {
        MatrixView.Require(target.Rows == Rows(block) && target.RowStep == 1);
        LabelRow row = _terms.Rows[block.Row], across = _terms.Anchor?.Across(row) ?? row;
        nint rows = target.Rows, step = _table.View.ColumnStep;
        double* table = _table.View.Address(Start(block) - First, 0);
        fixed (double* weights = rows <= BlockedProduct.MaxDepth ? stackalloc double[target.Rows] : new double[rows].AsSpan())
        {
            for (int i = 0; i < rows; i++)
                weights[i] = _design.Weight(block.Row, Start(block) + i);
            for (int j = 0; j < columns.Length; j++)
            {
                double* column = target.Address(0, firstColumn < 0 ? j : columns[j] - firstColumn);
                double scale = _terms.Scales[columns[j]];
                Multiply(_terms.Factors(columns[j]), row, scale, weights, table, step, column, rows);
                foreach ((LabelRow power, double derivative) in _terms.Taylor(columns[j]))
                {
                    if (MonomialSlots(power, across) is var (left, right) && left >= 0)
                        Subtract(scale * derivative, weights, table + left * step, table + right * step, column, rows);
                }

                Multiply(_terms.SlowFactors(columns[j]), row, 1, column, table, step, column, rows);
            }
        }
    }

    /// <summary>Writes scale × first × the row's derivative of each factor. With no factors it writes nothing.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Multiply(
        ReadOnlySpan<(int Axis, int Slot)> f, LabelRow row, double scale, double* first, double* table, nint step, double* column,
        nint rows)
    {
        for (int k = 0; k < f.Length; k += DesignColumns.GroupSize)
        {
            Multiply(
                k == 0 ? scale : 1, k == 0 ? first : column,
                table + (f[k].Slot + row.TimesAlong(f[k].Axis)) * step,
                table + (f[k + 1].Slot + row.TimesAlong(f[k + 1].Axis)) * step,
                table + (f[k + 2].Slot + row.TimesAlong(f[k + 2].Axis)) * step,
                table + (f[k + 3].Slot + row.TimesAlong(f[k + 3].Axis)) * step,
                column, rows);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Multiply(double scale, double* rest, double* a, double* b, double* c, double* d, double* into, nint rows)
    {
        nint i = 0;
        for (; i + Vector<double>.Count <= rows; i += Vector<double>.Count)
        {
            Vector<double> product = Vector.Load(a + i) * Vector.Load(b + i) * (Vector.Load(c + i) * Vector.Load(d + i));
            (product * (scale * Vector.Load(rest + i))).Store(into + i);
        }

        for (; i < rows; i++)
            into[i] = a[i] * b[i] * (c[i] * d[i]) * (scale * rest[i]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Subtract(double scale, double* w, double* a, double* b, double* from, nint rows)
    {
        nint i = 0;
        for (; i + Vector<double>.Count <= rows; i += Vector<double>.Count)
            (Vector.Load(from + i) - Vector.Load(a + i) * Vector.Load(b + i) * (scale * Vector.Load(w + i))).Store(from + i);
        for (; i < rows; i++)
            from[i] -= a[i] * b[i] * (scale * w[i]);
    }

    /// <summary>The two slots whose product is a derivative of dᵖ/p!, or −1 where that is zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private (int, int) MonomialSlots(LabelRow power, LabelRow derivative)
    {
        const int Ones = DesignColumns.Ones;
        (int i, int j) = power;
        if (derivative == power)
            return (Ones, Ones);
        if (derivative.Order == 0)
            return i == j ? (_terms.OffsetSlot(i) + 1, Ones) : (_terms.OffsetSlot(i), j < 0 ? Ones : _terms.OffsetSlot(j));
        bool survives = derivative.Order == 1 && power.TimesAlong(derivative.First) > 0;
        return survives ? (_terms.OffsetSlot(i + j - derivative.First), Ones) : (-1, -1);
    }

    /// <summary>A term of degree 3 or more has no part of lower degree, so at the mean sample its factors are left 0.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Tabulate(ScaledSample sample, double* slots, Span<double> jets)
    {
        nint step = _table.View.ColumnStep;
        (slots[DesignColumns.Ones * step], slots[DesignColumns.MeanIndicator * step]) = (1, sample.IsMean ? 1 : 0);
        for (int axis = 0; axis < sample.Point.Length; axis++)
        {
            double* slot = slots + _terms.OffsetSlot(axis) * step;
            slot[0] = sample.Point[axis] - (_terms.Anchor?.Point[axis] ?? 0);
            slot[step] = Anchoring.HalfSquare(slot[0], sample);
            int length = sample.IsMean ? 0 : 3 * (_terms.MaxDegrees[axis] + 1);
            _terms.Jets(sample.Point[axis], jets[..length]);
            for (int k = 3; k < length; k++)
                slot[(k - 1) * step] = jets[k];
        }
    }
}
