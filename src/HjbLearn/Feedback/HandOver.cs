namespace HjbLearn;

/// <summary>
/// Keeps a law tame outside the box that it was fitted on. The state x is held back to a point z near the box, and the costate is
/// ∇V(z) + H(x - z), where H is the Hessian of V at the equilibrium. Inside the box z = x. A distance d beyond a face, z is
/// d/√(1 + (d/w)²) beyond it, which is smooth to second order and never exceeds w. A quadratic V is thus continued exactly, and any
/// other grows linearly.
/// </summary>
/// <param name="Box">Where the polynomial holds.</param>
/// <param name="Reach">w, as a share of each half-width.</param>
/// <param name="Hessian">H, by rows.</param>
internal sealed record HandOver(Box Box, double Reach, double[] Hessian)
{
    /// <summary>A fit that penalises high degrees still holds some way outside its data, and no longer at half a half-width.</summary>
    private const double DefaultReach = 0.25;

    public static HandOver For(ValueFunction function, ProblemDefinition problem)
    {
        Box box = function.Domain;
        double[] centre = problem.Equilibrium is { } rest && box.Contains(rest) ? rest : box.CentrePoint();
        return new HandOver(box, DefaultReach, function.Hessian(centre).ToRowMajorArray());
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
}
