namespace HjbLearn.Mpi.Native;

/// <summary>
/// Where an MPI is installed. Conda, Spack and Homebrew put their libraries beside their launcher, and do not tell the system's
/// loader, since a program in C is linked with that path.
/// </summary>
/// <param name="Launcher">The path of one of its launcher's programs, or of a link to one.</param>
internal sealed record Installation(string Launcher)
{
    /// <summary>How the programs begin that start ranks: on the launcher's machine, and on the others.</summary>
    private static readonly string[] Programs = ["mpiexec", "mpirun", "hydra_", "orte", "prte"];

    private static readonly string[] LibraryFolders = ["lib", "lib64", "lib/release"];

    /// <summary>That of the launcher among this process's ancestors, or else of the mpiexec on the path; null for none.</summary>
    public static Installation? Here() => Of(Ancestors(), Environment.GetEnvironmentVariable("PATH"));

    /// <param name="ancestors">The programs that started this one, the nearest first.</param>
    /// <param name="searchPath">The variable PATH.</param>
    public static Installation? Of(IEnumerable<string> ancestors, string? searchPath) => ancestors
        .Where(program => Programs.Any(name => Path.GetFileName(program).StartsWith(name, StringComparison.Ordinal)))
        .Concat((searchPath ?? "").Split(Path.PathSeparator).Where(Path.IsPathRooted).Select(bin => Path.Combine(bin, "mpiexec")))
        .Where(File.Exists).Select(program => new Installation(program)).FirstOrDefault();

    /// <summary>The paths of those of some libraries that it has.</summary>
    public IEnumerable<string> Find(string[] names)
    {
        string bin = Path.GetDirectoryName(File.ResolveLinkTarget(Launcher, returnFinalTarget: true)?.FullName ?? Launcher)!;
        return names.SelectMany(name => LibraryFolders.Select(folder => Path.GetFullPath(Path.Combine(bin, "..", folder, name))))
            .Where(File.Exists);
    }

    /// <summary>Only Linux tells. The list ends at the first process that is another user's, or has gone.</summary>
    private static List<string> Ancestors()
    {
        List<string> programs = [];
        try
        {
            for (string? id = ProcessStatus.Read("self", "PPid"); id is not (null or "0"); id = ProcessStatus.Read(id, "PPid"))
                programs.Add(File.ResolveLinkTarget($"/proc/{id}/exe", returnFinalTarget: false)?.FullName ?? "");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // A launcher is the user's own process, and outlives its ranks.
        }

        return programs;
    }
}
