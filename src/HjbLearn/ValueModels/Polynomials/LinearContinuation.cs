namespace HjbLearn.ValueModels.Polynomials;

/// <summary>
/// Keeps a law tame outside the box that it was fitted on. The state x is held back to a point z near the box, and the costate is
/// ∇V(z) + H(x - z), where H is the Hessian of V at the equilibrium. Inside the box z = x. A distance d beyond a face, z is
/// d/√(1 + (d/w)²) beyond it, which is smooth to second order and never exceeds w. A quadratic V is thus continued exactly, and
/// any other grows linearly.
/// </summary>
/// <param name="Box">Where the polynomial holds.</param>
/// <param name="Reach">w, as a share of each half-width.</param>
/// <param name="Hessian">H, by rows.</param>
internal sealed record LinearContinuation(Box Box, double Reach, double[] Hessian)
{
    /// <summary>Enough to meet the fit's wildest corner, without slowing a fit of thousands of samples.</summary>
    private const int MaxProbes = 256;

    /// <summary>
    /// Takes the longest reach, up to half a half-width, over which the polynomial's gradient stays nearly straight.
    /// </summary>
    public static LinearContinuation For(ValueFunction function, Dataset data, ControlProblem problem)
    {
        Box box = function.Domain;
        double reach = 0.5;
        while (reach > 1e-3 && !(Bend(function, data, reach) <= 0.5))
            reach /= Math.Sqrt(2);
        double[] centre = problem.Definition.Equilibrium is { } rest && box.Contains(rest) ? rest : box.CentrePoint();
        return new LinearContinuation(box, reach, function.Hessian(centre).ToRowMajorArray());
    }

    /// <summary>Writes z, and tells whether x is outside the box.</summary>
    public bool HoldBack(ReadOnlySpan<double> x, Span<double> z)
    {
        ReadOnlySpan<double> lower = Box.Lower.AsSpan(), upper = Box.Upper.AsSpan();
        bool outside = false;
        for (int i = 0; i < x.Length; i++)
        {
            z[i] = x[i];
            if (x[i] >= lower[i] && x[i] <= upper[i])
                continue;
            double face = x[i] < lower[i] ? lower[i] : upper[i], reach = Reach * Box.HalfWidth(i), beyond = (x[i] - face) / reach;
            z[i] = face + reach * beyond / double.Hypot(1, beyond);
            outside = true;
        }

        return outside;
    }

    /// <summary>Adds H(x - z) to ∇V(z).</summary>
    public void Continue(ReadOnlySpan<double> x, ReadOnlySpan<double> z, Span<double> costate)
    {
        for (int i = 0; i < x.Length; i++)
        {
            double gap = x[i] - z[i];
            for (int j = 0; j < x.Length && gap != 0; j++)
                costate[j] += Hessian[i * x.Length + j] * gap;
        }
    }

    /// <summary>
    /// The largest second difference of the gradient across the boundary, relative to the largest gradient in the data. It is
    /// taken along the ray from the centre through each sample.
    /// </summary>
    private static double Bend(ValueFunction function, Dataset data, double reach)
    {
        Box box = function.Domain;
        double bend = 0, size = double.Epsilon;
        foreach (Sample sample in data.Where((_, i) => i % (1 + data.Count / MaxProbes) == 0))
        {
            double[] offsets = [.. sample.State.Select((x, axis) => (x - box.Centre(axis)) / box.HalfWidth(axis))];
            double gauge = Math.Max(offsets.Max(Math.Abs), 1e-9);
            double[] inner = At(1 - reach), middle = At(1), outer = At(1 + reach);
            for (int axis = 0; axis < offsets.Length; axis++)
            {
                bend = Math.Max(bend, Math.Abs(inner[axis] - 2 * middle[axis] + outer[axis]) * box.HalfWidth(axis));
                size = Math.Max(
                    size, Math.Abs(sample.Gradient.IsEmpty ? inner[axis] : sample.Gradient[axis]) * box.HalfWidth(axis));
            }

            double[] At(double radius)
            {
                double[] point =
                    [.. offsets.Select((offset, axis) => box.Centre(axis) + box.HalfWidth(axis) * radius * offset / gauge)];
                function.GradientCore(point, point);
                return point;
            }
        }

        return bend / size;
    }
}
