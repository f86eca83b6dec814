namespace HjbLearn.Pontryagin.Search;

/// <summary>One search for the cheapest trajectory from one start. It is a search, not a proof.</summary>
/// <remarks>
/// <code>
/// 1. Descend from the first guess. If nothing hints at rival minima, refine that minimum and stop.
/// 2. Descend from the other guesses: a known run, the neighbours' trajectories, resting at other steady states, and pushes.
///    Put off any that is still dearer than the best minimum after a few sweeps, and return to those only for as long as too
///    few guesses agree on that minimum.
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

    /// <summary>A quick descent gets below the best cost within so many sweeps of its first mesh.</summary>
    private const int QuickSweeps = 10;

    /// <summary>A barrier or a smoothing falls through this many levels, and each takes as long.</summary>
    private const int Levels = 3;

    /// <summary>
    /// One more than there are neighbours, who may all have missed the same minimum. Where minima are many, as for an acrobot that
    /// swings up, so many guesses seldom agree, and every descent is finished.
    /// </summary>
    private const int Confirmations = 4;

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

    /// <summary>Returns the solution, or else null and why. Only an automatic search drops slow descents.</summary>
    public (Solution? Solution, SolveFailure? Failure) Solve(
        bool thorough, bool automatic, IEnumerable<MeshPath> neighbours, Tolerances tolerances, bool keepPath)
    {
        Solution? best = null;
        Candidate? first = First();
        if (first is not null && (_model.IsRegulatorProblem || !(thorough || (automatic && HintsAtRivals(first)))))
            best = _attempts.RefineCheapest([first], tolerances, keepPath);
        SearchBreadth breadth = automatic ? SearchBreadth.Usual : SearchBreadth.Full;
        if (best is null && !_attempts.Diagnosis.IsBeyondLimits)
            best = _attempts.RefineCheapest(Widen(first, breadth, neighbours), tolerances, keepPath);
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
        Queue<MeshPath> postponed = [];
        if (run is not null && stages.Budget.ShareSpent < GuessBudget)
            Descend(_guesses.Following(start, run), found);
        foreach (MeshPath guess in FurtherGuesses(breadth, neighbours).TakeWhile(_ => stages.Budget.ShareSpent < GuessBudget))
        {
            Patience patience = breadth.IsImpatient && found.Count > 0 ? PatienceFor(guess, Bar(found, 0)) : default;
            if (!Descend(patience.Until is null ? guess : guess.Clone(), found, patience) && stages.Budget.Spent > patience.Until)
                postponed.Enqueue(guess);
        }

        while (postponed.Count > 0 && !IsConfirmed(found) && stages.Budget.ShareSpent < GuessBudget)
            Descend(postponed.Dequeue(), found);
        foreach (Route route in stages.Routes.Routes(start, Bar(found, RouteSlack), breadth.RouteEffort).Take(breadth.Routes))
        {
            if (route.Estimate >= Bar(found, RouteSlack) || stages.Budget.ShareSpent >= RouteBudget)
                break;
            MeshPath guess = _guesses.Routed(start, stages.Routes, route);
            if (route.Estimate <= Bar(found, RoutePromise) || !found.Any(new Candidate(guess, route.Estimate).Resembles))
                Descend(guess, found, firstBarrier: CoarseSolver.GentleBarrier);
        }

        return found;
    }

    /// <summary>The least cost found, plus a share of its size.</summary>
    private static double Bar(List<Candidate> found, double slack) =>
        found.Select(each => each.Cost + slack * Math.Abs(each.Cost)).Append(double.PositiveInfinity).Min();

    /// <summary>Whether several guesses have led to the cheapest minimum.</summary>
    private static bool IsConfirmed(List<Candidate> found)
    {
        (Candidate best, double bar) = (found.MinBy(each => each.Cost)!, Bar(found, Attempts.RoughError));
        return found.Where(each => each.Cost <= bar && each.Resembles(best)).Skip(Confirmations - 1).Any();
    }

    private Patience PatienceFor(MeshPath guess, double bar) => new(
        bar, stages.Budget.Spent + (long)QuickSweeps * guess.Intervals * (_model.IsBounded || _model.IsSmoothable ? Levels : 1));

    /// <summary>Adds the minimum that a guess leads to, and tells whether there was one.</summary>
    private bool Descend(
        MeshPath guess, List<Candidate> found, Patience patience = default, double firstBarrier = CoarseSolver.FirmBarrier)
    {
        Candidate? minimum = _attempts.Descend(guess, GuessAllowance, firstBarrier, patience);
        if (minimum is not null)
            found.Add(minimum);
        return minimum is not null;
    }

    /// <summary>Whether the descent met a problem far from convex, or another steady state is worth the trip.</summary>
    private bool HintsAtRivals(Candidate first) => first.Troubled
        || stages.Problem.Targets(start).Found.Skip(1)
            .Any(s => _model.IsInfinite || s.CostRate * first.Path.Horizon < first.Cost);

    private IEnumerable<MeshPath> FurtherGuesses(SearchBreadth breadth, IEnumerable<MeshPath> neighbours)
    {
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
