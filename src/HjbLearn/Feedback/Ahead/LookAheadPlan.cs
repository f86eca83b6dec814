namespace HjbLearn.Feedback.Ahead;

/// <summary>What a look-ahead is for.</summary>
internal enum Purpose
{
    /// <summary>It leaves a policy that knows its limits only where no later control could keep them.</summary>
    Guard,

    /// <summary>It keeps the limits for a policy that knows nothing of them, at the least waste over all its stages.</summary>
    Anticipate,

    /// <summary>It minimises the cost of its stages plus V at their end, within the limits.</summary>
    Optimise,
}

/// <summary>How far a law looks ahead, and how hard it works at that. See <see cref="LookAhead"/>.</summary>
/// <param name="Stages">The controls that it plans.</param>
/// <param name="First">How long the first is held: the sample time, or a moment where there is none.</param>
/// <param name="Later">How long each other one is.</param>
/// <param name="Purpose">What it is for.</param>
/// <param name="IsThorough">
/// Whether it starts from the policy and iterates until it has converged. Otherwise it starts from the regulator, predicts
/// roughly, and stops early unless a limit is near.
/// </param>
internal sealed record LookAheadPlan(int Stages, double First, double Later, Purpose Purpose, bool IsThorough = true)
{
    public const double LeastHome = 0.01;

    /// <summary>
    /// An unheld plan's first stage is this share of the time in which a limit is crossed, and of a later stage.
    /// </summary>
    private const double OfCrossing = 1.0 / 20, OfLater = 1.0 / 8;

    /// <summary>So many stages span the time to stop, and the most stages the whole horizon.</summary>
    private const int StoppingStages = 8, MostStages = 32;

    /// <summary>The whole of an infinite horizon is so many of the regulator's slowest time constants.</summary>
    private const double Settling = 3;

    /// <summary>The work of a step grows as the cube of the controls in all stages, and of the states.</summary>
    private const int MostUnknowns = 64, MostStates = 24;

    /// <summary>Up to so many stages, each is one hold.</summary>
    private const int HoldStages = 4;

    private static readonly int[] Counts = [2, HoldStages, StoppingStages, 16, MostStages];

    /// <summary>
    /// Within so many half-widths of the equilibrium the policy is trusted, which under a hold is the regulator. Within the
    /// least, that is about as exact as a prediction.
    /// </summary>
    public double Home { get; init; } = LeastHome;

    public bool Optimises => Purpose is Purpose.Optimise;

    public double Span => First + (Stages - 1) * Later;

    /// <summary>The most steps of Gauss and Newton.</summary>
    public int Iterations => Stages == 1 ? 8 : 16;

    /// <summary>
    /// One that keeps the limits whatever the policy does, for a law that has no trial. Null where there is nothing to keep or to
    /// optimise.
    /// </summary>
    public static LookAheadPlan? Safe(Plant plant, bool isRegulator)
    {
        // One stage serves limits that a control steers directly, unless it may be too weak by then.
        LimitLag[] lags = Lags(plant);
        return lags.Any(lag => lag.Degree > 1 || plant.BoundsControls || plant.ConstrainsControls)
            ? Of(plant, StoppingStages, isRegulator ? Purpose.Anticipate
                : Purpose.Guard, lags.Max(lag => lag.Stopping) / (StoppingStages - 1))
            : Shortest(plant, isRegulator);
    }

    /// <summary>That of one stage; null as for <see cref="Safe"/>.</summary>
    public static LookAheadPlan? Shortest(Plant plant, bool isRegulator) =>
        plant.SampleTime is not null && !isRegulator ? Of(plant, 1, Purpose.Optimise, later: 0)
        : Lags(plant).Length > 0 || (plant.SampleTime is not null && plant.Limits is not null)
            ? Of(plant, 1, Purpose.Guard, later: 0)
        : null;

    /// <summary>Those to choose from, in rising order of their work. Null is the policy alone.</summary>
    public static IEnumerable<LookAheadPlan?> Ladder(Plant plant)
    {
        (bool isHeld, double? stopping) = (plant.SampleTime is not null, Lags(plant).Max(lag => lag?.Stopping));
        double whole = Math.Min(plant.Horizon, Settling / plant.OperatingPoint?.Regulator?.SlowestDecay ?? plant.Horizon);
        bool IsAffordable(int stages) => stages * plant.Controls <= MostUnknowns && plant.DynamicStates <= MostStates;
        LookAheadPlan Optimising(int stages) =>
            Of(plant, stages, Purpose.Optimise, stages <= HoldStages ? plant.SampleTime!.Value : whole / (MostStages - 1));
        LookAheadPlan Guarding(int stages) =>
            Of(plant, stages, Purpose.Guard,
                stopping!.Value / (stages > StoppingStages ? (stages - 1) / 1.5 : StoppingStages - 1));
        int[] counts = [.. Counts.Where(IsAffordable)];
        IEnumerable<LookAheadPlan?> held = counts.Prepend(1).Where(stages => stages <= HoldStages).Select(Optimising)
            .SelectMany(plan => plan.Stages < HoldStages ? [plan with { IsThorough = false }, plan] : new[] { plan });
        IEnumerable<LookAheadPlan?> guards = stopping is null ? [] : counts.Append(StoppingStages).Distinct()
            .Where(stages => stages is >= HoldStages and < MostStages).Select(Guarding);
        return
        [
            .. isHeld ? held : [stopping is null ? null : Guarding(1)], .. guards,
            .. counts.Where(stages => stages > HoldStages).Select(Optimising),
        ];
    }

    public override string ToString() => $"{Stages} {(Stages == 1 ? "step" : "steps")} ahead, over {Show.Number(Span)}";

    private static LimitLag[] Lags(Plant plant) => [.. plant.LimitLags.OfType<LimitLag>()];

    /// <summary>Under a hold a later stage is a whole number of samples.</summary>
    private static LookAheadPlan Of(Plant plant, int stages, Purpose purpose, double later)
    {
        double crossing = OfCrossing * Lags(plant).Min(lag => lag?.Crossing) ?? double.PositiveInfinity;
        double first = plant.SampleTime ?? (stages == 1 ? crossing : Math.Min(crossing, OfLater * later));
        return new(stages, first, stages == 1 ? first : plant.SampleTime * Math.Ceiling(later / first) ?? later, purpose);
    }
}
