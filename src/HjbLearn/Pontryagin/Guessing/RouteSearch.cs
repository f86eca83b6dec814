using System.Runtime.CompilerServices;

namespace HjbLearn.Pontryagin.Guessing;

/// <summary>A state that the search reached, and how.</summary>
/// <param name="Previous">The waypoint a leg earlier; null at the start.</param>
/// <param name="Point">The state, with the control that was held on the way to it.</param>
/// <param name="Cost">The running cost so far.</param>
internal sealed record Waypoint(Waypoint? Previous, double[] Point, double Cost);

/// <summary>A way to a steady state, with a rough figure for its whole cost.</summary>
internal sealed record Route(Waypoint End, int Legs, SteadyState? Target, double Estimate);

/// <summary>
/// Coarse dynamic programming forward from a start, to find routes that no descent would: a weak actuator must often swing the
/// plant away from its target several times. Each leg holds one of a few controls. Of the states that land in one cell, only the
/// cheapest goes on, and the cells are as small as a fixed amount of work allows; so few states get a fine search, and many only
/// a scattered one.
/// </summary>
internal sealed class RouteSearch
{
    /// <summary>A leg is the time in which a typical state moves this share of its unit.</summary>
    private const double LegMove = 0.25;

    /// <summary>Enough for half a dozen swings across the domain.</summary>
    private const int MaxLegs = 60;

    /// <summary>Arrivals within this many legs of each other, less than a swing, are taken for the same route.</summary>
    private const int LegsAlike = 6;

    /// <summary>With fewer states in its front, the search finds nothing that the pushes do not.</summary>
    private const int MinFront = 10;

    /// <summary>The cells' first, finest and coarsest side, in units of the domain, and the ratio by which it adapts.</summary>
    private const double FirstCell = 0.02, FinestCell = 1e-3, CoarsestCell = 2, CellRatio = 1.3;

    /// <summary>The controls held besides the trim, as shares of a typical push: a firm and a gentle one either way.</summary>
    private static readonly double[] Pushes = [-1, -0.35, 0.35, 1];

    /// <summary>
    /// The states kept after each leg. In a plane, this tells apart swings that differ by a tenth of the domain.
    /// </summary>
    private const int MaxFront = 400;

    /// <summary>Steps of the model that one leg of the whole front may evaluate, per evaluation of a rate.</summary>
    private const double Work = 6e4;

    /// <summary>The steps are explicit, so a plant that needs more of them in a leg is not searched.</summary>
    private const int MaxSubsteps = 8;

    /// <summary>All routes are coarse alike, so one that is this much dearer than the best leads to no cheaper minimum.</summary>
    private const double Rivalry = 0.15;

    /// <summary>An endless route has arrived once this share of its cost is left. Going on would only find it again.</summary>
    private const double Arrived = 0.1;

    private readonly CompiledProblem _problem;
    private readonly ScaledModel _model;
    private readonly double[] _state, _rates, _jet;
    private readonly RouteTree _tree, _reached;
    private readonly List<int> _kept = [];
    private readonly int _substeps, _front, _legs;

    public RouteSearch(CompiledProblem problem)
    {
        (_problem, _model) = (problem, problem.Model);
        int n = _model.States;
        (_state, _rates, _jet) = (new double[n], new double[n + 1], new double[1 + n + n * n]);
        (_tree, _reached) = (new(n, _model.Centre), new(n, _model.Centre));
        double[][] controls = Controls(_model.Centre);

        // Quantiles over a few random points give the typical speed, and a rate that nearly all of the domain stays below.
        var random = new Random(3);
        var fastest = new FastestRate(_model);
        double[][] points = [.. Enumerable.Range(0, 15)
            .Select(
                i => PointWith([.. _model.Centre.Select(c => c + 2 * random.NextDouble() - 1)], controls[i % controls.Length]))];
        double Quantile(double share, Func<double[], double> of) =>
            points.Select(of).Order().ElementAt((int)(share * points.Length));
        double crossing = LegMove / Quantile(0.5, point => Rates(point).Take(n).Max(Math.Abs)), horizon = _model.Horizon;
        double legs = Math.Max(4, Math.Ceiling(horizon / crossing));
        (Leg, _legs) = (_model.IsInfinite ? crossing : horizon / legs, (int)double.MinNumber(legs, MaxLegs));
        double substeps = Math.Max(1, Math.Ceiling(1.5 * Leg * Quantile(0.8, point => fastest.At(point, controlled: false))));
        _substeps = substeps <= MaxSubsteps && Leg > 0 ? (int)substeps : 0;
        _front = (int)Math.Min(MaxFront, Work / (substeps * controls.Length * _model.Plant.Model.Nodes.Length));
    }

