using System.Runtime.CompilerServices;

namespace HjbLearn.Numerics.Small;

/// <summary>
/// LU factorisation with row pivoting of a matrix that may be banded. This is the layout only; the caller owns the storage.
/// </summary>
/// <remarks>
/// Entry (i, j) lies at i · Stride + j. For a narrow band the stride is less than the size, so the rows overlap where they are
/// zero, and one code serves both cases. The multipliers, inverse pivots, exchanges and row ends follow the matrix.
/// </remarks>
internal readonly unsafe partial struct BandLu
{
    /// <summary>
    /// Rows are exchanged only for a pivot this much larger: as stable in practice, with fewer exchanges and less fill.
    /// </summary>
    private const double PivotThreshold = 8;

    private readonly int _size, _lower, _upper, _multipliers, _inverses, _exchanges;

    public BandLu(int size, int lower, int upper)
    {
        (_size, _lower, _upper) = (size, Math.Min(lower, size - 1), Math.Min(upper, size - 1));
        Stride = Rows.Pad(Math.Min(size, 2 * _lower + _upper + 2 * Rows.Lanes + (IsWide ? Panel : 0)));
        Stride = IsWide ? (int)NativeBuffer.ColumnStep(Stride) : Stride;
        _multipliers = MatrixLength = (size - 1) * Stride + Rows.Pad(size);
        _inverses = _multipliers + size * _lower;
        _exchanges = _inverses + size;
        Length = Rows.Pad(_exchanges + size);
    }

    public int Stride { get; }

    /// <summary>The doubles to clear before filling in the matrix.</summary>
    public int MatrixLength { get; }

    /// <summary>The doubles that a factorisation occupies.</summary>
    public int Length { get; }

    /// <summary>
    /// Factorises in place, and overwrites the rows of <paramref name="right"/> with the solution. False if singular.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool FactorAndSolve(double* a, double* right, nint width)
    {
        if (IsWide)
            return FactorAndSolveInPanels(a, right, width);
        nint size = _size, stride = Stride, end = 0;
        double* multipliers = a + _multipliers, inverses = a + _inverses;
        int* exchanges = (int*)(a + _exchanges), ends = exchanges + size;
        for (nint k = 0; k < size; k++, multipliers += _lower)
        {
            nint below = Math.Min(_lower, size - 1 - k), offset = 0;
            double* pivotRow = a + k * stride, row = pivotRow, pivotRight = right + k * width;
            double largest = PivotThreshold * Math.Abs(pivotRow[k]);
            for (nint i = 1; i <= below; i++)
            {
                row += stride;
                if (Math.Abs(row[k]) > largest)
                    (largest, offset) = (Math.Abs(row[k]), i);
            }

            // Whole vectors are updated. What that leaves to the left of the diagonal is never read.
            end = Math.Max(end, Math.Min(size, k + offset + _upper + 1));
            nint first = k & -Rows.Lanes;
            (exchanges[k], ends[k]) = ((int)(k + offset), (int)end);
            if (offset > 0)
            {
                Rows.Swap(pivotRow + first, pivotRow + offset * stride + first, end - first);
                Rows.Swap(pivotRight, pivotRight + offset * width, width);
            }

            double inverse = inverses[k] = 1 / pivotRow[k];
            if (!double.IsFinite(inverse))
                return false;
            first = (k + 1) & -Rows.Lanes;
            row = pivotRow;
            double* rowRight = pivotRight;
            for (nint i = 0; i < below; i++)
            {
                row += stride;
                rowRight += width;
                double multiplier = multipliers[i] = -inverse * row[k];
                if (multiplier != 0)
                {
                    Rows.AddMultiple(row + first, multiplier, pivotRow + first, end - first);
                    Rows.AddMultiple(rowRight, multiplier, pivotRight, width);
                }
            }
        }

        for (nint k = size - 1; k >= 0; k--)
        {
            Rows.Combine(right + k * width, inverses[k], -inverses[k], a + k * stride + k + 1, ends[k] - k - 1,
                right + (k + 1) * width, width, width);
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Solve(double* a, double* x)
    {
        int* exchanges = (int*)(a + _exchanges), ends = exchanges + _size;
        for (nint k = 0; k < _size; k++)
        {
            (x[k], x[exchanges[k]]) = (x[exchanges[k]], x[k]);
            AddScaled(x[k], a + _multipliers + k * _lower, x + k + 1, Math.Min(_lower, _size - 1 - k));
        }

        for (nint k = _size - 1; k >= 0; k--)
            x[k] = (x[k] - Dot(a + k * Stride + k + 1, x + k + 1, ends[k] - k - 1)) * a[_inverses + k];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SolveTransposed(double* a, double* x)
    {
        int* exchanges = (int*)(a + _exchanges), ends = exchanges + _size;
        for (nint k = 0; k < _size; k++)
            AddScaled(-(x[k] *= a[_inverses + k]), a + k * Stride + k + 1, x + k + 1, ends[k] - k - 1);

        for (nint k = _size - 1; k >= 0; k--)
        {
            x[k] += Dot(a + _multipliers + k * _lower, x + k + 1, Math.Min(_lower, _size - 1 - k));
            (x[k], x[exchanges[k]]) = (x[exchanges[k]], x[k]);
        }
    }

    /// <summary>Each step of a solve waits for the one before, so only a wide band gains by vectors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddScaled(double scale, double* x, double* y, nint count)
    {
        if (count >= WideBand)
            Vectors.AddScaled(scale, new(x, (int)count), new(y, (int)count));
        for (nint i = 0; i < count && count < WideBand; i++)
            y[i] += scale * x[i];
    }

    /// <summary>From the far end, since the nearest entry is the last to be known.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Dot(double* x, double* y, nint count)
    {
        if (count >= WideBand)
            return Vectors.Dot(new(x, (int)count), new(y, (int)count));
        double sum = 0;
        while (--count >= 0)
            sum += x[count] * y[count];
        return sum;
    }
}
