namespace HjbLearn.Pontryagin.Search;

/// <summary>One search for the cheapest trajectory from one start. It is a search, not a proof.</summary>
/// <remarks>
/// <code>
/// 1. Descend from the first guess. If nothing hints at rival minima, refine that minimum and stop.
/// 2. Descend from the other guesses: a known run, the routes of the coarse dynamic programming, the neighbours' trajectories,
///    resting at other steady states, and pushes. Put off any that is still dearer than the best minimum after a few sweeps.
/// 3. Return to those for as long as too few guesses agree on that minimum. If no guess has led to any, try
///    <see cref="Continuation"/> from the neighbours.
/// 4. Refine every distinct minimum that the error of a rough cost leaves in the running, and take the cheapest.
/// </code>
/// Each guess depends on the problem and the start alone, and so does the result. Mirrored starts of a symmetric plant get
/// mirrored guesses in the same order, and so the same value.
/// </remarks>
internal sealed class Multistart(SolverStages stages, double[] start, KnownRun? run = null)
{
    /// <summary>The nearest steady states are tried: for an angle, a turn or two either way.</summary>
    private const int MaxTargets = 4;

    /// <summary>The share of the budget after which no further guess is begun. The rest is for refining.</summary>
    private const double GuessBudget = 0.5;

    /// <summary>The shares of the budget that the first guess may use, and any other.</summary>
    private const double FirstAllowance = 0.3, GuessAllowance = 0.1;

    /// <summary>A route's controls are coarse, so it goes on until it has cost this much more than the best minimum.</summary>
    private const double RouteSlack = 0.3;

    /// <summary>A route that seems this much cheaper than the best minimum is tried even if it looks like one found.</summary>
    private const double RoutePromise = -0.05;

    /// <summary>A quick descent gets below the best cost within so many sweeps of its first mesh.</summary>
    private const int QuickSweeps = 10;

    /// <summary>A descent that is never returned to gets so many. More add half to the work, and hardly a minimum.</summary>
    private const int SlowSweeps = 3 * QuickSweeps;

    /// <summary>A barrier or a smoothing falls through this many levels, and each takes as long.</summary>
    private const int Levels = 3;

    /// <summary>
    /// One more than there are neighbours, who may all have missed the same minimum. Where minima are many, as for an acrobot
    /// that swings up, so many guesses seldom agree, and every descent is finished.
    /// </summary>
    private const int Confirmations = 4;

    private readonly ScaledModel _model = stages.Problem.Model;
    private readonly Guesses _guesses = stages.Guesses;
    private readonly Attempts _attempts = new(stages);

    private bool HasBudget => stages.Budget.ShareSpent < GuessBudget;

    /// <summary>
    /// The budget of <see cref="Follow"/>. A run near a minimum needs some tens of sweeps, and as many for each hardening of the
    /// limits. One that needs several times more is on its way to another minimum, or to none.
    /// </summary>
    public static int StepsToFollow(Plant plant, KnownRun run)
    {
        const int Sweeps = 150, SweepsWithLimits = 1000, IntervalsHome = 10;
        return (run.Times.Length + IntervalsHome) * (plant.Limits is null ? Sweeps : SweepsWithLimits);
    }

    /// <summary>Only an automatic search drops slow descents, and is thorough only where rivals are known.</summary>
    public SearchResult Solve(bool thorough, bool automatic, IEnumerable<Guide> neighbours, Tolerances tolerances, bool keepPath)
    {
        Solution? best = null;
        bool hasRivals = false;
        Candidate? first = First();
        if (first is not null && (_model.IsRegulatorProblem || !(thorough || (automatic && HintsAtRivals(first)))))
            best = _attempts.RefineCheapest([first], tolerances, keepPath);
        if (best is null && !_attempts.Diagnosis.IsBeyondLimits)
        {
            List<Candidate> found = Widen(first, automatic ? SearchBreadth.Usual : SearchBreadth.Full, neighbours);
            if (found.Count == 0)
                found.AddRange(neighbours.Select(guide => Continuation.To(start, guide, stages)).OfType<Candidate>().Take(1));
            hasRivals = (thorough && automatic) || found.Exists(other => !other.Resembles(found[0]));
            best = _attempts.RefineCheapest(found, tolerances, keepPath || hasRivals);
        }

        return best is null
            ? new(null, _attempts.Diagnosis.Conclude(start, _guesses))
            : new(best, null) { Guide = hasRivals ? Guide.Of(best.Path) : null };
    }

    /// <summary>The minimum that the known run leads to, with no search for a cheaper one; null if there is none.</summary>
    public Solution? Follow(Tolerances tolerances) => Descend(Following(run!), GuessBudget) is { } minimum
        ? _attempts.RefineCheapest([minimum], tolerances, keepPath: true)
        : null;

