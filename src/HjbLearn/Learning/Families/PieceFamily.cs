namespace HjbLearn.Learning.Families;

/// <summary>
/// Local pieces, for a value function that no polynomial follows. They are proposed once, and then only mended.
/// </summary>
/// <remarks>
/// Pieces need thousands of labels, each of which is cheap only if it is solved from a piece. So the family grows a library of
/// its own, from the lesson's starts and the trial's. Half of the trial's evenly spread ones are left out, to judge it.
/// </remarks>
/// <param name="plan">The plan.</param>
/// <param name="sampler">Labels.</param>
/// <param name="guides">The trial's starts.</param>
/// <param name="preview">Is shown the pieces before each round; null where nobody waits for them.</param>
internal sealed class PieceFamily(LearningPlan plan, Sampler sampler, TrialStart[] guides, Action<Fit>? preview) : IModelFamily
{
    /// <summary>Sets the library's starts apart from the lesson's.</summary>
    private const int SeedMask = 0x2545F491;

    /// <summary>So many starts place a jump of V to within a hundredth of a plane domain.</summary>
    private const int ValueStarts = 1024;

    /// <summary>The most labelled starts that are searched again for their trajectories.</summary>
    private const int MaxSearches = 32;

    /// <summary>A fit that is nearer than this does not explain a poor closed loop.</summary>
    private const double Accurate = 0.02;

    private bool? _hasKinks;
    private bool _hasProposed;
    private Func<Run[], Fit>? _mend;

    private Plant Plant => sampler.Plant;

    private Tracer Tracer => field ??= new(sampler);

    private bool HasKinks => _hasKinks ??= KinkEvidence.IsFound(Tracer, Optima(guides[..(guides.Length / 2)]), sampler.Workers);

    /// <summary>Whether the kind of model is left open, the problem is small enough, and starts do not run out.</summary>
    public static bool IsAllowed(LearningPlan plan) => plan.AllowsAnyModel && plan.MayRepair && plan.Learns
        && plan.Problem.Plant.States <= PieceTable.MaxDimension && plan.Starts.Listed is null;

    public Fit? Propose(Lesson lesson, Contender? leader)
    {
        if (leader is { Runs: { } runs } && leader.Fit!.Family == this)
            return lesson.IsLast ? _mend!([.. Faults.Findings(runs, runs).Take(MaxSearches)]) : null;
        if (_hasProposed || leader is null || !Enters(lesson, leader))
            return null;
        _hasProposed = true;

        // Most starts serve to place the kinks. Where the samples were counted out, each is worth 16 that follow a piece.
        int usual = LibraryGrowth.UsualStarts(Plant) / (HasKinks || leader.Failures > 0 ? 1 : 4);
        return Learn(lesson.Starts, plan.IsCounted ? Math.Min(usual, 16 * lesson.Starts.Starts.Count()) : usual);
    }

    /// <summary>
    /// Pieces that are chosen for V too. It may jump where a policy has left samples out, as where a reactor ignites, and only
    /// pieces follow that. Null beyond four states, where they cannot place the jump.
    /// </summary>
    public Fit? ForValue(Dataset data) => Plant.States <= 4 ? Learn(data, ValueStarts, Accurate) : null;

    /// <summary>Null if no seed has a label, or the size limit leaves no room for a piece.</summary>
    public Fit? Learn(Dataset data, int starts, double? valueTolerance = null)
    {
        Dictionary<Sample, Guide> kept = sampler.Exchange.Guides();
        (Sample Label, Guide? Guide)[] known =
        [
            .. Optima(guides[(guides.Length / 4)..]).Select(optimum => (optimum.Label, optimum.Guide)),
            .. data.Starts.Where(kept.ContainsKey).Select(sample => (sample, kept[sample])),
            .. data.Starts.Except(kept.Keys).Take(MaxSearches).Select(sample => (sample, default(Guide))),
        ];
        ISolution[] seeds = [.. sampler.Solve(known, each => each.Guide is null
            ? Tracer.Search([.. each.Label.State])
            : Tracer.Follow([.. each.Label.State], each.Guide.From(0))).OfType<ISolution>()];
        if (seeds.Length == 0)
            return null;

        PolynomialModel? quadratic = SetPoint.IsSought(sampler)
            ? LinearRegulator.Quadratic(Plant, rest => sampler.Labeller.AtRest(rest, sampler.Token).Label)
            : null;
        var library = new TrajectoryLibrary(Tracer, seeds, quadratic, sampler.Workers) { ValueTolerance = valueTolerance };
        int room = valueTolerance is null ? Room(library) : int.MaxValue;
        if (room == 0)
            return null;

        var growth = new LibraryGrowth(library, Tracer, sampler, new(plan.Starts, plan.Sampling.Seed ^ SeedMask, plan.Data));
        growth.Run(
            starts, plan.CostTarget?.Excess, () => (valueTolerance is null ? preview : null)?.Invoke(FitOf(library, room)));
        _mend = valueTolerance is not null ? _mend : runs =>
        {
            growth.Mend(runs);
            return FitOf(library, room);
        };
        return FitOf(library, room);
    }

