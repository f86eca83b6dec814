using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

internal static class LabelGroup
{
    /// <summary>The starts of a swing-up's dataset, among which the survey and the fixed starts' searches are shared.</summary>
    private const int SwingSamples = 400;

    /// <summary>The runtime compiles the solver's hundreds of methods three times over before their code is final.</summary>
    private const double WarmUpSeconds = 4;

    public static Group Group { get; } = new(
        "labels", "one label against SciPy, swing-ups against the release, generation on all cores, and fine grids", Measure);

    private static IEnumerable<Row> Measure()
    {
        var baseline = new Baseline("labels");
        foreach ((string name, string title, int rows, _) in Workloads.Problems)
            yield return Label(name, title, rows, baseline);
        foreach (Row row in Release.Rows(release => [SwingUp("pendulum", release), SwingUp("cart-pole", release)]))
            yield return row;
        foreach ((string name, string title, _, int samples) in Workloads.Problems)
            yield return Generation(name, title, samples);
        yield return FineGrid(49);
        yield return FineGrid(99);
    }

    /// <summary>The same reference rows as the baseline solves, at default settings.</summary>
    private static Row Label(string name, string title, int rows, Baseline baseline)
    {
        Dataset reference = Dataset.Load(TestFiles.Reference(name)).Take(rows);
        var solver = new PontryaginSolver(TestProblems.Named(name));
        Func<double> once = Workloads.Label((name, rows));
        Timing.WarmUp(() => once(), WarmUpSeconds);
        double ours = Timing.Median(21, once), theirs = baseline[name, "seconds"];
        return new Row($"One label, one core, {title}", Timing.Format(ours), $"SciPy, {Timing.Format(theirs)}", theirs / ours)
        {
            Wrong = reference.Any(row => Math.Abs(solver.Solve(row.State.AsSpan()).Value / row.Value - 1) > 1e-6),
        };
    }

    /// <summary>The row is wrong if a start that the release labels is refused, or gets a dearer label.</summary>
    private static Row SwingUp(string name, Release release)
    {
        Timing.WarmUp(() => _ = (SwingLabels((name, 8)), release.Call(SwingLabels, (name, 8))), 2);
        var pairs = Enumerable.Range(0, 3)
            .Select(_ => (Ours: SwingLabels((name, SwingSamples)), Theirs: release.Call(SwingLabels, (name, SwingSamples))));
        var (ours, theirs) = pairs.OrderBy(pair => pair.Theirs.Seconds / pair.Ours.Seconds).ElementAt(1);
        return new Row(
            $"One label within Generate(), one core, {name}", Timing.Format(ours.Seconds),
            $"release {Release.Version}, {Timing.Format(theirs.Seconds)}", theirs.Seconds / ours.Seconds)
        {
            Wrong = theirs.Values.Any(old => !(ours.Values.GetValueOrDefault(old.Key, double.NaN) <= old.Value * (1 + 1e-5))),
        };
    }

    /// <summary>
    /// The seconds for each start of a new problem, so that nothing is known of it, and the value of each by its first state.
    /// </summary>
    private static (double Seconds, Dictionary<double, double> Values) SwingLabels((string Name, int Samples) work)
    {
        ControlProblem problem = (work.Name == "pendulum" ? TextbookPlants.Pendulum() : TextbookPlants.CartPole()).Build();
        Dictionary<double, double> values = [];
        double seconds = Timing.Seconds(() =>
        {
            foreach (Sample sample in Hjb.For(problem).WithSamples(work.Samples).WithMaxThreads(1).Generate())
                values[sample.State[0]] = sample.Value;
        });
        return (seconds / work.Samples, values);
    }

    private static Row Generation(string name, string title, int samples)
    {
        Func<double> all = Workloads.Generation((name, samples, Environment.ProcessorCount));
        Func<double> one = Workloads.Generation((name, samples, 1));
        all();

        // Alternating the two keeps a drift in the machine's speed out of their ratio.
        (double All, double One)[] pairs = [.. Enumerable.Range(0, 5).Select(_ => (all(), one()))];
        (double many, double single) = pairs.OrderBy(pair => pair.One / pair.All).ElementAt(pairs.Length / 2);
        string work = $"Generation on {Environment.ProcessorCount} cores, {title}, N = {samples}";
        return new Row(work, Timing.Format(many), $"one core, {Timing.Format(single)}", single / many);
    }

    /// <summary>
    /// The memory is all that a new solver allocates for its first sample, which is the workspace that it then reuses.
    /// </summary>
    private static Row FineGrid(int nodes)
    {
        ControlProblem problem = ExampleProblems.AllenCahn(nodes);
        Dataset data = Hjb.For(problem).WithSamples(Workloads.FineGridSamples).Generate();
        double seconds = Timing.Median(3, Workloads.FineGrid(nodes));

        long before = GC.GetAllocatedBytesForCurrentThread();
        new PontryaginSolver(problem).Solve(data[0].State.AsSpan());
        double megabytes = (GC.GetAllocatedBytesForCurrentThread() - before) / 1e6;
        return new Row($"One label, one core, Allen–Cahn on {nodes} nodes", $"{Timing.Format(seconds)}, {megabytes:F0} MB")
        {
            Wrong = !data.Rejected.IsEmpty,
        };
    }
}
