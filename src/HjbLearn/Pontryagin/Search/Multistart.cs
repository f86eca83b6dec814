namespace HjbLearn.Pontryagin.Search;

/// <summary>One search for the cheapest trajectory from one start. It is a search, not a proof.</summary>
/// <remarks>
/// <code>
/// 1. Descend from the first guess. If nothing hints at rival minima, refine that minimum and stop.
/// 2. Descend from the other guesses: resting at other steady states, and pushes.
/// 3. Descend from the routes of the coarse dynamic programming that promise about as little as the best so far, or less.
/// 4. Refine every distinct minimum that the error of a rough cost leaves in the running, and take the cheapest.
/// </code>
/// Each guess depends on the problem and the start alone, and so does the result.
/// </remarks>
internal sealed class Multistart(SolverStages stages, double[] start, KnownRun? run = null)
{
    /// <summary>Rough costs are good to about this, so minima closer than it are all refined before one is chosen.</summary>
    private const double RoughError = 0.02;

    /// <summary>The last retry resolves the rough path a thousand times more closely than the first descent.</summary>
    private const int MaxRetries = 3;

    /// <summary>The nearest steady states are tried: for an angle, a turn or two either way.</summary>
    private const int MaxTargets = 4;

    /// <summary>The shares of the budget after which no further guess or route is begun. The rest is for refining.</summary>
    private const double GuessBudget = 0.5, RouteBudget = 0.75;

    /// <summary>The shares of the budget that the first guess may use, and any other; a rival minimum gets as much.</summary>
    private const double FirstAllowance = 0.3, GuessAllowance = 0.1, RefiningAllowance = 1;

    /// <summary>A route's controls are coarse, so it is tried though it seems this much dearer than the best minimum.</summary>
    private const double RouteSlack = 0.3;

    /// <summary>A route that seems this much cheaper than the best minimum is tried even if it looks like one found.</summary>
    private const double RoutePromise = -0.05;

    private readonly ScaledModel _model = stages.Problem.Model;
    private readonly Guesses _guesses = stages.Guesses;
    private readonly Diagnosis _diagnosis = new(stages.Problem.Model);

    /// <summary>Returns the solution, or else null and why.</summary>
    public (Solution? Solution, SolveFailure? Failure) Solve(bool thorough, bool automatic, Tolerances tolerances, bool keepPath)
    {
        Solution? best = null;
        Candidate? first = First();
        if (first is not null && !thorough && !(automatic && HintsAtRivals(first)))
        {
            stages.Budget.Allow(RefiningAllowance);
            best = Refine(first, tolerances, keepPath).Solution;
        }

        best ??= RefineCheapest(Widen(first, SearchBreadth.Full), tolerances, keepPath);
        return (best, best is null ? _diagnosis.Conclude(start, _guesses) : null);
    }

    /// <summary>The minimum that the likeliest guess leads to. Within bounds, a guess must obey them to be of use.</summary>
    public Candidate? First()
    {
        SteadyState home = _guesses.Home(start);
        stages.Budget.Allow(FirstAllowance);
        return Descend(
            (_model.IsBounded ? _guesses.Regulated(start, home) : null) ?? _guesses.Resting(start, home, stages.FirstPath));
    }

    /// <summary>The first minimum, if there is one, and those that further guesses and routes lead to.</summary>
    public List<Candidate> Widen(Candidate? first, SearchBreadth breadth)
    {
        List<Candidate> found = first is null ? [] : [first];
        found.AddRange(FurtherGuesses(breadth).TakeWhile(_ => stages.Budget.ShareSpent < GuessBudget)
            .Select(guess => Try(guess)).OfType<Candidate>());

        double Bar(double slack) => found.Select(c => c.Cost + slack * Math.Abs(c.Cost)).Append(double.PositiveInfinity).Min();
        foreach (Route route in stages.Routes.Routes(start, Bar(RouteSlack), breadth.RouteEffort).Take(breadth.Routes))
        {
            if (route.Estimate >= Bar(RouteSlack) || stages.Budget.ShareSpent >= RouteBudget)
                break;
            MeshPath guess = _guesses.Routed(start, stages.Routes, route);
            bool known = route.Estimate > Bar(RoutePromise) && found.Any(new Candidate(guess, route.Estimate).Resembles);
            if (!known && Try(guess, CoarseSolver.GentleBarrier) is { } minimum)
                found.Add(minimum);
        }

        return found;
    }

