using System.Collections.Concurrent;
using System.Diagnostics.CodeAnalysis;

namespace HjbLearn;

/// <summary>
/// Finds the optimal trajectory from a start, with the value function's gradient and Hessian there. It needs no guess.
/// Thread-safe; a result depends only on the problem, the options and the start. The control is continuous, whatever the
/// problem's sample time. Parameters count as further states, so the derivatives include those in p.
/// </summary>
public sealed class PontryaginSolver
{
    private readonly CompiledProblem _compiled;

    /// <summary>Under a deadline, the solver of the problem that stands in for it.</summary>
    private readonly PontryaginSolver? _timed;

    /// <summary>In that solver, its problem.</summary>
    private readonly TimeToGo? _stretch;

    /// <summary>Workspaces that no solve is using at the moment.</summary>
    private readonly ConcurrentBag<SolverStages> _idle = [];

    /// <summary>Creates a solver.</summary>
    /// <param name="problem">The problem.</param>
    /// <param name="options">The settings; null for the defaults.</param>
    /// <exception cref="InsufficientMemoryException">The problem has too many states for one solve to fit in memory.</exception>
    public PontryaginSolver(ControlProblem problem, SolverOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(problem);
        if (problem.Plant.Stepping is { IsDiscrete: true } or { HasMoves: true })
        {
            throw new ArgumentException(
                "problem must have a continuous control, but it is discrete or has moves. For its labels call " +
                "Hjb.For(problem).WithStarts(states).Generate().",
                nameof(problem));
        }

        (Problem, Options) = (problem, options ?? new SolverOptions());
        _timed = problem.HasDeadline ? new(new TimeToGo(problem.Plant), options) : null;
        _compiled = _timed?._compiled ?? CompiledProblem.Of(problem.Plant.Rotated);
        SolveMemory.Require(_compiled.Model, SolveMemory.ForLabel, MemoryLimit.OfProcess.Total);
    }

    internal PontryaginSolver(TimeToGo stretch, SolverOptions? options)
        : this(new ControlProblem(stretch.Plant), options) => _stretch = stretch;

    /// <summary>The problem.</summary>
    public ControlProblem Problem { get; }

    /// <summary>The settings.</summary>
    public SolverOptions Options { get; }

    /// <summary>About the working memory of one thread, for a solve and five labels along an endless one.</summary>
    internal double BytesPerSolve =>
        SolveMemory.Bytes(_compiled.Model, _compiled.Model.IsInfinite ? SolveMemory.ForLabelsAlong : SolveMemory.ForLabel);

    /// <summary>How many threads can solve at once in the memory; at least 1.</summary>
    internal int ThreadsThatFit => (int)Math.Clamp(SizeLimits.AvailableBytes / BytesPerSolve, 1, int.MaxValue);

    /// <summary>Solves from one start, which may lie outside the domain.</summary>
    /// <param name="x">The start, followed by any parameters. Under a deadline a time may follow those, in place of 0.</param>
    /// <param name="cancellationToken">Stops the solve.</param>
    /// <exception cref="SolveFailedException">No minimum was found; the message says why.</exception>
    public OptimalTrajectory Solve(ReadOnlySpan<double> x, CancellationToken cancellationToken = default) =>
        Trajectory(x, out SolveFailure? failure, cancellationToken) ?? throw new SolveFailedException(x, failure!);

    /// <summary>Solves from one start, and returns false where <see cref="Solve"/> would throw.</summary>
    /// <param name="x">The start, followed by any parameters. Under a deadline a time may follow those, in place of 0.</param>
    /// <param name="trajectory">The result, or null.</param>
    /// <param name="cancellationToken">Stops the solve.</param>
    public bool TrySolve(
        ReadOnlySpan<double> x, [NotNullWhen(true)] out OptimalTrajectory? trajectory,
        CancellationToken cancellationToken = default)
    {
        trajectory = Trajectory(x, out _, cancellationToken);
        return trajectory is not null;
    }

    /// <summary>Solves from one start. A run that is known from it joins the guesses, and calls for the full search.</summary>
    internal Solution? TrySolve(
        ReadOnlySpan<double> x, Wanted wanted, out SolveFailure? failure, CancellationToken cancellationToken,
        KnownRun? run = null)
    {
        (Solution? solution, failure) = Search(x, wanted, cancellationToken, run);
        return solution;
    }

