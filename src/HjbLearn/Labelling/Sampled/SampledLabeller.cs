namespace HjbLearn.Labelling.Sampled;

/// <summary>The labels of a problem that is solved in stages. With moves, V is the cost to go where the first is free.</summary>
internal sealed class SampledLabeller : ILabeller
{
    /// <summary>
    /// The guesses that are tried until one is sound; that the survey tries; and that are all tried where minima have rivals.
    /// </summary>
    private const int FewGuesses = 4, SurveyGuesses = 8, ManyGuesses = 12;

    /// <summary>
    /// The survey looks at so many starts, for two minima whose costs differ by the second share of a sample's.
    /// </summary>
    private const int SurveyStarts = 6;

    private const double Distinct = 0.05;

    /// <summary>A cost of so many typical samples a stage has run away.</summary>
    private const double Endless = 1e6;

    private readonly SolverOptions _options;
    private readonly Once<bool[]> _survey = new();

    /// <exception cref="InvalidProblemException">An infinite horizon has no finite cost.</exception>
    public SampledLabeller(ControlProblem problem, SolverOptions options)
    {
        (Problem, _options, Solver) = (problem, options, new(problem.Plant));
        if (problem is { Horizon: double.PositiveInfinity, Discount: 0 } && Solver.RegulatorTail is null)
            throw new InvalidProblemException([PlanTail.NoRest]);
    }

    public ControlProblem Problem { get; }

    public SampledSolver Solver { get; }

    /// <summary>The starts that the survey looks at, by their numbers.</summary>
    public Func<int, double[]> Scattered { get => field ?? Plant.ScatteredState; init; }

    public double Tolerance => PlanSchemes.Exact;

    public double Slack => 0;

    public int ThreadsThatFit => int.MaxValue;

    private Plant Plant => Problem.Plant;

    /// <summary>Whether it stands for a job with a deadline, which has no regulator to guess by.</summary>
    private bool IsPaced => Plant.Stepping?.SamplesAtFullPace is not null;

    /// <summary>Those that a search tries, for a plan of so many stages.</summary>
    public Guess[] Guesses(int stages, CancellationToken token) => [.. Guess.For(Plant, stages)
        .Take(!HasRivals(token) ? FewGuesses : ManyGuesses * (_options.Search is SearchEffort.Thorough || IsPaced ? 4 : 1))];

    /// <summary>Whether some starts have several minima, so that a search must try all its guesses.</summary>
    public bool HasRivals(CancellationToken token) => _options.Search is SearchEffort.Thorough
        || (_options.Search is SearchEffort.Automatic && _survey.Get(this, (own, stop) => [own.Survey(stop)], token)[0]);

    /// <summary>The plan of the cheapest minimum that keeps the limits; or else the one that came nearest.</summary>
    /// <param name="start">The state, followed by any parameters.</param>
    /// <param name="isFirstFree">Whether the first move is free.</param>
    /// <param name="token">Stops the solve.</param>
    /// <param name="few">The guesses of a rough solve, which stays on the rough model; null for a label.</param>
    /// <param name="stages">Those of a finite horizon, where they are not the problem's own.</param>
    public SolvedPlan Solve(double[] start, bool isFirstFree, CancellationToken token, Guess[]? few = null, int? stages = null)
    {
        List<SolvedPlan> found = [];
        foreach (Guess guess in few ?? Guesses(stages ?? Solver.Stages, token))
        {
            found.Add(Solver.Try(start, guess, isFirstFree, token, stages));
            if (found[^1].IsSound && !HasRivals(token))
                break;
        }

        int[] shorter =
            few is null && HasRivals(token) && Plant.Equilibrium is not null ? [Solver.Stages / 4, Solver.Stages / 2] : [];
        found.AddRange(shorter.Where(count => count > 0).SelectMany(count =>
            Guess.For(Plant, count).Take(FewGuesses).Select(guess => Solver.Grow(start, guess, count, isFirstFree, token))));
        return Solver.Finish(
            start,
            found.MinBy(
                plan => (!double.IsFinite(plan.Cost), plan.KeepsLimits ? 0 : plan.Violation, !plan.HasConverged, plan.Cost))!,
            isExact: few is null, token);
    }

    public (ISolution? Solution, string? Failure) Search(
        double[] start, bool hessian, CancellationToken cancellationToken, KnownRun? run = null) =>
        Search(start, Solver.Stages, isFirstFree: true, cancellationToken);

