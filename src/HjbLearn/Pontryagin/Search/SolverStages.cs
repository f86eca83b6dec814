namespace HjbLearn.Pontryagin.Search;

/// <summary>
/// One thread's stages, with their working memory, which one solve after another reuses. They keep nothing of a solve but memory.
/// </summary>
internal sealed class SolverStages
{
    private readonly RiccatiSweep _riccati;

    public SolverStages(CompiledProblem problem)
    {
        // No two stages run at once, so they share the sweep, which has most of the memory.
        _riccati = new RiccatiSweep(problem.Model, Budget);
        (Problem, Guesses, FirstPath, RefinedPath) = (problem, new(problem), new(problem.Model), new(problem.Model));
        (Coarse, Refinement) = (new(problem.Model, Budget, _riccati), new(problem.Model, Budget, _riccati));
    }

    public CompiledProblem Problem { get; }

    public Budget Budget { get; } = new();

    public Guesses Guesses { get; }

    public RouteSearch Routes => field ??= new RouteSearch(Problem);

    public CoarseSolver Coarse { get; }

    public Refinement Refinement { get; }

    /// <summary>Room for the two paths that every solve has, so that an easy one allocates little but its label.</summary>
    public MeshPath FirstPath { get; }

    public MeshPath RefinedPath { get; }

    private TrajectoryLabeller Labeller => field ??= new(Problem.Model, Budget, _riccati);

    /// <summary>The labels along a solution's endless path; none if they take more than a solve's budget.</summary>
    public List<TimedLabel> LabelAlong(
        MeshPath path, LabelDensity density, Tolerances tolerances, int maxSteps, CancellationToken cancellationToken)
    {
        RefinedPath.CopyFrom(path);
        return Within(maxSteps, () => Labeller.Run(RefinedPath, density, tolerances), cancellationToken) ?? [];
    }

    /// <summary>Refines a solution's path until it is accurate at every time. Null if that fails.</summary>
    public MeshPath? Densify(MeshPath path, SolverOptions options)
    {
        MeshPath dense = path.Clone();
        return Within(options.MaxSteps, () => Refinement.RunDense(dense, options.Tolerance) ? dense : null, default);
    }

    /// <summary>Null where the work takes more than a new budget of so many steps.</summary>
    private T? Within<T>(int maxSteps, Func<T?> work, CancellationToken cancellationToken)
        where T : class
    {
        Budget.Reset(maxSteps, cancellationToken);
        try
        {
            return work();
        }
        catch (Budget.ExhaustedException)
        {
            return null;
        }
    }
}
