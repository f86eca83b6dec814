using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace HjbLearn.Support;

/// <summary>The system's calls on files that .NET lacks, or whose failure it does not report.</summary>
internal static partial class Disk
{
    /// <summary>
    /// Calls are looked up as the process's own are, and not in libc alone, since a file system may be a preloaded library.
    /// </summary>
    private const string Process = "process";

    /// <summary>EINTR, and EINVAL, by which a file system says that it has nothing to flush.</summary>
    private const int Interrupted = 4, Invalid = 22;

    /// <summary>Linux's O_WRONLY, O_CLOEXEC and __O_TMPFILE; and its AT_FDCWD and AT_SYMLINK_FOLLOW.</summary>
    private const int WriteOnly = 1, CloseOnExec = 0x80000, Unnamed = 0x400000, WorkingFolder = -100, FollowLink = 0x400;

    /// <summary>Reading and writing for all, less the umask, as for any new file.</summary>
    private const int UsualMode = 0b110_110_110;

    static Disk() => NativeLibrary.SetDllImportResolver(
        typeof(Disk).Assembly, (name, _, _) => name == Process ? NativeLibrary.GetMainProgramHandle() : 0);

    /// <summary>Linux's O_DIRECTORY.</summary>
    private static int InFolder =>
        RuntimeInformation.ProcessArchitecture is Architecture.Arm or Architecture.Arm64 or Architecture.Ppc64le
            ? 0x4000
            : 0x10000;

    /// <summary>ENOTSUP.</summary>
    private static int Unsupported => OperatingSystem.IsLinux() ? 95 : 45;

    /// <summary>
    /// Waits until the disk has a file. A network file system may report a full disk or a quota only now, and on Unix
    /// <see cref="RandomAccess.FlushToDisk"/> passes over that.
    /// </summary>
    /// <exception cref="IOException">The disk does not have it.</exception>
    public static void Flush(SafeFileHandle file, string path)
    {
        while (!OperatingSystem.IsWindows() && Sync(file) != 0)
        {
            int error = Marshal.GetLastPInvokeError();
            if (error == Invalid || error == Unsupported)
                break;
            if (error != Interrupted)
                throw Failure(path, error);
        }

        // Windows has no fsync, and that of macOS stops at the drive's cache.
        if (!OperatingSystem.IsLinux())
            RandomAccess.FlushToDisk(file);
    }

    /// <summary>A file that vanishes with its handle unless it is given a <see cref="Name"/>; null where there is none.</summary>
    public static SafeFileHandle? CreateUnnamed(string folder) =>
        OperatingSystem.IsLinux() && Open(folder, WriteOnly | CloseOnExec | Unnamed | InFolder, UsualMode) is >= 0 and var file
            ? new(file, ownsHandle: true)
            : null;

    public static void Name(SafeFileHandle unnamed, string name, string path)
    {
        if (Link(WorkingFolder, $"/proc/self/fd/{unnamed.DangerousGetHandle()}", WorkingFolder, name, FollowLink) != 0)
            throw Failure(path, Marshal.GetLastPInvokeError());
    }

    private static IOException Failure(string path, int error) =>
        new($"Cannot write {path}: {Marshal.GetPInvokeErrorMessage(error)}. Make room, or use another disk.", error);

    [LibraryImport(Process, EntryPoint = "fsync", SetLastError = true)]
    private static partial int Sync(SafeFileHandle file);

    [LibraryImport(Process, EntryPoint = "open", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Open(string path, int flags, int mode);

    [LibraryImport(Process, EntryPoint = "linkat", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Link(int fromFolder, string from, int toFolder, string to, int flags);
}
