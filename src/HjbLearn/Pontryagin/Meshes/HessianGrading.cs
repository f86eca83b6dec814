namespace HjbLearn.Pontryagin.Meshes;

/// <summary>
/// Foretells the steps that a Hessian needs after the time of its label, from the regulator's poles. A large model cannot afford
/// to find them round by round. The error estimate still has the last word.
/// </summary>
/// <remarks>
/// A change of the state starts every mode, however smooth the path. One that decays at the rate λ under the weight q holds q/λ
/// of the Hessian, of which exp(-2λτ) is still to come after a time τ. A step h loses the share J² of that, where J is the gap
/// that it leaves in the mode. With s stages, J is the last term's share of the denominator of the (s - 1, s) Padé approximant:
/// <code>J = cₛzˢ / Σⱼ cⱼzʲ,   z = λh,   cⱼ₊₁ = cⱼ (s - j) / ((2s - 1 - j)(j + 1)).</code>
/// </remarks>
internal sealed class HessianGrading
{
    /// <summary>The share of the error allowed that one step may take. Some ten steps have their part in it.</summary>
    private const double Share = 0.03;

    /// <summary>Steps are tried that shrink by this ratio.</summary>
    private const double Shrink = 1.1;

    private readonly double[] _rates, _parts;
    private readonly double _allowed;
    private readonly int _stages;

    private HessianGrading(Regulator regulator, double tolerance, int stages)
    {
        Linearisation plant = regulator.Plant;
        double weight = Vectors.Norm(plant.Q.ToColumnMajorArray()) / Math.Sqrt(plant.Q.RowCount);
        double whole = Vectors.Norm(regulator.Hessian.ToColumnMajorArray());
        (_stages, _allowed) = (stages, Share * tolerance * whole);
        _rates = [.. regulator.Poles.Select(pole => -pole.Real).Order()];
        _parts = [.. _rates.Select(rate => weight / rate)];

        // A mode that the controls hardly reach holds far more, so the slowest is given all that the others leave.
        _parts[0] = Math.Max(_parts[0], whole - Vectors.Norm(_parts.AsSpan(1)));
    }

    /// <summary>For a scheme whose error is estimated with one stage fewer. Null where the path has no regulator.</summary>
    public static HessianGrading? For(MeshPath path, RadauScheme scheme, double tolerance) =>
        path.Target.Regulator is { } regulator ? new(regulator, tolerance, scheme.Stages - 1) : null;

    /// <summary>The longest step, up to a given one, that may begin so long after the label.</summary>
    public double Step(double elapsed, double longest)
    {
        while (Loss(elapsed, longest) > _allowed && longest * _rates[^1] > Vectors.Epsilon)
            longest /= Shrink;
        return longest;
    }

    /// <summary>The norm over the modes.</summary>
    private double Loss(double elapsed, double step)
    {
        double squares = 0;
        foreach ((double rate, double part) in _rates.Zip(_parts))
        {
            double term = 1, sum = 1;
            for (int j = 0; j < _stages; j++)
                sum += term *= rate * step * (_stages - j) / ((2 * _stages - 1 - j) * (j + 1));
            double loss = part * Math.Exp(-2 * rate * elapsed) * (term / sum) * (term / sum);
            squares += loss * loss;
        }

        return Math.Sqrt(squares);
    }
}
