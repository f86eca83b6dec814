using System.Runtime.CompilerServices;
using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.ValueModels.Projected;

/// <summary>
/// A quadratic in all the states plus a polynomial in a few coordinates: V = ½dᵀQd + cᵀd + W(z), where z = Ud, and d is the
/// state's departure from an origin. Any slow states are among the coordinates as they are, and come last.
/// </summary>
internal sealed class ProjectedModel : IValueModel
{
    /// <param name="domain">The box of states that holds its samples.</param>
    /// <param name="frame">The coordinates.</param>
    /// <param name="quadratic">Q, by rows.</param>
    /// <param name="slope">c.</param>
    /// <param name="polynomial">W.</param>
    /// <param name="trust">Where W holds.</param>
    public ProjectedModel(Box domain, Frame frame, double[] quadratic, double[] slope, Polynomial polynomial, TrustRegion trust)
    {
        (Domain, Frame, Polynomial, Trust) = (domain, frame, polynomial, trust);
        Gradient = new(quadratic, slope, frame.Matrix().ToColumnMajorArray());
    }

    public Box Domain { get; }

    public Frame Frame { get; }

    public Polynomial Polynomial { get; }

    public TrustRegion Trust { get; }

    /// <summary>From d and ∇W to the gradient in d: Qd + c + Uᵀ∇W.</summary>
    public CostateMap Gradient { get; }

    /// <summary>A model's polynomial, in the states or in learned coordinates; null for any other kind.</summary>
    public static Polynomial? PolynomialOf(IValueModel model) =>
        (model.Core as ProjectedModel)?.Polynomial ?? (model.Core as PolynomialModel)?.Polynomial;

    [SkipLocalsInit]
    public double Evaluate(ReadOnlySpan<double> x, Span<double> gradient)
    {
        int n = x.Length;
        Span<double> d = stackalloc double[n], slope = stackalloc double[n], z = stackalloc double[Frame.Count];
        Span<double> w = stackalloc double[z.Length];
        Frame.Map(x, d, z);
        double value = Polynomial.Evaluate(z, w);
        Gradient.Apply(d, w, slope);

        // The gradient's product with d holds dᵀQd, cᵀd and zᵀ∇W.
        value += (Vectors.Dot(d, slope) - Vectors.Dot(z, w) + Vectors.Dot(d, Gradient.Offset)) / 2;
        Frame.Chart?.GradientInStates(x, slope);
        slope.CopyTo(gradient);
        return value;
    }

    public double[] PackedHessian(ReadOnlySpan<double> x)
    {
        int n = x.Length;
        double[] d = new double[n], z = new double[Frame.Count];
        Frame.Map(x, d, z);
        Matrix<double> axes = Frame.Matrix();
        double[] whole = axes.Transpose().Times(PackedSymmetric.ToMatrix(Polynomial.PackedHessian(z), z.Length) * axes)
            .ToColumnMajorArray();
        Vectors.AddScaled(1, Gradient.Linear, whole);
        double[] packed = PackedSymmetric.FromFull(whole, n), slope = new double[n];
        if (Frame.Chart is not { } chart)
            return packed;
        Polynomial.Evaluate(z, z);
        Gradient.Apply(d, z, slope);
        return chart.HessianInStates(x, slope, packed);
    }

    public void Lower(Code code, Cells x, Cells costate, ReadAxes reads) => Chart.Lower(
        Frame.Chart, code, x, costate, reads, (point, gradient, read) =>
            Gradient.Lower(
                code, Frame.Departure(code, point), gradient, read, Frame.Axes, z => Trust.Lower(code, Polynomial, z)));

    public IValueModel At(ReadOnlySpan<double> p, Plant plant)
    {
        int n = plant.States;
        Box domain = Domain.Slice(..n);
        return new ProjectedModel(
            domain, Frame.Within(plant, domain), Frame.Corner(Gradient.Linear, n + p.Length, n, n), Gradient.Offset[..n],
            Section.At(Polynomial, p), new(Trust.Faces.Within(Frame.Count - p.Length), Trust.Axes, Trust.Radius));
    }
}
