namespace HjbLearn.Fitting.Design;

/// <summary>The rows of one kind of label.</summary>
/// <param name="Row">The kind: an index of <see cref="DesignColumns.Rows"/>.</param>
/// <param name="FirstSample">The first sample that has it.</param>
/// <param name="Count">The samples from that one to the last that has it.</param>
/// <param name="FirstRow">The row of A of the first sample.</param>
internal readonly record struct DesignBlock(int Row, int FirstSample, int Count, long FirstRow);

/// <summary>
/// The weighted design matrix A and its labels b, described but never stored, so that memory does not grow with the samples. It
/// has a block of rows for each kind of label, and in it a row for each sample of a run; a row of zeros where one in the run
/// lacks the label. <see cref="DesignBatch"/> makes the entries when they are needed.
/// </summary>
internal sealed class DesignMatrix
{
    private readonly Func<int, int, double> _weight;

    /// <param name="terms">The columns.</param>
    /// <param name="samples">The samples, less any anchor's Taylor polynomial.</param>
    /// <param name="weight">From a kind of label and a sample to the factor of that equation: the root of its weight.</param>
    public DesignMatrix(DesignColumns terms, ScaledSample[] samples, Func<int, int, double> weight)
    {
        (Terms, Samples, _weight) = (terms, samples, weight);
        List<DesignBlock> blocks = [];
        for (int row = 0, first = 0, count = 0; row < terms.Rows.Length; row++)
        {
            if (row == 0 || terms.Rows[row].Order != terms.Rows[row - 1].Order)
            {
                first = Array.FindIndex(samples, sample => sample.Has(row));
                count = first < 0 ? 0 : Array.FindLastIndex(samples, sample => sample.Has(row)) + 1 - first;
            }

            if (count > 0)
                blocks.Add(new DesignBlock(row, first, count, Rows));
            Rows += terms.Surviving(row).Length > 0 ? count : 0;
            Entries += (double)count * terms.Surviving(row).Length;
        }

        AllBlocks = [.. blocks];
        Blocks = [.. blocks.Where(block => ColumnsOf(block).Length > 0)];
    }

    public DesignColumns Terms { get; }

    public ScaledSample[] Samples { get; }

    /// <summary>The blocks of A.</summary>
    public DesignBlock[] Blocks { get; }

    /// <summary>Those, and the blocks of labels that no term survives, which have a misfit but no row in A.</summary>
    public DesignBlock[] AllBlocks { get; }

    public long Rows { get; }

    public int Columns => Terms.Count;

    /// <summary>The entries that are not known to be zero.</summary>
    public double Entries { get; }

    public static ArgumentException Overflow() => new(
        "dataset must have states near the box, and labels, weights and box sides of moderate size, but the fit overflows. " +
        "Check that the box covers the samples, and rescale the states and the cost to sizes nearer 1.");

    /// <summary>The columns of A that a block's entries belong to.</summary>
    public int[] ColumnsOf(DesignBlock block) => Terms.Surviving(block.Row);

    public double Weight(int row, int sample) => Samples[sample].Has(row) ? _weight(row, sample) : 0;

    /// <summary>
    /// The samples in equal batches, as deep as a matrix product takes at once. Each is valid until the next, and can
    /// <see cref="DesignBatch.Write"/> whole blocks.
    /// </summary>
    public IEnumerable<DesignBatch> Batches()
    {
        int size = Packing.DivideUp(Samples.Length, Packing.DivideUp(Samples.Length, BlockedProduct.MaxDepth));
        using var room = new DenseMatrix(size, Columns);
        for (int first = 0; first < Samples.Length; first += size)
        {
            using var batch = new DesignBatch(this, first, size, room);
            yield return batch;
        }
    }

    /// <summary>
    /// Raises the norm of each column to the size of its rounding errors: see <see cref="DesignColumns.Magnitudes"/>.
    /// </summary>
    public void RaiseToColumnScales(Span<double> norms)
    {
        foreach (DesignBlock block in Blocks)
        {
            double weight = Vectors.Norm([.. Enumerable.Range(block.FirstSample, block.Count).Select(s => Weight(block.Row, s))]);
            foreach (int column in ColumnsOf(block))
                norms[column] = Math.Max(norms[column], weight * Terms.Magnitudes[column]);
        }
    }

    /// <summary>The same for the norms of the rows.</summary>
    public void RaiseToRowScales(Span<double> norms)
    {
        foreach (DesignBlock block in Blocks)
        {
            double magnitude = ColumnsOf(block).Max(column => Terms.Magnitudes[column]);
            Span<double> rows = norms.Slice((int)block.FirstRow, block.Count);
            for (int i = 0; i < rows.Length; i++)
                rows[i] = Math.Max(rows[i], magnitude * Weight(block.Row, block.FirstSample + i));
        }
    }
}
