namespace HjbLearn.Learning;

/// <summary>
/// Learns a law of local pieces, for a problem whose polynomial has failed in closed loop, and compares the two.
/// </summary>
internal sealed class PieceLearner(LearningPlan plan, Sampler sampler, CancellationToken cancellationToken)
{
    /// <summary>Set its trial's starts, and its library's, apart from each other and from the polynomial's.</summary>
    private const int TrialMask = 0x1B873593, LibraryMask = 0x2545F491;

    /// <summary>
    /// A search is dear where there are kinks, so the usual trial is divided by these: for the seeds, and at the end.
    /// </summary>
    private const int SeedDivisor = 2, TrialDivisor = 3;

    /// <summary>
    /// Where the samples were counted out, each is worth this many starts that follow a piece, and at least the second.
    /// </summary>
    private const int StartsPerSample = 16, LeastStartsPerSample = 2;

    /// <summary>The most labelled starts that are searched again for their trajectories.</summary>
    private const int MaxSearches = 32;

    /// <summary>
    /// The pieces are kept only if they take this share off the polynomial's loss, since that is smaller and smooth.
    /// </summary>
    private const double Worthwhile = 0.25;

    private readonly TrialDesign _design = new(plan.Problem, plan.Sampling.Seed ^ TrialMask, plan.Data);

    /// <summary>Whether the user has left the kind of model open, and the problem is small enough.</summary>
    public bool IsAllowed => plan.Regression?.Settings is null or { Automatic: true, IndexSet: null }
        && plan.TrajectorySamples != false && Plant.States <= PieceTable.MaxDimension;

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

    /// <summary>Null if no seed has a label.</summary>
    /// <param name="seeds">Starts all over the domain.</param>
    /// <param name="data">The domain's samples.</param>
    public (Findings Findings, ValidationStarts Starts)? Learn(ValidationStarts seeds, Dataset data)
    {
        if (SolutionsOf(seeds) is not { Length: > 0 } solutions)
            return null;
        PolynomialModel? quadratic = Quadratic();
        var library = new TrajectoryLibrary(Tracer, solutions, quadratic, sampler.Workers);
        var growth = new LibraryGrowth(library, Tracer, sampler, new(Plant.Domain, plan.Sampling.Seed ^ LibraryMask, plan.Data));
        Sample[] starts = [.. data.Where(sample => sample.Time == 0)];
        growth.Include(starts, MaxSearches);
        int usual = LibraryGrowth.UsualStarts(Plant), counted = Math.Min(usual, StartsPerSample * starts.Length);
        growth.Run(plan.Target is null && (plan.Samples is not null || plan.Data is not null)
            ? Math.Max(counted, LeastStartsPerSample * starts.Length)
            : usual);

        IValueModel model = library.Model;
        var law =
            new FeedbackLaw(plan.Problem, new(model) { Report = Describe(model, library.LabelCount, quadratic is not null) });
        ValidationStarts fresh = Labelled(TrialDivisor);
        TrialResults results = fresh.Try(law);
        var findings = Findings.Check(new(law, data, new([])), results, _design, sampler);
        string? fault = ClosedLoopWarnings.Fault(findings.Trial!, results, fresh, cancellationToken);
        string? shortfall = Shortfall(findings.Trial!, library);
        bool isGrave = findings.Trial!.Loss > Findings.SlightLoss;
        return (findings with
        {
            Fault = fault ?? (isGrave ? shortfall : null),
            Notes = shortfall is null || (isGrave && fault is null) ? [] : [shortfall],
            TrajectorySamples = library.LabelCount - library.StartCount,
        }, fresh);
    }

    /// <summary>Runs both laws from starts that neither has seen, and returns the better with a note on the other.</summary>
    /// <param name="pieces">The result of <see cref="Learn"/>.</param>
    /// <param name="polynomial">The other law.</param>
    public static Findings Better((Findings Findings, ValidationStarts Starts) pieces, Findings polynomial)
    {
        TrialResults smooth = pieces.Starts.Try(polynomial.Fit.Law), local = pieces.Starts.Try(pieces.Findings.Fit.Law);
        smooth = pieces.Starts.Rescore(smooth);
        static string Outcome(TrialResults results) => results.Failures > 0
            ? $"failed from {results.Failures}"
            : $"had a mean excess cost of {ClosedLoopWarnings.MeanExcess(results)}";
        string comparison = $"From {pieces.Starts.Count} new starts the pieces {Outcome(local)}, and the polynomial " +
            $"of {polynomial.Fit.Samples.Count} samples {Outcome(smooth)}.";
        return local.Beats(smooth, Worthwhile)
            ? pieces.Findings with { Notes = [$"The law is made of local pieces. {comparison}", .. pieces.Findings.Notes] }
            : polynomial with { Notes = [$"Local pieces were tried too, and run out on this problem. {comparison}"] };
    }

    private static Solution[] SolutionsOf(ValidationStarts starts) =>
        [.. starts.Optima.OfType<Optimum>().Select(optimum => optimum.Solution)];

    private static FitReport Describe(IValueModel model, int labels, bool isAnchored) => new()
    {
        SampleCount = labels,
        EquationCount = (long)labels * PieceTable.Stride(model.Domain.Dimension),
        PieceCount = ((PieceModel)WrappedModel.Unwrap(model)).Table.Count,
        TermCount = model.Polynomial.IndexSet.Count,
        Order = DerivativeOrder.Hessian,
        Anchored = isAnchored,
        Automatic = true,
    };

    /// <summary>
    /// Null unless the loss is more than harmless. Over a finite horizon a law loses even where its pieces are exact.
    /// </summary>
    private string? Shortfall(TrialResults trial, TrajectoryLibrary library) =>
        trial.Loss > TrialResults.HarmlessLoss && double.IsInfinity(Plant.Horizon)
            ? $"The local pieces run out short of the optimum: the trajectories of {library.Starts} starts " +
                $"{(library.IsFull ? "fill their table, and " : "")}leave a mean excess cost of {Show.Scientific(trial.Loss)}. " +
                "A smaller domain would bring them closer together."
            : null;

    private ValidationStarts Labelled(int divisor) => new(_design.Guides(divisor), sampler.Solver, sampler.Workers);

    /// <summary>Null where there is no equilibrium that the optimal trajectories seek, or it has no label.</summary>
    private PolynomialModel? Quadratic() => SetPoint.IsSought(sampler.Solver, cancellationToken)
        ? LinearRegulator.Quadratic(Plant, rest => Anchor.Of(sampler.Solver, rest, out _, cancellationToken))
        : null;
}
