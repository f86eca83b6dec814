using System.Collections.Concurrent;
using HjbLearn.Mpi.Calls;
using HjbLearn.Mpi.Messaging;

namespace HjbLearn.Tests;

/// <summary>A job whose ranks are threads of this process, with queues in place of MPI.</summary>
internal sealed class LocalJob(int size)
{
    /// <summary>Only a hang takes this long, and it then fails its test instead of the whole run.</summary>
    public static readonly TimeSpan Hang = TimeSpan.FromMinutes(5);

    private readonly ConcurrentQueue<(int, byte[])>[] _queues =
        [.. Enumerable.Range(0, size).Select(_ => new ConcurrentQueue<(int, byte[])>())];

    /// <summary>Every message so far.</summary>
    public ConcurrentQueue<Message> Sent { get; } = [];

    public ConcurrentQueue<int> Closed { get; } = [];

    public TaskCompletionSource<string> Aborted { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <summary>Changes a message on its way to a rank.</summary>
    public Func<int, Message, Message> Tamper { get; init; } = (_, message) => message;

    public static void WaitUntil(Func<bool> condition) => Assert.True(SpinWait.SpinUntil(condition, Hang));

    public Messenger Join(int rank, TimeSpan? heartbeat = null) => new(() => new Transport(this, rank, size), heartbeat);

    public bool HasSent(MessageKind kind) => Sent.Any(message => message.Kind == kind);

    /// <summary>Runs a program on every rank, and returns what each gave. No rank may be left in the job.</summary>
    public T[] Run<T>(Func<Member, T> program)
    {
        var results = new T[size];
        Task[] ranks = [.. Enumerable.Range(0, size).Select(rank => OwnThread.Run(() =>
        {
            Messenger messenger = Join(rank);
            try
            {
                results[rank] = program(new Member(messenger));
            }
            finally
            {
                messenger.Leave(exitCode: 0);
            }
        }))];
        Assert.True(Task.WaitAll(ranks, Hang));
        Assert.Equal(Enumerable.Range(0, size), Closed.Order());
        Assert.All(_queues, Assert.Empty);
        return results;
    }

    /// <summary>Holds a leader of one thread at its first label until some kind of message is sent.</summary>
    public Listener HoldUntil(MessageKind kind) => new(progress => WaitUntil(() => progress.Completed == 0 || HasSent(kind)));

    private sealed class Transport(LocalJob job, int own, int size) : ITransport
    {
        public int Rank => own;

        public int Size => size;

        public long BytesUnderWay => 0;

        public void Send(int rank, byte[] bytes)
        {
            Message message = job.Tamper(rank, Message.Decode(own, bytes));
            job._queues[rank].Enqueue((own, message.Encode()));
            job.Sent.Enqueue(message);
        }

        public List<(int Rank, byte[] Bytes)> Poll()
        {
            List<(int, byte[])> arrived = [];
            while (job._queues[own].TryDequeue(out (int, byte[]) next))
                arrived.Add(next);
            return arrived;
        }

        public void Close() => job.Closed.Enqueue(own);

        public void Abort(string reason) => job.Aborted.TrySetResult(reason);
    }
}
