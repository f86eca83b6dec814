using System.Runtime.InteropServices;

namespace HjbLearn.Pontryagin.Guessing;

/// <summary>Lays the mesh of a guess, with growing steps, so that stiffness costs only its logarithm.</summary>
internal sealed class FirstMesh(CompiledProblem problem)
{
    /// <summary>The ratio of one step to the one before.</summary>
    private const double Growth = 1.6;

    /// <summary>The first step takes at most this share of the horizon, and any other twice that.</summary>
    private const double LongestFirstStep = 1.0 / 8;

    /// <summary>The last step may be this much longer than its due, rather than leave a sliver.</summary>
    private const double Stretch = 1.4;

    /// <summary>An endless horizon is first cut after this many slowest time constants, which leave 0.25% of a mode.</summary>
    private const double TimeConstants = 6;

    /// <summary>A pole rings if it turns this many radians in a time constant, and a step may then take this many.</summary>
    private const double Ringing = 3, RadiansInStep = 2;

    /// <summary>A longer ringing is left to the refinement, which can tell how much of it matters.</summary>
    private const int MaxRingingSteps = 1500;

    private readonly FastestRate _fastest = new(problem.Model);
    private readonly List<double> _times = [];

    /// <summary>Order 5: a rough minimum needs no more, and a poor guess does worse with long steps of a high order.</summary>
    public static RadauScheme Scheme => RadauScheme.With(3);

    /// <summary>The fastest time scale at a point, as far as a span of time can resolve it.</summary>
    public double FirstStep(double[] point, double span) =>
        Math.Clamp(1 / _fastest.At(point), 1e-14 * span, LongestFirstStep * span);

    /// <summary>A path whose mesh continues the given times to the horizon. Only its start is filled in.</summary>
    public MeshPath Lay(double[] start, ReadOnlySpan<double> times, SteadyState target, MeshPath? room = null)
    {
        ScaledModel model = problem.Model;
        double horizon = model.IsInfinite ? times[^1] + TimeConstants / target.Regulator!.SlowestDecay : model.Plant.Horizon;
        double h = times.Length > 1
            ? Math.Min(Math.Max(times[^1] - times[^2], times[^1] / times.Length), problem.ResponseTime)
            : FirstStep(start, horizon);
        _times.Clear();
        _times.AddRange(times);
        for (; _times[^1] < horizon; h = Math.Min(h * Growth, Math.Min(2 * LongestFirstStep * horizon, StepForRinging(target))))
            _times.Add(_times[^1] + Stretch * h < horizon ? _times[^1] + h : horizon);

        MeshPath path = room ?? new MeshPath(model);
        path.Target = target;
        path.Reshape(CollectionsMarshal.AsSpan(_times), Scheme);
        start.CopyTo(path.Start);
        return path;
    }

    /// <summary>
    /// The step that follows every ringing pole. Its error goes as its fourth power, so it grows as the mode dies.
    /// </summary>
    private double StepForRinging(SteadyState target)
    {
        double step = double.PositiveInfinity;
        foreach (System.Numerics.Complex pole in target.Regulator?.Poles ?? [])
        {
            if (pole.Imaginary > -Ringing * pole.Real && _times.Count < MaxRingingSteps)
                step = Math.Min(step, RadiansInStep / pole.Imaginary * Math.Exp(-pole.Real * _times[^1] / 4));
        }

        return step;
    }
}
