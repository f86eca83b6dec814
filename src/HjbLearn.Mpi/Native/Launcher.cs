using System.Globalization;

namespace HjbLearn.Mpi.Native;

/// <summary>What started this process, as its environment tells, and so which MPI libraries can talk to it.</summary>
/// <param name="Size">The number of ranks that it started; null where it does not say.</param>
/// <param name="Libraries">The files to try, in order.</param>
/// <param name="Remedy">What to do if none of them loads.</param>
internal sealed record Launcher(int? Size, string[] Libraries, string Remedy)
{
    /// <summary>The environment variable that names the library, in place of the search.</summary>
    public const string LibraryVariable = "HJBLEARN_MPI_LIBRARY";

    private const string InstallOpenMpi = "Open MPI (apt install openmpi-bin)", InstallMpich = "MPICH (apt install mpich)";

    private const string Elsewhere =
        $"On a cluster, load its MPI module, or set {LibraryVariable} to the path of the library.";

    /// <summary>The fewest ranks that the job can have, by this one's number and by the count on its machine.</summary>
    public int LeastSize { get; init; } = 1;

    private static string[] OpenMpi =>
        OperatingSystem.IsWindows() ? []
        : OperatingSystem.IsMacOS() ? ["libmpi.40.dylib"]
        : ["libmpi.so.40"];

    /// <summary>Intel MPI and a cluster's own MPICH are libmpi.so.12, and go before the distribution's libmpich.so.12.</summary>
    private static string[] Mpich =>
        OperatingSystem.IsWindows() ? ["msmpi.dll", "impi.dll"]
        : OperatingSystem.IsMacOS() ? ["libmpi.12.dylib"]
        : ["libmpi.so.12", "libmpich.so.12"];

    /// <summary>An mpirun inside a Slurm job leaves Slurm's variables in place, so its own are read first.</summary>
    /// <param name="variable">Reads the environment.</param>
    /// <param name="installation">The launcher's own, whose libraries go before those that the system's loader finds.</param>
    public static Launcher Detect(Func<string, string?> variable, Installation? installation = null)
    {
        int? Number(string name) => int.TryParse(variable(name), CultureInfo.InvariantCulture, out int number) ? number : null;
        string[] Files(params string[] names) => [.. installation?.Find(names) ?? [], .. names];

        // A launcher that is reached by a port gives only an ID, and those of MVAPICH and Cray have variables of their own.
        int? mpichRank = Number("PMI_RANK") ?? Number("PMI_ID") ?? Number("MPIRUN_RANK");
        int? rank = mpichRank ?? Number("PMIX_RANK") ?? Number("PALS_RANKID"), tasks = Number("SLURM_STEP_NUM_TASKS");
        const string Either = $"Install {InstallOpenMpi}, {InstallMpich} or, on Windows, Microsoft MPI. {Elsewhere}";
        Launcher? found =
            Number("OMPI_COMM_WORLD_SIZE") is { } size
                ? new(size, Files(OpenMpi), $"The launcher is Open MPI's, so install {InstallOpenMpi} on every node. {Elsewhere}")
            : mpichRank is not null || variable("PMI_PORT") is not null
                ? new(
                    Number("PMI_SIZE") ?? (variable("PMI_PORT") is null ? tasks : null),
                    Files([.. Mpich, .. tasks is null ? [] : OpenMpi]), Either)
            : rank is not null || tasks is not null
                ? new(tasks, Files([.. OpenMpi, .. Mpich]), Either)
            : null;

        // A named library is asked for the size itself, which serves a launcher that is not known here.
        found = variable(LibraryVariable) is { Length: > 0 } path
            ? new(found?.Size, [path], $"Set {LibraryVariable} to the path of an MPI library, or unset it.")
            : found ?? new(1, Files([.. OpenMpi, .. Mpich]), Either);
        return found with { LeastSize = Math.Max(1 + (rank ?? 0), Number("MPI_LOCALNRANKS") ?? 1) };
    }

    /// <summary>A library that cannot talk to its launcher takes each process for a job of its own.</summary>
    /// <exception cref="InvalidOperationException">The library counts other ranks than the launcher started.</exception>
    public void RequireSize(int size, string library)
    {
        if (Size is null ? size < LeastSize : size != Size)
        {
            string started = Size is null ? $"at least {LeastSize}" : $"{Size}";
            throw new InvalidOperationException(
                $"The launcher started {started} ranks, but {library} sees {size}, so the two do not belong together. Use that " +
                $"library's own mpirun, give srun its --mpi option, or set {LibraryVariable} to the launcher's library.");
        }
    }
}
