namespace HjbLearn.Pontryagin.Accuracy;

/// <summary>
/// The value, gradient and full Hessian at a start, in the solver's units, with the scales that errors are relative to.
/// </summary>
internal sealed class Label(int n)
{
    public double Value { get; private set; }

    public double[] Gradient { get; } = new double[n];

    public double[] Hessian { get; } = new double[n * n];

    public double ValueError { get; private set; }

    public double GradientError { get; private set; }

    public double HessianError { get; private set; }

    public static double Norm(ReadOnlySpan<double> values)
    {
        double sum = 0;
        foreach (double value in values)
            sum += value * value;
        return Math.Sqrt(sum);
    }

    /// <summary>Reads a finished sweep, and sets the absolute errors that the tolerances allow.</summary>
    public unsafe void Read(MeshPath path, RiccatiSweep sweep, Tolerances accuracy)
    {
        Value = sweep.Value(0);
        new Span<double>(sweep.Gradient(0), n).CopyTo(Gradient);
        new Span<double>(sweep.Hessian(0), n * n).CopyTo(Hessian);

        // A label can be 0 by cancellation or at the equilibrium, and no solver gets that to a relative accuracy. So each scale
        // has a floor: a small share of the quantity's size along the path, and the round-off of the problem's own size.
        double value = Math.Abs(Value), gradient = Norm(Gradient), hessian = Norm(Hessian), curvature = hessian;
        for (int k = 1; k <= path.Intervals; k++)
        {
            value = Math.Max(value, 1e-3 * Math.Abs(sweep.Value(k)));
            gradient = Math.Max(gradient, 1e-4 * Norm(new Span<double>(sweep.Gradient(k), n)));
        }

        double noise = 1e-14 * curvature * (1 + Norm(path.Start[..n])) + double.Epsilon;
        ValueError = accuracy.Tolerance * value + noise;
        GradientError = accuracy.Tolerance * gradient + 10 * noise;
        HessianError = accuracy.HessianTolerance * Math.Max(hessian, 1e-3 * gradient) + double.Epsilon;
    }

    /// <summary>The largest difference from another label, as a multiple of the error allowed.</summary>
    public double Distance(Label other) => Math.Max(
        Math.Abs(Value - other.Value) / ValueError,
        Math.Max(Gap(Gradient, other.Gradient) / GradientError, Gap(Hessian, other.Hessian) / HessianError));

    private static double Gap(double[] first, double[] second) => Math.Sqrt(first.Zip(second, (a, b) => (a - b) * (a - b)).Sum());
}

/// <summary>The relative errors allowed in a label.</summary>
/// <param name="Tolerance">In the value and the gradient.</param>
/// <param name="HessianTolerance">In the Hessian.</param>
internal readonly record struct Tolerances(double Tolerance, double HessianTolerance)
{
    /// <summary>A Hessian that is not kept is still integrated, to find conjugate points, but roughly.</summary>
    public static Tolerances For(double tolerance, bool keepHessian) => new(tolerance, keepHessian ? tolerance : 1e-2);
}
