using System.Collections.Concurrent;

namespace HjbLearn.Learning.Sampling;

/// <summary>
/// Labels starts on all cores. Each first label depends on its start alone, and lands in its start's place. The
/// <see cref="TrajectoryExchange"/> that follows depends on those labels alone. So neither the threads nor the ranks nor a
/// resumed checkpoint can change a bit of the result.
/// </summary>
internal sealed class Sampler : IDisposable
{
    /// <summary>Checkpoint keys from here up are not the domain's starts.</summary>
    private const int FirstRepairKey = 1 << 30;

    /// <summary>So many trajectories show whether V has kinks. They are kept, so that a smooth V costs no solve twice.</summary>
    private const int KeptSolutions = 32;

    private readonly ConcurrentDictionary<Sample, Solution> _solutions = [];
    private readonly TrajectoryExchange _exchange = new();
    private readonly SamplingSettings _settings;
    private readonly Checkpoint? _checkpoint;
    private int _repairs;

    public Sampler(ControlProblem problem, SamplingSettings settings, CancellationToken cancellationToken)
    {
        cancellationToken.ThrowIfCancellationRequested();
        (_settings, Deadline) = (settings, new(settings.TimeLimit, settings.Clock, cancellationToken));
        Progress = new(settings.Progress, settings.ShowsProgress ? ConsoleProgress.OnStandardError() : null);
        try
        {
            Solver = new PontryaginSolver(problem, settings.Solver);
            _checkpoint = settings.Checkpoint is { } path ? Checkpoint.Open(path, RunIdentity.Of(problem.Plant, settings)) : null;
        }
        catch
        {
            Dispose();
            throw;
        }

        Workers = new Workers(Math.Min(settings.MaxThreads ?? int.MaxValue, Solver.ThreadsThatFit), Deadline.Token)
        {
            Ranks = settings.Ranks,
        };
    }

    public PontryaginSolver Solver { get; }

    /// <summary>They stop at the deadline, until <see cref="WorkOvertime"/> is called.</summary>
    public Workers Workers { get; private set; }

    public ProgressReporter Progress { get; }

    public Deadline Deadline { get; }

    /// <summary>
    /// Lets a result be finished after the deadline. Other ranks may still be answering the stage that was stopped, so they get
    /// no more work.
    /// </summary>
    public void WorkOvertime() => Workers = Workers with { CancellationToken = Deadline.Caller, Ranks = null };

    /// <summary>The starts from one place up to another. The first share of all keeps its Hessians.</summary>
    public Start[] Draw(NewPoints points, int from, int to, int total)
    {
        int hessians = Dataset.HessianCount(_settings.HessianFraction, total);
        return [.. Enumerable.Range(from, to - from).Select(points.At)
            .Select((point, i) => new Start(point.Index, point.State, from + i < hessians))];
    }

    /// <summary>The next of some points, as one batch.</summary>
    public Start[] Draw(NewPoints points, int count)
    {
        DrawnStart[] drawn = points.Take(count);
        int hessians = Dataset.HessianCount(_settings.HessianFraction, drawn.Length);
        return [.. drawn.Select((point, i) => new Start(point.Index, point.State, i < hessians))];
    }

    /// <summary>Labels states that a repair chose, as a stage of their own.</summary>
    public Dataset LabelRepairs((double[] State, SampleOrigin Origin)[] sites)
    {
        int hessians = Dataset.HessianCount(_settings.HessianFraction, sites.Length), first = FirstRepairKey + _repairs;
        _repairs += sites.Length;
        Expect(sites.Length);
        Dataset labelled =
            Exchange(Label(sites.Select((site, i) => new Start(first + i, site.State, i < hessians, site.Origin)).ToArray()));
        Workers.CancellationToken.ThrowIfCancellationRequested();
        return labelled;
    }

    /// <summary>
    /// Begins a stage of so many starts, which one or more calls of <see cref="Label(ArraySegment{Start})"/> complete.
    /// </summary>
    public void Expect(int total) => Progress.Begin(LearningStage.Sampling, total);