    /// <summary>The same, with the trajectory for other starts to follow where minima have rivals.</summary>
    internal SearchResult Search(ReadOnlySpan<double> x, Wanted wanted, CancellationToken token, KnownRun? run = null) =>
        Arrive(x, SearchOnce(x, _stretch is null ? wanted : wanted | Wanted.Path, run, token), wanted, token);

    /// <summary>What was found, once it meets any terminal constraint.</summary>
    private SearchResult Arrive(ReadOnlySpan<double> x, SearchResult found, Wanted wanted, CancellationToken token) =>
        _stretch is not { Shifts: > 0 } ? found
            : Arrival.Search(_stretch, [.. x], found, (start, near) => TryFollow(start, near, TolerancesFor(wanted), token));

    private SearchResult SearchOnce(ReadOnlySpan<double> x, Wanted wanted, KnownRun? run, CancellationToken cancellationToken)
    {
        if (_stretch is null)
            Problem.Plant.RequirePoint(x, nameof(x));
        cancellationToken.ThrowIfCancellationRequested();
        double[] start = StartAt(x);
        if (Obstacle(start, cancellationToken) is { } obstacle)
            return new(null, obstacle);

        SolverStages stages = Rent();
        bool automatic = Options.Search == SearchEffort.Automatic;
        bool thorough = run is not null || Options.Search == SearchEffort.Thorough
            || (automatic && _compiled.HasRivalMinima.Get(stages, Survey.FindsRivals, cancellationToken));
        IEnumerable<Guide> neighbours = NeighboursOf(start, cancellationToken);
        stages.Budget.Reset(Options.MaxSteps, cancellationToken);
        SearchResult result = new Multistart(stages, start, run)
            .Solve(thorough, automatic, neighbours, TolerancesFor(wanted), wanted.HasFlag(Wanted.Path));
        _idle.Add(stages);
        result = result with { Solution = result.Solution?.AsPosed(Problem.Plant) };
        return result.Solution is { } solution && Ambiguity(x, solution) is { } why
            ? new(null, new(SolveFailureKind.AmbiguousControl, why))
            : result;
    }

    /// <summary>A solution, with its path, that other starts' trajectories lead to and that beats a value; or null.</summary>
    /// <param name="x">The start.</param>
    /// <param name="value">The value to beat; infinite where the start has none.</param>
    /// <param name="own">The trajectory that has this value, if it was kept.</param>
    /// <param name="offered">The trajectories to follow.</param>
    /// <param name="wanted">What the solution is to give.</param>
    /// <param name="cancellationToken">Stops the solve.</param>
    internal Solution? TryUndercut(
        double[] x, double value, Guide? own, Guide[] offered, Wanted wanted, CancellationToken cancellationToken)
    {
        double[] start = StartAt(x);
        double rotated = value - (Problem.Plant.Storage?.At(x) ?? 0);
        Solution? found = Obstacle(start, cancellationToken) is not null ? null : WithStages(stages =>
        {
            stages.Budget.Reset(Options.MaxSteps, cancellationToken);
            return new Multistart(stages, start).Undercut(rotated, own, offered, TolerancesFor(wanted))?.AsPosed(Problem.Plant);
        });
        found = Arrive(x, new(found, null), wanted, cancellationToken).Solution;
        return found is not null && Beats(found.Value, value, Options.Tolerance) && Ambiguity(x, found) is null ? found : null;
    }

    /// <summary>Whether a cost is below another, if there is one, by more than the errors of both at a tolerance.</summary>
    internal static bool Beats(double cost, double? other, double tolerance) => !(cost >= other - 2 * tolerance * Math.Abs(cost));

    /// <summary>Coordinates of a start in which distances are in half-widths of the domain.</summary>
    internal double[] Position(double[] x) => _compiled.Position(Problem.Plant.Scale(x));

    /// <summary>The local minimum that a run leads to, with its path: far cheaper than a search. Null if that fails.</summary>
    internal Solution? TryFollow(ReadOnlySpan<double> x, KnownRun run, Tolerances tolerances, CancellationToken cancellationToken)
    {
        double[] start = StartAt(x);
        return Obstacle(start, cancellationToken) is not null ? null : WithStages(stages =>
        {
            stages.Budget.Reset(Math.Min(Options.MaxSteps, Multistart.StepsToFollow(Problem.Plant, run)), cancellationToken);
            return new Multistart(stages, start, run).Follow(tolerances)?.AsPosed(Problem.Plant);
        });
    }

