namespace HjbLearn.Numerics.Integration;

internal enum IntegrationEnd
{
    Completed,

    /// <summary>The caller's condition held.</summary>
    Stopped,

    /// <summary>No step was short enough: the solution blows up, or leaves the region where the model is defined.</summary>
    BrokeDown,

    OutOfSteps,
}

/// <summary>Adaptive step control for <see cref="RadauStep"/>, on states that are scaled to the domain.</summary>
/// <param name="Tolerance">The error allowed in a step, relative to the distance from <paramref name="Centre"/>.</param>
/// <param name="Centre">
/// Where the solution is expected to settle. Errors relative to it keep a decay, or an instability there, true. It is
/// NaN for a state that drifts.
/// </param>
/// <param name="CostFloor">A cost too small to matter, below which it is not controlled relatively.</param>
/// <param name="MaxSteps">The steps that one call may try.</param>
internal sealed record Integrator(double Tolerance, double[] Centre, double CostFloor, int MaxSteps)
{
    /// <summary>Errors below this, beside the state itself, are round-off.</summary>
    private const double Noise = 1e-12;

    public double MaxGrowth { get; init; } = 4;

    /// <summary>Whether the rates may change abruptly, so that each step must look for that before its first stage too.</summary>
    public bool MaySwitch { get; init; }

    /// <summary>
    /// Given the flow, the end time and the state's distance from the centre before each attempt, takes the next step by other
    /// means where the rates jump too often for this one, and tells whether it did.
    /// </summary>
    public Func<Flow, double, double, bool>? Slides { get; init; }

    /// <summary>
    /// A region outside which the rates know nothing of its edge. No step leaves it by more than its allowed error, so a solution
    /// that the edge turns back is not stepped over.
    /// </summary>
    public Func<double[], bool>? Region { get; init; }

    /// <summary>A limit on the step that begins at a time.</summary>
    public Func<double, double>? LongestStep { get; init; }

    /// <summary>Extends a flow to the given time, or until <paramref name="stop"/> holds at the end of a step.</summary>
    public IntegrationEnd Advance(Flow flow, RateFunction rate, double until, double firstStep, Func<double[], bool> stop) =>
        Advance(flow, new RadauStep(flow.Scheme, Centre.Length, rate), until, firstStep, stop);

    /// <summary>The same with a step that has been used before, whose Jacobian and factors may still serve.</summary>
    public IntegrationEnd Advance(Flow flow, RadauStep step, double until, double firstStep, Func<double[], bool> stop)
    {
        if (!step.StartAt(flow.Times[^1], flow.States[^1]))
            return IntegrationEnd.BrokeDown;
        double h = firstStep;
        for (int attempt = 0; flow.Times[^1] < until; attempt++)
        {
            h = Math.Min(h, LongestStep?.Invoke(flow.Times[^1]) ?? h);
            double t = flow.Times[^1], length = 1.1 * h > until - t ? until - t : h;
            if (attempt == MaxSteps)
                return IntegrationEnd.OutOfSteps;
            if (length <= 1e-14 * t || length < 1e-20 * Math.Min(firstStep, until))
                return IntegrationEnd.BrokeDown;

            double allowed = Allowed(flow.States[^1]);
            if (Slides?.Invoke(flow, until, allowed / Tolerance) == true)
            {
                if (stop(flow.States[^1]))
                    return IntegrationEnd.Stopped;
                if (!step.StartAt(flow.Times[^1], flow.States[^1]))
                    return IntegrationEnd.BrokeDown;
                h = flow.Times[^1] - t;
                continue;
            }

            if (!step.Try(length, allowed / 30) || LeapsOut(flow.States[^1], step.Rises, allowed))
            {
                h = length / 3;
                continue;
            }

            // The quadrature is of order 2s - 1 where its indicator is of order s, so the cost needs a far looser bound.
            double allowedCost = Math.Pow(Tolerance, 0.75) * (Math.Abs(flow.Cost) + Math.Abs(step.Cost) + CostFloor);
            double error = Math.Max(step.StateError / allowed, step.CostError / allowedCost);
            error = MaySwitch && error <= 1 ? double.MaxNumber(error, step.EarlyError(length) / allowed) : error;
            double growth = Math.Clamp(0.85 * Math.Pow(error, -1.0 / flow.Scheme.Stages), 0.1, MaxGrowth);
            h = growth is > 0.95 and < 1.25 ? length : length * growth;
            if (error > 1)
                continue;

            flow.Append(length == until - t ? until : t + length, step.Rises, step.Cost);
            if (stop(flow.States[^1]))
                return IntegrationEnd.Stopped;
            step.GoOn(flow.Times[^1], flow.States[^1]);
        }

        return IntegrationEnd.Completed;
    }

    private bool LeapsOut(double[] state, double[] rises, double allowed) =>
        Region is not null && Vectors.MaxAbs(rises) > allowed
        && !Region([.. state.Zip(rises[^state.Length..], (y, rise) => y + rise)]) && Region(state);

    private double Allowed(double[] state)
    {
        double distance = 0, size = 1;
        for (int a = 0; a < state.Length; a++)
            (distance, size) = (double.MaxNumber(distance, Math.Abs(state[a] - Centre[a])), Math.Max(size, Math.Abs(state[a])));
        return Tolerance * distance + Noise * size;
    }
}
