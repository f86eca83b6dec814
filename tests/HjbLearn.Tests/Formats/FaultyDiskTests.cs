using System.Diagnostics;

namespace HjbLearn.Tests;

/// <summary>The sample LongRun saves a dataset over an old one, with faulty calls in place of the C library's.</summary>
public class FaultyDiskTests : CompilerFolder
{
    // A dataset is opened for writing only, which tells it from the checkpoint.
    private const string OnSync = "int fsync(int file) { return (fcntl(file, F_GETFL) & O_ACCMODE) == O_WRONLY ? FAULT : 0; }";

    private const string NoUnnamedFiles = """
        int open(const char *path, int flags, ...)
        {
            return (flags & O_TMPFILE) == O_TMPFILE ? (errno = EOPNOTSUPP, -1) : openat(AT_FDCWD, path, flags, 0666);
        }
        """;

    public FaultyDiskTests() => Directory.CreateDirectory(PathOf("run"));

    private string Saved => PathOf("run/shard-0.csv");

    [LinuxCompilerTheory]
    [InlineData("(errno = EDQUOT, -1)", OnSync, "shard-0.csv: Disk quota exceeded")]
    [InlineData("(errno = EIO, -1)", OnSync + NoUnnamedFiles, "shard-0.csv: Input/output error")]
    public void AFaultThatOnlyTheFlushReportsThrowsAndKeepsTheOldFile(string fault, string calls, string message)
    {
        using Process run = Start($"#define FAULT {fault}\n{calls}");
        Assert.Contains(message, run.StandardError.ReadToEnd());
        RequireTheOldFileAlone(run);
    }

    [LinuxCompilerTheory]
    [InlineData("raise(SIGKILL)")]
    public void AKillLeavesTheOldFileAndNoOther(string fault)
    {
        using Process run = Start($"#define FAULT {fault}\n{OnSync}");
        RequireTheOldFileAlone(run);
    }

    [LinuxCompilerTheory]
    [InlineData("int flock(int file, int kind) { errno = ENOLCK; return -1; }")]
    public void WithoutLocksASecondRunIsStillKeptOutOfACheckpoint(string calls)
    {
        File.WriteAllBytes(PathOf("run/shard-0.checkpoint"), []);
        using Lease first = Lease.Take(PathOf("run/shard-0.checkpoint"), TimeSpan.FromSeconds(0.1));
        using Process second = Start(calls);
        Assert.Contains("If another run is using it", second.StandardError.ReadToEnd());
    }

    private Process Start(string calls)
    {
        File.WriteAllText(Saved, "old");
        File.WriteAllText(PathOf("faults.c"), $"#include <errno.h>\n#include <fcntl.h>\n#include <signal.h>\n{calls}\n");
        Execute("cc", ["-D_GNU_SOURCE", "-shared", "-fPIC", "faults.c", "-o", "faults.so"]);
        return Process.Start(new ProcessStartInfo(
            Environment.GetEnvironmentVariable("DOTNET_HOST_PATH") ?? "dotnet",
            [Path.Combine(AppContext.BaseDirectory, "LongRun.dll"), "shard", PathOf("run"), "1", "0", "1"])
        {
            RedirectStandardError = true,
            WorkingDirectory = Folder,
            Environment = { ["LD_PRELOAD"] = PathOf("faults.so") },
        })!;
    }

    private void RequireTheOldFileAlone(Process run)
    {
        run.WaitForExit();
        Assert.NotEqual(0, run.ExitCode);
        Assert.Equal("old", File.ReadAllText(Saved));
        Assert.Equal(["shard-0.checkpoint", "shard-0.csv"], Directory.GetFiles(PathOf("run")).Select(Path.GetFileName).Order());
    }

    private sealed class LinuxCompilerTheoryAttribute : TheoryAttribute
    {
        public LinuxCompilerTheoryAttribute() =>
            Skip = OperatingSystem.IsLinux() ? new CompilerTheoryAttribute().Skip : "Only Linux replaces calls so.";
    }
}
