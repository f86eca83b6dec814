using System.Collections.Immutable;

namespace HjbLearn;

public sealed partial class ValueFunction
{
    /// <summary>Beyond this, a quadratic in the states alone has more terms than a fit can afford.</summary>
    internal const int MaxPolynomialStates = 128;

    private Polynomial? _terms;

    /// <summary>The terms of the basis.</summary>
    public IndexSet IndexSet => Terms.IndexSet;

    /// <summary>The coefficients θ of the orthonormal basis, in the order of <see cref="IndexSet"/>.</summary>
    public ImmutableArray<double> Coefficients => Terms.Coefficients;

    /// <summary>
    /// Whether each term has a mean square of 1, so that √(2iⱼ + 1) stands for the norm √((iⱼ + ½)/aⱼ). That is so only where
    /// the box's volume would put the usual <see cref="Coefficients"/>, or a ridge penalty on them, beyond the range of a double.
    /// </summary>
    public bool IsNormalisedByMean => Terms.IsNormalisedByMean;

    /// <summary>The share by which the box on which the basis is orthonormal is wider than <see cref="Domain"/>.</summary>
    public double Margin => Terms.Margin;

    private Polynomial Terms => LazyInitializer.EnsureInitialized(
        ref _terms, () => Model.HasLearnedAxes && Domain.Dimension <= MaxPolynomialStates ? FitInStates() : Model.Polynomial);

    /// <summary>Programs read the terms as functions of the states on the domain, so learned axes must not show.</summary>
    private Polynomial FitInStates()
    {
        var samples = new Dataset(CalibratedError.Probes(Domain).Select(x =>
        {
            double[] gradient = new double[x.Length];
            return new Sample(x, Model.Evaluate(x, gradient), gradient);
        }));
        return Regression.Auto().Fit(samples, Domain).Model.Polynomial;
    }
}
