using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

/// <summary>Held laws as C, at the states that their runs pass through. A row is the seed with the least gain in speed.</summary>
internal static class HeldSpeedGroup
{
    private const int Seeds = 5, FreshStarts = 200, TimedRuns = 50, Rounds = 31;

    /// <summary>Each plant, with the samples of a run: its horizon, or about twice the time that it takes to settle.</summary>
    private static readonly (string Name, int Samples)[] Plants = [("satellite", 400), ("boost", 100), ("tanks", 100)];

    public static Group Group { get; } = new(
        "held-speed", $"held laws as C along their runs, against release {Release.Version}; takes ten minutes",
        () => Release.Rows(Measure), ByDefault: false);

    private static ControlProblem Problem(string name) => name switch
    {
        "satellite" => new(ExampleProblems.Satellite().Plant.HeldFor(0.05)),
        "boost" => LimitedPlants.Boost().WithSampleTime(1e-5).Build(),
        _ => LimitedPlants.Tanks().WithSampleTime(5).Build(),
    };

    private static IEnumerable<Row> Measure(Release release)
    {
        foreach ((string name, int samples) in Plants)
        {
            ControlProblem problem = Problem(name);
            Dataset fresh = Hjb.For(problem).WithSamples(FreshStarts).WithSeed(77).WithHessianFraction(0).Generate();
            (FeedbackLaw usual, double h) = (Hjb.For(problem).Learn(), problem.SampleTime!.Value);
            double[] states = [.. fresh.Take(TimedRuns).Select(start => usual.Simulate(start.State.AsSpan(), samples * h))
                .SelectMany(run => Enumerable.Range(0, samples).SelectMany(k => run.State(k * h)))];
            var seeds = Enumerable.Range(0, Seeds).Select(seed => Compare(release, name, seed, fresh, states)).ToArray();
            var slowest = seeds.MinBy(seed => seed.Theirs / seed.Ours);
            yield return new Row(
                $"{name}, held: a control as C",
                    $"{Timing.Format(slowest.Ours)}, excess cost {seeds.Max(seed => seed.OurExcess):0.00e+0}",
                $"release {Release.Version}, {Timing.Format(slowest.Theirs)}, {seeds.Max(seed => seed.TheirExcess):0.00e+0}",
                slowest.Theirs / slowest.Ours);
        }
    }

    private static (double Ours, double Theirs, double OurExcess, double TheirExcess) Compare(
        Release release, string name, int seed, Dataset fresh, double[] states)
    {
        (double ourExcess, double theirExcess, int count) = (0, 0, states.Length / fresh[0].State.Length);
        (string, int, string, string) Work(string folder)
        {
            fresh.Save(Path.Combine(folder, "starts.csv"));
            return (name, seed, folder, Path.Combine(folder, "starts.csv"));
        }

        using CompiledLaw ours = new(folder => ourExcess = Export(Work(folder)));
        using CompiledLaw theirs = new(folder => theirExcess = release.Call(Export, Work(folder)));
        var controls = new double[states.Length];
        double Time(CompiledLaw law) => Timing.Seconds(() => law.Run(states, controls, count)) / count;
        (double Ours, double Theirs)[] rounds = [.. Enumerable.Range(0, Rounds).Select(_ => (Time(ours), Time(theirs)))];
        return (rounds.Min(round => round.Ours), rounds.Min(round => round.Theirs), ourExcess, theirExcess);
    }

    /// <summary>Learns a law and writes its C. Returns its mean excess cost.</summary>
    private static double Export((string Plant, int Seed, string Folder, string Starts) work)
    {
        FeedbackLaw law = Hjb.For(Problem(work.Plant)).WithSeed(work.Seed).Learn();
        law.ExportC(work.Folder, "law");
        return LearnGroup.MeanExcess(law.Verify(Dataset.Load(work.Starts)));
    }
}
