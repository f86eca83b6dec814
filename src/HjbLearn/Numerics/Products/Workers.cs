using System.Runtime.ExceptionServices;

namespace HjbLearn.Numerics.Products;

/// <summary>
/// How a dense computation runs: on how many threads, with which vector width, until when, and who hears of its progress.
/// No result depends on the number of threads, because tasks write disjoint outputs and no sum is split between them.
/// </summary>
internal sealed record Workers
{
    // Waking a thread costs some tens of microseconds, which is about this many operations.
    private const double OperationsPerThread = 1e6;

    /// <param name="maxThreads">The most threads to use; null for every core.</param>
    /// <param name="cancellationToken">Checked before each task; tasks take milliseconds.</param>
    public Workers(int? maxThreads = null, CancellationToken cancellationToken = default)
    {
        Threads = Math.Clamp(maxThreads ?? int.MaxValue, 1, Environment.ProcessorCount);
        CancellationToken = cancellationToken;
    }

    public int Threads { get; init; }

    public CancellationToken CancellationToken { get; init; }

    public TileKernel Kernel { get; init; } = TileKernel.Widest;

    /// <summary>Told of each batch of floating-point operations as it ends, on the thread that started the computation.</summary>
    public Action<double>? OnWork { get; init; }

    /// <summary>The other processes that <see cref="Share"/> hands tasks to; null outside a cluster.</summary>
    public IRanks? Ranks { get; init; }

    /// <summary>For use inside a task: one thread, no other rank, and no reports.</summary>
    public Workers Alone =>
        Threads == 1 && OnWork is null && Ranks is null ? this : this with { Threads = 1, OnWork = null, Ranks = null };

    /// <summary>How many threads a job of this many operations is worth.</summary>
    public int ThreadsFor(double operations) => (int)Math.Clamp(operations / OperationsPerThread, 1, Threads);

    /// <summary>Runs tasks 0 to count − 1, started in that order, and reports their operations.</summary>
    public void For(int count, double operations, Action<int> task)
    {
        Run(count, ThreadsFor(operations), task);
        OnWork?.Invoke(operations);
    }

    /// <summary>The result of a task for each item, on all the threads.</summary>
    public TResult[] Map<TItem, TResult>(TItem[] items, Func<TItem, TResult> task)
    {
        var results = new TResult[items.Length];
        Run(items.Length, Threads, i => results[i] = task(items[i]));
        return results;
    }

    /// <summary>The result of a task for each item, on all the threads of all the ranks.</summary>
    /// <param name="items">The items.</param>
    /// <param name="here">The task.</param>
    /// <param name="request">Describes an item's task to another rank.</param>
    /// <param name="reply">The same result as the task's, from that rank's answer.</param>
    public TResult[] Share<TItem, TResult>(
        TItem[] items, Func<TItem, TResult> here, Func<TItem, byte[]> request, Func<TItem, byte[], TResult> reply)
    {
        if (Ranks is null)
            return Map(items, here);
        var results = new TResult[items.Length];
        Ranks.Share(
            this, items.Length, i => results[i] = here(items[i]), i => request(items[i]),
            (i, answer) => results[i] = reply(items[i], answer));
        return results;
    }

    /// <summary>Runs tasks 0 to count − 1 on up to the given number of threads. None is still running when this ends.</summary>
    public void Run(int count, int threads, Action<int> task)
    {
        threads = Math.Min(threads, count);
        if (threads > 1)
        {
            new Batch(count, task, CancellationToken).Run(threads);
            return;
        }

        for (int i = 0; i < count; i++)
        {
            CancellationToken.ThrowIfCancellationRequested();
            task(i);
        }
    }

    /// <summary>
    /// The caller works too, and waits for tasks, not for threads: a busy pool only makes it slower. Unlike Parallel.For, it
    /// spins through the short wait for the last task, of which a factorisation has thousands.
    /// </summary>
    private sealed class Batch(int count, Action<int> task, CancellationToken cancellationToken) : IThreadPoolWorkItem
    {
        private int _started;
        private int _finished;
        private volatile ExceptionDispatchInfo? _failure;

        public void Run(int threads)
        {
            for (int i = 1; i < threads; i++)
                ThreadPool.UnsafeQueueUserWorkItem(this, preferLocal: false);
            Execute();

            // A wait of thousands of yields means that the last task has lost its core, so make room for it.
            for (SpinWait wait = default; Volatile.Read(ref _finished) < count;)
                wait.SpinOnce(sleep1Threshold: 5000);
            _failure?.Throw();
        }

        public void Execute()
        {
            for (int i; (i = Interlocked.Increment(ref _started) - 1) < count; Interlocked.Increment(ref _finished))
            {
                if (_failure is not null)
                    continue;
                try
                {
                    cancellationToken.ThrowIfCancellationRequested();
                    task(i);
                }
                catch (Exception error)
                {
                    _failure = ExceptionDispatchInfo.Capture(error);
                }
            }
        }
    }
}
