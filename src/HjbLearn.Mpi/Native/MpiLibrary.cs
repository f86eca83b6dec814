using System.Runtime.InteropServices;

namespace HjbLearn.Mpi.Native;

/// <summary>The few calls of the system's MPI library that pass bytes between ranks, in either binary interface.</summary>
/// <remarks>
/// Open MPI's handles are pointers, and MPICH's are 32-bit numbers. Every handle is passed as a machine word, of which MPICH
/// reads the low half, so the two differ only in their constants. No call returns an error: MPI ends the job instead.
/// </remarks>
internal sealed unsafe class MpiLibrary
{
    private const int MpichWorld = 0x44000000, MpichByte = 0x4C00010D, MpichAnySource = -2, OpenMpiAnySource = -1;

    /// <summary>Where an MPI_Status has the sender, in 32-bit words.</summary>
    private const int MpichSourceField = 2, OpenMpiSourceField = 0;

    /// <summary>An MPI_Status has 5 words in MPICH, and 6 in Open MPI.</summary>
    private const int StatusWords = 8;

    /// <summary>MPI_THREAD_FUNNELED: the process has many threads, and only the one that began MPI calls it.</summary>
    private const int Funneled = 1;

    private const int Tag = 0;

    private readonly nint _handle, _world, _byte;
    private readonly int _anySource, _sourceField;
    private readonly delegate* unmanaged<byte*, int, nint, int, int, nint, nint*, int> _send, _receive;
    private readonly delegate* unmanaged<int, int, nint, int*, int*, int> _probe;
    private readonly delegate* unmanaged<int*, nint, int*, int> _count;
    private readonly delegate* unmanaged<nint*, int*, int*, int> _test;

    private MpiLibrary(nint handle, string name)
    {
        (_handle, Name) = (handle, name);
        (_world, _byte, _anySource, _sourceField) = NativeLibrary.TryGetExport(handle, "ompi_mpi_comm_world", out nint world)
            ? (world, Export("ompi_mpi_byte"), OpenMpiAnySource, OpenMpiSourceField)
            : (MpichWorld, MpichByte, MpichAnySource, MpichSourceField);
        _send = (delegate* unmanaged<byte*, int, nint, int, int, nint, nint*, int>)Export("MPI_Isend");
        _receive = (delegate* unmanaged<byte*, int, nint, int, int, nint, nint*, int>)Export("MPI_Irecv");
        _probe = (delegate* unmanaged<int, int, nint, int*, int*, int>)Export("MPI_Iprobe");
        _count = (delegate* unmanaged<int*, nint, int*, int>)Export("MPI_Get_count");
        _test = (delegate* unmanaged<nint*, int*, int*, int>)Export("MPI_Test");
    }

    public string Name { get; }

    /// <exception cref="InvalidOperationException">None of the launcher's libraries loads, or it is no MPI library.</exception>
    public static MpiLibrary Load(Launcher launcher)
    {
        List<Exception> errors = [];
        foreach (string name in launcher.Libraries)
        {
            using var handlers = new SignalHandlers();
            try
            {
                return new(NativeLibrary.Load(name), name);
            }
            catch (Exception error) when (error is DllNotFoundException or BadImageFormatException)
            {
                errors.Add(error);
            }
        }

        // The runtime's message ends with the loader's, which may name a library that this one needs.
        IEnumerable<string> causes = errors.Select(error => error.Message.TrimEnd().Split('\n')[^1]);
        throw new InvalidOperationException(
            $"WithCluster needs an MPI library, and could not load {string.Join(" or ", launcher.Libraries)}. " +
            $"{launcher.Remedy} The loader said: {string.Join("; ", causes)}",
            new AggregateException(errors));
    }

    /// <summary>Joins the job. All further calls must come from this thread.</summary>
    /// <exception cref="InvalidOperationException">Other code in the process uses MPI.</exception>
    public (int Rank, int Size) Begin()
    {
        int isBegun, provided, rank, size;
        ((delegate* unmanaged<int*, int>)Export("MPI_Initialized"))(&isBegun);
        if (isBegun != 0)
        {
            throw new InvalidOperationException(
                "Other code in this process has begun MPI, which WithCluster needs for itself. Leave that code out, or split " +
                "the starts among the ranks with WithShard instead.");
        }

        using (new SignalHandlers())
            ((delegate* unmanaged<void*, void*, int, int*, int>)Export("MPI_Init_thread"))(null, null, Funneled, &provided);
        ((delegate* unmanaged<nint, int*, int>)Export("MPI_Comm_rank"))(_world, &rank);
        ((delegate* unmanaged<nint, int*, int>)Export("MPI_Comm_size"))(_world, &size);
        return (rank, size);
    }

    /// <summary>Starts to send pinned bytes, and returns the request.</summary>
    public nint StartSend(nint bytes, int length, int rank)
    {
        nint request = 0;
        _send((byte*)bytes, length, _byte, rank, Tag, _world, &request);
        return request;
    }

    /// <summary>Starts to receive what <see cref="Probe"/> has just found into pinned bytes, and returns the request.</summary>
    public nint StartReceive(nint bytes, int length, int rank)
    {
        nint request = 0;
        _receive((byte*)bytes, length, _byte, rank, Tag, _world, &request);
        return request;
    }

    /// <summary>The sender and the size of a message that is waiting; null if there is none.</summary>
    public (int Rank, int Length)? Probe()
    {
        int* status = stackalloc int[StatusWords];
        int found, length;

        // A probe that finds nothing goes on to read the network, and only the next one sees what that brought.
        _probe(_anySource, Tag, _world, &found, status);
        if (found == 0)
            _probe(_anySource, Tag, _world, &found, status);
        if (found == 0)
            return null;
        _count(status, _byte, &length);
        return (status[_sourceField], length);
    }

    /// <summary>Whether a request is complete. One that is must not be asked about again.</summary>
    public bool Completes(nint request)
    {
        int* status = stackalloc int[StatusWords];
        int done;
        _test(&request, &done, status);
        return done != 0;
    }

    public void End() => ((delegate* unmanaged<int>)Export("MPI_Finalize"))();

    public void Abort(int exitCode) => ((delegate* unmanaged<nint, int, int>)Export("MPI_Abort"))(_world, exitCode);

    private nint Export(string symbol) => NativeLibrary.TryGetExport(_handle, symbol, out nint address)
        ? address
        : throw new InvalidOperationException(
            $"{Name} is not an MPI library: it lacks {symbol}. Set {Launcher.LibraryVariable} to the path of one, or unset it.");
}