    /// <summary>The duration of a leg.</summary>
    public double Leg { get; }

    private LegBatch Batch => field ??= new(_model, _substeps);

    /// <summary>The most promising routes that differ in where or when they arrive, best first.</summary>
    /// <remarks>
    /// A route that arrives too fast for the regulator has a far higher estimate than its minimum, since a descent would brake in
    /// time. So only its running cost is held against the ceiling.
    /// </remarks>
    /// <param name="start">The start.</param>
    /// <param name="ceiling">A running cost that a route must not exceed.</param>
    /// <param name="effort">The share of the full work to spend.</param>
    public List<Route> Routes(double[] start, double ceiling, double effort)
    {
        int width = (int)(_front * effort);
        if (_substeps == 0 || width < MinFront)
            return [];
        (double[][] controls, SteadyStates targets) = (Controls(start), _problem.Targets(start));
        RouteEnding[] endings = [.. targets.Distinct.Where(state => state.Regulator is not null)
            .Select(state => new RouteEnding(_model, targets, state))];
        var best = new Dictionary<(SteadyState? Target, int), (int Node, int Legs, double Estimate)>();
        _tree.Clear();
        _tree.Add(start.AsSpan(0, _model.States), new(-1, 0, 0));
        double cell = FirstCell, bar = double.PositiveInfinity;
        for (int leg = 1, front = 0; leg <= _legs && front < _tree.Count; leg++)
        {
            Expand(front, controls, Math.Min(ceiling, bar), _model.Plant.WeightAfter((leg - 0.5) * Leg));
            Finish(endings, leg, bar, best);
            foreach ((_, _, double estimate) in best.Values)
                bar = Math.Min(bar, estimate + Rivalry * Math.Abs(estimate));
            front = _tree.Count;
            cell = Thin(Math.Max(cell / CellRatio, FinestCell), width);
        }

        Waypoint Trace(int node) => _tree[node] is { Parent: >= 0 } branch
            ? new(Trace(branch.Parent), PointWith(_tree.State(node), controls[branch.Control]), branch.Cost)
            : new(null, start, 0);
        return [.. best.Select(end => new Route(Trace(end.Value.Node), end.Value.Legs, end.Key.Target, end.Value.Estimate))
            .OrderBy(route => route.Estimate)];
    }

    /// <summary>Moves a point on under its own control, as the search does, and returns the cost.</summary>
    public double Advance(double[] point, double duration)
    {
        Batch.Set(0, point.AsSpan(0, _model.States), point.AsSpan(_model.States, _model.Controls));
        Batch.Advance(1, duration);
        return Batch.Get(0, point.AsSpan(0, _model.States));
    }

