namespace HjbLearn.Learning.Sampling;

/// <summary>
/// Labels starts on all cores. Each first label depends on its start alone, and lands in its start's place. The
/// <see cref="TrajectoryExchange"/> that follows depends on those labels alone. So neither the threads nor the ranks nor a
/// resumed checkpoint can change a bit of the result.
/// </summary>
internal sealed class Sampler : IDisposable
{
    private readonly SamplingSettings _settings;
    private readonly Checkpoint? _checkpoint;

    public Sampler(ControlProblem problem, SamplingSettings settings, CancellationToken cancellationToken)
    {
        cancellationToken.ThrowIfCancellationRequested();
        (_settings, Deadline) = (settings, new(settings.TimeLimit, settings.Clock, cancellationToken));
        Progress = new(settings.Progress, settings.ShowsProgress ? ConsoleProgress.OnStandardError() : null);
        try
        {
            Labeller = settings.LabellerFor(problem);
            _checkpoint = settings.Checkpoint is { } path ? Checkpoint.Open(path, RunIdentity.Of(Plant, settings)) : null;
        }
        catch
        {
            Dispose();
            throw;
        }

        Held = problem.SampleTime is null || problem.HasDeadline ? null : new(problem.Plant);
        Workers = new(Math.Min(settings.MaxThreads ?? int.MaxValue, Labeller.ThreadsThatFit), Deadline.Token)
        {
            Ranks = settings.Ranks,
        };
    }

    public ILabeller Labeller { get; }

    /// <summary>Solves the problem under its hold; null where it has none.</summary>
    public SampledSolver? Held { get; }

    /// <summary>That of the labels. Fits, and the runs that guide them, are of this plant too.</summary>
    public Plant Plant => Labeller.Problem.Plant;

    /// <summary>They stop at the deadline, until <see cref="WorkOvertime"/> is called.</summary>
    public Workers Workers { get; private set; }

    public CancellationToken Token => Workers.CancellationToken;

    public ProgressReporter Progress { get; }

    public Deadline Deadline { get; }

    /// <summary>It has every start that <see cref="Label"/> has been given.</summary>
    public TrajectoryExchange Exchange { get; } = new();

    /// <summary>
    /// Lets a result be finished after the deadline. Other ranks may still be answering the stage that was stopped, so they get
    /// no more work.
    /// </summary>
    public void WorkOvertime() => Workers = Workers with { CancellationToken = Deadline.Caller, Ranks = null };

    /// <summary>
    /// Labels some of the starts of a stage that has begun. If the deadline passes meanwhile, the result has only those that were
    /// finished.
    /// </summary>
    public Dataset Label(Start[] starts)
    {
        CheckpointRecord?[] records = Solve(starts, _checkpoint);
        CheckpointRecord[] results = [.. starts.Zip(records).Where(each => each.Second is not null)
            .Select(each => Exchange.Add(each.First, each.Second!.Value))];
        return new(
            results.SelectMany(result => result.Along.Prepend(result.Sample)).OfType<Sample>(),
            results.Select(result => result.Rejected).OfType<RejectedStart>(), Plant.States);
    }

    /// <summary>
    /// Lets all the starts so far correct each other, until none helps or the deadline passes, and returns some of them as they
    /// are then. No checkpoint keeps the corrections, which depend on the other starts; a resumed run finds them again.
    /// </summary>
    public Dataset Correct(Dataset labelled)
    {
        if (_settings.Solver.Search != SearchEffort.FirstMinimum)
            UntilDeadline(() => Exchange.Run(Labeller.Position, offers => Solve(offers, LearningStage.Sampling), Workers));
        return Exchange.Corrected(labelled);
    }

    /// <summary>The records of starts that no checkpoint keeps, as a stage of their own. Null past the deadline.</summary>
    public CheckpointRecord?[] Solve(Start[] starts, LearningStage stage)
    {
        Progress.Begin(stage, starts.Length);
        return Solve(starts, checkpoint: null);
    }

    /// <summary>Runs solves that no other rank can take, as a stage of their own.</summary>
    public TResult[] Solve<TStart, TResult>(TStart[] starts, Func<TStart, TResult> solve)
    {
        Progress.Begin(LearningStage.Sampling, starts.Length);
        return Workers.Map(starts, start => Counted(solve(start)));
    }

    public void Dispose()
    {
        Progress.Dispose();
        Deadline.Dispose();
        _checkpoint?.Dispose();
    }

    private CheckpointRecord?[] Solve(Start[] starts, Checkpoint? checkpoint)
    {
        CheckpointRecord?[] records = [.. starts.Select(start => Recall(start, checkpoint))];
        CheckpointRecord? Keep(int i, CheckpointRecord? record)
        {
            checkpoint?.Add(record!.Value);
            return Counted(records[i] = record);
        }

        UntilDeadline(() => Workers.Share(
            [.. Enumerable.Range(0, starts.Length).Where(i => records[i] is null)],
            here: i => Keep(i, starts[i].Solve(Labeller, _settings, Token)),
            request: i => Job.Bytes(starts[i].Write),
            reply: (i, bytes) => Keep(i, bytes.Length > 0 ? Job.Record(bytes) : null)));
        return records;
    }

    /// <summary>One file serves runs with and without rough samples along, so a record may have too much or too little.</summary>
    private CheckpointRecord? Recall(Start start, Checkpoint? checkpoint)
    {
        if (checkpoint?.Find(start.Index) is not { } record
            || !(record.Sample?.State ?? record.Rejected!.State).AsSpan().SequenceEqual(start.State))
        {
            return null;
        }

        bool rough = _settings.TakesRoughSamplesAlong && start.Origin is null;
        if (record.Sample is { } sample && (sample.HasHessian != start.KeepHessian || (rough && record.Along.Length == 0)))
            return null;
        return Counted(rough || _settings.SamplesAlong > 0 ? record : record with { Along = [] });
    }

    private T Counted<T>(T result)
    {
        Progress.Advance();
        return result;
    }

    private void UntilDeadline(Action work)
    {
        try
        {
            work();
        }
        catch (OperationCanceledException) when (Deadline.HasPassed)
        {
            // The records so far are whole, and the caller's next step stops it.
        }
    }
}
