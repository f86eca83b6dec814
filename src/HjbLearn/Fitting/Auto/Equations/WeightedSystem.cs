namespace HjbLearn.Fitting.Auto.Equations;

/// <summary>
/// The weighted equations Aθ ≈ y of a fit, visited block by block so that memory does not grow with the samples.
/// </summary>
internal sealed class WeightedSystem(Scaling scaling, ScaledSample[] samples, NoiseModel noise, Workers workers)
{
    /// <summary>
    /// Enough samples for the matrix products to run at speed, and few enough for a block to stay near the cache.
    /// </summary>
    public const int BatchSize = 256;

    private readonly double[][] _sampleRoots = noise.SampleRoots();

    public int Dimension => scaling.Dimension;

    public int SampleCount => samples.Length;

    public int RowCount => scaling.Rows.Length;

    public int Order(int row) => scaling.Rows[row].Order;

    public int LargestBatch => Math.Min(BatchSize, samples.Length);

    public DesignBlocks Design(Factor[][] terms) => new(terms, scaling.AllRows, Dimension, scaling.Anchor);

    /// <summary>
    /// Each kind of label at each batch of samples that has it, with the designs loaded. The arrays are reused.
    /// </summary>
    public IEnumerable<EquationBlock> Blocks(params DesignBlocks[] designs)
    {
        for (int first = 0; first < samples.Length; first += BatchSize)
        {
            int count = Math.Min(BatchSize, samples.Length - first);
            double[] weights = new double[count], labels = new double[count];
            foreach (DesignBlocks design in designs)
                design.Load([.. samples[first..(first + count)].Select(sample => sample.Point)]);
            for (int row = 0; row < RowCount; row++)
            {
                workers.CancellationToken.ThrowIfCancellationRequested();
                double rowRoot = noise.RowRoot(row);
                for (int s = 0; s < count; s++)
                {
                    ScaledSample sample = samples[first + s];
                    weights[s] = sample.Has(row) ? rowRoot * _sampleRoots[Order(row)][first + s] : 0;
                    labels[s] = weights[s] > 0 ? weights[s] * sample.Labels[row] : 0;
                }

                if (weights.ContainsAnyExcept(0.0))
                    yield return new EquationBlock(row, first, weights, labels);
            }
        }
    }
}

/// <summary>One kind of label at consecutive samples.</summary>
/// <param name="Row">The kind of label.</param>
/// <param name="FirstSample">The first sample.</param>
/// <param name="Weights">The root of each equation's weight; 0 where the label is unknown.</param>
/// <param name="Labels">The labels times those roots.</param>
internal readonly record struct EquationBlock(int Row, int FirstSample, double[] Weights, double[] Labels)
{
    public int Count => Weights.Length;

    /// <summary>Right-hand sides: the labels, then a column of random signs for each probe.</summary>
    public Scratch Targets(int sides)
    {
        var targets = new Scratch(Count, sides);
        Labels.CopyTo(targets.View.Column(0));
        for (int probe = 1; probe < sides; probe++)
        {
            Span<double> signs = targets.View.Column(probe);
            for (int s = 0; s < signs.Length; s++)
                signs[s] = Weights[s] > 0 ? PositionHash.Sign(Row, FirstSample + s, probe) : 0;
        }

        return targets;
    }
}
