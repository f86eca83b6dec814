namespace HjbLearn.Support;

/// <summary>The bytes that the work may take. The runtime is slow to say, so it is asked once.</summary>
/// <param name="Managed">In arrays and objects. A container, or <c>GCHeapHardLimit</c>, keeps this below the total.</param>
/// <param name="Total">In those and in native memory together: what the machine, or its container, has.</param>
internal sealed record MemoryLimit(double Managed, double Total)
{
    /// <summary>The rest is for the runtime, the data and the system.</summary>
    private const double UsableShare = 0.9;

    public static MemoryLimit OfProcess { get; } = From(GC.GetGCMemoryInfo());

    /// <summary>The load that the runtime calls high is about that share of the machine's memory, whatever the heap's.</summary>
    private static MemoryLimit From(GCMemoryInfo memory) =>
        new(UsableShare * memory.TotalAvailableMemoryBytes, memory.HighMemoryLoadThresholdBytes);
}
