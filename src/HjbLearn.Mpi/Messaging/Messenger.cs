using System.Diagnostics;

namespace HjbLearn.Mpi.Messaging;

/// <summary>
/// The one thread of a process that uses the transport. It runs from joining the job to leaving it, whatever the program does
/// meanwhile, and sleeps between its polls. Thread-safe.
/// </summary>
internal sealed class Messenger
{
    public const int Leader = 0;

    /// <summary>A pause is the time since the last message divided by this, so it adds that share at most to any wait.</summary>
    private const int PauseDivisor = 8;

    /// <summary>
    /// In milliseconds. Waking more often than the first takes several percent from a thread that labels on the same core. At the
    /// second an idle rank uses next to no processor.
    /// </summary>
    private const int ShortestPause = 5, LongestPause = 20;

    /// <summary>More bytes than this may move in many pieces, one a poll, so the pause is then the least there is.</summary>
    private const int Bulk = 1 << 16, BulkPause = 1;

    /// <summary>Until they join, the ranks run one program alike, so they arrive close together or never.</summary>
    private static readonly TimeSpan TimeToJoin = TimeSpan.FromMinutes(10);

    /// <summary>If aborting has not ended this process by then, it goes on to crash, which a launcher also acts on.</summary>
    private static readonly TimeSpan TimeToAbort = TimeSpan.FromSeconds(10);

    private readonly Thread _thread;

    /// <summary>Its lock guards the two fields below too, and its pulse ends a pause.</summary>
    private readonly List<(int Rank, byte[] Bytes)> _outbox = [];

    private bool _isLeaving;
    private string? _abortReason;

    /// <summary>Joins the job.</summary>
    /// <param name="open">Opens the transport, which may wait for the other ranks.</param>
    /// <param name="heartbeat">The time between heartbeats; null for the usual.</param>
    /// <exception cref="InvalidOperationException">The transport cannot be opened.</exception>
    public Messenger(Func<ITransport> open, TimeSpan? heartbeat = null)
    {
        var joined = new TaskCompletionSource<(int, int)>();
        _thread = new Thread(() =>
        {
            try
            {
                ITransport transport = open();
                joined.SetResult((transport.Rank, transport.Size));
                Run(transport, new Peers(transport, heartbeat));
            }
            catch (Exception error) when (!joined.Task.IsCompleted)
            {
                joined.SetException(error);
            }
        })
        { IsBackground = true, Name = "HjbLearn messenger" };
        _thread.Start();
        if (Task.WaitAny([joined.Task], TimeToJoin) < 0)
        {
            throw new InvalidOperationException(
                $"Some rank has not joined the job after {TimeToJoin.TotalMinutes} minutes, and may have ended. Read " +
                "Cluster.Rank at the start of the program, before any long work or early return.");
        }

        (Rank, Size) = joined.Task.GetAwaiter().GetResult();
    }

    public int Rank { get; }

    public int Size { get; }

    public Inbox Inbox { get; } = new();

    public void Send(int rank, Message message) => Post([rank], message);

    /// <summary>Sends from the leader to every worker, or from a worker to the leader.</summary>
    public void SendToPeers(Message message) => Post(Peers.Of(Rank, Size), message);

    /// <summary>Says goodbye, and sleeps until every rank has.</summary>
    public void Leave(int exitCode)
    {
        lock (_outbox)
        {
            SendToPeers(new(MessageKind.Goodbye, 0, exitCode, []));
            _isLeaving = true;
        }

        _thread.Join();
    }

    /// <summary>Ends the job, with a reason for the user.</summary>
    public void Abort(string reason)
    {
        lock (_outbox)
        {
            _abortReason ??= reason;
            Monitor.Pulse(_outbox);
        }

        if (Thread.CurrentThread != _thread)
            _thread.Join(TimeToAbort);
    }

    private void Post(int[] ranks, Message message)
    {
        byte[] bytes = message.Encode();
        lock (_outbox)
        {
            if (!_isLeaving)
                _outbox.AddRange(ranks.Select(rank => (rank, bytes)));
            Monitor.Pulse(_outbox);
        }
    }

    private void Run(ITransport transport, Peers peers)
    {
        var quiet = Stopwatch.StartNew();
        while (!peers.HaveParted || transport.BytesUnderWay > 0)
        {
            long pause = transport.BytesUnderWay > Bulk
                ? BulkPause
                : Math.Clamp(quiet.ElapsedMilliseconds / PauseDivisor, ShortestPause, LongestPause);
            ((int, byte[])[] outgoing, bool isLeaving, string? reason) = Await((int)pause);
            if ((reason ?? peers.CheckPulse()) is { } why)
            {
                transport.Abort(why);
                return;
            }

            foreach ((int rank, byte[] bytes) in outgoing)
                transport.Send(rank, bytes);
            Message[] incoming = [.. transport.Poll().Select(each => Message.Decode(each.Rank, each.Bytes)).Where(peers.Hear)];
            Array.ForEach(incoming, Inbox.Add);
            if (isLeaving)
                peers.PartIfDue();
            if (outgoing.Length + incoming.Length > 0)
                quiet.Restart();
        }

        transport.Close();
    }

    /// <summary>What the program has asked for, after a pause if it is nothing new.</summary>
    private ((int, byte[])[] Outgoing, bool IsLeaving, string? AbortReason) Await(int milliseconds)
    {
        lock (_outbox)
        {
            if (_outbox.Count == 0)
                Monitor.Wait(_outbox, milliseconds);
            (int, byte[])[] outgoing = [.. _outbox];
            _outbox.Clear();
            return (outgoing, _isLeaving, _abortReason);
        }
    }
}
