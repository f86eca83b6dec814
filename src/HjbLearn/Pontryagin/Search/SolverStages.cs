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
        Budget.Reset(maxSteps, cancellationToken);
        RefinedPath.CopyFrom(path);
        try
        {
            return Labeller.Run(RefinedPath, density, tolerances);
        }
        catch (Budget.ExhaustedException)
        {
            return [];
        }
    }

    /// <summary>Refines a solution's path until it is accurate at every time. Null if that fails.</summary>
    public MeshPath? Densify(MeshPath path, SolverOptions options)
    {
        Budget.Reset(options.MaxSteps, CancellationToken.None);
        MeshPath dense = path.Clone();
        try
        {
            return Refinement.RunDense(dense, options.Tolerance) ? dense : null;
        }
        catch (Budget.ExhaustedException)
        {
            return null;
        }
    }
}
