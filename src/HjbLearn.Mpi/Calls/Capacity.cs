using System.Diagnostics;
using HjbLearn.Mpi.Native;

namespace HjbLearn.Mpi.Calls;

/// <summary>The cores that a rank may label on.</summary>
/// <param name="Place">The same for ranks that a launcher has put on the same cores of one machine.</param>
/// <param name="Cores">Their number, or the user's limit if that is less.</param>
/// <param name="IsChosen">Whether the user has set a limit.</param>
internal sealed record Capacity(string Place, int Cores, bool IsChosen)
{
    public static Capacity Here(int? maxThreads)
    {
        // ProcessorAffinity has 64 bits, so on Linux it would put all the ranks beyond processor 63 in one place.
        using var process = Process.GetCurrentProcess();
        string? cores =
            OperatingSystem.IsWindows() ? $"{process.ProcessorAffinity}" : ProcessStatus.Read("self", "Cpus_allowed_list");
        return new($"{Environment.MachineName} {cores}", new Workers(maxThreads).Threads, maxThreads is not null);
    }

    /// <summary>The threads of each rank. Those in one place divide its cores, unless the user has chosen.</summary>
    public static int[] Divide(Capacity[] ranks)
    {
        var threads = new int[ranks.Length];
        foreach (int[] place in Enumerable.Range(0, ranks.Length).GroupBy(rank => ranks[rank].Place).Select(Enumerable.ToArray))
        {
            // Cores that are left over go to the last ranks, since the first may be the leader, which has more to do.
            foreach ((int order, int rank) in place.Index())
            {
                (_, int cores, bool isChosen) = ranks[rank];
                threads[rank] = isChosen ? cores : Math.Max(1, (cores + order) / place.Length);
            }
        }

        return threads;
    }
}
