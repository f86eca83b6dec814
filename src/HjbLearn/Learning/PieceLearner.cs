namespace HjbLearn.Learning;

/// <summary>Learns a law of local pieces, for a problem whose polynomial has failed in closed loop.</summary>
internal sealed class PieceLearner(LearningPlan plan, Sampler sampler, CancellationToken cancellationToken)
{
    /// <summary>Set its trial's starts, and its library's, apart from each other and from the polynomial's.</summary>
    private const int TrialMask = 0x1B873593, LibraryMask = 0x2545F491;

    /// <summary>
    /// A search is dear where there are kinks, so the usual trial is divided by these: for the seeds, and at the end.
    /// </summary>
    private const int SeedDivisor = 2, TrialDivisor = 3;

    /// <summary>Where the samples were counted out, each is worth this many starts that follow a piece.</summary>
    private const int StartsPerSample = 16;

    /// <summary>The most labelled starts that are searched again for their trajectories.</summary>
    private const int MaxSearches = 32;

    /// <summary>Most starts serve to place the kinks. Where none was seen, their number is divided by this.</summary>
    private const int SmoothDivisor = 4;

    private readonly TrialDesign _design = new(plan, plan.Sampling.Seed ^ TrialMask);

    /// <summary>
    /// Whether the user has left the kind of model open, the problem is small enough, and starts do not run out.
    /// </summary>
    public bool IsAllowed =>
        plan.AllowsAnyModel && plan.MayRepair && Plant.States <= PieceTable.MaxDimension && plan.Starts.Listed is null;

    /// <summary>Is offered the law of each round.</summary>
    public BestSoFar? Best { get; init; }

    /// <summary>The user's plant, whose sample time decides what a law's tables hold; null for the plan's.</summary>
    public Plant? Delivered { get; init; }

    /// <summary>The starts that the pieces are tried from, which guide nothing.</summary>
    private ValidationStarts Fresh => field ??= Labelled(TrialDivisor);

    private Plant Plant => plan.Problem.Plant;

    private Tracer Tracer => field ??= new(sampler.Solver, sampler.Solver.FindTurns(cancellationToken), cancellationToken);

    /// <summary>Whether a law does so badly in closed loop that another kind is worth learning.</summary>
    public static bool Fails(TrialResults trial) => trial.Failures > 0 || trial.Loss > TrialResults.HarmlessLoss;

    /// <summary>Whether the optimal trajectories from some starts show that V has kinks.</summary>
    public bool ShowsKinks(ValidationStarts starts) => KinkEvidence.IsFound(Tracer, SolutionsOf(starts), sampler.Workers);

    /// <summary>The same for the first starts of a dataset.</summary>
    public bool ShowsKinks(Dataset data) => KinkEvidence.IsFound(Tracer, sampler.FirstSolutions(data), sampler.Workers);

    /// <summary>New labelled starts: enough to judge a polynomial, and to seed a library.</summary>
    public ValidationStarts Seeds() => Labelled(SeedDivisor);

    /// <summary>Null if no seed has a label, or the size limit leaves no room for a piece.</summary>
    /// <param name="seeds">Starts all over the domain.</param>
    /// <param name="data">The domain's samples.</param>
    /// <param name="hasKinks">Whether any have been seen.</param>
    public LocalLaw? Learn(ValidationStarts seeds, Dataset data, bool hasKinks)
    {
        if (SolutionsOf(seeds) is not { Length: > 0 } solutions)
            return null;
        var library = new TrajectoryLibrary(Tracer, solutions, Quadratic(), sampler.Workers);
        int room = Room(library);
        if (room == 0)
            return null;
        var growth = new LibraryGrowth(library, Tracer, sampler, new(plan.Starts, plan.Sampling.Seed ^ LibraryMask, plan.Data));
        Sample[] starts = [.. data.Starts];
        growth.Include(starts, MaxSearches);
        int usual = LibraryGrowth.UsualStarts(Plant) / (hasKinks ? 1 : SmoothDivisor);
        bool isCounted = plan.MaxSamples is null && !plan.IsOpenEnded;
        growth.Run(isCounted ? Math.Min(usual, StartsPerSample * starts.Length) : usual, plan.CostTarget?.Excess, () =>
        {
            if (Best is { IsWanted: true })
                Best.Try(Untried(library, data, room), Fresh);
        });
        return Judge(library, data, room);
    }

