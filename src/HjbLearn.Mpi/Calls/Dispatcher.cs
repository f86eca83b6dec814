using System.Collections.Concurrent;
using HjbLearn.Mpi.Messaging;

namespace HjbLearn.Mpi.Calls;

/// <summary>Hands out the leader's tasks in their order, to its own threads and to the workers', as each comes free.</summary>
/// <remarks>
/// While tasks are plenty, each thread of a worker has some waiting, so that it never idles for a message. It has fewer as they
/// run out, and the last go only to free threads, since one that waited behind a slow solve would hold up every rank.
/// </remarks>
/// <param name="messenger">The leader's.</param>
/// <param name="call">The number of the call.</param>
/// <param name="threads">The threads of each rank.</param>
internal sealed class Dispatcher(Messenger messenger, int call, int[] threads) : IRanks, IDisposable
{
    /// <summary>The most tasks for a thread. So many labels of a millisecond or two outlast a message's round trip.</summary>
    private const int MaxHeld = 8;

    /// <summary>A task waits for a thread only if every thread has so many left to do meanwhile.</summary>
    private const int LeftForEachWaiting = 2;

    private readonly BlockingCollection<Message> _answers = [];
    private readonly int _allThreads = threads.Sum();

    /// <summary>Passes on a worker's answer, from any thread.</summary>
    public void Accept(Message answer) => _answers.Add(answer);

    public void Share(Workers workers, int count, Action<int> here, Func<int, byte[]> request, Action<int, byte[]> reply)
    {
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(workers.CancellationToken);
        int own = Math.Min(Math.Min(threads[Messenger.Leader], workers.Threads), count), taken = own, unanswered = 0;
        var held = new int[threads.Length];
        int Next() => Interlocked.Increment(ref taken) - 1;

        bool Offer(int rank)
        {
            int depth = Math.Min(1 + (count - Volatile.Read(ref taken)) / (LeftForEachWaiting * _allThreads), MaxHeld);
            int task = held[rank] < depth * threads[rank] ? Next() : count;
            if (task >= count)
                return false;
            messenger.Send(rank, new(MessageKind.Work, call, task, request(task)));
            (held[rank], unanswered) = (held[rank] + 1, unanswered + 1);
            return true;
        }

        void Work(int first) => StopOnFailure(stop, () =>
        {
            for (int task = first; task < count; task = Next())
            {
                stop.Token.ThrowIfCancellationRequested();
                here(task);
            }
        });

        void Deal() => StopOnFailure(stop, () =>
        {
            // One task a rank in each pass, so that a few tasks spread over many ranks.
            for (int[] open = Peers.Of(Messenger.Leader, threads.Length); open.Length > 0;)
                open = [.. open.Where(Offer)];
            while (unanswered > 0)
            {
                Message answer = _answers.Take(stop.Token);
                (held[answer.Sender], unanswered) = (held[answer.Sender] - 1, unanswered - 1);
                Offer(answer.Sender);
                reply(answer.Number, answer.Body);
            }
        });

        Task[] all = [OwnThread.Run(Deal), .. Enumerable.Range(0, own).Select(first => OwnThread.Run(() => Work(first)))];
        Task.WhenAll(all).GetAwaiter().GetResult();
        workers.CancellationToken.ThrowIfCancellationRequested();
    }

    public void Dispose() => _answers.Dispose();

    /// <summary>A thread that fails stops the others, which end quietly, so that its exception is the one thrown.</summary>
    private static void StopOnFailure(CancellationTokenSource stop, Action work)
    {
        try
        {
            work();
        }
        catch (Exception error)
        {
            if (error is OperationCanceledException && stop.IsCancellationRequested)
                return;
            stop.Cancel();
            throw;
        }
    }
}
