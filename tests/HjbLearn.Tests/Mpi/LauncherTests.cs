using System.Runtime.InteropServices;
using HjbLearn.Mpi.Calls;
using HjbLearn.Mpi.Native;

namespace HjbLearn.Tests;

public class LauncherTests : ScratchFolder
{
    private static readonly string[] OpenMpi = Detect("OMPI_COMM_WORLD_SIZE=2").Libraries, Mpich = Detect("PMI_RANK=0").Libraries;

    [Theory]
    [InlineData("", 1, "open mpich")]
    [InlineData("SLURM_NTASKS=8", 1, "open mpich")]
    [InlineData("OMPI_COMM_WORLD_SIZE=3 PMIX_RANK=1 SLURM_STEP_NUM_TASKS=2", 3, "open")]
    [InlineData("PMI_RANK=1 PMI_SIZE=4", 4, "mpich")]
    [InlineData("PMI_RANK=1", null, "mpich")]
    [InlineData("PMI_RANK=1 PMI_SIZE=4 SLURM_STEP_NUM_TASKS=2", 4, "mpich open")]
    [InlineData("PMI_PORT=localhost:1 PMI_ID=0", null, "mpich")]
    [InlineData("PMI_PORT=localhost:1 PMI_ID=0 SLURM_STEP_NUM_TASKS=1", null, "mpich open")]
    [InlineData("PALS_RANKID=1", null, "open mpich")]
    [InlineData("PMIX_RANK=1 SLURM_STEP_NUM_TASKS=5", 5, "open mpich")]
    [InlineData("SLURM_STEP_NUM_TASKS=5", 5, "open mpich")]
    [InlineData("HJBLEARN_MPI_LIBRARY=mine", null, "mine")]
    [InlineData("HJBLEARN_MPI_LIBRARY=mine OMPI_COMM_WORLD_SIZE=3", 3, "mine")]
    public void TheEnvironmentGivesTheSizeAndTheLibraries(string environment, int? size, string libraries)
    {
        Launcher launcher = Detect(environment);
        Assert.Empty(OpenMpi.Intersect(Mpich));
        Assert.Equal(size, launcher.Size);
        Assert.Equal(
            libraries.Split(' ').SelectMany(name => name switch { "open" => OpenMpi, "mpich" => Mpich, _ => [name] }),
            launcher.Libraries);
    }

    [Theory]
    [InlineData("", "apt install openmpi-bin.*apt install mpich.*Microsoft MPI")]
    [InlineData("OMPI_COMM_WORLD_SIZE=2", "The launcher is Open MPI's, so install")]
    [InlineData("HJBLEARN_MPI_LIBRARY=mine", "Set HJBLEARN_MPI_LIBRARY to the path of an MPI library")]
    public void WithoutALibraryTheMessageSaysWhatToInstall(string environment, string remedy) => Assert.Matches(
        $"could not load no-such-library. .*{remedy}",
        Assert.Throws<InvalidOperationException>(
            () => MpiLibrary.Load(Detect(environment) with { Libraries = ["no-such-library"] })).Message);

    [Fact]
    public void ALibraryThatDoesNotSeeTheLaunchersRanksIsRefused()
    {
        Launcher launcher = Detect("SLURM_STEP_NUM_TASKS=5");
        launcher.RequireSize(5, "libmpi");
        Assert.StartsWith(
            "The launcher started 5 ranks, but libmpi sees 1",
            Assert.Throws<InvalidOperationException>(() => launcher.RequireSize(1, "libmpi")).Message);
    }

    [Theory]
    [InlineData("PMI_PORT=localhost:1 PMI_ID=2")]
    [InlineData("PMI_PORT=localhost:1 PMI_ID=0 MPI_LOCALNRANKS=3")]
    [InlineData("PMIX_RANK=2 HJBLEARN_MPI_LIBRARY=mine")]
    public void WhereTheLauncherGivesNoSizeTheRanksThatItShowsMustBeSeen(string environment)
    {
        Detect(environment).RequireSize(3, "libmpi");
        Assert.StartsWith(
            "The launcher started at least 3 ranks, but libmpi sees 1",
            Assert.Throws<InvalidOperationException>(() => Detect(environment).RequireSize(1, "libmpi")).Message);
    }

    [Fact]
    public void TheLibraryBesideTheLauncherIsTriedFirst()
    {
        string Touch(string name)
        {
            string path = Path.GetFullPath(PathOf(name));
            Directory.CreateDirectory(Path.GetDirectoryName(path)!);
            File.WriteAllText(path, "");
            return path;
        }

        (string spack, string conda) = (Touch($"spack/lib64/{Mpich[0]}"), Touch($"conda/lib/{Mpich[0]}"));
        string searchPath = $"{PathOf("nowhere")}{Path.PathSeparator}{Path.GetDirectoryName(Touch("conda/bin/mpiexec"))}";
        string[] Libraries(params string[] ancestors) =>
            Launcher.Detect(name => name == "PMI_RANK" ? "0" : null, Installation.Of(ancestors, searchPath)).Libraries;
        Assert.Equal([spack, .. Mpich], Libraries(Touch("conda/bin/bash"), Touch("spack/bin/hydra_pmi_proxy")));
        Assert.Equal([conda, .. Mpich], Libraries(Touch("slurm/sbin/slurmstepd")));
        Assert.Equal(Mpich, Libraries(Touch("system/bin/mpiexec.hydra")));
    }

    [Fact]
    public void TheLoadersOwnErrorIsPassedOn()
    {
        string library = Write("This is no library.");
        string cause = Record.Exception(() => NativeLibrary.Load(library))!.Message.TrimEnd().Split('\n')[^1];
        Launcher launcher = Detect("") with { Libraries = [library] };
        Assert.EndsWith(cause, Assert.Throws<InvalidOperationException>(() => MpiLibrary.Load(launcher)).Message);
    }

    [Fact]
    public void OnLinuxARanksPlaceListsItsProcessorsHoweverManyThereAre()
    {
        if (OperatingSystem.IsLinux())
        {
            string processors = Capacity.Here(null).Place.Split(' ')[^1];
            Assert.Contains($"Cpus_allowed_list:\t{processors}", File.ReadLines("/proc/self/status"));
        }
    }

    private static Launcher Detect(string environment) => Launcher.Detect(
        name => environment.Split(' ').Select(entry => entry.Split('=')).FirstOrDefault(pair => pair[0] == name)?[1]);
}
