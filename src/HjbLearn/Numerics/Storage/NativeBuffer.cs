using System.Runtime.InteropServices;

namespace HjbLearn.Numerics.Storage;

/// <summary>
/// Zeroed doubles outside the managed heap, aligned to a cache line. They may pass 2 GB, and go back to the system at once when
/// disposed. There is no finaliser, because views hold raw pointers that the collector cannot see: always dispose.
/// </summary>
internal sealed unsafe partial class NativeBuffer : IDisposable
{
    public const int LineBytes = 64;
    public const int LineDoubles = LineBytes / sizeof(double);

    private const int HugePageBytes = 2 << 20;
    private const int AdviseHugePages = 14;

    private void* _allocation;

    public NativeBuffer(long length)
    {
        nuint bytes = checked((nuint)length * sizeof(double));
        bool huge = bytes >= 2 * HugePageBytes && OperatingSystem.IsLinux();
        nuint alignment = huge ? HugePageBytes : (nuint)LineBytes;
        _allocation = NativeMemory.AllocZeroed(bytes + alignment);
        Start = Align(_allocation, alignment);
        if (huge)
            AskForHugePages(Start, bytes);
    }

    public double* Start { get; private set; }

    public static double* Align(void* address, nuint alignment) => (double*)(((nuint)address + alignment - 1) & ~(alignment - 1));

    /// <summary>
    /// The gap between columns: whole cache lines, and no multiple of 1 KB, which would crowd a row into few sets.
    /// </summary>
    public static nint ColumnStep(int rows)
    {
        nint step = ((nint)rows + LineDoubles - 1) / LineDoubles * LineDoubles;
        return step % 128 == 0 ? step + LineDoubles : step;
    }

    public void Dispose()
    {
        NativeMemory.Free(_allocation);
        _allocation = Start = null;
    }

    // With 4 KB pages each column of a large matrix costs its own page fault and its own entry in the address cache.
    private static void AskForHugePages(void* start, nuint bytes)
    {
        try
        {
            _ = Advise(start, bytes, AdviseHugePages);
        }
        catch (Exception error) when (error is DllNotFoundException or EntryPointNotFoundException)
        {
            // It was only advice.
        }
    }

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(void* start, nuint bytes, int advice);
}
