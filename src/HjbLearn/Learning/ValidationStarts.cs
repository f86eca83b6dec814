namespace HjbLearn.Learning;

/// <summary>A start that a law is tried from, with the states that its optimal trajectory passes through.</summary>
internal sealed record Optimum(Sample Start, TimedState[] Path);

/// <summary>
/// Fresh starts, from which laws are tried in closed loop while they are being learned. Half are spread evenly, and half are
/// pushed towards the corners of the domain, where trajectories leave it farthest and laws fail first.
/// </summary>
internal sealed class ValidationStarts
{
    /// <summary>
    /// Good to about 1e-6 in the cost, since the error at a step's end is of twice the order that is controlled.
    /// </summary>
    private const double Tolerance = 1e-4;

    private readonly PontryaginSolver _solver;
    private readonly SobolSequence _sobol;
    private readonly Workers _workers;
    private readonly int _count;
    private readonly Dataset _even;
    private readonly Lazy<TrialResults?> _regulator;

    private ValidationStarts(PontryaginSolver solver, int seed, Workers workers)
    {
        ControlProblem problem = solver.Problem;
        (_solver, _sobol, _workers) = (solver, new SobolSequence(problem.StateCount, seed ^ 0x5BD1E995), workers);

        // A solve and a run both cost the cube of the number of states, or the length of a very long model.
        double work = Math.Pow(problem.StateCount, 3) + 10.0 * problem.Plant.Model.Nodes.Length;
        _count = work switch { < 1e4 => 192, < 1e5 => 48, _ => 12 };
        Optimum[] even = Solve(0, towardsCorners: false);
        Optima = [.. even, .. Solve(1, towardsCorners: true)];
        _even = Labels(even);
        _regulator = new(() => problem.Plant.OperatingPoint is { Obstacles: [] } ? Try(LinearRegulator.For(problem)) : null);
    }

    /// <summary>One for each start that could be solved.</summary>
    public Optimum[] Optima { get; }

    /// <summary>How the linear-quadratic regulator does; null where there is none.</summary>
    public TrialResults? Regulator => _regulator.Value;

    /// <summary>Null where no start can be drawn or solved.</summary>
    public static ValidationStarts? For(PontryaginSolver solver, int seed, Workers workers) =>
        solver.Problem.StateCount <= DirectionNumbers.MaxDimension && new ValidationStarts(solver, seed, workers) is var starts
            && starts.Optima.Length > 0 ? starts : null;

    public TrialResults Try(FeedbackLaw law) =>
        new(law, Verification.Run(law, Labels(Optima), Tolerance, _workers, keepPaths: true));

    /// <summary>
    /// Evenly spread samples that are held out from a fit. Where it has taken samples from the trajectories of these starts, it
    /// took those that it served worst; so the others would flatter it, and new ones are solved.
    /// </summary>
    public Dataset HeldOutFrom(Dataset fitted) => _even.HeldOutFrom(fitted).Count == _even.Count
        ? _even
        : Labels(Solve(2, towardsCorners: false)).HeldOutFrom(fitted);

    private static Dataset Labels(Optimum[] optima) => new(optima.Select(optimum => optimum.Start));

    /// <summary>Late in a finite horizon an optimal trajectory lets go of the plant, as a stationary law never does.</summary>
    private static TimedState[] FirstHalf(MeshPath path) =>
    [
        .. Enumerable.Range(0, path.StageCount)
            .Select(i => new TimedState(
                path.StageTime(i / path.Scheme.Stages, i % path.Scheme.Stages), path.Model.Plant.Unscale(path.Point(i + 1))))
            .TakeWhile(visit => visit.Time <= path.Model.Plant.Horizon / 2),
    ];

    /// <summary>Solves one block of the Sobol points, half as long as the trial.</summary>
    private Optimum[] Solve(int block, bool towardsCorners)
    {
        Box domain = _solver.Problem.Domain;
        var optima = new Optimum?[_count / 2];
        _workers.Run(optima.Length, _workers.Threads, i =>
        {
            double[] start = _sobol.Point(block * optima.Length + i, domain);
            for (int axis = 0; axis < start.Length && towardsCorners; axis++)
            {
                double offset = (start[axis] - domain.Centre(axis)) / domain.HalfWidth(axis);
                start[axis] = domain.Centre(axis) + domain.HalfWidth(axis) * double.RootN(offset, 3);
            }

            if (_solver.TrySolve(start, Wanted.Path, out _, _workers.CancellationToken) is { } solution)
                optima[i] = new Optimum(new Sample(start, solution.Value, solution.Gradient), FirstHalf(solution.Path));
        });
        return [.. optima.OfType<Optimum>()];
    }
}
