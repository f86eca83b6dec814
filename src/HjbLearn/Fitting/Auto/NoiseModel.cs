namespace HjbLearn;

/// <summary>
/// How far each label is expected to lie from the polynomial, whether through the terms left out or through its own error. The
/// variance is a factor for the kind of label times a factor for the sample, and its inverse is the label's weight. Immutable.
/// </summary>
internal sealed class NoiseModel
{
    /// <summary>A first guess at the misfit, relative to the labels. The first round replaces it.</summary>
    private const double InitialMisfit = 0.03;

    /// <summary>A misfit of 1e-8 is all that a Gram matrix can resolve.</summary>
    private const double MinVariance = 1e-16;

    /// <summary>A kind of label departs from the others of its order once it has about this many degrees of freedom.</summary>
    private const double RowPooling = 10;

    private readonly LabelRow[] _rows;
    private readonly ScaledSample[] _samples;
    private readonly double[]? _fixedWeights;
    private readonly double[] _rowVariances;
    private readonly double[] _sampleVariances;

    /// <param name="rows">The kinds of label.</param>
    /// <param name="samples">The samples.</param>
    /// <param name="fixedWeights">The user's weights of values, gradients and Hessians, or null to learn them.</param>
    public NoiseModel(LabelRow[] rows, ScaledSample[] samples, double[]? fixedWeights)
    {
        (_rows, _samples, _fixedWeights) = (rows, samples, fixedWeights);

        // Each derivative of a smooth function's remainder is a few times the one before.
        _rowVariances = [.. rows.Select(row => InitialMisfit * InitialMisfit / (fixedWeights?[row.Order] ?? Math.Pow(0.1, row.Order)))];
        _sampleVariances = Normalised([.. samples.Select(Baseline)]);
    }

    private NoiseModel(NoiseModel previous, double[] rowVariances, double[] sampleVariances)
    {
        (_rows, _samples, _fixedWeights) = (previous._rows, previous._samples, previous._fixedWeights);
        (_rowVariances, _sampleVariances) = (rowVariances, sampleVariances);
    }

    /// <summary>The variance typical of an order of derivative; infinite where it is not used.</summary>
    public double Variance(int order) => _rows[^1].Order < order
        ? double.PositiveInfinity
        : Math.Exp(_rowVariances.Where((_, row) => _rows[row].Order == order).Average(Math.Log));

    /// <summary>Writes the root of a row's weight at consecutive samples, and tells whether any is positive.</summary>
    public bool RootWeights(int row, int firstSample, Span<double> into)
    {
        for (int s = 0; s < into.Length; s++)
        {
            bool known = _samples[firstSample + s].Has(row);
            into[s] = known ? 1 / Math.Sqrt(_rowVariances[row] * _sampleVariances[firstSample + s]) : 0;
        }

        return into.ContainsAnyExcept(0.0);
    }

    /// <summary>MacKay's update: each variance becomes its squared residuals over the degrees of freedom left to them.</summary>
    public NoiseModel Refit(Misfit[] byRow, Misfit[] bySample)
    {
        var rowVariances = new double[_rows.Length];
        foreach (IGrouping<int, int> block in Enumerable.Range(0, _rows.Length).GroupBy(row => _fixedWeights is null ? _rows[row].Order : 0))
        {
            // One pseudo-observation holds a variance in place where the fit leaves its labels no freedom.
            double pseudo = 0.1;
            double freedom = block.Sum(row => byRow[row].Freedom) + pseudo;
            double change = (block.Sum(row => byRow[row].Square) + pseudo) / freedom;
            double pooled = (block.Sum(row => byRow[row].Square * _rowVariances[row]) + pseudo * Variance(block.Key)) / freedom;
            foreach (int row in block)
            {
                rowVariances[row] = _fixedWeights is null
                    ? Math.Max(MinVariance, (byRow[row].Square * _rowVariances[row] + RowPooling * pooled) / (byRow[row].Freedom + RowPooling))
                    : _rowVariances[row] * Math.Max(change, MinVariance / _rowVariances[0]);
            }
        }

        double[] baseline = Normalised([.. _samples.Select(Baseline)]);
        double level = (bySample.Select((misfit, s) => misfit.Square * _sampleVariances[s] / baseline[s]).Sum() + 1e-9)
            / (bySample.Sum(misfit => misfit.Freedom) + 1e-9);
        double pooling = 1e9 * _rows.Length;
        double[] sampleVariances = [.. bySample.Select((misfit, s) =>
            (misfit.Square * _sampleVariances[s] / level + pooling * baseline[s]) / (misfit.Freedom + pooling))];
        return new(this, rowVariances, Normalised(sampleVariances));
    }

    private static double Baseline(ScaledSample sample) => Math.Pow(sample.Size + 0.05, 0);

    private static double[] Normalised(double[] variances)
    {
        double typical = Math.Exp(variances.Average(Math.Log));
        return [.. variances.Select(variance => variance / typical)];
    }
}

/// <summary>A sum of squared weighted residuals, and what that sum is expected to be if the variances are right.</summary>
internal readonly record struct Misfit(double Square, double Freedom)
{
    public static Misfit operator +(Misfit left, Misfit right) => new(left.Square + right.Square, left.Freedom + right.Freedom);
}
