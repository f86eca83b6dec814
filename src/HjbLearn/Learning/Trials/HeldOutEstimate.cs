namespace HjbLearn.Learning.Trials;

/// <summary>A law's relative gradient error over its domain, from starts that it was not fitted to.</summary>
/// <remarks>
/// With the misfits e, the labels' gradients g and the weights w, the squared error is Σwe²/Σwg². To first order a start moves
/// its logarithm by wz, where z = e²/Σwe² - g²/Σwg². So the draw gives it the variance Σw(w - 1)z², and an even sample of M
/// states has the variance (Σw/M)Σwz². Their sum says how far apart this figure and a user's own check may be.
/// </remarks>
/// <param name="Error">The error.</param>
/// <param name="Doubt">Why it is uncertain; null where it is not.</param>
internal sealed record HeldOutEstimate(double Error, string? Doubt)
{
    /// <summary>Fewer starts say too little of their own variance.</summary>
    private const int FewStarts = 20;

    /// <summary>M, the size of a thorough check with <see cref="FeedbackLaw.Validate"/>.</summary>
    private const int CheckSize = 1000;

    /// <summary>A factor of 3 in the error is ln 9 in that logarithm: three standard deviations at this variance.</summary>
    private const double MaxVariance = 0.54;

    /// <summary>Null where none of the starts has a label.</summary>
    /// <param name="function">The fit.</param>
    /// <param name="starts">Labels with gradients, each with the number of evenly spread states that it stands for.</param>
    public static HeldOutEstimate? Of(ValueFunction function, WeightedLabel[] starts)
    {
        if (starts.Length == 0)
            return null;

        double[] misfits = [.. starts.Select(start => Math.Sqrt(start.Weight)
            * Vectors.Distance(function.Gradient(start.Sample.State.AsSpan()), start.Sample.Gradient.AsSpan()))];
        double[] sizes = [.. starts.Select(start => Math.Sqrt(start.Weight) * Vectors.Norm(start.Sample.Gradient.AsSpan()))];
        double misfit = Vectors.Norm(misfits), size = Vectors.Norm(sizes), states = starts.Sum(start => start.Weight);
        static double Share(double part, double whole) => whole > 0 ? Math.Pow(part / whole, 2) : 0;
        double[] variances = [.. starts.Select((start, i) => Math.Pow(Share(misfits[i], misfit) - Share(sizes[i], size), 2)
            * (start.Weight - 1 + states / CheckSize) / start.Weight)];

        string? doubt = null;
        if (starts.Length < FewStarts)
        {
            doubt = $"it rests on only {starts.Length} starts";
        }
        else if (variances.Sum() > MaxVariance)
        {
            Sample decisive = starts[Array.IndexOf(variances, variances.Max())].Sample;
            doubt = $"it is ruled by a small region near {Show.Vector(decisive.State.AsSpan())}";
        }

        // As in FitErrors, zeros have an absolute error.
        return new(misfit / (size > 0 ? size : Math.Sqrt(states)), doubt);
    }
}
