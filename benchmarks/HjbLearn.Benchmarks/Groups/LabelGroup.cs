using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

internal static class LabelGroup
{
    public static Group Group { get; } = new(
        "labels", "one label against SciPy, generation on all cores, and fine grids", Measure);

    private static IEnumerable<Row> Measure()
    {
        var baseline = new Baseline("labels");
        (double Must, double Aim)[] targets = [(50, 200), (30, 100), (15, 100)];
        foreach (((string name, string title, int rows, _), (double must, double aim)) in Workloads.Problems.Zip(targets))
            yield return Label(name, title, rows, baseline) with { Must = must, Aim = aim };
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
        Timing.WarmUp(() => once());
        double ours = Timing.Median(21, once), theirs = baseline[name, "seconds"];
        return new Row($"One label, one core, {title}", Timing.Format(ours), $"SciPy, {Timing.Format(theirs)}", theirs / ours)
        {
            Wrong = reference.Any(row => Math.Abs(solver.Solve(row.State.AsSpan()).Value / row.Value - 1) > 1e-6),
        };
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
        return new Row(work, Timing.Format(many), $"one core, {Timing.Format(single)}", single / many) { Must = 1.8 };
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
