namespace HjbLearn.Labelling;

/// <summary>
/// All that learning knows of a solver: states, labels and trajectories in the user's units. Thread-safe. A result depends on the
/// problem and the arguments alone.
/// </summary>
internal interface ILabeller
{
    /// <summary>The problem whose optimum it finds.</summary>
    ControlProblem Problem { get; }

    /// <summary>The relative error of a label.</summary>
    double Tolerance { get; }

    /// <summary>How far an optimal trajectory may pass a limit, in half-widths.</summary>
    double Slack { get; }

    /// <summary>How many threads can solve at once in the memory; at least 1.</summary>
    int ThreadsThatFit { get; }

    /// <summary>The cheapest minimum that a search finds, or else why there is none.</summary>
    /// <param name="start">The state, followed by any parameters.</param>
    /// <param name="hessian">Whether the Hessian is to meet the tolerance. Otherwise it is only rough.</param>
    /// <param name="cancellationToken">Stops the solve.</param>
    /// <param name="run">One that is known from the start, and joins the guesses.</param>
    (ISolution? Solution, string? Failure) Search(
        double[] start, bool hessian, CancellationToken cancellationToken, KnownRun? run = null);

    /// <summary>The local minimum that a run leads to, at a looser tolerance: far cheaper than a search. Null if none.</summary>
    ISolution? Follow(double[] start, KnownRun run, double tolerance, CancellationToken cancellationToken);

    /// <inheritdoc cref="PontryaginSolver.TryUndercut" path="/summary"/>
    ISolution? Undercut(double[] start, double value, Guide? own, Guide[] offered, bool hessian, CancellationToken token);

    /// <summary>The exact label of an equilibrium, or else why there is none.</summary>
    (Sample? Label, string? Failure) AtRest(double[] rest, CancellationToken cancellationToken);

    /// <summary>The states along which V repeats.</summary>
    Turns FindTurns(CancellationToken cancellationToken);

    /// <summary>Coordinates of a start in which distances are in half-widths of the domain.</summary>
    double[] Position(double[] start);
}

/// <summary>An optimal trajectory, as an <see cref="ILabeller"/> found it.</summary>
internal interface ISolution
{
    /// <summary>That of its start.</summary>
    Sample Label { get; }

    Guide Guide { get; }

    /// <summary>Whether minima were seen to have rivals, so that another start's search may have missed this one.</summary>
    bool HasRivals { get; }

    /// <summary>At most so many later labels, spread over an endless trajectory, that meet the labeller's tolerance.</summary>
    IEnumerable<Sample> Along(int count, bool hessians, CancellationToken cancellationToken);

    /// <summary>Later labels at a looser tolerance, at least so many half-widths apart, and fewer than so many.</summary>
    IEnumerable<Sample> RoughlyAlong(int most, double spacing, double tolerance, CancellationToken cancellationToken);
}
