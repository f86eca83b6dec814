using System.Runtime.CompilerServices;

namespace HjbLearn.Fitting.Design;

/// <summary>Products of the design matrix with vectors. Each makes the entries afresh, a few samples at a time.</summary>
internal static class DesignProducts
{
    // A block of this many samples stays in the second-level cache for a few thousand terms.
    private const int MaxBatchSamples = 32;

    // The samples are cut into at most this many parts, whatever the threads, and the parts' sums are added in order.
    private const int MaxParts = 64;

    // With a huge basis there are fewer samples in a batch, and fewer parts, so that neither takes more doubles than this.
    private const int MaxWorkspace = 1 << 21;

    // Making an entry and using it takes about as long as this many operations of a matrix product.
    private const double OperationsPerEntry = 30;

    /// <summary>Turns the rows' share of A x into the weights of those rows in a sum of rows.</summary>
    private delegate void RowRule(DesignBatch batch, DesignBlock block, Span<double> rows);

    public static double Operations(DesignMatrix design) => OperationsPerEntry * design.Entries;

    /// <summary>Aᵀ(b − A x), without a vector as long as b.</summary>
    public static double[] TransposedResidual(this DesignMatrix design, double[] x, Workers workers) =>
        Sweep(design, x, sumRows: true, SubtractFromLabels, workers);

    /// <summary>AᵀA x.</summary>
    public static double[] GramTimes(this DesignMatrix design, double[] x, Workers workers) =>
        Sweep(design, x, sumRows: true, static (_, _, _) => { }, workers);

    /// <summary>b − A x.</summary>
    public static double[] Residual(this DesignMatrix design, double[] x, Workers workers)
    {
        var residual = new double[design.Rows];
        Sweep(design, x, sumRows: false, Keep, workers);
        return residual;

        void Keep(DesignBatch batch, DesignBlock block, Span<double> rows)
        {
            SubtractFromLabels(batch, block, rows);
            rows.CopyTo(residual.AsSpan((int)batch.FirstRow(block)));
        }
    }

    /// <summary>Aᵀy.</summary>
    public static double[] TransposedTimes(this DesignMatrix design, double[] y, Workers workers)
    {
        return Sweep(design, null, sumRows: true, Take, workers);

        void Take(DesignBatch batch, DesignBlock block, Span<double> rows) =>
            y.AsSpan((int)batch.FirstRow(block), rows.Length).CopyTo(rows);
    }

    private static void SubtractFromLabels(DesignBatch batch, DesignBlock block, Span<double> rows)
    {
        Span<double> labels = stackalloc double[rows.Length];
        batch.WriteLabels(block, labels);
        for (int i = 0; i < rows.Length; i++)
            rows[i] = labels[i] - rows[i];
    }

    private static double[] Sweep(DesignMatrix design, double[]? x, bool sumRows, RowRule rule, Workers workers)
    {
        if (x is not null && !x.AsSpan().ContainsAnyExcept(0))
            x = null;
        int columns = design.Columns, room = Math.Max(1, MaxWorkspace / (columns + 1)), size = Math.Min(room, MaxBatchSamples);
        int batches = Packing.DivideUp(design.Samples.Length, size), parts = Math.Min(batches, Math.Min(room, MaxParts));
        using var sums = new DenseMatrix(sumRows ? columns : 0, parts);
        workers.For(parts, Operations(design), part =>
        {
            using var scratch = new Scratch(size, columns);
            for (int index = part; index < batches; index += parts)
            {
                workers.CancellationToken.ThrowIfCancellationRequested();
                using var batch = new DesignBatch(design, index * size, size);
                foreach (DesignBlock block in design.Blocks)
                {
                    if (batch.Rows(block) == 0)
                        continue;
                    MatrixView entries = scratch.View.Block(0, 0, batch.Rows(block), design.ColumnsOf(block).Length);
                    SweepBlock(batch, block, design.ColumnsOf(block), entries, x, rule, sums.Column(part));
                }
            }
        });

        var total = new double[sums.Rows];
        for (int part = 0; part < parts; part++)
            Vectors.AddScaled(1, sums.Column(part), total);
        return total;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void SweepBlock(
        DesignBatch batch, DesignBlock block, int[] columns, MatrixView entries, double[]? x, RowRule rule, Span<double> sum)
    {
        Span<double> rows = stackalloc double[entries.Rows];
        batch.WritePacked(block, 0, entries);
        for (int j = 0; x is not null && j < columns.Length; j++)
            Vectors.AddScaled(x[columns[j]], entries.Column(j), rows);
        rule(batch, block, rows);
        for (int j = 0; !sum.IsEmpty && j < columns.Length; j++)
            sum[columns[j]] += Vectors.Dot(entries.Column(j), rows);
    }
}
