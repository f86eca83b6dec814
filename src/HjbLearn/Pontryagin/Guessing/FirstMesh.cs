using System.Runtime.InteropServices;

namespace HjbLearn.Pontryagin.Guessing;

/// <summary>Lays the mesh of a guess, with growing steps, so that stiffness costs only its logarithm.</summary>
internal sealed class FirstMesh(CompiledProblem problem)
{
    /// <summary>A longer ringing is left to the refinement, which can tell how much of it matters.</summary>
    public const int MaxRingingSteps = 50_000;

    /// <summary>The ratio of one step to the one before.</summary>
    private const double Growth = 1.6;

    /// <summary>The first step takes at most this share of the horizon, and any other twice that.</summary>
    private const double LongestFirstStep = 1.0 / 8;

    /// <summary>The last step may be this much longer than its due, rather than leave a sliver.</summary>
    private const double Stretch = 1.4;

    /// <summary>An endless horizon is first cut after this many slowest time constants, which leave 0.25% of a mode.</summary>
    private const double TimeConstants = 6;

    /// <summary>A pole rings if it turns this many radians in a time constant.</summary>
    private const double Ringing = 3;

    /// <summary>The scheme may damp a ringing pole by this share of its own decay, and so lower its cost by as much.</summary>
    private const double FalseDamping = 0.01;

    /// <summary>A move, in units of the domain, that a rough path need not resolve.</summary>
    private const double SlightMove = 0.05;

    private readonly FastestRate _fastest = new(problem.Model);
    private readonly List<double> _times = [];

    /// <summary>
    /// Order 5: a rough minimum needs no more, and a poor guess does worse with long steps of a high order. But a long ringing
    /// takes a tenth of the steps at order 11.
    /// </summary>
    public static RadauScheme SchemeFor(SteadyState? target) => RadauScheme.With(target is { RingsForLong: true } ? 6 : 3);

    /// <summary>Whether a target's regulator has a pole that rings.</summary>
    public static bool Rings(SteadyState target) =>
        target.Regulator is { } regulator && regulator.Poles.Any(pole => pole.Imaginary > Ringing * -pole.Real);

    /// <summary>The fastest time scale at a point, as far as a span of time can resolve it.</summary>
    public double FirstStep(double[] point, double span) =>
        Math.Clamp(1 / _fastest.At(point), 1e-14 * span, LongestFirstStep * span);

    /// <summary>A path whose mesh continues the given times to the horizon. Only its start is filled in.</summary>
    public MeshPath Lay(double[] start, ReadOnlySpan<double> times, SteadyState target, MeshPath? room = null)
    {
        ScaledModel model = problem.Model;
        double horizon = model.IsInfinite ? times[^1] + TimeConstants / target.Regulator!.SlowestDecay : model.Horizon;
        if (times.Length == 1 && target.IsLinearFrom(model, start))
            horizon = FirstStep(start, horizon);
        double h = times.Length > 1
            ? Math.Min(Math.Max(times[^1] - times[^2], times[^1] / times.Length), problem.ResponseTime)
            : Math.Max(FirstStep(start, horizon), model.IsLarge ? TimeToMove(start, horizon) : 0);
        _times.Clear();
        _times.AddRange(times);
        while (_times[^1] < horizon)
        {
            _times.Add(_times[^1] + Stretch * h < horizon ? _times[^1] + h : horizon);
            h = Math.Min(h * Growth, 2 * LongestFirstStep * horizon);
            h = _times.Count < MaxRingingSteps ? Math.Min(h, StepForRinging(target, _times[^1])) : h;
        }

        MeshPath path = room ?? new MeshPath(model);
        path.Target = target;
        path.Reshape(CollectionsMarshal.AsSpan(_times), SchemeFor(target));
        start.CopyTo(path.Start);
        return path;
    }

    /// <summary>
    /// The step that follows every ringing pole -σ ± iω at a time. With s stages, one of θ radians damps it at the rate
    /// ωθ²ˢ⁻¹/2c², where c = (2s - 1)!/(s - 1)!. That matters less as the mode dies; but the periods of a long ringing that
    /// are once damped away come back only a few at a time.
    /// </summary>
    public static double StepForRinging(SteadyState target, double time)
    {
        double step = double.PositiveInfinity, c = 1;
        int s = SchemeFor(target).Stages;
        for (int factor = s; factor < 2 * s; factor++)
            c *= factor;
        foreach (System.Numerics.Complex pole in target.Regulator?.Poles ?? [])
        {
            (double decay, double frequency) = (-pole.Real, pole.Imaginary);
            if (frequency <= Ringing * decay)
                continue;
            double allowed = FalseDamping * decay * (target.RingsForLong ? 1 : Math.Exp(decay * time));
            step = Math.Min(step, Math.Pow(2 * c * c * allowed / frequency, 1.0 / (2 * s - 1)) / frequency);
        }

        return step;
    }

    /// <summary>
    /// A smooth field hardly stirs the fastest modes of its grid. Only the Hessian needs steps as short as those, and a large
    /// model's refinement lays them itself.
    /// </summary>
    private double TimeToMove(double[] start, double span)
    {
        var rates = new double[problem.Model.States + 1];
        problem.Model.Values(in start[0], ref rates[0]);
        return double.MinNumber(SlightMove / Vectors.MaxAbs(rates.AsSpan(..^1)), LongestFirstStep * span);
    }
}
