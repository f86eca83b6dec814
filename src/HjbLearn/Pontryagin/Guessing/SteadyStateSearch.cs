namespace HjbLearn.Pontryagin.Guessing;

/// <summary>
/// Finds the local minima of the running cost among near-equilibria in and around the domain, such as the upright positions of a
/// pendulum a turn apart, by damped Newton steps on L + κ‖F‖² from scattered seeds.
/// </summary>
internal sealed unsafe class SteadyStateSearch
{
    /// <summary>Enough for two angles, each a turn either way.</summary>
    private const int MaxCount = 9;

    private const int MaxIterations = 60;

    /// <summary>The parameters change in so many steps, or a well that moves with them would be lost to its neighbour.</summary>
    private const int FollowSteps = 4;

    /// <summary>Besides two on each axis, so many seeds are scattered, each further out by this share of a half-width.</summary>
    private const int ScatteredSeeds = 17;

    private const double SeedSpacing = 0.2;

    /// <summary>The steps of the model that the seeds may have together, which keeps the search of a long one short.</summary>
    private const int Work = 100_000;

    /// <summary>Each iteration also factors a matrix, which counts as one step for so much of the cube of its order.</summary>
    private const double CubeInStep = 1000;

    /// <summary>No start in the domain heads for a state this many units from its centre.</summary>
    private const double Farthest = 8;

    /// <summary>Shares of the typical cost rate: a difference of height that tells two minima apart, and round-off.</summary>
    private const double Ridge = 1e-3, Noise = 1e-14;

    /// <summary>
    /// κ, for costs and rates of size 1. It need only keep the minima near equilibria, since they serve as guesses.
    /// </summary>
    private const double Penalty = 30;

    private readonly ScaledModel _model;
    private readonly double[] _jet, _weights;
    private readonly ILookup<int, Slot> _jacobian;
    private readonly CancellationToken _cancellationToken;
    private readonly BandLu _lu;
    private readonly Workspace _matrix = new();

    private SteadyStateSearch(ScaledModel model, double[][] seeds, CancellationToken cancellationToken)
    {
        (_model, _cancellationToken) = (model, cancellationToken);
        int n = _model.States;
        _jet = new double[_model.JetLength];
        _jacobian = _model.A.Concat(_model.B.Select(slot => slot with { Column = n + slot.Column })).ToLookup(slot => slot.Row);
        _lu = new BandLu(_model.Costate, _model.Costate, _model.Costate);
        double[][] rates = [.. seeds.Select(seed => Evaluate(seed)[..n])];
        _weights = [.. Enumerable.Range(0, n)
            .Select(
                a => rates.Select(rate => Math.Abs(rate[a])).Where(rate => rate > 0 && double.IsFinite(rate)).Order().ToArray())
            .Select(sizes => sizes.Length > 0 ? Penalty * model.CostRate / Math.Pow(sizes[sizes.Length / 2], 2) : 0)];
    }

    public static SteadyState[] Find(ScaledModel model, CancellationToken cancellationToken)
    {
        double[][] scattered = [.. Scattered(model)], seeds = [.. OnAxes(model), .. scattered];
        var search = new SteadyStateSearch(model, seeds, cancellationToken);

        var found = new List<SteadyState>();

        // A discounted path ends at the first of these, so that must be one where staying pays.
        bool isWorthStaying = model.Plant.Discount == 0 || model.Plant.OperatingPoint is { Obstacles: [] };
        if (isWorthStaying && model.Plant.Equilibrium is { } equilibrium
            && model.PointAt(model.Plant.Scale(equilibrium)) is var home
            && (model.IsInfinite || (search.IsNear(home) && search.Evaluate(home).All(double.IsFinite))))
        {
            Regulator? regulator = model.Plant.OperatingPoint!.FindRegulator(cancellationToken);
            found.Add(new SteadyState(home, regulator) { CostRate = search.Objective(home) });
        }

        // Of a plant that conserves something, no family is known but the equilibrium's.
        if (model.Plant.HasConservedStates)
            return [.. found];

        int affordable = 1 + Work / (model.Plant.Model.Nodes.Length + (int)(Math.Pow(model.States, 3) / CubeInStep));
        IEnumerable<double[]> chosen = affordable < seeds.Length ? scattered.Concat(seeds).Take(affordable) : seeds;
        foreach (double[] point in chosen.Select(search.Descend).OfType<double[]>().OrderBy(search.Objective))
        {
            if (found.Count == MaxCount || !found.All(other => search.AreSeparated(other.Point, point)))
                continue;
            if (search.Accept(point, isFirst: found.Count == 0) is { } state)
                found.Add(state);
        }

        return [.. found];
    }

    /// <summary>What a steady state becomes under the parameters of a start; null where it is lost.</summary>
    public static SteadyState? Follow(ScaledModel model, SteadyState state, double[] start, bool isFirst, CancellationToken token)
    {
        int n = model.Plant.DynamicStates;
        var search = new SteadyStateSearch(model, [.. Scattered(model)], token);
        double[]? point = state.Point;
        for (int step = 1; step <= FollowSteps && point is not null; step++)
        {
            double back = 1 - (double)step / FollowSteps;
            point = search.Descend(
                model.PointAt([.. point[..n], .. start[n..model.States].Select((p, i) => p + back * (state.Point[n + i] - p))]));
        }

        return point is null ? null : search.Accept(point, isFirst);
    }

