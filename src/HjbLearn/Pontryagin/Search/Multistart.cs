namespace HjbLearn.Pontryagin.Search;

/// <summary>
/// One thread's solver, with all of its working memory. It descends from one guess; where the problem or the start gives reason
/// to, from a dozen more; and refines the cheapest minimum found. That is a search, not a proof.
/// </summary>
internal sealed class Multistart
{
    /// <summary>Rough costs are good to about this, so minima closer than it are all refined before one is chosen.</summary>
    private const double RoughError = 0.02;

    private const int MaxCare = 4;

    private readonly CompiledProblem _landscape;
    private readonly ScaledModel _model;
    private readonly Budget _budget = new();
    private readonly Descent _descent;
    private readonly Guesses _guesses;
    private readonly CoarseSolver _explorer;
    private readonly Refinement _refinement;
    private readonly MeshPath _path, _rough;
    private Diagnosis _diagnosis = null!;
    private RouteSearch? _scout;
    private bool _keepPath;

    public Multistart(CompiledProblem landscape)
    {
        (_landscape, _model) = (landscape, landscape.Model);
        var sweep = new RiccatiSweep(_model, _budget);
        var step = new NewtonStep(_model, sweep);
        var remesher = new Remesher(_model);
        _descent = new Descent(_model, _budget, sweep, step);
        _guesses = new Guesses(landscape);
        _explorer = new CoarseSolver(_model, _descent, remesher);
        _refinement = new Refinement(_model, _budget, sweep, step, remesher);
        (_path, _rough) = (new MeshPath(_model), new MeshPath(_model));
    }

    /// <summary>The collocation steps of the last solve.</summary>
    public long Steps => _budget.Spent;

    /// <summary>Returns the solution, or else null and why.</summary>
    public Solution? Solve(
        ReadOnlySpan<double> state, SolverOptions options, Wanted wanted, out SolveFailure? failure, CancellationToken token)
    {
        double[] start = _model.PointAt(_model.Plant.Scale(state));
        if ((failure = Diagnosis.OfStart(_model, start)) is not null)
            return null;
        bool thorough = options.Search == SearchEffort.Thorough
            || (options.Search == SearchEffort.Automatic && _landscape.HasRivalMinima(() => Survey(token)));
        _diagnosis = new Diagnosis(_model);
        _budget.Reset(options.MaxSteps, token);
        var accuracy = Tolerances.For(options.Tolerance, wanted.HasFlag(Wanted.Hessian));
        _keepPath = wanted.HasFlag(Wanted.Path);
        Solution? best = null;
        try
        {
            _descent.TroubledIterates = 0;
            bool found = ExploreFirst(start);
            thorough |= options.Search == SearchEffort.Automatic && found && RaisesDoubt();
            if (found && !thorough && (best = Refine(accuracy)) is not null)
                return best;

            List<Candidate> candidates = found && thorough ? [Keep()] : [];
            candidates.AddRange(Alternatives(start, pushes: 9, options.MaxSteps / 2));
            AddScouted(candidates, start, effort: 1, options.MaxSteps / 4 * 3);
            if (candidates.Count == 0 && Continue(start))
                candidates.Add(Keep());
            best = RefineCheapest(candidates, accuracy);
        }
        catch (Budget.ExhaustedException exhausted)
        {
            _diagnosis.Exhausted(exhausted.Message, _path);
        }

        failure = best is null ? _diagnosis.Conclude(start, _guesses) : null;
        return best;
    }

    /// <summary>Refines a solution's path until it is accurate at every time. Null if that fails.</summary>
    public MeshPath? Densify(MeshPath path, SolverOptions options)
    {
        _budget.Reset(options.MaxSteps, CancellationToken.None);
        _path.CopyFrom(path);
        try
        {
            return _refinement.RunDense(_path, options.Tolerance) ? _path.Clone() : null;
        }
        catch (Budget.ExhaustedException)
        {
            return null;
        }
    }

    /// <summary>
    /// Whether the descent met a landscape far from convex, or another resting place is cheap enough to be worth the trip.
    /// </summary>
    private bool RaisesDoubt() => _descent.TroubledIterates > 0
        || _landscape.Places.Skip(1).Any(place => _model.IsInfinite || place.CostRate * _path.Horizon < _descent.Cost);

    /// <summary>
    /// Whether, from any of a few starts in the domain, different guesses lead to different minima of like cost.
    /// </summary>
    private bool Survey(CancellationToken token)
    {
        var random = new Random(2);
        Box domain = _model.Plant.Domain;
        double[] offsets = new double[_model.States];
        _diagnosis = new Diagnosis(_model);

        // A huge model gets fewer probes, so that the survey stays within a second or so.
        int probes = (int)Math.Clamp(1e6 / (Math.Pow(_model.States, 2.5) + 20.0 * _model.Plant.Model.Nodes.Length), 0, 16);
        for (int probe = 0; probe < probes; probe++)
        {
            // Opposite pairs: first near corners, though not on their lines of symmetry, then anywhere.
            offsets = [.. offsets.Select((offset, a) => probe % 2 == 1 ? -offset : Side(a) * Depth())];
            int Side(int a) => probe < 4 && a < 2 ? (a * probe == 0 ? 1 : -1) : 2 * random.Next(2) - 1;
            double Depth() => 1 - random.NextDouble() * (probe < 4 ? 0.1 : 1);
            double[] start = _model.PointAt(
                _model.Plant.Scale([.. offsets.Select((offset, a) => domain.Centre(a) + offset * domain.HalfWidth(a))]));
            _budget.Reset(30_000, token);
            try
            {
                if (Diagnosis.OfStart(_model, start) is not null || !ExploreFirst(start))
                    continue;
                Candidate first = Keep();
                List<Candidate> found = [first, .. Alternatives(start, pushes: 6, 20_000)];
                AddScouted(found, start, effort: 0.25, 25_000);
                if (found.Any(other => !other.Resembles(first) && other.Cost < first.Cost + Math.Abs(first.Cost) / 2))
                    return true;
            }
            catch (Budget.ExhaustedException)
            {
                // A start this hard will call for the full search by itself.
            }
        }

        return false;
    }

