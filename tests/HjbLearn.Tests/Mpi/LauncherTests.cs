using HjbLearn.Mpi.Native;

namespace HjbLearn.Tests;

public class LauncherTests
{
    private static readonly string[] OpenMpi = Detect("OMPI_COMM_WORLD_SIZE=2").Libraries, Mpich = Detect("PMI_RANK=0").Libraries;

    [Theory]
    [InlineData("", 1, "open mpich")]
    [InlineData("SLURM_NTASKS=8", 1, "open mpich")]
    [InlineData("OMPI_COMM_WORLD_SIZE=3 PMIX_RANK=1 SLURM_STEP_NUM_TASKS=2", 3, "open")]
    [InlineData("PMI_RANK=1 PMI_SIZE=4", 4, "mpich")]
    [InlineData("PMI_RANK=1", null, "mpich")]
    [InlineData("PMI_RANK=1 PMI_SIZE=4 SLURM_STEP_NUM_TASKS=2", 4, "mpich open")]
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

    private static Launcher Detect(string environment) => Launcher.Detect(
        name => environment.Split(' ').Select(entry => entry.Split('=')).FirstOrDefault(pair => pair[0] == name)?[1]);
}
