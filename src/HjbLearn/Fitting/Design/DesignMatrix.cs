namespace HjbLearn.Fitting.Design;

/// <summary>
/// The weighted design matrix A and its labels b, described but never stored. It has one block of rows for each label, and in
/// it one row for each sample that has the label, times √(γ/N). <see cref="DesignBatch"/> makes the entries when they are needed.
/// </summary>
internal sealed class DesignMatrix
{
    public DesignMatrix(
        DesignPattern pattern, IReadOnlyList<Sample> samples, Box box, double margin, double gradientWeight, double hessianWeight)
    {
        Pattern = pattern;
        int n = box.Dimension;
        Centres = [.. Enumerable.Range(0, n).Select(box.Centre)];
        HalfWidths = [.. Enumerable.Range(0, n).Select(axis => (1 + margin) * box.HalfWidth(axis))];

        // Samples with only a Hessian, with both, with only a gradient, with neither: each block's samples are then one run.
        bool HasGradient(Sample sample) => gradientWeight > 0 && !sample.Gradient.IsEmpty;
        int Kind(Sample sample) => (HasGradient(sample), hessianWeight > 0 && !sample.PackedHessian.IsEmpty) switch
        {
            (false, true) => 0,
            (true, true) => 1,
            (true, false) => 2,
            _ => 3,
        };
        Samples = [.. samples.OrderBy(Kind)];
        Span<int> counts = [0, 0, 0, 0];
        foreach (Sample sample in Samples)
            counts[Kind(sample)]++;
        int gradients = counts[1] + counts[2], hessians = counts[0] + counts[1];
        Order = hessians > 0 ? DerivativeOrder.Hessian : gradients > 0 ? DerivativeOrder.Gradient : DerivativeOrder.Value;
        LabelCount = Samples.Length + (long)gradients * n + hessians * (n * (n + 1L) / 2);

        var blocks = new List<DesignBlock>(pattern.Labels.Length);
        for (int index = 0; index < pattern.Labels.Length; index++)
        {
            DesignLabel label = pattern.Labels[index];
            (int first, int count, double gamma) = label.Order switch
            {
                DerivativeOrder.Value => (0, Samples.Length, 1),
                DerivativeOrder.Gradient => (counts[0], gradients, gradientWeight),
                _ => (0, hessians, hessianWeight),
            };
            if (count == 0)
                continue;
            double weight = Math.Sqrt(gamma) / Math.Sqrt(Samples.Length);
            blocks.Add(new DesignBlock(
                index, label, first, count, Rows, weight, weight / Stretch(label.First) / Stretch(label.Second)));
            Rows += count;
            Entries += (double)count * label.Width;
        }

        Blocks = [.. blocks];
    }

    public DesignPattern Pattern { get; }

    public double[] Centres { get; }

    /// <summary>Those of the widened box.</summary>
    public double[] HalfWidths { get; }

    public Sample[] Samples { get; }

    public DesignBlock[] Blocks { get; }

    /// <summary>The highest derivative that takes part.</summary>
    public DerivativeOrder Order { get; }

    /// <summary>The labels that take part, with those that no term survives and that therefore have no row.</summary>
    public long LabelCount { get; }

    public long Rows { get; }

    public int Columns => Pattern.Basis.Count;

    /// <summary>The entries that are not known to be zero.</summary>
    public double Entries { get; }

    public static ArgumentException Overflow() => new(
        "dataset must have states near the box, and labels, weights and box sides of moderate size, but the fit overflows. " +
        "Check that the box covers the samples, and rescale the states and the cost to sizes nearer 1.");

    /// <summary>The columns of A that a block's entries belong to.</summary>
    public int[] ColumnsOf(DesignBlock block) => Pattern.Blocks[block.Index].Columns;

    /// <summary>
    /// Raises the norm of each column to what it would be if every Legendre factor were 1. Rounding errors are relative to that:
    /// where all samples sit on a root of a factor, its column holds nothing else, and must not pass for a small true one.
    /// </summary>
    public void RaiseToColumnScales(Span<double> norms)
    {
        foreach (DesignBlock block in Blocks)
        {
            double scale = block.Scale * Math.Sqrt(block.Count);
            foreach (int column in ColumnsOf(block))
                norms[column] = Math.Max(norms[column], scale);
        }
    }

    /// <summary>The same for the norms of the rows.</summary>
    public void RaiseToRowScales(Span<double> norms)
    {
        foreach (DesignBlock block in Blocks)
        {
            foreach (ref double norm in norms.Slice((int)block.FirstRow, block.Count))
                norm = Math.Max(norm, block.Scale);
        }
    }

    private double Stretch(int axis) => axis == DesignLabel.NoAxis ? 1 : HalfWidths[axis];
}

/// <summary>The rows of one label.</summary>
/// <param name="Index">The label's position in the pattern.</param>
/// <param name="Label">The label.</param>
/// <param name="FirstSample">The first of the run of samples that have it.</param>
/// <param name="Count">The length of that run.</param>
/// <param name="FirstRow">The row of A of the first sample.</param>
/// <param name="Weight">The factor √(γ/N) of its labels.</param>
/// <param name="Scale">The factor of its entries: the weight, over a half-width for each derivative.</param>
internal sealed record DesignBlock(
    int Index, DesignLabel Label, int FirstSample, int Count, long FirstRow, double Weight, double Scale);