    /// <summary>A whole width from the centre, each way along each axis: where the next turn of an angle lies.</summary>
    private static IEnumerable<double[]> OnAxes(ScaledModel model) =>
        from axis in Enumerable.Range(0, model.Plant.DynamicStates)
        from side in (int[])[2, -2]
        select Seed(model, a => a == axis ? side : 0);

    /// <summary>The centre, and then random points of ever larger boxes about it.</summary>
    private static IEnumerable<double[]> Scattered(ScaledModel model)
    {
        var random = new Random(1);
        for (int i = 0; i < ScatteredSeeds; i++)
            yield return Seed(model, _ => i * SeedSpacing * (2 * random.NextDouble() - 1));
    }

    /// <summary>The parameters are in the middle of their range.</summary>
    private static double[] Seed(ScaledModel model, Func<int, double> halfWidthsOut) => model.PointAt(
    [
        .. model.Centre.Select((y, a) =>
            a < model.Plant.DynamicStates ? y + model.Plant.Domain.HalfWidth(a) / model.Plant.Units[a] * halfWidthsOut(a) : y),
    ]);

    /// <summary>
    /// Over an infinite horizon a path can end only where staying is free, and where a regulator can hold it. A rotated cost is
    /// that of the posed problem only for paths that end where the storage is 0.
    /// </summary>
    private SteadyState? Accept(double[] point, bool isFirst)
    {
        bool free = Math.Abs(Objective(point)) < Noise * _model.CostRate
            && _model.Plant.RotatedBy?.VanishesAt(_model.Plant.Unscale(point), _model.Plant.Units) != false;
        Regulator? regulator = isFirst || (_model.IsInfinite && free)
            ? new OperatingPoint(_model.Plant, _model.Plant.Unscale(point)).FindRegulator(_cancellationToken)
            : null;
        return !_model.IsInfinite || regulator is not null ? new(point, regulator) { CostRate = Objective(point) } : null;
    }

    private bool IsNear(double[] point) => _model.Centre.Select((centre, a) => Math.Abs(point[a] - centre)).Max() < Farthest;

    private double[] Evaluate(double[] point)
    {
        _model.Jet(in point[0], ref _jet[0]);
        return _jet;
    }

    private double Objective(double[] point) =>
        Evaluate(point)[_model.States] + _weights.Select((w, a) => w * _jet[a] * _jet[a]).Sum();

    /// <summary>
    /// Whether two points differ in height or have a ridge between them, and so are not just in one flat valley.
    /// </summary>
    private bool AreSeparated(double[] first, double[] second) =>
        ((double[])[0.3, 0.5, 0.9, 1]).Select(share => Objective([.. first.Zip(second, (a, b) => a + share * (b - a))]))
            .Any(between => !(Math.Abs(between - Objective(first)) < Ridge * _model.CostRate));

    /// <summary>
    /// Levenberg and Marquardt's method. A flat minimum is approached only linearly, so a short last step passes too.
    /// </summary>
    private double[]? Descend(double[] point)
    {
        double objective = Objective(point), damping = 1;
        for (int iteration = 0; iteration < MaxIterations && double.IsFinite(objective) && IsNear(point); iteration++)
        {
            _cancellationToken.ThrowIfCancellationRequested();
            double[] next = Step(point, damping);
            double after = Objective(next), moved = next.Take(_model.States).Select((y, a) => Math.Abs(y - point[a])).Max();
            if (after <= objective + Noise / 10 * _model.CostRate && moved < 1)
            {
                if (moved < 1e-12 || (iteration == MaxIterations - 1 && moved < 1e-3))
                    return next;
                (point, objective, damping) = (next, after, damping / 5);
            }
            else
            {
                damping = Math.Max(8 * damping, 1e-3);
            }
        }

        return null;
    }

    private double[] Step(double[] point, double damping)
    {
        int n = _model.States, m = _model.Controls, stride = _lu.Stride;
        double[] change = [.. Evaluate(point).AsSpan(n + 1, n + m)];
        double* matrix = _matrix.Reserve(_lu.Length);
        Rows.Clear(matrix, _lu.MatrixLength);
        foreach (Slot slot in _model.Hyy)
            matrix[slot.Row * stride + slot.Column] = _jet[slot.Index];
        foreach ((int row, int column, int index) in _model.Huu)
            matrix[(n + row) * stride + n + column] = matrix[(n + column) * stride + n + row] = (1 + damping) * _jet[index];
        for (int a = 0; a < n; a++)
        {
            matrix[a * stride + a] += damping * _model.CostRate;
            foreach (Slot left in _jacobian[a])
            {
                change[left.Column] += 2 * _weights[a] * _jet[left.Index] * _jet[a];
                foreach (Slot right in _jacobian[a])
                    matrix[left.Column * stride + right.Column] += 2 * _weights[a] * _jet[left.Index] * _jet[right.Index];
            }
        }

        for (int a = _model.Plant.DynamicStates; a < n; a++)
        {
            // A parameter stays as it is.
            for (int b = 0; b < n + m; b++)
                matrix[a * stride + b] = matrix[b * stride + a] = a == b ? 1 : 0;
            change[a] = 0;
        }

        if (!_lu.FactorAndSolve(matrix, matrix, 0))
            return [.. point.Select(_ => double.NaN)];
        fixed (double* right = change)
            _lu.Solve(matrix, right);
        return [.. point
            .Select((value, i) => i < n ? value - change[i] : i < n + m ? _model.Clamp(value - change[i], i - n) : value)];
    }
}
