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
        Gradient = Costate = new(quadratic, slope, frame.Matrix().ToColumnMajorArray(), Spread: null);
    }

    private ProjectedModel(ProjectedModel whole, CostateMap costate) =>
        (Domain, Frame, Polynomial, Trust, Gradient, Costate) =
        (whole.Domain, whole.Frame, whole.Polynomial, whole.Trust, whole.Gradient, costate);

    public Box Domain { get; }

    public Frame Frame { get; }

    public Polynomial Polynomial { get; }

    public bool HasLearnedAxes => true;

    public TrustRegion Trust { get; }

    /// <summary>From d and ∇W to the gradient in d: Qd + c + Uᵀ∇W.</summary>
    public CostateMap Gradient { get; }

    /// <summary>The same, or the part of it that a control needs.</summary>
    public CostateMap Costate { get; }

    /// <summary>The quadratic alone, which has one idle coordinate since no polynomial has none.</summary>
    public static ProjectedModel Quadratic(Box domain, Sample centre)
    {
        (int n, Box unit) = (domain.Dimension, Box.Symmetric(1));
        return new(
            domain, new([.. centre.State], new double[n], SlowCount: 0, Chart: null), centre.Hessian!.ToRowMajorArray(),
            [.. centre.Gradient], new(IndexSet.TotalDegree(1, 0), unit, 0, [centre.Value], byMean: true),
            new(new(unit, 1, [0]), Axes: 1, Radius: 1));
    }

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

    [SkipLocalsInit]
    public void Costates(ReadOnlySpan<double> inputs, Span<double> into)
    {
        int n = Frame.Origin.Length;
        Span<double> room = stackalloc double[2 * n], z = stackalloc double[Frame.Count], w = stackalloc double[z.Length];
        for (int first = 0; first < inputs.Length; first += n)
        {
            ReadOnlySpan<double> x = inputs.Slice(first, n);
            Frame.Map(x, room[..n], z);
            Trust.Gradient(Polynomial, z, w);
            if (Frame.Chart is { PullBack: not null } chart)
            {
                Costate.Apply(room[..n], w, room[n..]);
                x.CopyTo(room);
                chart.Costate(room, into.Slice(first, n));
            }
            else
            {
                Costate.Apply(room[..n], w, into.Slice(first, n));
            }
        }
    }

    /// <summary>A conserved quantity's chart turns the costate by the state, so no fixed directions serve there.</summary>
    public IValueModel ForControl(Plant plant) =>
        Frame.Chart?.PullBack is null && ControlSpan.Of(plant) is { } span && 2 * span.ColumnCount < plant.States
            ? new ProjectedModel(this, Gradient.Along(span, plant.Units))
            : this;

    public IValueModel At(ReadOnlySpan<double> p, Plant plant)
    {
        int n = plant.States;
        Box domain = Domain.Slice(..n);
        return new ProjectedModel(
            domain, Frame.Within(plant, domain), Frame.Corner(Gradient.Linear, n + p.Length, n, n), Gradient.Offset[..n],
            Section.At(Polynomial, p), Trust with { Faces = Trust.Faces.Within(Frame.Count - p.Length) });
    }
}
