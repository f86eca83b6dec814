using System.Runtime.InteropServices;
using HjbLearn.Mpi.Messaging;

namespace HjbLearn.Mpi.Native;

/// <summary>Carries messages with MPI's non-blocking calls. The others spin, and wait for a dead rank for ever.</summary>
internal sealed class MpiTransport : ITransport
{
    /// <summary>A launcher that is told to abort may drop output that it has not yet passed on.</summary>
    private static readonly TimeSpan TimeToPrint = TimeSpan.FromSeconds(0.3);

    private readonly MpiLibrary _mpi;
    private readonly List<Transfer> _sends = [], _receives = [];

    private MpiTransport(MpiLibrary mpi)
    {
        _mpi = mpi;
        (Rank, Size) = mpi.Begin();
    }

    public int Rank { get; }

    public int Size { get; }

    public long BytesUnderWay => _sends.Concat(_receives).Sum(transfer => (long)transfer.Bytes.Length);

    /// <exception cref="InvalidOperationException">There is no library that suits the launcher.</exception>
    public static MpiTransport Open(Launcher launcher)
    {
        var transport = new MpiTransport(MpiLibrary.Load(launcher));
        launcher.RequireSize(transport.Size, transport._mpi.Name);
        return transport;
    }

    public void Send(int rank, byte[] bytes) => _sends.Add(Start(_mpi.StartSend, rank, bytes));

    public List<(int Rank, byte[] Bytes)> Poll()
    {
        while (_mpi.Probe() is var (rank, length))
            _receives.Add(Start(_mpi.StartReceive, rank, new byte[length]));
        _sends.RemoveAll(Completes);

        // A short message can be complete before a long one that its rank sent earlier, and must then wait.
        List<(int, byte[])> arrived = [];
        HashSet<int> waiting = [];
        _receives.RemoveAll(transfer =>
        {
            bool isDue = !waiting.Contains(transfer.Rank) && Completes(transfer);
            if (isDue)
                arrived.Add((transfer.Rank, transfer.Bytes));
            else
                waiting.Add(transfer.Rank);
            return isDue;
        });
        return arrived;
    }

    public void Close() => _mpi.End();

    public void Abort(string reason)
    {
        Console.Error.WriteLine(reason);
        Thread.Sleep(TimeToPrint);
        _mpi.Abort(exitCode: 1);
    }

    private static Transfer Start(Func<nint, int, int, nint> start, int rank, byte[] bytes)
    {
        var pin = GCHandle.Alloc(bytes, GCHandleType.Pinned);
        return new(rank, bytes, pin, start(pin.AddrOfPinnedObject(), bytes.Length, rank));
    }

    private bool Completes(Transfer transfer)
    {
        if (!_mpi.Completes(transfer.Request))
            return false;
        transfer.Pin.Free();
        return true;
    }

    private sealed record Transfer(int Rank, byte[] Bytes, GCHandle Pin, nint Request);
}
