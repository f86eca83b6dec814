using Complex = System.Numerics.Complex;

namespace HjbLearn.Problems.Equilibria;

/// <summary>Finds the parameters at which a held control may lose its reach over a mode.</summary>
/// <remarks>
/// Sampling can make a stabilisable plant unstabilisable only where two modes that do not decay differ by a whole multiple of
/// the sampling frequency (Kalman, Ho and Narendra, Contributions to Differential Equations 1, 1963). That holds at single
/// values, which no probe meets. But the whole turns that each pair of modes parts by in a sample change there, so bisection
/// between two probes finds them to the last bit.
/// </remarks>
internal static class Aliasing
{
    /// <summary>
    /// A mode that decays by more than this exponent in a sample needs no control, nor comes near to needing one.
    /// </summary>
    private const double Decaying = 1;

    /// <summary>These take the distance between two probes to round-off.</summary>
    private const int Halvings = 52;

    /// <summary>
    /// A plant with more such values between two probes is sampled far too seldom for any of them to be harmless.
    /// </summary>
    private const int MaxBetween = 16;

    /// <summary>Those between each probe and the nearest of the probes before it. The plant has a sample time.</summary>
    public static IEnumerable<OperatingPoint> Between(Plant plant, OperatingPoint[] probes)
    {
        End At(OperatingPoint point) => new(point, Turns(point, plant.SampleTime!.Value));
        IEnumerable<OperatingPoint> Changes(End near, End far, int halvings)
        {
            if (near.Turns == far.Turns || halvings == 0)
                return near.Turns == far.Turns ? [] : [near.Point];
            End middle = At(plant.OperatingPointAt([.. near.Point.State.Zip(far.Point.State, (a, b) => (a + b) / 2)]));
            return new[] { (near, middle), (middle, far) }.SelectMany(half => Changes(half.Item1, half.Item2, halvings - 1));
        }

        End[] ends = probes.Length > 1 ? [.. probes.Select(At)] : [];
        double Distance(End one, End other) => Vectors.Norm(
            [.. plant.SlowAxes.Select(a => (one.Point.State[a] - other.Point.State[a]) / plant.Domain.HalfWidth(a))]);
        return ends.Index().Skip(1).SelectMany(end =>
            Changes(ends[..end.Index].MinBy(other => Distance(end.Item, other))!, end.Item, Halvings).Take(MaxBetween));
    }

    /// <summary>The whole turns of each pair of modes that has any, in rising order.</summary>
    private static string Turns(OperatingPoint point, double h)
    {
        Complex[] modes = point.Linearisation.IsFinite
            ? [.. Eigenvalues.Of(point.Linearisation.A).Where(mode => mode.Real * h > -Decaying)]
            : [];
        return string.Join(' ', modes.SelectMany(one => modes.Select(other => (one - other).Imaginary * h / Math.Tau))
            .Where(turns => turns >= 1).Select(Math.Floor).Order());
    }

    private sealed record End(OperatingPoint Point, string Turns);
}
