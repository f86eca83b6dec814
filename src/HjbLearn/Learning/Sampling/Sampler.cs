using System.Runtime.InteropServices;

namespace HjbLearn.Learning.Sampling;

/// <summary>A state to label.</summary>
/// <param name="Index">Its key in a checkpoint.</param>
/// <param name="State">The state.</param>
/// <param name="KeepHessian">Whether its Hessian is wanted.</param>
/// <param name="Origin">The trajectory that it was taken from, if any.</param>
internal readonly record struct Start(int Index, double[] State, bool KeepHessian, SampleOrigin? Origin = null);

/// <summary>
/// Labels starts on all cores. Each label depends on its start alone, and lands in its start's place, so neither the threads nor
/// a resumed checkpoint nor a split into shards can change a bit of the result.
/// </summary>
internal sealed class Sampler : IDisposable
{
    /// <summary>Checkpoint keys from here up are not the domain's starts.</summary>
    private const int FirstRepairKey = 1 << 30;

    private readonly SamplingSettings _settings;
    private readonly Checkpoint? _checkpoint;
    private readonly Lazy<SobolSequence> _sobol;
    private readonly Lock _progressGate = new();
    private int _completed, _total, _repairs;

    public Sampler(ControlProblem problem, SamplingSettings settings, CancellationToken cancellationToken)
    {
        cancellationToken.ThrowIfCancellationRequested();
        _settings = settings;
        Solver = new PontryaginSolver(problem, settings.Solver);
        Workers = new Workers(settings.MaxThreads, cancellationToken);
        _sobol = new(() => new SobolSequence(problem.Plant.States, settings.Seed));
        _checkpoint = settings.Checkpoint is { } path
            ? Checkpoint.Open(path, RunIdentity.Of(problem.Plant, settings))
            : null;
    }

    public PontryaginSolver Solver { get; }

    public Workers Workers { get; }

    /// <summary>The Sobol points from one index up to another. The first share of all keeps its Hessians.</summary>
    public Start[] Draw(int from, int to, int total)
    {
        int hessians = Dataset.HessianCount(_settings.HessianFraction, total);
        return [.. Enumerable.Range(from, to - from)
            .Select(i => new Start(i, _sobol.Value.Point(i, Solver.Problem.Plant.Domain), i < hessians))];
    }

    /// <summary>The next of some points, as one batch.</summary>
    public Start[] Draw(NewPoints points, int count)
    {
        int hessians = Dataset.HessianCount(_settings.HessianFraction, count);
        return [.. points.Take(count).Select((point, i) => new Start(point.Index, point.State, i < hessians))];
    }

    /// <summary>Labels states that a repair chose, as a stage of their own.</summary>
    public Dataset LabelRepairs((double[] State, SampleOrigin Origin)[] sites)
    {
        int hessians = Dataset.HessianCount(_settings.HessianFraction, sites.Length), first = FirstRepairKey + _repairs;
        _repairs += sites.Length;
        Expect(sites.Length);
        return Label(sites.Select((site, i) => new Start(first + i, site.State, i < hessians, site.Origin)).ToArray());
    }

    /// <summary>
    /// Begins a stage of so many starts, which one or more calls of <see cref="Label(ArraySegment{Start})"/> complete.
    /// </summary>
    public void Expect(int total)
    {
        (_completed, _total) = (0, total);
        if (total > 0)
            _settings.Progress?.Report(new LearningProgress(LearningStage.Sampling, 0, total));
    }

    public Dataset Label(ArraySegment<Start> starts)
    {
        var results = new (Sample? Sample, RejectedStart? Rejected)[starts.Count];
        Workers.Run(starts.Count, Workers.Threads, i =>
        {
            results[i] = Recall(starts[i]) ?? Label(starts[i]);
            if (starts[i].Origin is { } origin)
                results[i].Sample = results[i].Sample?.From(origin);
            Advance();
        });
        return new Dataset(
            results.Select(result => result.Sample).OfType<Sample>(),
            results.Select(result => result.Rejected).OfType<RejectedStart>(),
            Solver.Problem.Plant.States);
    }

    /// <summary>Runs solves that no checkpoint keeps, as a stage of their own.</summary>
    public TResult[] Solve<TStart, TResult>(TStart[] starts, Func<TStart, TResult> solve)
    {
        Expect(starts.Length);
        return Workers.Map(starts, start =>
        {
            TResult result = solve(start);
            Advance();
            return result;
        });
    }

    public void Dispose() => _checkpoint?.Dispose();

    private void Advance()
    {
        lock (_progressGate)
            _settings.Progress?.Report(new LearningProgress(LearningStage.Sampling, ++_completed, _total));
    }

    private (Sample?, RejectedStart?)? Recall(Start start) =>
        _checkpoint is not null && _checkpoint.TryGet(start.Index, out Sample? sample, out RejectedStart? rejected)
        && (sample?.State ?? rejected!.State).AsSpan().SequenceEqual(start.State)
        && (sample is null || sample.PackedHessian.IsEmpty != start.KeepHessian)
            ? (sample, rejected)
            : null;

    private (Sample?, RejectedStart?) Label(Start start)
    {
        Wanted wanted = start.KeepHessian ? Wanted.Hessian : Wanted.Nothing;
        if (Solver.TrySolve(start.State, wanted, out SolveFailure? failure, Workers.CancellationToken) is not { } solution)
        {
            var rejected = new RejectedStart([.. start.State], failure!.Reason);
            _checkpoint?.Add(start.Index, rejected);
            return (null, rejected);
        }

        var sample = new Sample(
            [.. start.State],
            solution.Value,
            ImmutableCollectionsMarshal.AsImmutableArray(solution.Gradient),
            start.KeepHessian ? ImmutableCollectionsMarshal.AsImmutableArray(solution.PackedHessian) : []);
        _checkpoint?.Add(start.Index, sample);
        return (sample, null);
    }
}
