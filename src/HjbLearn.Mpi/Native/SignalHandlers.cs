using System.Runtime.InteropServices;

namespace HjbLearn.Mpi.Native;

/// <summary>
/// Notes the process's signal handlers, and puts them back when disposed. The network libraries under MPI take them over as they
/// load, to print backtraces. The runtime needs them: without, a NullReferenceException that is caught would kill the process.
/// </summary>
internal sealed partial class SignalHandlers : IDisposable
{
    /// <summary>A struct sigaction has 152 bytes on Linux, and fewer elsewhere.</summary>
    private const int ActionBytes = 256;

    /// <summary>SIGHUP, SIGINT, SIGILL, SIGABRT, SIGBUS, SIGFPE, SIGSEGV and SIGTERM.</summary>
    private static readonly int[] Signals =
        OperatingSystem.IsWindows() ? [] : [1, 2, 4, 6, OperatingSystem.IsLinux() ? 7 : 10, 8, 11, 15];

    private readonly List<(int Signal, byte[] Action)> _noted = [];

    public SignalHandlers()
    {
        foreach (int signal in Signals)
        {
            var action = new byte[ActionBytes];
            if (Exchange(signal, null, action) == 0)
                _noted.Add((signal, action));
        }
    }

    public void Dispose()
    {
        foreach ((int signal, byte[] action) in _noted)
            _ = Exchange(signal, action, null);
    }

    [LibraryImport("libc", EntryPoint = "sigaction")]
    private static partial int Exchange(int signal, [In] byte[]? action, [Out] byte[]? previous);
}