    /// <summary>Whether the descent met a problem far from convex, or another steady state is worth the trip.</summary>
    private bool HintsAtRivals(Candidate first) => first.Troubled
        || stages.Problem.SteadyStates.Found.Skip(1)
            .Any(s => _model.IsInfinite || s.CostRate * first.Path.Horizon < first.Cost);

    private IEnumerable<MeshPath> FurtherGuesses(SearchBreadth breadth)
    {
        if (run is not null)
            yield return _guesses.Following(start, run);
        SteadyState[] targets = stages.Problem.SteadyStates.Found;
        foreach (SteadyState target in targets.Skip(_model.IsBounded ? 0 : 1)
            .OrderBy(target => target.Distance(start, _model.States)).Take(MaxTargets))
        {
            yield return _guesses.Resting(start, target);
        }

        for (int variant = 0; variant < breadth.Pushes; variant++)
            yield return _guesses.Pushed(start, variant);
    }

    private Candidate? Try(MeshPath guess, double firstBarrier = CoarseSolver.FirmBarrier)
    {
        stages.Budget.Allow(GuessAllowance);
        return Descend(guess, retry: 0, firstBarrier);
    }

    /// <summary>Takes a guess, which it uses up, to a rough minimum.</summary>
    private Candidate? Descend(MeshPath guess, int retry = 0, double firstBarrier = CoarseSolver.FirmBarrier)
    {
        DescentResult result;
        try
        {
            result = stages.Coarse.Run(guess, retry, firstBarrier);
        }
        catch (Budget.ExhaustedException exhausted)
        {
            _diagnosis.Exhausted(exhausted.Message);
            return null;
        }

        if (!result.IsMinimum)
            _diagnosis.Failed(guess, result.ConjugateTime);
        return result.IsMinimum ? new Candidate(guess, result.Cost, result.Troubled) : null;
    }

    /// <summary>
    /// A minimum that cannot be refined still shows that its cost can be had. A dearer one would then be a wrong label, so the
    /// start fails. Where refining has moved one cost further than usual, it may move the others as far.
    /// </summary>
    private Solution? RefineCheapest(List<Candidate> candidates, Tolerances tolerances, bool keepPath)
    {
        Solution? best = null;
        double least = double.PositiveInfinity, unrefined = double.PositiveInfinity, moved = 0;
        List<Candidate> refined = [];
        foreach (Candidate candidate in candidates.OrderBy(candidate => candidate.Cost))
        {
            if (candidate.Cost > least + RoughError * Math.Abs(least) + moved || refined.Any(candidate.Resembles))
                continue;
            stages.Budget.Allow(best is null ? RefiningAllowance : GuessAllowance);
            (Solution? solution, double cost) = Refine(candidate, tolerances, keepPath);
            least = Math.Min(least, cost);
            if (solution is null)
            {
                unrefined = Math.Min(unrefined, cost);
                continue;
            }

            refined.Add(candidate);
            moved = Math.Max(moved, candidate.Cost - cost);
            best = best?.Value <= cost ? best : solution;
        }

        return best?.Value <= unrefined + RoughError * Math.Abs(unrefined) ? best : null;
    }

    /// <summary>
    /// Refines a minimum. Where Newton's method fails, it descends more finely and tries again. The cost is the best known of
    /// this minimum, refined or not.
    /// </summary>
    private (Solution? Solution, double Cost) Refine(Candidate candidate, Tolerances tolerances, bool keepPath)
    {
        try
        {
            for (int retry = 1; ; retry++)
            {
                stages.RefinedPath.CopyFrom(candidate.Path);
                stages.RefinedPath.Smooth(0);
                (Label? label, double? conjugateTime) = stages.Refinement.Run(stages.RefinedPath, tolerances);
                if (label is null && retry == 1 && (_model.IsSmoothable || _model.IsBounded))
                {
                    stages.RefinedPath.CopyFrom(candidate.Path);
                    label = VanishingSmoothing.Run(stages.Refinement, stages.RefinedPath, candidate.Cost, tolerances);
                }

                if (label is not null)
                    return (new Solution(stages.RefinedPath, label, keepPath), label.Value);
                _diagnosis.Failed(candidate.Path, retry > MaxRetries ? conjugateTime : null);
                if (retry > MaxRetries || Descend(candidate.Path.Clone(), retry) is not { } finer)
                    break;
                candidate = finer;
            }
        }
        catch (Budget.ExhaustedException exhausted)
        {
            _diagnosis.Exhausted(exhausted.Message);
        }

        return (null, candidate.Cost);
    }
}
