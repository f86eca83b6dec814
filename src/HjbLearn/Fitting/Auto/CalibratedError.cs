namespace HjbLearn.Fitting.Auto;

/// <summary>
/// Estimates the relative errors of a fit over a box: its own predicted errors there, times the factor by which fits of the same
/// kind misjudged theirs on samples held out from them.
/// </summary>
/// <remarks>
/// Most of a polynomial's error sits in a few corners without samples. The plain mean of held-out errors hits or misses those by
/// chance, and is often off by a factor of ten. The posterior knows where they are but not how far to trust its own model, and
/// that one number is what cross-validation measures well. Each fold repeats the whole search: the closed form for leaving one
/// sample out would keep a basis and penalties chosen with that sample, and flatter them.
/// </remarks>
internal sealed class CalibratedError
{
    /// <summary>
    /// The points over which an error is averaged: enough to find the corners, at a small share of a fit's cost.
    /// </summary>
    public const int MaxPoints = 1024;

    /// <summary>
    /// The control is linear in the gradient, so beyond this it is typically a tenth off, and far more in places.
    /// </summary>
    public const double PoorError = 0.1;

    private readonly Calibration _values = new();
    private readonly Calibration _gradients = new();

    /// <summary>The reasons that the estimates give to distrust a fit.</summary>
    public static IEnumerable<string> Warnings(double? l2, double? h1)
    {
        (string name, double? error) = h1 >= l2 ? ("gradient", h1) : ("value", l2);
        if (error is null)
        {
            yield return "The error cannot be estimated from a single state. Add samples.";
        }
        else if (error > PoorError)
        {
            yield return $"The fit is poor: the estimated relative error of the {name} is {Show.Scientific(error.Value)}. " +
                "Add samples, spread over the whole box. If that does not help, the value function may have kinks, " +
                "which no polynomial can follow: use a smaller box that leaves them out.";
        }
    }

    /// <summary>Compares a fit's errors on samples that it has not seen with those that it expects there.</summary>
    public void Calibrate(Predictor fit, Sample[] heldOut)
    {
        foreach ((Sample sample, Prediction guess) in heldOut.Zip(fit.At([.. heldOut.Select(sample => sample.State.ToArray())])))
        {
            _values.Add([guess.Value], [sample.Value], guess.ValueSpread);
            if (!sample.Gradient.IsEmpty)
                _gradients.Add(guess.Gradient, sample.Gradient.AsSpan(), guess.GradientSpread);
        }
    }

    /// <summary>States spread evenly over a box.</summary>
    public static double[][] Probes(Box box) => [.. Enumerable.Range(0, MaxPoints).Select(i =>
        box.Lower.Select((lower, axis) => lower + 2 * box.HalfWidth(axis) * PositionHash.Uniform(axis, i)).ToArray())];

    /// <summary>
    /// The relative L2 and H1 errors of a fit at some states, or else over a box; null where no such label was held out.
    /// </summary>
    public (double? L2, double? H1) Over(Box box, double[][]? probes, Predictor fit, Sample[] training)
    {
        // A few samples across a kink can all escape the folds, but not the misfit at the samples themselves.
        RelativeError values = new(), gradients = new();
        var gradient = new double[box.Dimension];
        foreach (Sample sample in training.Where(sample => box.Contains(sample.State.AsSpan())))
        {
            values.Add([fit.Function.Evaluate(sample.State.AsSpan(), gradient)], [sample.Value]);
            if (!sample.Gradient.IsEmpty)
                gradients.Add(gradient, sample.Gradient.AsSpan());
        }

        Prediction[] guesses = [.. fit.At(probes ?? Probes(box))];
        return (
            _values.Relative(Rms(guess => guess.ValueSpread), Rms(guess => guess.Value), values.Value),
            _gradients.Relative(Rms(guess => guess.GradientSpread), Rms(guess => Vectors.Norm(guess.Gradient)), gradients.Value));

        double Rms(Func<Prediction, double> part) => Vectors.Norm([.. guesses.Select(part)]) / Math.Sqrt(guesses.Length);
    }

    /// <summary>The root mean square of true errors over expected ones.</summary>
    private sealed class Calibration
    {
        /// <summary>
        /// A fold that never saw a rough corner misjudges it by any factor, and the fit that has seen it does not. So the
        /// estimate may exceed the plain held-out error by no more than chance can have lowered that.
        /// </summary>
        private const double MaxOverHeldOut = 10;

        private readonly List<double> _ratios = [], _misfits = [];
        private bool _allZero = true;

        public void Add(ReadOnlySpan<double> fitted, ReadOnlySpan<double> labels, double spread)
        {
            double misfit = Vectors.Distance(fitted, labels);
            _allZero &= !labels.ContainsAnyExcept(0);

            // The gradient of a fit to values alone has no spread where no term is left.
            _ratios.Add(spread > 0 ? misfit / spread : 1);
            _misfits.Add(misfit);
        }

        /// <summary>
        /// The truth is the fit plus its error, so the result is at most 1. As in FitErrors, zeros have an absolute error.
        /// </summary>
        public double? Relative(double spread, double size, double floor)
        {
            if (_ratios.Count == 0)
                return null;
            double error = Math.Min(spread * Vectors.Norm([.. _ratios]), MaxOverHeldOut * Vectors.Norm([.. _misfits]))
                / Math.Sqrt(_ratios.Count);
            double relative = _allZero || (error == 0 && size > 0) ? error : error / double.Hypot(size, error);
            return double.IsFinite(relative + floor) ? Math.Max(relative, floor) : 1;
        }
    }
}
