using HjbLearn.Mpi.Calls;
using HjbLearn.Mpi.Messaging;
using HjbLearn.Mpi.Native;

namespace HjbLearn.Mpi;

/// <summary>
/// The MPI job that this process is a rank of. The first use of any member joins it, which waits for the other ranks; the end of
/// the process leaves it. A program that no launcher started is a job of one rank. Thread-safe.
/// </summary>
public static class Cluster
{
    private static readonly Lazy<Member?> Joined = new(Join);

    /// <summary>This process's number, from 0.</summary>
    /// <inheritdoc cref="WithCluster" path="/exception"/>
    public static int Rank => Joined.Value?.Rank ?? 0;

    /// <summary>The number of ranks.</summary>
    /// <inheritdoc cref="WithCluster" path="/exception"/>
    public static int Size => Joined.Value?.Size ?? 1;

    /// <summary>Whether this is rank 0, which fits, reports progress and keeps the checkpoint. Let it print and save.</summary>
    /// <inheritdoc cref="WithCluster" path="/exception"/>
    public static bool IsLeader => Rank == 0;

    /// <summary>
    /// Has all the ranks of the job label for <see cref="Hjb.Learn"/> and <see cref="Hjb.Generate"/>. Each rank must make the
    /// same calls, one at a time and in the same order, and each gets the result that one machine would, bit for bit. A call that
    /// fails or is cancelled on one rank throws on all.
    /// </summary>
    /// <param name="hjb">The settings, which must be alike on every rank but for threads, progress and the checkpoint.</param>
    /// <exception cref="InvalidOperationException">No MPI library is installed, or none that suits the launcher.</exception>
    public static Hjb WithCluster(this Hjb hjb)
    {
        ArgumentNullException.ThrowIfNull(hjb);
        return Joined.Value is { } member ? hjb.On(member) : hjb;
    }

    /// <summary>Null for a job of one rank. It loads the library too, so that a lack shows before a job is queued.</summary>
    private static Member? Join()
    {
        Launcher launcher = Launcher.Detect(Environment.GetEnvironmentVariable, Installation.Here());
        if (launcher.Size == 1)
        {
            MpiLibrary.Load(launcher);
            return null;
        }

        var messenger = new Messenger(() => MpiTransport.Open(launcher));
        AppDomain.CurrentDomain.ProcessExit += (_, _) => messenger.Leave(Environment.ExitCode);
        AppDomain.CurrentDomain.UnhandledException += (_, crash) =>
            messenger.Abort($"Rank {messenger.Rank} ends the job with an unhandled exception. {crash.ExceptionObject}");
        return new Member(messenger);
    }
}
