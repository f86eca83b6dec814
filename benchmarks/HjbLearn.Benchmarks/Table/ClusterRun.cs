using System.Text.Json;
using HjbLearn.Mpi.Calls;
using HjbLearn.Mpi.Messaging;
using HjbLearn.Mpi.Native;
using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

/// <summary>One call on MPI ranks of one thread each, as the leader has measured it. Times are in seconds.</summary>
/// <param name="Seconds">The whole call, with the solver's code compiled beforehand.</param>
/// <param name="Labelling">The stages that the ranks share.</param>
/// <param name="Fitting">The fits.</param>
/// <param name="Messages">Writing requests, reading replies, and every call of MPI, those that found nothing too.</param>
/// <param name="Tasks">The number of solves in the shared stages.</param>
/// <param name="Travelled">How many of those another rank did.</param>
/// <param name="Checksum">Of the result.</param>
internal sealed record ClusterRun(
    double Seconds, double Labelling, double Fitting, double Messages, int Tasks, int Travelled, uint Checksum)
{
    public const string Command = "cluster-rank", Generate = "Generate", Learn = "Learn";

    /// <summary>The runtime compiles its final code on a spare core, which one rank has and two have not.</summary>
    private const double WarmUpSeconds = 3;

    /// <summary>The starts of one pass of that.</summary>
    private const int WarmUpStarts = 16;

    public static string Title(string call) => $"{call}(), {Case(call).Name}, {Case(call).Starts} starts";

    /// <summary>The figures come back in a file, since Open MPI's ranks print a terminal's control codes.</summary>
    public static ClusterRun Launch(int ranks, string call)
    {
        string file = Path.GetTempFileName(), mpirun = Path.Combine(TestFiles.Root, ".ci", "cluster", "mpirun");
        try
        {
            Baseline.Output(mpirun, "openmpi", $"{ranks}", "dotnet", typeof(ClusterRun).Assembly.Location, Command, call, file);
            return JsonSerializer.Deserialize<ClusterRun>(File.ReadAllText(file))!;
        }
        finally
        {
            File.Delete(file);
        }
    }

    /// <summary>A rank's side: makes the call, and if it leads, writes the figures.</summary>
    public static void RunHere(string call, string file)
    {
        var meter = new ClusterMeter();
        var messenger = new Messenger(() => meter.Watch(MpiTransport.Open(Launcher.Detect(Environment.GetEnvironmentVariable))));
        var member = new Member(messenger);
        Hjb hjb = Case(call).Make().WithMaxThreads(1);
        Timing.WarmUp(() => hjb.WithSamples(WarmUpStarts).Generate(), WarmUpSeconds);

        // This ends on all the ranks at once, so that the leader does not time the others' warming up.
        hjb.WithSamples(WarmUpStarts).On(member).Generate();

        hjb = hjb.WithSamples(Case(call).Starts).WithProgress(meter).On(meter.Watch(member));
        double before = meter.Messages;
        IEnumerable<byte[]> result = [];
        double seconds =
            Timing.Seconds(() => result = call == Generate ? Results.Encode(hjb.Generate()) : Results.Encode(hjb.Learn()));
        double messages = meter.Messages - before;
        messenger.Leave(exitCode: 0);
        if (member.Rank == Messenger.Leader)
        {
            uint checksum = CheckpointFrame.Checksum([.. result.SelectMany(part => part)]);
            File.WriteAllText(file, JsonSerializer.Serialize(
                new ClusterRun(seconds, meter.Labelling, meter.Fitting, messages, meter.Tasks, meter.Travelled, checksum)));
        }
    }

    /// <summary>Each takes some seconds, beside which the wait for the last label is nothing.</summary>
    private static (string Name, int Starts, Func<Hjb> Make) Case(string call) => call == Generate
        ? ("Allen–Cahn in 99 states", 256, () => Hjb.For(ExampleProblems.AllenCahn(99)))
        : ("Burgers in 64 states", 64, () =>
            Hjb.For(FieldPlants.Burgers64().Build()).WithStarts(FieldPlants.Cube(10, 1), FieldPlants.Burgers64Start));
}