    private static Optimum[] Optima(TrialStart[] starts) => [.. starts.Select(start => start.Optimum).OfType<Optimum>()];

    /// <summary>
    /// The gate: the closed loop suffers from the fit, and V has kinks, which no number of samples will mend. Without them pieces
    /// are the last resort, since they are far larger: for runs that fail, or for a loss that matters. For a loss they are no use
    /// in so many states that coordinates lead, where they lie too far apart.
    /// </summary>
    private bool Enters(Lesson lesson, Contender leader)
    {
        (Fit fit, Goal goal, Runs runs) = (leader.Fit!, leader.Goal!, leader.Runs!);
        bool misses = lesson.IsLast && goal.Excess(runs) > plan.CostTarget?.Excess;
        bool suffers = fit.Error > (lesson.IsLast ? Accurate : CalibratedError.PoorError) && goal.Excess(runs) > goal.Target
            && (runs.Failures > 0 || goal.WholeLoss(runs) > Runs.HarmlessLoss);
        bool losesMuch =
            leader.Loss > Runs.HarmlessLoss && Faults.OfRuns(runs, goal.WholeLoss(runs), plan.Starts.FillsDomain) is not null;
        bool isLastResort = lesson.IsLast && (!plan.IsCounted || lesson.Starts.Count >= plan.UsualStarts)
            && (runs.Failures > 0 || (fit.Function.Report!.CoordinateCount == 0 && (misses || losesMuch)));
        return ((misses || suffers) && HasKinks) || (isLastResort && (misses || suffers || runs.Failures > 0));
    }

    /// <summary>The pieces that fit in the size limit, beside the rest of a model.</summary>
    private int Room(TrajectoryLibrary library)
    {
        if (plan.MaxLawSize is not { } bytes)
            return int.MaxValue;
        int n = Plant.States, room = (int)Math.Min(bytes / (sizeof(float) * PieceTable.Stride(n)), TrajectoryLibrary.MaxBytes);
        long rest = library.ModelOf(int.MaxValue).Bytes(plan.Problem.Plant.Reads) - PieceTable.Bytes(library.PieceCount, n);
        while (room > 0 && rest + PieceTable.Bytes(room, n) > bytes)
            room--;
        return room;
    }

    private Fit FitOf(TrajectoryLibrary library, int room)
    {
        IValueModel model = library.ModelOf(room);
        var pieces = (PieceModel)model.Core;
        Dataset unseen = new(Optima(guides[..(guides.Length / 4)]).Select(optimum => optimum.Label));
        FitErrors? errors = unseen.Count > 0 ? new ValueFunction(model).Errors(unseen) : null;
        var report = new FitReport
        {
            EstimatedL2 = errors?.L2,
            EstimatedH1 = errors?.H1,
            SampleCount = library.LabelCount,
            EquationCount = (long)library.LabelCount * PieceTable.Stride(Plant.States),
            PieceCount = pieces.Table.Count,
            Order = DerivativeOrder.Hessian,
            Anchored = pieces.Home is not null,
            Automatic = true,
        };
        return new(new(model) { Report = report }, this, new([]), Lesson: null)
        {
            StartCount = library.StartCount,
            Notes =
            [
                .. library.PieceCount > room
                    ? [$"To fit in {plan.MaxLawSize} bytes, the law keeps {room} of {library.PieceCount} pieces."]
                    : (string[])[],
                .. Tracer.Turns.Axes.Except(Plant.Angles).Select(axis => $"The problem was seen to repeat along " +
                    $"{Plant.Names.State(axis)}, " +
                    $"with the period {Show.Number(Tracer.Turns.Periods[axis])}, so the law does too."),
            ],
        };
    }
}
