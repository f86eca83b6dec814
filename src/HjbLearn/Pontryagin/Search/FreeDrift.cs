namespace HjbLearn.Pontryagin.Search;

/// <summary>
/// The free states along an optimal trajectory. The solver leaves them at rest, so they are integrated afterwards. Thread-safe.
/// </summary>
/// <param name="plant">The plant as it was posed.</param>
/// <param name="start">The start.</param>
/// <param name="pointAt">From a time to the other states, followed by the controls.</param>
/// <param name="span">The time in which those settle, or else the horizon.</param>
/// <param name="tolerance">The relative error of a step.</param>
internal sealed class FreeDrift(Plant plant, double[] start, Func<double, double[]> pointAt, double span, double tolerance)
{
    private const int Stages = 5, MaxSteps = 1_000_000;

    /// <summary>The first step is this share of the span, and the error control takes it from there.</summary>
    private const double FirstStep = 1e-6;

    private readonly Flow _flow = new(RadauScheme.With(Stages), [.. plant.FreeAxes.Select(a => start[a] / plant.Units[a])]);

    /// <summary>Writes them into a state. They are NaN at a time that they cannot be followed to, as an infinite one.</summary>
    public void Fill(double time, double[] state)
    {
        lock (_flow)
        {
            // The flow grows in stretches that double, so that no result depends on the times that were asked for before.
            var integrator = new Integrator(tolerance, new double[plant.FreeAxes.Length], double.MaxValue, MaxSteps);
            bool goesOn = double.IsFinite(time);
            while (goesOn && _flow.Times[^1] <= time && _flow.Times[^1] is var end && end < plant.EffectiveHorizon)
            {
                double until = Math.Min(Math.Max(span, 2 * end), plant.EffectiveHorizon);
                goesOn = integrator.Advance(_flow, Rates, until, FirstStep * until, _ => false) == IntegrationEnd.Completed;
            }

            double[]? found = time <= _flow.Times[^1] ? _flow.State(time) : null;
            foreach ((int k, int a) in plant.FreeAxes.Index())
                state[a] = found?[k] * plant.Units[a] ?? double.NaN;
        }
    }

    private void Rates(double time, ReadOnlySpan<double> free, Span<double> rates)
    {
        double[] point = pointAt(Math.Min(time, plant.EffectiveHorizon)), all = new double[plant.States + 1];
        for (int k = 0; k < free.Length; k++)
            point[plant.FreeAxes[k]] = free[k] * plant.Units[plant.FreeAxes[k]];
        plant.Rates(in point[0], ref all[0]);
        for (int k = 0; k < free.Length; k++)
            rates[k] = all[plant.FreeAxes[k]] / plant.Units[plant.FreeAxes[k]];
        rates[free.Length] = 0;
    }
}
