using System.Numerics;
using System.Runtime.CompilerServices;

namespace HjbLearn.Numerics.Small;

// The same factorisation for a wide band, a panel of columns at a time, so that nearly all its work is a matrix product:
//
//     [A₁₁ A₁₂ | R₁]      1. Factor the panel [A₁₁; A₂₁] = [L₁₁; L₂₁] U₁₁, in a copy that is stored by columns.
//     [A₂₁ A₂₂ | R₂]      2. Exchange the rows beside it. [A₁₂ R₁] ← L₁₁⁻¹[A₁₂ R₁], and [A₂₂ R₂] -= L₂₁[A₁₂ R₁].
internal readonly unsafe partial struct BandLu
{
    /// <summary>A wider panel makes the products a little faster, and its own factorisation that much slower.</summary>
    private const int Panel = 16;

    /// <summary>With fewer rows than this under the diagonal, copying the panels takes what the products save.</summary>
    private const int WideBand = 40;

    private bool IsWide => _lower >= WideBand;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool FactorAndSolveInPanels(double* a, double* right, nint width)
    {
        using var scratch = new Scratch(Rows.Pad(Panel + _lower + Rows.Lanes), Panel);
        int* exchanges = (int*)(a + _exchanges), ends = exchanges + _size;
        for (int first = 0, end = 0; first < _size; first += Panel)
        {
            int count = Math.Min(Panel, _size - first), next = first + count;
            MatrixView panel = scratch.View.Block(0, 0, Math.Min(_size - first, count + _lower), count);
            if (!FactorPanel(a, first, panel))
                return false;
            for (int k = first; k < next; k++)
                end = Math.Max(end, Math.Min(_size, exchanges[k] + _upper + 1));
            new Span<int>(ends + first, count).Fill(end);
            if (end > next)
                Eliminate(panel, exchanges, first, a + next, Stride, Rows.Pad(end - next));
            Eliminate(panel, exchanges, first, right, width, width);
        }

        for (int first = (_size - 1) / Panel * Panel; first >= 0 && width > 0; first -= Panel)
        {
            int next = Math.Min(first + Panel, _size);
            var beside = new MatrixView(a + (nint)first * Stride + next, next - first, ends[first] - next, Stride, 1);
            RowProduct.Add(-1, beside, right + next * width, width, right + first * width, width, width);
            for (nint k = next - 1; k >= first; k--)
            {
                double inverse = a[_inverses + k];
                double* row = right + k * width;
                Rows.Combine(row, inverse, -inverse, a + k * Stride + k + 1, next - k - 1, row + width, width, width);
            }
        }

        return true;
    }

    /// <summary>Leaves -L in the panel, with its rows exchanged, and U₁₁ and the multipliers in their places.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool FactorPanel(double* a, int first, in MatrixView panel)
    {
        nint height = panel.ColumnStep, stride = Stride, count = panel.Columns;
        double* corner = a + first * stride + first, origin = panel.Origin;
        for (nint j = 0; j < count; j++)
        {
            double* column = origin + j * height, entry = corner + j;
            nint filled = Math.Min(panel.Rows, j + _lower + 1);
            for (nint i = 0; i < filled; i++, entry += stride)
                column[i] = *entry;
            Rows.Clear(column + filled, (int)(height - filled));
        }

        for (nint j = 0, k = first; j < count; j++, k++)
        {
            // Whole vectors run on into the zeros under the band.
            double* pivot = origin + j * height + j;
            nint below = Math.Min(_lower, _size - 1 - k), offset = PivotOffset(pivot, below);
            ((int*)(a + _exchanges))[k] = (int)(k + offset);
            for (double* row = origin + j, end = row + count * height; offset > 0 && row < end; row += height)
                (row[0], row[offset]) = (row[offset], row[0]);
            double inverse = a[_inverses + k] = 1 / *pivot;
            if (!double.IsFinite(inverse))
                return false;
            for (nint i = 1; i <= below; i += Rows.Lanes)
                (Vector.Load(pivot + i) * -inverse).Store(pivot + i);
            new Span<double>(pivot + 1, (int)below).CopyTo(new(a + _multipliers + k * _lower, (int)below));
            corner[j * stride + j] = *pivot;
            for (nint l = j + 1; l < count; l++)
            {
                double* top = origin + l * height + j;
                Rows.AddMultiple(top + 1, corner[j * stride + l] = *top, pivot + 1, below);
            }
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static nint PivotOffset(double* pivot, nint below)
    {
        Vector<double> sizes = default;
        for (nint i = 1; i <= below; i += Rows.Lanes)
            sizes = Vector.MaxNative(sizes, Vector.Abs(Vector.Load(pivot + i)));
        (double largest, nint offset) = (PivotThreshold * Math.Abs(*pivot), 0);
        if (!Vector.GreaterThanAny(sizes, new Vector<double>(largest)))
            return 0;
        for (nint i = 1; i <= below; i++)
        {
            if (Math.Abs(pivot[i]) > largest)
                (largest, offset) = (Math.Abs(pivot[i]), i);
        }

        return offset;
    }

    /// <summary>Does to some other columns what was done to a panel.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Eliminate(in MatrixView panel, int* exchanges, int first, double* columns, nint stride, nint width)
    {
        int count = panel.Columns;
        double* top = columns + first * stride, weights = stackalloc double[Panel];
        for (int k = first; k < first + count; k++)
        {
            if (exchanges[k] != k)
                Rows.Swap(columns + k * stride, columns + exchanges[k] * stride, width);
        }

        for (int i = 1; i < count; i++)
        {
            for (int j = 0; j < i; j++)
                weights[j] = *panel.Address(i, j);
            Rows.Combine(top + i * stride, 1, 1, weights, i, top, stride, width);
        }

        RowProduct.Add(1, panel.RowsFrom(count), top, stride, top + count * stride, stride, width);
    }
}