    /// <summary>Takes the front, which is the tree from a node on, one leg further under each control.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Expand(int front, double[][] controls, double ceiling, double weight)
    {
        _reached.Clear();
        LegBatch batch = Batch;
        Span<(int Node, int Control)> places = stackalloc (int, int)[LegBatch.Capacity];
        for (int next = front, choice = 0; next < _tree.Count;)
        {
            int count = 0;
            for (; count < places.Length && next < _tree.Count; count++)
            {
                batch.Set(count, _tree.State(next), controls[choice]);
                places[count] = (next, choice);
                (next, choice) = choice + 1 < controls.Length ? (next, choice + 1) : (next + 1, 0);
            }

            batch.Advance(count, Leg);
            for (int place = 0; place < count; place++)
            {
                (int node, int control) = places[place];
                double paid = batch.Get(place, _state), cost = _tree[node].Cost + weight * paid;
                if (double.IsFinite(paid + _state[0]) && (cost <= ceiling || paid < 0))
                    _reached.Add(_state, new(node, control, cost));
            }
        }
    }

    /// <summary>Ends a route at each state, at the horizon or under a regulator, and keeps the best of each kind.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Finish(
        RouteEnding[] endings, int leg, double ceiling,
        Dictionary<(SteadyState?, int), (int Node, int Legs, double Estimate)> best)
    {
        double left = _model.Horizon - leg * Leg;
        (SteadyState? Target, double Bar) last = (null, ceiling);
        for (int node = 0; node < _reached.Count; node++)
        {
            ReadOnlySpan<double> state = _reached.State(node);
            (RouteEnding? Ending, double Cost) rest = (null, left < Leg / 2 ? TerminalCost(state) : double.PositiveInfinity);
            for (int i = 0; i < endings.Length && left >= Leg / 2; i++)
                rest = endings[i].Cost(state, left) is var cost && cost < rest.Cost ? (endings[i], cost) : rest;
            double estimate = _reached[node].Cost + _model.Plant.WeightAfter(leg * Leg) * rest.Cost;
            if (_model.IsInfinite && rest.Cost < Arrived * estimate)
                _reached.Close(node);
            if (!(estimate < ceiling))
                continue;

            // Most states head where the one before did, and do no better.
            if (estimate >= last.Bar && last.Target?.Distance(state, state.Length) <= RouteEnding.Reach)
                continue;
            SteadyState? target = rest.Ending?.TargetOf(state);
            if (!best.TryGetValue((target, leg / LegsAlike), out var known) || estimate < known.Estimate)
                best[(target, leg / LegsAlike)] = known = (_tree.Add(state, _reached[node]), leg, estimate);
            last = (target, known.Estimate);
        }
    }

    /// <summary>Makes the next front, with the finest cells from a given side up, and returns their side.</summary>
    private double Thin(double cell, int width)
    {
        // Cells of any size still tell the 2ⁿ orthants apart, which may be more than the front holds.
        while (!_reached.CheapestInCells(cell, cell < CoarsestCell ? width : _reached.Count, _kept))
            cell *= CellRatio;
        foreach (int node in _kept.Count > width ? [.. _kept.OrderBy(node => _reached[node].Cost).Take(width)] : _kept)
            _tree.Add(_reached.State(node), _reached[node]);
        return cell;
    }

    private double TerminalCost(ReadOnlySpan<double> state)
    {
        _model.Terminal(in PointWith(state, [])[0], ref _jet[0]);
        return _jet[0];
    }

    /// <summary>The trim of a start, and each push of one control from it.</summary>
    private double[][] Controls(double[] start)
    {
        double[] free = _model.TrimAt(start), trim = _model.PointAt(start)[_model.States.._model.Costate];
        IEnumerable<double> Levels(int j) =>
            Pushes.Select(share => _model.Clamp(free[j] + share * _model.TypicalPush(j), j)).Distinct();
        return [trim, .. trim.SelectMany((_, j) => Levels(j).Select(u => (double[])[.. trim[..j], u, .. trim[(j + 1)..]]))];
    }

    private double[] PointWith(ReadOnlySpan<double> state, double[] control)
    {
        var point = new double[_model.PointLength];
        state.CopyTo(point);
        control.CopyTo(point, _model.States);
        return point;
    }

    private double[] Rates(double[] point)
    {
        _model.Values(in point[0], ref _rates[0]);
        return _rates;
    }
}
