namespace HjbLearn.Learning;

/// <summary>A start that a law is tried from, with the states that its optimal trajectory passes through.</summary>
internal sealed record Probe(Sample Start, double[][] Path);

/// <summary>How a policy did on the proving ground.</summary>
/// <param name="Policy">The policy.</param>
/// <param name="Trials">One run for each probe.</param>
internal sealed record TrialResults(Policy Policy, Trial[] Trials)
{
    public int Diverged => Trials.Count(trial => double.IsInfinity(trial.Excess));

    /// <summary>
    /// The mean of ln(J/V) over the runs that finished: the excess cost where that is small, and not ruled by one outlier.
    /// </summary>
    public double Regret => Trials.Sum(RegretOf) / Trials.Length;

    public static double RegretOf(Trial trial) => double.IsInfinity(trial.Excess) ? 0 : Math.Log(1 + Math.Max(trial.Excess, 0));

    /// <summary>Whether it diverges less often, or as often and at a regret lower by the given share.</summary>
    public bool Beats(TrialResults other, double margin) =>
        Diverged < other.Diverged || (Diverged == other.Diverged && Regret < (1 - margin) * other.Regret);
}

/// <summary>
/// Fresh starts, never fitted, from which laws are tried in closed loop while they are being learned. Half are spread evenly, and
/// half are pushed towards the corners of the domain, where trajectories leave it farthest and laws fail first.
/// </summary>
internal sealed class ValidationStarts
{
    /// <summary>
    /// Good to about 1e-6 in the cost, since the error at a step's end is of twice the order that is controlled.
    /// </summary>
    private const double Tolerance = 1e-4;

    private readonly Workers _workers;
    private readonly Lazy<TrialResults?> _regulator;

    private ValidationStarts(PontryaginSolver solver, int seed, Workers workers)
    {
        ControlProblem problem = solver.Problem;
        Box domain = problem.Domain;

        // A solve and a run both cost the cube of the number of states, or the length of a very long model.
        double work = Math.Pow(problem.StateCount, 3) + 10.0 * problem.Definition.Model.Nodes.Length;
        var probes = new Probe?[work < 1e4 ? 192 : work < 1e5 ? 48 : 12];
        var sobol = new SobolSequence(problem.StateCount, seed ^ 0x5BD1E995);
        workers.Run(probes.Length, workers.Threads, i =>
        {
            double[] start = sobol.Point(i, domain);
            for (int axis = 0; axis < start.Length && 2 * i >= probes.Length; axis++)
            {
                double offset = (start[axis] - domain.Centre(axis)) / domain.HalfWidth(axis);
                start[axis] = domain.Centre(axis) + domain.HalfWidth(axis) * double.RootN(offset, 3);
            }

            if (solver.TrySolve(start, Wanted.Path, out _, workers.CancellationToken) is { } solution)
                probes[i] = new Probe(new Sample(start, solution.Value, solution.Gradient), States(solution.Path));
        });

        _workers = workers;
        Probes = [.. probes.OfType<Probe>()];
        EvenStarts = new Dataset(probes[..(probes.Length / 2)].OfType<Probe>().Select(probe => probe.Start));
        _regulator = new(() => TryRegulator(problem));
    }

    /// <summary>The starts that could be solved.</summary>
    public Probe[] Probes { get; }

    /// <summary>Those that are spread evenly.</summary>
    public Dataset EvenStarts { get; }

    /// <summary>How the linear-quadratic regulator does; null where there is none.</summary>
    public TrialResults? Regulator => _regulator.Value;

    /// <summary>Null where no start can be drawn or solved.</summary>
    public static ValidationStarts? For(PontryaginSolver solver, int seed, Workers workers) =>
        solver.Problem.StateCount <= DirectionNumbers.MaxDimension && new ValidationStarts(solver, seed, workers) is var ground
            && ground.Probes.Length > 0 ? ground : null;

    public TrialResults Try(Policy policy) =>
        new(policy,
            Verification.Run(policy, new Dataset(Probes.Select(probe => probe.Start)), Tolerance, _workers, keepPaths: true));

    /// <summary>Late in a finite horizon an optimal trajectory lets go of the plant, as a stationary law never does.</summary>
    private static double[][] States(MeshPath path)
    {
        int stages = path.Scheme.Stages;
        return [.. Enumerable.Range(0, path.StageCount)
            .TakeWhile(i => path.StageTime(i / stages, i % stages) <= path.Model.Problem.Horizon / 2)
            .Select(i => path.Model.Unscale(path.Point(i + 1)))];
    }

    private TrialResults? TryRegulator(ControlProblem problem)
    {
        try
        {
            return Try(LinearRegulator.For(problem));
        }
        catch (InvalidProblemException)
        {
            return null;
        }
    }
}