    private bool ExploreFirst(double[] start)
    {
        SteadyState home = _landscape.Places.FirstOrDefault() ?? _guesses.Stay(start);
        if (!_model.IsBounded || !_guesses.Regulated(_path, start, home))
            _guesses.Resting(_path, start, home);
        return Explore();
    }

    /// <summary>The minima that the other guesses lead to, until the solve has spent so many steps.</summary>
    private IEnumerable<Candidate> Alternatives(double[] start, int pushes, long steps)
    {
        SteadyState[] places = _landscape.Places;
        foreach (SteadyState place in places.Skip(_model.IsBounded ? 0 : 1)
            .OrderBy(place => place.Distance(start, _model.States)).Take(4))
        {
            _guesses.Resting(_path, start, place);
            if (_budget.Spent < steps && Explore())
                yield return Keep();
        }

        if (!_model.IsBounded && places.Length > 0 && _guesses.Regulated(_path, start, places[0]) && Explore())
            yield return Keep();
        for (int variant = 0; variant < pushes && _budget.Spent < steps; variant++)
        {
            _guesses.Pushed(_path, start, variant);
            if (Explore())
                yield return Keep();
        }
    }

    /// <summary>Adds the minima that the scout's best routes lead to.</summary>
    private void AddScouted(List<Candidate> found, double[] start, double effort, long steps)
    {
        // The scout's controls are coarse, so a better route may seem somewhat dearer.
        double Bar(double slack) => found.Select(c => c.Cost + slack * Math.Abs(c.Cost)).Append(double.PositiveInfinity).Min();
        RouteSearch scout = _scout ??= new RouteSearch(_landscape);
        foreach (Route route in scout.Routes(start, Bar(0.3), effort).Take((int)(1 + 7 * effort)))
        {
            // A route that needs all of the control can be lost to the barrier or the mesh, so a promising one gets a second try.
            for (int care = 0; care < 2 && route.Estimate < Bar(care == 0 ? 0.3 : -0.05) && _budget.Spent < steps; care++)
            {
                _guesses.Scouted(_path, start, scout, route);
                if (route.Estimate > Bar(-0.05) && found.Any(new Candidate(_path, route.Estimate).Resembles))
                    break;
                if (Explore(2 * care, CoarseSolver.GentleBarrier))
                    found.Add(Keep());
            }
        }
    }

    /// <summary>The last resort: walks the start out from the first resting place, each minimum the guess for the next.</summary>
    private bool Continue(double[] start)
    {
        if (_landscape.Places is not [var home, ..])
            return false;
        _guesses.Resting(_rough, start, home);
        for (double reached = 0, stride = 0.25; stride > 0.02;)
        {
            double next = Math.Min(1, reached + stride);
            _path.CopyFrom(_rough);
            for (int a = 0; a < _model.States; a++)
                _path.Start[a] = start[a] + (1 - next) * (home.Point[a] - start[a]);
            if (_explorer.Run(_path) != DescentResult.Minimum)
            {
                stride /= 3;
                continue;
            }

            if (next == 1)
                return true;
            _rough.CopyFrom(_path);
            reached = next;
        }

        return false;
    }

    private bool Explore(int care = 0, double firstBarrier = CoarseSolver.FirmBarrier)
    {
        DescentResult result = _explorer.Run(_path, care, firstBarrier);
        if (result != DescentResult.Minimum)
            _diagnosis.Failed(_path, result == DescentResult.Unbounded ? _descent.ConjugateTime : null);
        return result == DescentResult.Minimum;
    }

    private Candidate Keep() => new(_path.Clone(), _descent.Cost);

    /// <summary>
    /// A minimum that cannot be refined still shows that its cost can be had. A dearer one would then be a wrong label, so the
    /// start fails.
    /// </summary>
    private Solution? RefineCheapest(List<Candidate> candidates, Tolerances accuracy)
    {
        Solution? best = null;
        double bar = double.PositiveInfinity;
        var done = new List<Candidate>();
        foreach (Candidate candidate in candidates.OrderBy(candidate => candidate.Cost))
        {
            if (candidate.Cost > bar + RoughError * Math.Abs(bar) || done.Any(candidate.Resembles))
                continue;
            _path.CopyFrom(candidate.Path);
            Solution? solution = Refine(accuracy);
            if (solution is not null)
                done.Add(candidate);
            if (solution is not null && !(best?.Value <= solution.Value))
                best = solution;
            bar = Math.Min(bar, solution?.Value ?? _descent.Cost);
        }

        return best?.Value <= bar + RoughError * Math.Abs(bar) ? best : null;
    }

    /// <summary>Refines the minimum in hand. Where Newton's method fails, it descends more carefully and tries again.</summary>
    private Solution? Refine(Tolerances accuracy)
    {
        for (int care = 1; ; care++)
        {
            _rough.CopyFrom(_path);
            if (_refinement.Run(_path, accuracy))
                return new Solution(_path, _refinement.Label, _keepPath);
            _path.CopyFrom(_rough);
            _diagnosis.Failed(_path, care == MaxCare ? _refinement.ConjugateTime : null);
            if (care == MaxCare || !Explore(care))
                return null;
        }
    }
}
