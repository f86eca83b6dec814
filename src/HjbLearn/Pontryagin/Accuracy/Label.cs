namespace HjbLearn.Pontryagin.Accuracy;

/// <summary>The relative errors allowed in a label.</summary>
/// <param name="Tolerance">In the value and the gradient.</param>
/// <param name="HessianTolerance">In the Hessian.</param>
internal readonly record struct Tolerances(double Tolerance, double HessianTolerance)
{
    /// <summary>A Hessian that is not kept is still integrated, to find conjugate points, but roughly.</summary>
    public static Tolerances For(double tolerance, bool keepHessian) => new(tolerance, keepHessian ? tolerance : 1e-2);

    public Tolerances AtLeast(Tolerances least) =>
        new(Math.Max(Tolerance, least.Tolerance), Math.Max(HessianTolerance, least.HessianTolerance));
}

/// <summary>The value, gradient and full Hessian at a start, in the solver's units, with the absolute errors allowed.</summary>
/// <remarks>
/// A label can be 0 by cancellation or at the equilibrium, and no solver gets that to a relative accuracy. So each error's scale
/// has a floor: a small share of the quantity's size along the path, and the round-off of the problem's own size.
/// </remarks>
internal sealed record Label
{
    /// <summary>Those shares: of the largest value and gradient on the path, and for the Hessian of the gradient.</summary>
    private const double ValueFloor = 1e-3, GradientFloor = 1e-4, HessianFloor = 1e-3;

    /// <summary>
    /// The round-off that a sweep leaves in the value, beside the curvature. The gradient has ten times as much.
    /// </summary>
    private const double RoundOff = 1e-14;

    private readonly Tolerances _tolerances;

    public unsafe Label(MeshPath path, in Sweep sweep, Tolerances tolerances)
    {
        int n = path.Model.States;
        (Value, _tolerances) = (sweep.Value(0), tolerances);
        Gradient = [.. new Span<double>(sweep.Gradient(0), n)];
        Hessian = [.. new Span<double>(sweep.Hessian(0), n * n)];

        double value = Math.Abs(Value), gradient = Vectors.Norm(Gradient), hessian = Vectors.Norm(Hessian);
        for (int k = 1; k <= path.Intervals; k++)
        {
            value = Math.Max(value, ValueFloor * Math.Abs(sweep.Value(k)));
            gradient = Math.Max(gradient, GradientFloor * Vectors.Norm(new Span<double>(sweep.Gradient(k), n)));
        }

        double noise = RoundOff * hessian * (1 + Vectors.Norm(path.Start[..n])) + double.Epsilon;
        ValueError = tolerances.Tolerance * value + noise;
        GradientError = tolerances.Tolerance * gradient + 10 * noise;
        HessianError = tolerances.HessianTolerance * Math.Max(hessian, HessianFloor * gradient) + double.Epsilon;
    }

    public double Value { get; private init; }

    public double[] Gradient { get; private init; }

    public double[] Hessian { get; private init; }

    public double ValueError { get; }

    public double GradientError { get; }

    public double HessianError { get; }

    /// <summary>This label, moved on by a share of the way that it came from an earlier one.</summary>
    public Label Extrapolate(Label earlier, double share)
    {
        double Beyond(double here, double there) => here + share * (here - there);
        return this with
        {
            Value = Beyond(Value, earlier.Value),
            Gradient = [.. Gradient.Zip(earlier.Gradient, Beyond)],
            Hessian = [.. Hessian.Zip(earlier.Hessian, Beyond)],
        };
    }

    /// <summary>Whether another label lies within the errors allowed.</summary>
    public bool Matches(Label? other) => Matches(other, _tolerances);

    /// <summary>The same for other tolerances than this label was solved to.</summary>
    public bool Matches(Label? other, Tolerances wanted) => other is not null
        && Math.Abs(Value - other.Value) <= ValueError * (wanted.Tolerance / _tolerances.Tolerance)
        && Vectors.Distance(Gradient, other.Gradient) <= GradientError * (wanted.Tolerance / _tolerances.Tolerance)
        && Vectors.Distance(Hessian, other.Hessian) <= HessianError * (wanted.HessianTolerance / _tolerances.HessianTolerance);
}
