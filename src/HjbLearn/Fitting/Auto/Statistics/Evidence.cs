namespace HjbLearn.Fitting.Auto.Statistics;

/// <summary>A term with the variance of its coefficient: the inverse of its penalty.</summary>
internal readonly record struct RatedTerm(Factor[] Term, double Variance);

/// <summary>What the data say of one term, all the others being free to adjust (Tipping and Faul's s and q).</summary>
/// <param name="Precision">One over the variance with which the data measure its coefficient.</param>
/// <param name="Pull">That measurement times its precision.</param>
internal readonly record struct Evidence(double Precision, double Pull)
{
    /// <summary>The share of the coefficient that the data decide, from 0 to 1, under a prior of the given variance.</summary>
    public double Freedom(double variance) => variance * Precision / (1 + variance * Precision);

    /// <summary>The square of the coefficient that would be fitted under that prior.</summary>
    public double Square(double variance) => Math.Pow(variance * Pull / (1 + variance * Precision), 2);
}
