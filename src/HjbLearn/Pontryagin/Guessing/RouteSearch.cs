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

    /// <summary>A regulator's value is trusted within this distance of its steady state.</summary>
    private const double RegulatorReach = 0.4;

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

    private readonly CompiledProblem _problem;
    private readonly ScaledModel _model;
    private readonly double[] _trial, _rates, _sum, _jet;
    private readonly int _substeps, _front, _legs;

    public RouteSearch(CompiledProblem problem)
    {
        (_problem, _model) = (problem, problem.Model);
        int n = _model.States;
        (_trial, _rates, _sum, _jet) =
            (new double[_model.PointLength], new double[n + 1], new double[n + 1], new double[1 + n + n * n]);
        double[][] controls = Controls(_model.Centre);

        // Quantiles over a few random points give the typical speed, and a rate that nearly all of the domain stays below.
        var random = new Random(3);
        var fastest = new FastestRate(_model);
        double[][] points = [.. Enumerable.Range(0, 15)
            .Select(
                i => PointWith([.. _model.Centre.Select(c => c + 2 * random.NextDouble() - 1)], controls[i % controls.Length]))];
        double Quantile(double share, Func<double[], double> of) =>
            points.Select(of).Order().ElementAt((int)(share * points.Length));
        double crossing = LegMove / Quantile(0.5, point => Rates(point).Take(n).Max(Math.Abs)), horizon = _model.Plant.Horizon;
        double legs = Math.Max(4, Math.Ceiling(horizon / crossing));
        (Leg, _legs) = (_model.IsInfinite ? crossing : horizon / legs, (int)double.MinNumber(legs, MaxLegs));
        double substeps = Math.Max(1, Math.Ceiling(1.5 * Leg * Quantile(0.8, point => fastest.At(point, controlled: false))));
        _substeps = substeps <= MaxSubsteps && Leg > 0 ? (int)substeps : 0;
        _front = (int)Math.Min(MaxFront, Work / (substeps * controls.Length * _model.Plant.Model.Nodes.Length));
    }

    /// <summary>The duration of a leg.</summary>
    public double Leg { get; }

    /// <summary>The most promising routes that differ in where or when they arrive, best first.</summary>
    /// <param name="start">The start.</param>
    /// <param name="ceiling">A cost that a route must not exceed.</param>
    /// <param name="effort">The share of the full work to spend.</param>
    public List<Route> Routes(double[] start, double ceiling, double effort)
    {
        int width = (int)(_front * effort);
        var best = new Dictionary<(SteadyState?, int), Route>();
        List<Waypoint> front = _substeps > 0 && width >= MinFront ? [new(null, start, 0)] : [];
        (double[][] controls, SteadyStates targets) = (Controls(start), _problem.Targets(start));
        double cell = FirstCell;
        for (int leg = 1; leg <= _legs && front.Count > 0; leg++)
        {
            var reached = new List<Waypoint>();
            foreach (Waypoint from in front)
            {
                foreach (double[] control in controls)
                {
                    double[] point = PointWith(from.Point, control);
                    double paid = Advance(point, Leg);
                    if (double.IsFinite(paid + point[0]) && (from.Cost + paid <= ceiling || paid < 0))
                        reached.Add(new Waypoint(from, point, from.Cost + paid));
                }
            }

            foreach (Waypoint end in reached)
            {
                (SteadyState? target, double rest) = Finish(targets, end.Point, leg);
                if (end.Cost + rest < (best.GetValueOrDefault((target, leg / LegsAlike))?.Estimate ?? ceiling))
                    best[(target, leg / LegsAlike)] = new Route(end, leg, target, end.Cost + rest);
            }

            // Cells of any size still tell the 2ⁿ orthants apart, which may be more than the front holds.
            cell = Math.Max(cell / CellRatio, FinestCell);
            while ((front = Cheapest(reached, cell)).Count > width && cell < CoarsestCell)
                cell *= CellRatio;
            if (front.Count > width)
                front = [.. front.OrderBy(end => end.Cost).Take(width)];
        }

        return [.. best.Values.OrderBy(route => route.Estimate)];
    }

    /// <summary>Moves a point on under its own control, by the classical Runge–Kutta method, and returns the cost.</summary>
    public double Advance(double[] point, double duration)
    {
        int n = _model.States;
        double h = duration / _substeps, cost = 0;
        point.CopyTo(_trial, 0);
        for (int substep = 0; substep < _substeps; substep++)
        {
            Array.Clear(_sum);
            for (int stage = 0; stage < 4; stage++)
            {
                Rates(_trial);
                for (int a = 0; a <= n; a++)
                    _sum[a] += h * _rates[a] / (stage is 0 or 3 ? 6 : 3);
                for (int a = 0; a < n; a++)
                    _trial[a] = point[a] + (stage == 3 ? _sum[a] : h * _rates[a] / (stage == 2 ? 1 : 2));
            }

            Array.Copy(_trial, point, n);
            cost += _sum[n];
        }

        return cost;
    }

    private List<Waypoint> Cheapest(List<Waypoint> reached, double cell)
    {
        var cells = new Dictionary<long, Waypoint>();
        foreach (Waypoint next in reached)
        {
            long key = 0;
            for (int a = 0; a < _model.States; a++)
                key = key * 1_000_003 + (long)Math.Floor(Math.Clamp(next.Point[a], -1e3, 1e3) / cell);
            if (!cells.TryGetValue(key, out Waypoint? rival) || next.Cost < rival.Cost)
                cells[key] = next;
        }

        return [.. cells.Values];
    }

    /// <summary>
    /// The cheapest way to end from a point: at the horizon, or under a nearby steady state's regulator, whose value is marked up
    /// as far as it would overstep the bounds.
    /// </summary>
    private (SteadyState? Target, double Cost) Finish(SteadyStates targets, double[] point, int leg)
    {
        int n = _model.States;
        double left = _model.Plant.Horizon - leg * Leg;
        if (left < Leg / 2)
        {
            _model.Terminal(in point[0], ref _jet[0]);
            return (null, _jet[0]);
        }

        (SteadyState? Target, double Cost) best = (null, double.PositiveInfinity);
        foreach (SteadyState target in targets.Around(point))
        {
            if (target.Regulator is not { } regulator || target.Distance(point, n) > RegulatorReach)
                continue;
            double value = 0, overstep = 1;
            for (int a = 0; a < n; a++)
            {
                for (int b = 0; b < n; b++)
                    value += (point[a] - target.Point[a]) * regulator.Hessian.At(a, b) * (point[b] - target.Point[b]) / 2;
            }

            for (int j = 0; j < _model.Controls; j++)
            {
                double trim = target.Point[n + j], push = 0;
                for (int a = 0; a < n; a++)
                    push -= regulator.Gain.At(j, a) * (point[a] - target.Point[a]);
                overstep = double.MaxNumber(overstep, Math.Abs(push / (_model.Clamp(trim + push, j) - trim)));
            }

            double cost = value * overstep + (_model.IsInfinite ? 0 : left * target.CostRate);
            best = cost < best.Cost ? (target, cost) : best;
        }

        return best;
    }

    /// <summary>The trim of a start, and each push of one control from it.</summary>
    private double[][] Controls(double[] start)
    {
        double[] free = _model.TrimAt(start), trim = _model.PointAt(start)[_model.States.._model.Costate];
        IEnumerable<double> Levels(int j) =>
            Pushes.Select(share => _model.Clamp(free[j] + share * _model.TypicalPush(j), j)).Distinct();
        return [trim, .. trim.SelectMany((_, j) => Levels(j).Select(u => (double[])[.. trim[..j], u, .. trim[(j + 1)..]]))];
    }

    private double[] PointWith(double[] state, double[] control)
    {
        var point = new double[_model.PointLength];
        Array.Copy(state, point, _model.States);
        control.CopyTo(point, _model.States);
        return point;
    }

    private double[] Rates(double[] point)
    {
        _model.Values(in point[0], ref _rates[0]);
        return _rates;
    }
}
