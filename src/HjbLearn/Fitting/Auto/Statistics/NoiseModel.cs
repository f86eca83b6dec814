namespace HjbLearn.Fitting.Auto.Statistics;

/// <summary>
/// How far each label is expected to lie from the polynomial, whether through the terms left out or through its own error. The
/// inverse of that variance is the label's weight. Immutable.
/// </summary>
/// <remarks>
/// The variance is a factor for the kind of label times a power of the sample's size. With the power 2 the fit minimises relative
/// errors, which is what a controller needs near the equilibrium and along the valleys of V; with 0, absolute ones. Each Hessian
/// has a further factor of its own, so that the few beside a jump count for little.
/// </remarks>
internal sealed class NoiseModel
{
    /// <summary>
    /// A first guess at the misfit, relative to the labels. One too low is put right in a round; one too high hides groups of
    /// large terms that nearly cancel, as those of a narrow valley do, and the search never finds them.
    /// </summary>
    private const double InitialMisfit = 1e-3;

    /// <summary>A misfit of 1e-8 is all that a Gram matrix can resolve.</summary>
    private const double MinVariance = 1e-16;

    /// <summary>A kind of label departs from the others of its order once it has about this many degrees of freedom.</summary>
    private const double RowPooling = 10;

    /// <summary>This share of an observation holds a variance in place where the fit leaves its labels no freedom.</summary>
    private const double Inertia = 0.1;

    /// <summary>Samples smaller than this share of a typical one are held to the same absolute error.</summary>
    private const double SizeFloor = 0.05;

    /// <summary>A higher power would give up the large samples, which are those from which a closed loop is lost.</summary>
    private const double MaxPower = 2;

    /// <summary>A Hessian's own factor is drawn toward 1 as by this many other Hessians.</summary>
    private const double HessianPooling = 1;

    private const int HessianOrder = (int)DerivativeOrder.Hessian;

    private readonly LabelRow[] _rows;
    private readonly ScaledSample[] _samples;
    private readonly double[]? _fixedWeights;
    private readonly double _meanLogSize;
    private readonly double[] _rowVariances;
    private readonly double[] _rowScales;
    private readonly double[] _powers;
    private readonly double[] _hessianFactors;

    /// <param name="scaling">The kinds of label, and the scale that the variance of each is relative to.</param>
    /// <param name="samples">The samples.</param>
    /// <param name="fixedWeights">The user's weights of values, gradients and Hessians, or null to learn them.</param>
    /// <param name="known">The levels that other samples had; null to guess them.</param>
    public NoiseModel(Scaling scaling, ScaledSample[] samples, double[]? fixedWeights, NoiseLevels? known = null)
    {
        (_rows, _rowScales, _samples, _fixedWeights) = (scaling.Rows, scaling.RowScales, samples, fixedWeights);
        _meanLogSize = samples.Average(sample => Math.Log(sample.Size + SizeFloor));

        // Each derivative of a smooth function's remainder is a few times the one before.
        _rowVariances = known?.Rows ??
            [.. _rows.Select(row => InitialMisfit * InitialMisfit / (fixedWeights?[row.Order] ?? Math.Pow(0.1, row.Order)))];
        _powers = known?.Powers ?? [MaxPower, MaxPower, MaxPower];
        _hessianFactors = [.. samples.Select(_ => 1.0)];
    }

    private NoiseModel(NoiseModel other)
    {
        (_rows, _samples, _fixedWeights, _meanLogSize) = (other._rows, other._samples, other._fixedWeights, other._meanLogSize);
        _rowScales = other._rowScales;
        (_rowVariances, _powers, _hessianFactors) = ([.. other._rowVariances], [.. other._powers], [.. other._hessianFactors]);
    }

    public NoiseLevels Levels => new(_rowVariances, _powers);

    /// <summary>The variance of an order of derivative at a typical sample.</summary>
    public double Typical(int order) => Math.Exp(_rowVariances.Where((_, row) => _rows[row].Order == order).Average(Math.Log));

    /// <summary>The variance of a row at a new sample of the given size; 0 for a kind of label that is not fitted.</summary>
    public double Variance(int row, double size) =>
        row < _rows.Length && double.IsFinite(_rowVariances[row])
            ? _rowVariances[row] * _rowScales[row] * _rowScales[row] * Growth(_rows[row].Order, size)
            : 0;

    /// <summary>From a kind of label and a sample to the root of that equation's weight.</summary>
    public Func<int, int, double> Roots()
    {
        double[] byRow = [.. _rowVariances.Zip(_rowScales, (variance, scale) => 1 / Math.Sqrt(variance) / scale)];
        double[][] bySample =
            [.. _powers.Select((_, order) => _samples.Select((_, s) => 1 / Math.Sqrt(Factor(order, s))).ToArray())];
        return (row, sample) => byRow[row] * bySample[_rows[row].Order][sample];
    }

