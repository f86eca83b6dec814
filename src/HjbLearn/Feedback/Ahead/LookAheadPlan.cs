namespace HjbLearn.Feedback.Ahead;

/// <summary>How far a law looks ahead, and how hard it works at that. See <see cref="LookAhead"/>.</summary>
/// <param name="Stages">The controls that it plans.</param>
/// <param name="First">How long the first is held: the sample time, or a moment where there is none.</param>
/// <param name="Later">How long each other one is.</param>
/// <param name="Optimises">
/// Whether it minimises the cost plus V at the end. Otherwise it takes the policy as optimal, and leaves it only for the limits.
/// </param>
/// <param name="IsThorough">
/// Whether it starts from the policy and iterates until it has converged. Otherwise it starts from the regulator, and takes one
/// step unless a limit is near.
/// </param>
internal sealed record LookAheadPlan(int Stages, double First, double Later, bool Optimises, bool IsThorough = true)
{
    /// <summary>An unheld plan's first stage is this share of the time in which a limit is crossed, and of a later stage.</summary>
    private const double OfCrossing = 1.0 / 20, OfLater = 1.0 / 8;

    /// <summary>So many stages span the time to stop, and the most stages the whole horizon.</summary>
    private const int StoppingStages = 8, MostStages = 32;

    /// <summary>The whole of an infinite horizon is so many of the regulator's slowest time constants.</summary>
    private const double Settling = 3;

    /// <summary>The work of a step grows as the cube of the controls in all stages, and of the states.</summary>
    private const int MostUnknowns = 64, MostStates = 24;

    public double Span => First + (Stages - 1) * Later;

    /// <summary>The most steps of Gauss and Newton.</summary>
    public int Iterations(Plant plant) => IsThorough || plant.Limits is not null ? Stages == 1 ? 8 : 16 : 1;

    /// <summary>
    /// One that keeps the limits whatever the policy does, for a law that has no trial. Null where there is nothing to keep or to
    /// optimise.
    /// </summary>
    public static LookAheadPlan? Safe(Plant plant, bool optimises) =>
        Keeping(plant, optimises, mayBeLate: plant.BoundsControls || plant.ConstrainsControls);

    /// <summary>The least that may serve a policy which anticipates its limits, by which unheld policies are compared.</summary>
    public static LookAheadPlan? Least(Plant plant) => Keeping(plant, optimises: false, mayBeLate: false);

    /// <summary>Those to choose from, in rising order of their work. Null is the policy alone.</summary>
    public static IEnumerable<LookAheadPlan?> Ladder(Plant plant)
    {
        (bool isHeld, double? stopping) = (plant.SampleTime is not null, Lags(plant).Max(lag => lag?.Stopping));
        double whole = Math.Min(plant.Horizon, Settling / plant.OperatingPoint?.Regulator?.SlowestDecay ?? plant.Horizon);
        LookAheadPlan With(int stages, bool optimises) => Of(plant, stages, optimises, stages switch
        {
            <= StoppingStages when stopping is { } time => time / (StoppingStages - 1),
            < MostStages when stopping is { } time => 1.5 * time / (stages - 1),
            _ => Math.Max(whole, 2 * stopping ?? 0) / (MostStages - 1),
        });
        int[] counts = [.. new[] { 1, 2, 4, 8, 16, MostStages }.Where(stages => stages == 1 || (stages == StoppingStages && stopping > 0)
            || (stages * plant.Controls <= MostUnknowns && plant.DynamicStates <= MostStates))];
        return isHeld ? [With(1, true) with { IsThorough = false }, .. counts.Select(stages => With(stages, true))]
            : stopping is null ? [null, .. counts.Where(stages => stages > 2).Select(stages => With(stages, true))]
            : [
                .. counts.Where(stages => stages is not (2 or MostStages)).Select(stages => With(stages, false)),
                .. counts.Where(stages => stages >= StoppingStages).Select(stages => With(stages, true)),
            ];
    }

    public override string ToString() => $"{Stages} {(Stages == 1 ? "step" : "steps")} ahead, over {Show.Number(Span)}";

    private static LimitLag[] Lags(Plant plant) => [.. plant.LimitLags.OfType<LimitLag>()];

    /// <summary>One stage serves limits that a control steers directly, unless it may be too weak by then.</summary>
    private static LookAheadPlan? Keeping(Plant plant, bool optimises, bool mayBeLate)
    {
        LimitLag[] lags = Lags(plant);
        if (lags.Length == 0 && (plant.SampleTime is null || !(optimises || plant.Limits is not null)))
            return null;
        return lags.Any(lag => lag.Degree > 1 || mayBeLate)
            ? Of(plant, StoppingStages, optimises, lags.Max(lag => lag.Stopping) / (StoppingStages - 1))
            : Of(plant, 1, optimises, later: double.PositiveInfinity);
    }

    /// <summary>Under a hold a later stage is a whole number of samples.</summary>
    private static LookAheadPlan Of(Plant plant, int stages, bool optimises, double later)
    {
        double crossing = OfCrossing * Lags(plant).Min(lag => lag?.Crossing) ?? double.PositiveInfinity;
        double first = plant.SampleTime ?? (stages == 1 ? crossing : Math.Min(crossing, OfLater * later));
        return new(stages, first, stages == 1 ? first : plant.SampleTime * Math.Ceiling(later / first) ?? later, optimises);
    }
}