    /// <summary>The same for so many stages, and a first move that is free or from the trim.</summary>
    public (ISolution? Solution, string? Failure) Search(double[] start, int stages, bool isFirstFree, CancellationToken token)
    {
        if (Plant.Limits?.Worst([.. start, .. Plant.Trim], statesOnly: true) is ( > Limits.Tolerance, int passed))
            return (null, $"{Limits.CannotBeKept} It is beyond {Plant.Limits.Names[passed]} already.");
        SolvedPlan solved = Solve(start, isFirstFree, token, stages: stages);
        if (solved.KeepsLimits && Solver.Label(start, solved) is { } optimum)
            return (new Found(this, optimum), null);
        return (null,
            solved.Cost < -Endless * solved.Stages * solved.Machine.Layout.Model.CostUnit
                ? $"The cost has no lower bound: a plan lowered it to {Show.Scientific(solved.Cost)}. Bound the controls or " +
                    "the states that it falls along, or give them a quadratic cost."
            : !double.IsFinite(solved.Cost)
                ? "No guess gave a run on which the model is finite. Check the model's range, or shorten the horizon."
            : Plant.Miss(solved.Point(solved.Stages)) is > Limits.Tolerance / 2 and var miss
                ? $"{Plant.CannotArrive} The best plan misses it by {Show.Scientific(miss)} half-widths."
            : !solved.KeepsLimits
                ? $"{Limits.CannotBeKept} The best plan passes one by {Show.Scientific(solved.Violation)} half-widths."
            : "The plan did not settle on a minimum. The cost may have no lower bound, or be flat in some control; give each " +
                "control or its moves a quadratic cost. Over an infinite horizon, the start may be one that cannot come home.");
    }

    /// <summary>Its searches take no guess from outside, so this is one.</summary>
    public ISolution? Follow(double[] start, KnownRun run, double tolerance, CancellationToken cancellationToken) =>
        Search(start, hessian: false, cancellationToken).Solution;

    /// <summary>No trajectory is offered, since none says that it has rivals.</summary>
    public ISolution? Undercut(
        double[] start, double value, Guide? own, Guide[] offered, bool hessian, CancellationToken token) => null;

    public (Sample? Label, string? Failure) AtRest(double[] rest, CancellationToken cancellationToken) =>
        Solver.AtRest(rest, cancellationToken) is { } label ? (label, null) : (null, "No plan from there settled on a minimum.");

    public Turns FindTurns(CancellationToken cancellationToken) => Plant.Turns;

    public double[] Position(double[] start) => Plant.Scale(start);

    private bool Survey(CancellationToken token) => Enumerable.Range(0, SurveyStarts).Select(Scattered).Any(start =>
        Guess.For(Plant, Solver.Stages).Take(SurveyGuesses).Select(guess => Solver.Try(start, guess, isFirstFree: true, token))
            .Where(plan => plan.IsSound).OrderBy(plan => plan.Cost).ToArray() is [var least, .., var most]
        && most.Cost - least.Cost > Distinct * least.Machine.Layout.Model.CostUnit);

    private sealed record Found(SampledLabeller Labeller, SampledOptimum Optimum) : ISolution
    {
        public Sample Label => Optimum.Label;

        public Guide Guide => new(
            [.. Halves.Select(i => i * Labeller.Problem.SampleTime!.Value / 2)],
                [.. Halves.SelectMany(i => Optimum.Solved.Point(i / 2))]);

        public bool HasRivals => false;

        private IEnumerable<int> Halves => Enumerable.Range(0, 2 * Optimum.Solved.Stages + 1);

        /// <summary>Each is solved for itself, at samples that are twice as late each time.</summary>
        public IEnumerable<Sample> Along(int count, bool hessians, CancellationToken cancellationToken) =>
            Enumerable.Range(0, count)
            .Select(i => (int)Math.Pow(Optimum.Solved.Stages / 2.0, (double)i / count)).Distinct()
            .Select(k =>
                Labeller.Search(Optimum.Solved.Point(k)[..Label.State.Length], hessians, cancellationToken).Solution?.Label
                .OnTrajectory(Label.Trajectory, k * Labeller.Problem.SampleTime!.Value))
            .OfType<Sample>();

        public IEnumerable<Sample> RoughlyAlong(int most, double spacing, double tolerance, CancellationToken token) =>
            Along(most - 1, hessians: true, token);
    }
}
