namespace HjbLearn.Learning;

/// <summary>A law's relative gradient error on samples that it was not fitted to, and how far that figure can be trusted.</summary>
/// <remarks>
/// The error is a ratio of two sums of squares. Either may be ruled by rare states, which a sample hits or misses by chance. That
/// shows in one of two ways: a few terms make up a sum, or a start elsewhere is far worse than all that are in it.
/// </remarks>
/// <param name="Error">The error.</param>
/// <param name="Doubt">Why it is uncertain; null where it is not.</param>
internal sealed record HeldOutEstimate(double Error, string? Doubt)
{
    /// <summary>Fewer starts miss a tenth of the domain altogether one time in eight.</summary>
    private const int FewStarts = 20;

    /// <summary>A sum that is worth fewer equal terms has a standard error of half itself, and its tail is unexplored.</summary>
    private const double FewTerms = 4;

    /// <summary>One more start must not be able to raise the error by this factor.</summary>
    private const double MaxLeverage = 2;

    /// <summary>Null where none of the samples is held out.</summary>
    /// <param name="fit">The law.</param>
    /// <param name="even">Evenly spread samples with gradients.</param>
    /// <param name="others">Further samples of the domain, which only test the estimate.</param>
    public static HeldOutEstimate? Of(FittedLaw fit, Dataset even, IEnumerable<Sample> others)
    {
        Dataset heldOut = even.HeldOutFrom(fit.Samples, fit.Law.Problem.Domain);
        if (heldOut.Count == 0)
            return null;

        ValueFunction function = fit.Law.ValueFunction;
        double Misfit(Sample sample) => Vectors.Distance(function.Gradient(sample.State.AsSpan()), sample.Gradient.AsSpan());
        double[] misfits = [.. heldOut.Select(Misfit)];
        double terms = Math.Min(
            EffectiveCount(misfits), EffectiveCount([.. heldOut.Select(sample => Vectors.Norm(sample.Gradient.AsSpan()))]));
        double total = Vectors.Norm(misfits);
        string? doubt = null;
        if (heldOut.Count < FewStarts)
            doubt = $"it rests on only {heldOut.Count} starts";
        else if (terms < FewTerms)
            doubt = $"about {Math.Round(terms)} of its {heldOut.Count} starts make up most of it";
        else if (others.MaxBy(Misfit) is { } worst && double.Hypot(total, Misfit(worst)) > MaxLeverage * total)
            doubt = $"the error at {Show.Vector(worst.State.AsSpan())} outweighs that of all its {heldOut.Count} starts";
        return new(function.Errors(heldOut).H1, doubt);
    }

    /// <summary>Kish's effective sample size of a sum of squares: (Σx²)²/Σx⁴.</summary>
    private static double EffectiveCount(double[] values) =>
        Vectors.Norm(values) is > 0 and double norm ? 1 / values.Sum(value => Math.Pow(value / norm, 4)) : values.Length;
}
