using System.Diagnostics;

namespace HjbLearn.Mpi.Messaging;

/// <summary>
/// Whether the ranks that this one talks to are alive, and whether they are leaving. The leader's peers are all the workers, and
/// a worker's peer is the leader. Only the messenger's thread calls it.
/// </summary>
/// <remarks>
/// Peers exchange heartbeats, so that a rank which dies ends the job even where the launcher does not see to that. To leave:
/// <code>
/// 1. Each rank says Goodbye to its peers as its program ends.
/// 2. The leader, having said it and heard it from all, sends Last. Each worker answers with Last.
/// 3. Whoever has sent Last and heard it from every peer has nothing under way, and closes the transport.
/// </code>
/// So a rank that ends early sleeps, where MPI_Finalize would spin.
/// </remarks>
internal sealed class Peers(ITransport transport, TimeSpan? heartbeat)
{
    /// <summary>
    /// Two minutes of them, far more than a garbage collection or a congested network takes. They are counted as this rank sends
    /// its own, so a job that is suspended as a whole misses none.
    /// </summary>
    private const int MaxMissedHeartbeats = 60;

    /// <summary>Seldom enough that those of many workers cost the leader little.</summary>
    private static readonly TimeSpan UsualHeartbeat = TimeSpan.FromSeconds(2);

    private readonly TimeSpan _heartbeat = heartbeat ?? UsualHeartbeat;
    private readonly int[] _ranks = Of(transport.Rank, transport.Size), _missed = new int[transport.Size];
    private readonly HashSet<int> _saidGoodbye = [], _saidLast = [];
    private readonly Stopwatch _sinceHeartbeat = Stopwatch.StartNew();
    private bool _sentLast;

    public bool HaveParted => _sentLast && _saidLast.Count == _ranks.Length;

    public static int[] Of(int rank, int size) =>
        rank == Messenger.Leader ? [.. Enumerable.Range(1, size - 1)] : [Messenger.Leader];

    /// <summary>Notes a message, and tells whether it is also for the program.</summary>
    public bool Hear(Message message)
    {
        _missed[message.Sender] = 0;
        if (message.Kind == MessageKind.Goodbye)
            _saidGoodbye.Add(message.Sender);
        if (message.Kind == MessageKind.Last)
            _saidLast.Add(message.Sender);
        return message.Kind is not (MessageKind.Heartbeat or MessageKind.Last);
    }

    /// <summary>Sends a heartbeat if one is due. Returns why the job must end, if a peer has missed too many.</summary>
    public string? CheckPulse()
    {
        if (_sinceHeartbeat.Elapsed < _heartbeat)
            return null;
        _sinceHeartbeat.Restart();
        if (!_sentLast)
            Tell(MessageKind.Heartbeat);
        foreach (int rank in _ranks.Except(_saidLast))
        {
            if (++_missed[rank] > MaxMissedHeartbeats)
            {
                return $"Rank {transport.Rank} ends the job, because rank {rank} has been silent for " +
                    $"{Show.Number(MaxMissedHeartbeats * _heartbeat.TotalSeconds)} s. Its process or its node may have died. " +
                    "Start the job again; WithCheckpoint makes it resume.";
            }
        }

        return null;
    }

    /// <summary>Takes step 2 once its time has come. This rank must have said goodbye.</summary>
    public void PartIfDue()
    {
        if (_sentLast || (transport.Rank == Messenger.Leader ? _saidGoodbye : _saidLast).Count < _ranks.Length)
            return;
        Tell(MessageKind.Last);
        _sentLast = true;
    }

    private void Tell(MessageKind kind)
    {
        byte[] bytes = new Message(kind, 0, 0, []).Encode();
        foreach (int rank in _ranks)
            transport.Send(rank, bytes);
    }
}
