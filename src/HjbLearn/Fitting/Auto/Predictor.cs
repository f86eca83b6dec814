namespace HjbLearn.Fitting.Auto;

/// <summary>A fitted polynomial together with how unsure of it the fit is. It owns the posterior.</summary>
internal sealed class Predictor(Polynomial function, Posterior posterior, NoiseModel noise, Scaling scaling) : IDisposable
{
    public PolynomialModel Function { get; } = new(function, Chart: scaling.Chart);

    /// <summary>What the polynomial gives at each state, and how far new labels there are expected to lie from that.</summary>
    public IEnumerable<Prediction> At(double[][] states)
    {
        double[][] points = [.. states.Select(state => scaling.Chart?.Map(state) ?? state)];
        double[][] variances = posterior.Variances([.. points.Select(point => scaling.Box.Point(point))]);
        for (int s = 0; s < states.Length; s++)
        {
            double[] labels = new double[variances.Length], spreads = new double[variances.Length];
            labels[0] = function.Evaluate(points[s], labels.AsSpan(1));
            double size = scaling.Size(labels);
            scaling.Chart?.GradientInStates(states[s], labels.AsSpan(1));
            for (int row = 0; row < spreads.Length; row++)
                spreads[row] = Math.Sqrt(variances[row][s] + noise.Variance(row, size)) * scaling.Unit(row);
            yield return new Prediction(labels[0], labels[1..], spreads[0], Vectors.Norm(spreads.AsSpan(1)));
        }
    }

    public void Dispose() => posterior.Dispose();
}

/// <summary>A value and a gradient in the user's units, each with the expected norm of its error.</summary>
internal readonly record struct Prediction(double Value, double[] Gradient, double ValueSpread, double GradientSpread);
