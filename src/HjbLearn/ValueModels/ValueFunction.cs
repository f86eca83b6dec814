using System.Collections.Immutable;
using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn;

/// <summary>A polynomial approximation of a value function. Immutable and safe to use from many threads.</summary>
/// <remarks>
/// V(x) = Σᵢ θᵢ ∏ⱼ √((iⱼ + ½)/aⱼ)·P(iⱼ, (xⱼ − cⱼ)/aⱼ), where P(k, ·) is the Legendre polynomial of degree k, c is the centre of
/// <see cref="Domain"/>, and a is (1 + <see cref="Margin"/>) times its half-widths. Outside the domain the polynomial can be
/// evaluated, but says nothing about the value function.
/// </remarks>
public sealed class ValueFunction
{
    private const int MaxStackStates = 512;

    /// <summary>The coefficients of the products of classical Legendre polynomials, which include the norms.</summary>
    private readonly double[] _classical;

    /// <summary>The same arguments always give the same bits, which is how a saved law is restored.</summary>
    internal ValueFunction(IndexSet indexSet, Box domain, double margin, ReadOnlySpan<double> coefficients, FitReport? report)
    {
        if (domain.Dimension != indexSet.Dimension)
        {
            throw new ArgumentException(
                $"domain must have {indexSet.Dimension} axes, but has {domain.Dimension}.", nameof(domain));
        }

        Guard.Vector(coefficients, indexSet.Count);
        IndexSet = indexSet;
        Domain = domain;
        Margin = Guard.NonNegative(margin);
        Coefficients = [.. coefficients];
        Report = report;

        IEnumerable<int> axes = Enumerable.Range(0, domain.Dimension);
        double constant = ConstantTerm(domain, margin);
        _classical = new double[indexSet.Count];
        for (int term = 0; term < _classical.Length; term++)
        {
            _classical[term] = coefficients[term] * constant;
            foreach (Factor factor in indexSet.Factors(term))
                _classical[term] *= Math.Sqrt(2.0 * factor.Degree + 1);
        }

        double[] halfWidths = [.. axes.Select(j => (1 + margin) * domain.HalfWidth(j))];
        Tree = new TermTree(indexSet, _classical, [.. axes.Select(domain.Centre)], halfWidths);
    }

    /// <summary>The terms of the basis.</summary>
    public IndexSet IndexSet { get; }

    /// <summary>The coefficients θ of the orthonormal basis, in the order of <see cref="IndexSet"/>.</summary>
    public ImmutableArray<double> Coefficients { get; }

    /// <summary>The box that the polynomial was fitted on.</summary>
    public Box Domain { get; }

    /// <summary>The share by which the box on which the basis is orthonormal is wider than <see cref="Domain"/>.</summary>
    public double Margin { get; }

    /// <summary>How the polynomial was fitted; null where it was not, as for a linear-quadratic regulator.</summary>
    public FitReport? Report { get; }

    /// <summary>The coefficients of the products of classical Legendre polynomials.</summary>
    internal ReadOnlySpan<double> ClassicalCoefficients => _classical;

    /// <summary>The tables that the evaluation runs on.</summary>
    internal TermTree Tree { get; }

    /// <summary>The value at a state.</summary>
    /// <param name="x">The state.</param>
    /// <exception cref="ArgumentException">
    /// The state is of the wrong length, not finite, or so far out that the result overflows.
    /// </exception>
    public double Evaluate(ReadOnlySpan<double> x)
    {
        Guard.Vector(x, Domain.Dimension);
        Span<double> gradient = x.Length <= MaxStackStates ? stackalloc double[x.Length] : new double[x.Length];
        double value = GradientCore(x, gradient);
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
        GradientCore(x, into);
        RequireNoOverflow(into, x);
    }

    /// <summary>The Hessian at a state.</summary>
    /// <inheritdoc cref="Evaluate"/>
    public Matrix<double> Hessian(ReadOnlySpan<double> x)
    {
        Guard.Vector(x, Domain.Dimension);
        double[] packed = PackedHessian(x);
        RequireNoOverflow(packed, x);
        return PackedSymmetric.ToMatrix(packed, x.Length);
    }

    /// <summary>Measures the relative errors of the value, gradient and Hessian against labelled samples.</summary>
    /// <param name="dataset">At least one sample. For an honest figure, use samples that the fit has not seen.</param>
    public FitErrors Errors(Dataset dataset)
    {
        ArgumentNullException.ThrowIfNull(dataset);
        int n = Domain.Dimension;
        if (dataset.Count == 0)
            throw new ArgumentException("dataset must have at least one sample, but is empty.", nameof(dataset));
        if (dataset[0].State.Length != n)
        {
            throw new ArgumentException(
                $"dataset must have {n} states a sample, but has {dataset[0].State.Length}.", nameof(dataset));
        }

        RelativeError values = new(), gradients = new(), hessians = new();
        var gradient = new double[n];
        foreach (Sample sample in dataset)
        {
            values.Add([GradientCore(sample.State.AsSpan(), gradient)], [sample.Value]);
            if (!sample.Gradient.IsEmpty)
                gradients.Add(gradient, sample.Gradient.AsSpan());
            if (!sample.PackedHessian.IsEmpty)
                hessians.Add(PackedHessian(sample.State.AsSpan()), sample.PackedHessian.AsSpan());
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

    /// <summary>The value of the constant basis function: one over the root of the widened box's volume.</summary>
    internal static double ConstantTerm(Box domain, double margin)
    {
        double product = 1;
        for (int axis = 0; axis < domain.Dimension; axis++)
            product *= Legendre.Norm(0, (1 + margin) * domain.HalfWidth(axis));
        return double.IsNormal(product)
            ? product
            : throw new ArgumentException(
                $"The volume of the box {domain} is beyond the range of a double. Rescale the states to sizes nearer 1.",
                nameof(domain));
    }

    /// <summary>Writes the gradient and returns the value, with no check, allocation or lock.</summary>
    internal double GradientCore(ReadOnlySpan<double> x, Span<double> into) => GradientSweep.Single(Tree, x, into);

    /// <summary>Writes the gradients at any number of states, row by row, with the bits of <see cref="GradientCore"/>.</summary>
    internal void GradientBatch(ReadOnlySpan<double> states, Span<double> into) => GradientSweep.Batch(Tree, states, into);

    /// <summary>The Hessian's upper triangle by rows, with no check.</summary>
    internal double[] PackedHessian(ReadOnlySpan<double> x)
    {
        var jets = new TermJets(IndexSet.MaxDegrees.AsSpan());
        jets.MoveTo([.. x.ToArray().Select((value, axis) => (value - Tree.Centres[axis]) * Tree.InverseHalfWidths[axis])]);
        int n = x.Length;
        var sums = new double[1 + n + PackedSymmetric.Length(n)];
        for (int term = 0; term < _classical.Length; term++)
        {
            if (_classical[term] == 0)
                continue;
            foreach ((int row, double value) in jets.Of(IndexSet.Factors(term), DerivativeOrder.Hessian))
                sums[row] += _classical[term] * value;
        }

        double[] packed = sums[(1 + n)..];
        for (int i = 0, k = 0; i < n; i++)
        {
            for (int j = i; j < n; j++, k++)
                packed[k] = packed[k] * Tree.InverseHalfWidths[i] * Tree.InverseHalfWidths[j];
        }

        return packed;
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