    /// <summary>The labels along an endless solution's path, after its start.</summary>
    /// <inheritdoc cref="TrajectoryLabeller.Run"/>
    internal List<TimedLabel> LabelAlong(MeshPath path, LabelDensity density, Tolerances tolerances, CancellationToken token)
    {
        SolveMemory.Require(_compiled.Model, SolveMemory.ForLabelsAlong, MemoryLimit.OfProcess.Total);
        return WithStages(stages => stages.LabelAlong(path, density, tolerances, Options.MaxSteps, token))
            .ConvertAll(label => Solution.AsPosed(label, Problem.Plant));
    }

    /// <summary>
    /// The states along which V repeats: the angles, and any other that the model and the limits are seen to repeat along.
    /// </summary>
    internal Turns FindTurns(CancellationToken cancellationToken)
    {
        (Plant plant, SteadyStates found) = (Problem.Plant, _compiled.FindSteadyStates(cancellationToken));

        // The solver's own test serves only to make guesses, and would pass a model that has one narrow obstacle.
        bool Repeats(int axis, double period) => new[] { plant.Model, plant.Limits?.Scaled }
            .All(tape => tape is null || Turns.FirstChange(plant, tape, axis, period, plant.Domain) is null);
        double Period(int axis) =>
            found.Period(axis) * plant.Units[axis] is > 0 and var period && (plant.Angles.Contains(axis) || Repeats(axis, period))
                ? period
                : plant.Turns.Periods[axis];
        return new([.. Enumerable.Range(0, plant.States).Select(Period)], plant);
    }

    internal MeshPath Densify(MeshPath path) => WithStages(stages => stages.Densify(path, Options))
        ?? throw new SolveFailedException(path.Model.Plant.Unscale(path.Start), new(
            SolveFailureKind.NoConvergence,
            "Its value, gradient and Hessian stand, but the trajectory could not be resolved to the tolerance at every time. " +
            "Loosen SolverOptions.Tolerance or raise SolverOptions.MaxSteps."));

    /// <summary>
    /// Nothing is searched for until the first is asked for, in the midst of a solve; so this has stages of its own.
    /// </summary>
    private IEnumerable<Guide> NeighboursOf(double[] start, CancellationToken cancellationToken)
    {
        foreach (Guide guide in WithStages(stages => Neighbours.Of(start, stages, cancellationToken)))
            yield return guide;
    }

    private OptimalTrajectory? Trajectory(ReadOnlySpan<double> x, out SolveFailure? failure, CancellationToken cancellationToken)
    {
        if (_timed?._stretch is not { } stretch)
        {
            return TrySolve(x, Wanted.Hessian | Wanted.Path, out failure, cancellationToken) is { } solution
                ? new OptimalTrajectory(this, solution, [.. x])
                : null;
        }

        double[] point = x.Length == Problem.Plant.States - 1 ? [.. x, 0] : [.. x];
        Problem.Plant.RequirePoint(point, nameof(x));
        if (point[^1] >= Problem.Horizon)
        {
            throw new ArgumentOutOfRangeException(
                nameof(x), $"x must end with a time before the deadline, but ends with {Show.Number(point[^1])}.");
        }

        return _timed.Trajectory(stretch.Start(point, Problem.Horizon), out failure, cancellationToken)?.From(stretch, point);
    }

    private Tolerances TolerancesFor(Wanted wanted) => Tolerances.For(Options.Tolerance, wanted.HasFlag(Wanted.Hessian));

    /// <summary>Why a solution's costate gives no one control; null if it does.</summary>
    private string? Ambiguity(ReadOnlySpan<double> x, Solution solution) =>
        Problem.Plant.Shape.IsQuadratic ? null : HamiltonianChecks.At(Problem.Plant, [.. x], solution.Gradient);

    private double[] StartAt(ReadOnlySpan<double> x)
    {
        Plant plant = Problem.Plant;
        double[] start = plant.Scale(plant.Angles.Length > 0 ? plant.Turns.Wrap(x) : x);
        foreach (int axis in plant.FreeAxes)
            start[axis] = _compiled.Model.Centre[axis];
        return _compiled.Model.PointAt(start);
    }

    private SolveFailure? Obstacle(double[] start, CancellationToken cancellationToken) =>
        Diagnosis.OfStart(_compiled.Model, start)
            ?? Diagnosis.OfTargets(_compiled.Model, start, _compiled.Targets(start, cancellationToken));

    private T WithStages<T>(Func<SolverStages, T> work)
    {
        SolverStages stages = Rent();
        T result = work(stages);
        _idle.Add(stages);
        return result;
    }

    private SolverStages Rent() => _idle.TryTake(out SolverStages? stages) ? stages : new SolverStages(_compiled);
}
