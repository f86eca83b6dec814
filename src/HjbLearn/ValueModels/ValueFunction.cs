using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn;

/// <summary>An approximation of a value function: as a rule a polynomial. Immutable and safe to use from many threads.</summary>
/// <remarks>
/// V(x) = Σᵢ θᵢ ∏ⱼ √((iⱼ + ½)/aⱼ)·P(iⱼ, (xⱼ − cⱼ)/aⱼ), where P(k, ·) is the Legendre polynomial of degree k, c is the centre of
/// <see cref="Domain"/>, and a is (1 + <see cref="Margin"/>) times its half-widths. Outside the domain the polynomial can be
/// evaluated, but says nothing about the value function. On a vast or tiny box, see <see cref="IsNormalisedByMean"/>.
/// Where V has kinks, a law's function may instead be made of local pieces, whose value, gradient and Hessian are each other's
/// derivatives only to within their errors. With many states it may be a quadratic in all of them plus such a polynomial in a few
/// learned coordinates. Neither has terms in the states: see <see cref="IsPolynomial"/>.
/// </remarks>
public sealed partial class ValueFunction
{
    private const int MaxStackStates = 512;

    internal ValueFunction(IValueModel model) => Model = model;

    /// <summary>The box that the polynomial was fitted on.</summary>
    public Box Domain => Model.Domain;

    internal IValueModel Model { get; }

    /// <summary>The value at a state.</summary>
    /// <param name="x">The state.</param>
    /// <exception cref="ArgumentException">
    /// The state is of the wrong length, not finite, or so far out that the result overflows.
    /// </exception>
    public double Evaluate(ReadOnlySpan<double> x)
    {
        Guard.Vector(x, Domain.Dimension);
        Span<double> gradient = x.Length <= MaxStackStates ? stackalloc double[x.Length] : new double[x.Length];
        double value = Model.Evaluate(x, gradient);
        RequireNoOverflow([value], x);
        return value;
    }

    /// <summary>The gradient at a state.</summary>
    /// <inheritdoc cref="Evaluate"/>
    public double[] Gradient(ReadOnlySpan<double> x)
    {
        var gradient = new double[Domain.Dimension];
        Gradient(x, gradient);
        return gradient;
    }

    /// <summary>Writes the gradient at a state, without allocating.</summary>
    /// <param name="x">The state.</param>
    /// <param name="into">Receives the gradient; one entry for each state.</param>
    /// <inheritdoc cref="Evaluate" path="/exception"/>
    public void Gradient(ReadOnlySpan<double> x, Span<double> into)
    {
        Guard.Vector(x, Domain.Dimension);
        Guard.Length(into, Domain.Dimension);
        Model.Evaluate(x, into);
        RequireNoOverflow(into, x);
    }

    /// <summary>The Hessian at a state.</summary>
    /// <inheritdoc cref="Evaluate"/>
    public Matrix<double> Hessian(ReadOnlySpan<double> x)
    {
        Guard.Vector(x, Domain.Dimension);
        double[] packed = Model.PackedHessian(x);
        RequireNoOverflow(packed, x);
        return PackedSymmetric.ToMatrix(packed, x.Length);
    }

    /// <summary>Measures the relative errors of the value, gradient and Hessian against labelled samples.</summary>
    /// <param name="dataset">At least one sample. For an honest figure, use samples that the fit has not seen.</param>
    public FitErrors Errors(Dataset dataset)
    {
        Dataset.RequireSamples(dataset, Domain.Dimension, "value function");
        RelativeError values = new(), gradients = new(), hessians = new();
        var gradient = new double[Domain.Dimension];
        foreach (Sample sample in dataset)
        {
            values.Add([Model.Evaluate(sample.State.AsSpan(), gradient)], [sample.Value]);
            if (!sample.Gradient.IsEmpty)
                gradients.Add(gradient, sample.Gradient.AsSpan());
            if (!sample.PackedHessian.IsEmpty)
                hessians.Add(Model.PackedHessian(sample.State.AsSpan()), sample.PackedHessian.AsSpan());
            if (sample.Directional is { } known)
            {
                Matrix<double> hessian = PackedSymmetric.ToMatrix(Model.PackedHessian(sample.State.AsSpan()), Domain.Dimension);
                hessians.Add(hessian.Times(sample.HessianDirections!).ToColumnMajorArray(), known.Products.AsSpan());
            }
        }

        return new FitErrors
        {
            L2 = values.Value,
            H1 = gradients.Value,
            H2 = hessians.Value,
            SampleCount = values.Count,
            GradientCount = gradients.Count,
            HessianCount = hessians.Count,
        };
    }

    private void RequireNoOverflow(ReadOnlySpan<double> results, ReadOnlySpan<double> x)
    {
        foreach (double result in results)
        {
            if (!double.IsFinite(result))
            {
                throw new ArgumentOutOfRangeException(
                    nameof(x), $"x must be near the domain {Domain}, but is {Show.Vector(x)}, where the polynomial overflows.");
            }
        }
    }
}