    /// <summary>The pieces that fit in the size limit, beside the rest of a model.</summary>
    private int Room(TrajectoryLibrary library)
    {
        if (plan.MaxLawSize is not { } bytes)
            return int.MaxValue;
        (int n, Plant delivered) = (Plant.States, Delivered ?? Plant);
        long rest = new LawSize(delivered).Of(library.Model)
            - PieceTable.Bytes(library.PieceCount, n);
        int room = (int)Math.Min(bytes / (sizeof(float) * PieceTable.Stride(n)), TrajectoryLibrary.MaxBytes);
        while (room > 0 && rest + PieceTable.Bytes(room, n) > bytes)
            room--;
        return room;
    }

    private Findings Untried(TrajectoryLibrary library, Dataset data, int room)
    {
        IValueModel model = library.ModelOf(room);
        var law = FeedbackLaw.From(plan.Problem, new(model) { Report = Describe(model, library.LabelCount, Fresh) });
        return new(new FittedLaw(law, data, new([])))
        {
            TrajectorySamples = library.LabelCount - library.StartCount,
            Notes = library.PieceCount > room
                ? [$"To fit in {plan.MaxLawSize} bytes, the law keeps {room} of {library.PieceCount} pieces."]
                : [],
        };
    }

    private LocalLaw Judge(TrajectoryLibrary library, Dataset data, int room)
    {
        (Findings untried, ValidationStarts fresh) = (Untried(library, data, room), Fresh);
        TrialResults results = fresh.Try(untried.Fit.Law);
        var findings = Findings.Check(untried.Fit, results, _design, sampler);
        string? fault = ClosedLoopWarnings.Fault(findings.Trial!, results, fresh, plan.Starts.FillsDomain, cancellationToken);
        string? shortfall = Shortfall(findings.Trial!, library, library.PieceCount > room);
        bool isGrave = findings.Trial!.Loss > Findings.SlightLoss;
        string[] notes = shortfall is null || (isGrave && fault is null) ? [] : [shortfall];
        return new(findings with
        {
            Fault = fault ?? (isGrave ? shortfall : null),
            Notes = [.. untried.Notes, .. Periods(), .. notes],
            TrajectorySamples = untried.TrajectorySamples,
            Goal = plan.CostTarget is null ? null : new(plan, fresh, sampler),
        }, fresh);
    }

    private static Solution[] SolutionsOf(ValidationStarts starts) =>
        [.. starts.Optima.OfType<Optimum>().Select(optimum => optimum.Solution)];

    private static FitReport Describe(IValueModel model, int labels, ValidationStarts fresh)
    {
        var pieces = (PieceModel)WrappedModel.Unwrap(model);
        Dataset unseen = new(fresh.Optima.OfType<Optimum>().Select(optimum => optimum.Start));
        FitErrors? errors = unseen.Count > 0 ? new ValueFunction(model).Errors(unseen) : null;
        return new()
        {
            EstimatedL2 = errors?.L2,
            EstimatedH1 = errors?.H1,
            SampleCount = labels,
            EquationCount = (long)labels * PieceTable.Stride(model.Domain.Dimension),
            PieceCount = pieces.Table.Count,
            TermCount = 0,
            Order = DerivativeOrder.Hessian,
            Anchored = pieces.Home is not null,
            Automatic = true,
        };
    }

    /// <summary>
    /// Null unless the loss is more than harmless. Over a finite horizon a law loses even where its pieces are exact.
    /// </summary>
    private string? Shortfall(TrialResults trial, TrajectoryLibrary library, bool isThinned) =>
        trial.Loss > TrialResults.HarmlessLoss && double.IsInfinity(Plant.Horizon)
            ? "The local pieces run out short of the optimum: they " +
                $"{(library.IsFull || isThinned ? "fill their table, and " : "")}leave a mean excess cost of " +
                $"{Show.Scientific(trial.Loss)}. A smaller domain{(isThinned ? ", or a larger WithMaxLawSize," : "")} " +
                "would bring them closer together."
            : null;

    private IEnumerable<string> Periods() => Tracer.Turns.Axes.Except(Plant.Angles).Select(axis =>
        $"The problem was seen to repeat along x[{axis}], with the period {Show.Number(Tracer.Turns.Periods[axis])}, so the " +
        "law does too.");

    private ValidationStarts Labelled(int divisor) => new(_design.Guides(divisor), sampler);

    /// <summary>Null where there is no equilibrium that the optimal trajectories seek, or it has no label.</summary>
    private PolynomialModel? Quadratic() => SetPoint.IsSought(sampler.Solver, cancellationToken)
        ? LinearRegulator.Quadratic(Plant, rest => Anchor.Of(sampler.Solver, rest, out _, cancellationToken))
        : null;
}