    /// <summary>MacKay's update: each variance becomes its squared residuals over the degrees of freedom left to them.</summary>
    /// <param name="byRow">The misfits by kind of label.</param>
    /// <param name="bySample">The same by order and sample, for as many samples as were fitted.</param>
    /// <param name="minRatio">The least ratio of a new variance to the old one.</param>
    public NoiseModel Refit(Misfit[] byRow, Misfit[][] bySample, double minRatio)
    {
        var next = new NoiseModel(this);
        if (_fixedWeights is not null)
        {
            // The user's weights tie the orders together, so that only their common level and power are free.
            Misfit[] all = [.. bySample[0].Select((misfit, s) => misfit + bySample[1][s] + bySample[2][s])];
            Array.Fill(next._powers, FitPower(all, 0, _rows.Length));
            double change = Level(next.Reweigh(all, 0, this));
            Vectors.Scale(Math.Max(Math.Max(change, minRatio), MinVariance / Typical(0)), next._rowVariances);
            return next;
        }

        foreach (IGrouping<int, int> rows in Enumerable.Range(0, _rows.Length).GroupBy(row => _rows[row].Order))
        {
            (int order, Misfit[] misfits) = (rows.Key, bySample[rows.Key]);
            next._powers[order] = FitPower(misfits, order, rows.Count());
            if (order == HessianOrder)
                next.FitHessianFactors(misfits, rows.Count(), this);

            double shift = Level(next.Reweigh(misfits, order, this)) / Level(Misfit.Sum(misfits));
            double Squares(int row) => shift * byRow[row].Square * _rowVariances[row];
            double pooled = (rows.Sum(Squares) + Inertia * Typical(order)) / (rows.Sum(row => byRow[row].Freedom) + Inertia);
            foreach (int row in rows)
            {
                double variance = (Squares(row) + RowPooling * pooled) / (byRow[row].Freedom + RowPooling);
                next._rowVariances[row] = Math.Max(MinVariance, Math.Max(variance, minRatio * _rowVariances[row]));
            }
        }

        return next;
    }

    /// <summary>The factor by which the variances behind a misfit were too small.</summary>
    private static double Level(Misfit misfit) => (misfit.Square + Inertia) / (misfit.Freedom + Inertia);

    private double LogSize(double size) => Math.Log(size + SizeFloor) - _meanLogSize;

    private double Growth(int order, double size) => Math.Exp(_powers[order] * LogSize(size));

    private double Factor(int order, int s) => Growth(order, _samples[s].Size) * (order == HessianOrder ? _hessianFactors[s] : 1);

    /// <summary>
    /// The sum of misfits that were weighted by another model, as this one's factors for the samples would weigh them.
    /// </summary>
    private Misfit Reweigh(Misfit[] misfits, int order, NoiseModel other) =>
        Misfit.Sum(misfits.Select((each, s) => each with { Square = each.Square * other.Factor(order, s) / Factor(order, s) }));

    /// <summary>The misfits of one sample's labels go together, so they count as one observation.</summary>
    private double FitPower(Misfit[] misfits, int order, int labels)
    {
        Observation[] observations = [.. misfits.Select((misfit, s) => new Observation(
            [new(0, 1), new(1, LogSize(_samples[s].Size))],
            misfit.Square * Growth(order, _samples[s].Size) / labels,
            misfit.Freedom / labels))];
        double level = Math.Log(Level(Misfit.Sum(misfits)));

        // The level is free; the power stays near 2 until some tens of samples speak against it.
        double[] effects =
            LogVarianceFit.Solve(observations, [level, _powers[order]], means: [level, MaxPower], spreads: [10, 0.5]);
        return Math.Clamp(effects[1], 0, MaxPower);
    }

    /// <summary>One step toward the weights of a Student distribution, whose heavy tails forgive a few gross misfits.</summary>
    private void FitHessianFactors(Misfit[] misfits, int labels, NoiseModel previous)
    {
        double level = Level(Reweigh(misfits, HessianOrder, previous)), pooling = HessianPooling * labels;
        for (int s = 0; s < misfits.Length; s++)
        {
            double square = misfits[s].Square * previous.Factor(HessianOrder, s) / Growth(HessianOrder, _samples[s].Size) / level;
            _hessianFactors[s] = (square + pooling) / (misfits[s].Freedom + pooling);
        }
    }
}

/// <summary>The variance of each kind of label, and the power of the size for each order.</summary>
internal sealed record NoiseLevels(double[] Rows, double[] Powers);

/// <summary>A sum of squared weighted residuals, and what that sum is expected to be if the variances are right.</summary>
internal readonly record struct Misfit(double Square, double Freedom)
{
    public static Misfit operator +(Misfit left, Misfit right) => new(left.Square + right.Square, left.Freedom + right.Freedom);

    public static Misfit Sum(IEnumerable<Misfit> parts) => parts.Aggregate(default(Misfit), (sum, part) => sum + part);
}