    /// <summary>If the deadline passes meanwhile, the result has only the starts that were finished.</summary>
    public Dataset Label(ArraySegment<Start> starts)
    {
        CheckpointRecord?[] records = [.. starts.Select(Recall)];
        foreach (CheckpointRecord _ in records.OfType<CheckpointRecord>())
            Progress.Advance();
        UntilDeadline(() => Workers.Share(
            [.. Enumerable.Range(0, starts.Count).Where(i => records[i] is null)],
            here: i => records[i] = Keep(Label(starts[i])),
            request: i => Job.Request(JobKind.Label, starts[i].Write),
            reply: (i, bytes) => records[i] = Keep(Job.Record(bytes))));
        CheckpointRecord[] results =
            [.. Enumerable.Range(0, starts.Count).Where(i => records[i] is not null)
                .Select(i => _exchange.Add(starts[i], records[i]!.Value))];
        return new Dataset(
            results.SelectMany(result => result.Along.Prepend(result.Sample)).OfType<Sample>(),
            results.Select(result => result.Rejected).OfType<RejectedStart>(),
            Solver.Problem.Plant.States);
    }

    /// <summary>
    /// Lets all the starts so far correct each other, until none helps or the deadline passes, and returns some of them as they
    /// are then. No checkpoint keeps the corrections, which depend on the other starts; a resumed run finds them again.
    /// </summary>
    public Dataset Exchange(Dataset labelled)
    {
        if (_settings.Solver.Search != SearchEffort.FirstMinimum)
            UntilDeadline(() => _exchange.Run(Solver.Position, Relabel, Workers));
        return Corrected(labelled);
    }

    /// <inheritdoc cref="TrajectoryExchange.Corrected"/>
    public Dataset Corrected(Dataset data) => _exchange.Corrected(data);

    /// <inheritdoc cref="TrajectoryExchange.Guides"/>
    public Dictionary<Sample, Guide> Guides() => _exchange.Guides();

    /// <summary>The solutions of a dataset's first starts. One that was supplied or recalled is solved again.</summary>
    public Solution[] FirstSolutions(Dataset data) =>
    [
        .. Workers.Map([.. data.Starts.Take(KeptSolutions)], sample =>
            _solutions.GetValueOrDefault(sample) ?? Solver.TrySolve(
                sample.State.AsSpan(), Wanted.Path | (sample.HasHessian ? Wanted.Hessian : Wanted.Nothing), out _,
                Workers.CancellationToken)).OfType<Solution>(),
    ];

    /// <summary>Runs solves that no checkpoint keeps, as a stage of their own.</summary>
    public TResult[] Solve<TStart, TResult>(TStart[] starts, Func<TStart, TResult> solve)
    {
        Expect(starts.Length);
        return Workers.Map(starts, start =>
        {
            TResult result = solve(start);
            Progress.Advance();
            return result;
        });
    }

    public void Dispose()
    {
        Progress.Dispose();
        Deadline.Dispose();
        _checkpoint?.Dispose();
    }

    /// <summary>One file serves runs with and without rough samples along, so a record may have too much or too little.</summary>
    private CheckpointRecord? Recall(Start start)
    {
        if (_checkpoint?.Find(start.Index) is not { } record
            || !(record.Sample?.State ?? record.Rejected!.State).AsSpan().SequenceEqual(start.State))
        {
            return null;
        }

        bool rough = _settings.TakesRoughSamplesAlong && start.Origin is null;
        if (record.Sample is { } sample && (sample.HasHessian != start.KeepHessian || (rough && record.Along.Length == 0)))
            return null;
        return rough || _settings.SamplesAlong > 0 ? record : record with { Along = [] };
    }

    private CheckpointRecord Label(Start start)
    {
        bool keep = start.Index < KeptSolutions && start.State.Length <= PieceTable.MaxDimension;
        (CheckpointRecord record, Solution? solution) = Labeller.Label(Solver, _settings, start, keep, Workers.CancellationToken);
        if (keep && solution is not null)
            _solutions[record.Sample!] = solution;
        return record;
    }

    private CheckpointRecord?[] Relabel(Offer[] offers)
    {
        var records = new CheckpointRecord?[offers.Length];
        CheckpointRecord? Counted(CheckpointRecord? record)
        {
            Progress.Advance();
            return record;
        }

        Expect(offers.Length);
        UntilDeadline(() => Workers.Share(
            [.. Enumerable.Range(0, offers.Length)],
            here: i => records[i] = Counted(Labeller.Relabel(Solver, _settings, offers[i], Workers.CancellationToken)),
            request: i => Job.Request(JobKind.Relabel, offers[i].Write),
            reply: (i, bytes) => records[i] = Counted(bytes.Length > 0 ? Job.Record(bytes) : null)));
        return records;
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

    /// <summary>Every new record passes through here, whichever rank solved it.</summary>
    private CheckpointRecord Keep(CheckpointRecord record)
    {
        _checkpoint?.Add(record);
        Progress.Advance();
        return record;
    }
}
