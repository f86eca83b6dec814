using System.Collections.Immutable;

namespace HjbLearn;

public sealed partial class ValueFunction
{
    /// <summary>Beyond this, a quadratic in the states alone has more terms than a fit can afford.</summary>
    internal const int MaxPolynomialStates = 128;

    /// <summary>
    /// Whether the function is a polynomial in the states, and so has terms. One made of local pieces, or in learned coordinates,
    /// is not.
    /// </summary>
    public bool IsPolynomial => Model.Core is PolynomialModel or QuadraticModel;

    /// <summary>The terms of the basis.</summary>
    /// <exception cref="InvalidOperationException">The function is no polynomial in the states.</exception>
    public IndexSet IndexSet => Terms.IndexSet;

    /// <summary>The coefficients θ of the orthonormal basis, in the order of <see cref="IndexSet"/>.</summary>
    /// <inheritdoc cref="IndexSet" path="/exception"/>
    public ImmutableArray<double> Coefficients => Terms.Coefficients;

    /// <summary>
    /// Whether each term has a mean square of 1, so that √(2iⱼ + 1) stands for the norm √((iⱼ + ½)/aⱼ). That is so only where
    /// the box's volume would put the usual <see cref="Coefficients"/>, or a ridge penalty on them, beyond the range of a double.
    /// </summary>
    /// <inheritdoc cref="IndexSet" path="/exception"/>
    public bool IsNormalisedByMean => Terms.IsNormalisedByMean;

    /// <summary>The share by which the box on which the basis is orthonormal is wider than <see cref="Domain"/>.</summary>
    /// <inheritdoc cref="IndexSet" path="/exception"/>
    public double Margin => Terms.Margin;

    internal Polynomial Terms => field ??= Model.Core switch
    {
        PolynomialModel polynomial => polynomial.Polynomial,
        QuadraticModel quadratic when new ScaledBox(Domain, margin: 0) is var box =>
            new Anchoring(box, quadratic.Centre).TaylorPolynomial(box),
        _ => throw new InvalidOperationException(
            $"The value function is {(Model.IsSmooth ? "a polynomial in learned coordinates" : "made of local pieces")}, so it " +
            "has no terms in the states. Use Evaluate, Gradient or Hessian; or, for a polynomial in the states, learn with " +
            "Regression.Ridge or WithIndexSet. IsPolynomial tells the two apart."),
    };
}
