namespace HjbLearn.Pontryagin.Search;

/// <summary>One search for the cheapest trajectory from one start. It is a search, not a proof.</summary>
/// <remarks>
/// <code>
/// 1. Descend from the first guess. If nothing hints at rival minima, refine that minimum and stop.
/// 2. Descend from the other guesses: a known run, the neighbours' trajectories, resting at other steady states, and pushes.
/// 3. Descend from the routes of the coarse dynamic programming that promise about as little as the best so far, or less.
/// 4. Refine every distinct minimum that the error of a rough cost leaves in the running, and take the cheapest.
/// </code>
/// Each guess depends on the problem and the start alone, and so does the result.
/// </remarks>
internal sealed class Multistart(SolverStages stages, double[] start, KnownRun? run = null)
{
    /// <summary>The nearest steady states are tried: for an angle, a turn or two either way.</summary>
    private const int MaxTargets = 4;

    /// <summary>The shares of the budget after which no further guess or route is begun. The rest is for refining.</summary>
    private const double GuessBudget = 0.5, RouteBudget = 0.75;

    /// <summary>The shares of the budget that the first guess may use, and any other.</summary>
    private const double FirstAllowance = 0.3, GuessAllowance = 0.1;

    /// <summary>A route's controls are coarse, so it is tried though it seems this much dearer than the best minimum.</summary>
    private const double RouteSlack = 0.3;

    /// <summary>A route that seems this much cheaper than the best minimum is tried even if it looks like one found.</summary>
    private const double RoutePromise = -0.05;

    private readonly ScaledModel _model = stages.Problem.Model;
    private readonly Guesses _guesses = stages.Guesses;
    private readonly Attempts _attempts = new(stages);

    /// <summary>
    /// The budget of <see cref="Follow"/>. A run near a minimum needs some tens of sweeps, and as many for each hardening of the
    /// limits. One that needs several times more is on its way to another minimum, or to none.
    /// </summary>
    public static int StepsToFollow(Plant plant, KnownRun run)
    {
        const int Sweeps = 150, SweepsWithLimits = 1000, IntervalsHome = 10;
        return (run.Times.Length + IntervalsHome) * (plant.Limits is null ? Sweeps : SweepsWithLimits);
    }

    /// <summary>Returns the solution, or else null and why.</summary>
    public (Solution? Solution, SolveFailure? Failure) Solve(
        bool thorough, bool automatic, IEnumerable<MeshPath> neighbours, Tolerances tolerances, bool keepPath)
    {
        Solution? best = null;
        Candidate? first = First();
        if (first is not null && (_model.IsRegulatorProblem || !(thorough || (automatic && HintsAtRivals(first)))))
            best = _attempts.RefineCheapest([first], tolerances, keepPath);
        if (best is null && !_attempts.Diagnosis.IsBeyondLimits)
            best = _attempts.RefineCheapest(Widen(first, SearchBreadth.Full, neighbours), tolerances, keepPath);
        return (best, best is null ? _attempts.Diagnosis.Conclude(start, _guesses) : null);
    }

    /// <summary>The minimum that the known run leads to, with no search for a cheaper one; null if there is none.</summary>
    public Solution? Follow(Tolerances tolerances) =>
        _attempts.Descend(_guesses.Following(start, run!), GuessBudget, CoarseSolver.GentleBarrier) is { } minimum
            ? _attempts.RefineCheapest([minimum], tolerances, keepPath: true)
            : null;

    /// <summary>The minimum that the likeliest guess leads to.</summary>
    public Candidate? First()
    {
        SteadyState home = _guesses.Home(start);

        // Within bounds a guess must obey them to be of use, and over a long ringing it must keep the plant's own phase.
        bool roll = (_model.IsBounded || home.RingsForLong) && !home.IsLinearFrom(_model, start);
        MeshPath guess = (roll ? _guesses.Regulated(start, home) : null) ?? _guesses.Resting(start, home, stages.FirstPath);
        return _attempts.Descend(guess, FirstAllowance);
    }

    /// <summary>The first minimum, if there is one, and those that further guesses and routes lead to.</summary>
    public List<Candidate> Widen(Candidate? first, SearchBreadth breadth, IEnumerable<MeshPath> neighbours)
    {
        List<Candidate> found = first is null ? [] : [first];
        found.AddRange(FurtherGuesses(breadth, neighbours).TakeWhile(_ => stages.Budget.ShareSpent < GuessBudget)
            .Select(guess => _attempts.Descend(guess, GuessAllowance)).OfType<Candidate>());

        double Bar(double slack) => found.Select(c => c.Cost + slack * Math.Abs(c.Cost)).Append(double.PositiveInfinity).Min();
        foreach (Route route in stages.Routes.Routes(start, Bar(RouteSlack), breadth.RouteEffort).Take(breadth.Routes))
        {
            if (route.Estimate >= Bar(RouteSlack) || stages.Budget.ShareSpent >= RouteBudget)
                break;
            MeshPath guess = _guesses.Routed(start, stages.Routes, route);
            bool known = route.Estimate > Bar(RoutePromise) && found.Any(new Candidate(guess, route.Estimate).Resembles);
            if (!known && _attempts.Descend(guess, GuessAllowance, CoarseSolver.GentleBarrier) is { } minimum)
                found.Add(minimum);
        }

        return found;
    }

    /// <summary>Whether the descent met a problem far from convex, or another steady state is worth the trip.</summary>
    private bool HintsAtRivals(Candidate first) => first.Troubled
        || stages.Problem.Targets(start).Found.Skip(1)
            .Any(s => _model.IsInfinite || s.CostRate * first.Path.Horizon < first.Cost);

    private IEnumerable<MeshPath> FurtherGuesses(SearchBreadth breadth, IEnumerable<MeshPath> neighbours)
    {
        if (run is not null)
            yield return _guesses.Following(start, run);
        foreach (MeshPath neighbour in neighbours)
            yield return _guesses.Borrowed(start, neighbour);
        SteadyState[] targets = stages.Problem.Targets(start).Found;
        foreach (SteadyState target in targets.Skip(_model.IsBounded ? 0 : 1)
            .OrderBy(target => target.Distance(start, _model.States)).Take(MaxTargets))
        {
            yield return _guesses.Resting(start, target);
        }

        for (int variant = 0; variant < breadth.Pushes; variant++)
            yield return _guesses.Pushed(start, variant);
    }
}
