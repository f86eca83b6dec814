namespace HjbLearn.Pontryagin.Search;

/// <summary>
/// One thread's stages, with their working memory, which one solve after another reuses. They keep nothing of a solve but memory.
/// </summary>
internal sealed class SolverStages
{
    public SolverStages(CompiledProblem problem)
    {
        // The two stages never run at once, so they share the sweep, which has most of the memory.
        var riccati = new RiccatiSweep(problem.Model, Budget);
        (Problem, Guesses, FirstPath, RefinedPath) = (problem, new(problem), new(problem.Model), new(problem.Model));
        (Coarse, Refinement) = (new(problem.Model, Budget, riccati), new(problem.Model, Budget, riccati));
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
