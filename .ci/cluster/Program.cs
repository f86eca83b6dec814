using System.Diagnostics;
using HjbLearn;
using HjbLearn.Mpi;

// What .ci/check-cluster runs on each rank: Scenarios NAME FOLDER.
const int Starts = 200, StartsBeforeKill = 50;
Environment.CurrentDirectory = Directory.CreateDirectory(args[1]).FullName;
Hjb hjb = Hjb.For(ExampleProblems.Satellite()).WithSamples(Starts).WithCheckpoint("labels.checkpoint").WithCluster();
switch (args[0])
{
    case "label":
        RequireTheRuntimesSignalHandlers();
        hjb.Generate().Save($"rank-{Cluster.Rank}.csv");
        break;
    case "kill":
        File.WriteAllText($"rank-{Cluster.Rank}.pid", $"{Environment.ProcessId}");
        hjb.WithProgress(new Killer(StartsBeforeKill, "rank-1.pid")).Generate();
        break;
    case "throw" when Cluster.Rank == 1:
        throw new InvalidDataException("The program has a fault of its own.");
    case "return" when Cluster.Rank == 1:
        break;
    default:
        hjb.Generate();
        break;
}

// The runtime makes this exception out of a SIGSEGV. Under a network library's handler the process would die instead.
static void RequireTheRuntimesSignalHandlers()
{
    try
    {
        Console.WriteLine(Environment.GetEnvironmentVariable("NO_SUCH_VARIABLE")!.Length);
    }
    catch (NullReferenceException)
    {
        return;
    }

    throw new InvalidOperationException("A null reference went unnoticed.");
}

/// <summary>Kills the rank that wrote its process's number to a file, once so many starts are labelled.</summary>
internal sealed class Killer(int starts, string file) : IProgress<LearningProgress>
{
    public void Report(LearningProgress value)
    {
        if (value.Completed == starts)
            Process.GetProcessById(int.Parse(File.ReadAllText(file))).Kill();
    }
}