    /// <summary>
    /// The cheapest minimum that other starts' trajectories lead to, of those that may undercut a known one; null if none may.
    /// </summary>
    /// <param name="value">The known minimum's cost; infinite where there is none.</param>
    /// <param name="own">Its trajectory, if that was kept. It is not refined a second time.</param>
    /// <param name="offered">The trajectories to follow.</param>
    /// <param name="tolerances">Those of the result.</param>
    public Solution? Undercut(double value, Guide? own, Guide[] offered, Tolerances tolerances)
    {
        Candidate? known = own is null ? null : new(Following(own.From(0)).Path, value);
        double bar = value + Attempts.RoughError * Math.Abs(value);
        List<Candidate> found = [];
        foreach (Guide guide in offered.TakeWhile(_ => HasBudget))
        {
            Guess guess = Following(guide.From(0));
            if (Descend(guess, GuessAllowance, PatienceFor(guess, bar, SlowSweeps)) is { } minimum
                && minimum.Cost < bar && !(known is not null && minimum.Resembles(known)))
            {
                found.Add(minimum);
            }
        }

        return _attempts.RefineCheapest(found, tolerances, keepPath: true);
    }

    /// <summary>The minimum that the likeliest guess leads to.</summary>
    public Candidate? First()
    {
        SteadyState home = _guesses.Home(start);

        // Within bounds a guess must obey them to be of use, and over a long ringing it must keep the plant's own phase.
        // Under a discount the plant may never come to rest.
        bool roll = (_model.IsBounded || home.RingsForLong || _model.Plant.Discount > 0) && !home.IsLinearFrom(_model, start);
        Guess guess = roll && _guesses.Regulated(start, home) is { } regulated
            ? new(regulated, IsTrajectory: true)
            : new(_guesses.Resting(start, home, stages.FirstPath), IsTrajectory: false);
        return Descend(guess, FirstAllowance);
    }

    /// <summary>The first minimum, if there is one, and those that further guesses lead to.</summary>
    public List<Candidate> Widen(Candidate? first, SearchBreadth breadth, IEnumerable<Guide> neighbours)
    {
        List<Candidate> found = first is null ? [] : [first];
        List<Guess> postponed = [];
        bool Finds(Guess guess, Patience patience = default)
        {
            Candidate? minimum = Descend(guess, GuessAllowance, patience);
            if (minimum is not null)
                found.Add(minimum);
            return minimum is not null;
        }

        if (run is not null && HasBudget)
            Finds(Following(run));
        foreach (Guess guess in FurtherGuesses(breadth, neighbours, found).TakeWhile(_ => HasBudget))
        {
            Patience patience = breadth.IsImpatient && found.Count > 0 ? PatienceFor(guess, Bar(found, 0), QuickSweeps) : default;
            if (!Finds(patience.Until is null ? guess : guess with { Path = guess.Path.Clone() }, patience)
                && stages.Budget.Spent > patience.Until)
            {
                postponed.Add(guess);
            }
        }

        foreach (Guess guess in postponed.TakeWhile(_ => HasBudget && !IsConfirmed(found)))
            Finds(guess);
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

    private Patience PatienceFor(Guess guess, double bar, int sweeps) => new(
        bar, stages.Budget.Spent + (long)sweeps * guess.Path.Intervals * (_model.IsBounded || _model.IsSmoothable ? Levels : 1));

    private Candidate? Descend(Guess guess, double allowance, Patience patience = default) => _attempts.Descend(
        guess.Path, allowance, guess.IsTrajectory ? CoarseSolver.GentleBarrier : CoarseSolver.FirmBarrier, patience);

    private Guess Following(KnownRun known) => new(_guesses.Following(start, known), IsTrajectory: true);

    /// <summary>Whether the descent met a problem far from convex, or another steady state is worth the trip.</summary>
    private bool HintsAtRivals(Candidate first) => first.Troubled
        || stages.Problem.Targets(start).Found.Skip(1)
            .Any(s => _model.IsInfinite || s.CostRate * first.Path.Horizon < first.Cost);

    /// <summary>Routes come first: they obey the dynamics, so their descents are short, and set the bar for the rest.</summary>
    private IEnumerable<Guess> FurtherGuesses(SearchBreadth breadth, IEnumerable<Guide> neighbours, List<Candidate> found)
    {
        if (_model.Plant.Discount > 0 && _guesses.Coasting(start) is { } coasting)
            yield return new(coasting, IsTrajectory: true);
        foreach (Route route in stages.Routes.Routes(start, Bar(found, RouteSlack), breadth.RouteEffort).Take(breadth.Routes))
        {
            MeshPath routed = _guesses.Routed(start, stages.Routes, route);
            if (route.Estimate <= Bar(found, RoutePromise) || !found.Any(new Candidate(routed, route.Estimate).Resembles))
                yield return new(routed, IsTrajectory: true);
        }

        foreach (Guide neighbour in neighbours)
            yield return Following(neighbour.From(0));

        // Without bounds, resting at home was the first guess.
        SteadyState[] tried = _model.IsBounded ? [] : [_guesses.Home(start)];
        foreach (SteadyState target in _guesses.NearestTargets(start, MaxTargets + 1).Except(tried).Take(MaxTargets))
            yield return new(_guesses.Resting(start, target), IsTrajectory: false);
        for (int variant = 0; variant < breadth.Pushes; variant++)
            yield return new(_guesses.Pushed(start, variant), IsTrajectory: false);
    }

    /// <summary>A path to descend from.</summary>
    /// <param name="Path">The path.</param>
    /// <param name="IsTrajectory">
    /// Whether its controls bring the plant home, from this start or one nearby. A firm barrier would pull them off their bounds,
    /// and where all the control is needed, as in a reactor that is about to ignite, the descent would not find its way back.
    /// </param>
    private readonly record struct Guess(MeshPath Path, bool IsTrajectory);
}
