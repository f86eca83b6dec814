using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

internal static class LabelGroup
{
    public static Group Group { get; } = new(
        "labels", "one label against SciPy, generation on all cores, and fine grids", Measure);

    private static IEnumerable<Row> Measure()
    {
        var baseline = new Baseline("labels");
        yield return Label("van-der-pol", "Van der Pol", 100, baseline) with { Must = 50, Aim = 200 };
        yield return Label("satellite", "satellite", 40, baseline) with { Must = 30, Aim = 100 };
        yield return Label("allen-cahn", "Allen–Cahn", 10, baseline) with { Must = 15, Aim = 100 };
        yield return Generation("van-der-pol", "Van der Pol", 24_000);
        yield return Generation("satellite", "satellite", 4000);
        yield return Generation("allen-cahn", "Allen–Cahn", 1500);
        yield return FineGrid(49);
        yield return FineGrid(99);
    }

    /// <summary>The same reference rows as the baseline solves, at default settings.</summary>
    private static Row Label(string name, string title, int rows, Baseline baseline)
    {
        Dataset reference = Dataset.Load(TestFiles.Reference(name)).Take(rows);
        var solver = new PontryaginSolver(TestProblems.Named(name));
        void SolveAll()
        {
            foreach (Sample row in reference)
                solver.Solve(row.State.AsSpan());
        }

        Timing.WarmUp(SolveAll);
        double ours = Timing.Median(21, () => Timing.Seconds(SolveAll)) / rows, theirs = baseline[name, "seconds"];
        return new Row($"One label, one core, {title}", Timing.Format(ours), $"SciPy, {Timing.Format(theirs)}", theirs / ours)
        {
            Wrong = reference.Any(row => Math.Abs(solver.Solve(row.State.AsSpan()).Value / row.Value - 1) > 1e-6),
        };
    }

    private static Row Generation(string name, string title, int samples)
    {
        Hjb all = Hjb.For(TestProblems.Named(name)).WithSamples(samples), one = all.WithMaxThreads(1);
        all.Generate();

        // Alternating the two keeps a drift in the machine's speed out of their ratio.
        (double All, double One)[] pairs =
            [.. Enumerable.Range(0, 5).Select(_ => (Timing.Seconds(() => all.Generate()), Timing.Seconds(() => one.Generate())))];
        (double many, double single) = pairs.OrderBy(pair => pair.One / pair.All).ElementAt(pairs.Length / 2);
        string work = $"Generation on {Environment.ProcessorCount} cores, {title}, N = {samples}";
        return new Row(work, Timing.Format(many), $"one core, {Timing.Format(single)}", single / many) { Must = 1.8 };
    }

    /// <summary>
    /// The memory is all that a new solver allocates for its first sample, which is the workspace that it then reuses.
    /// </summary>
    private static Row FineGrid(int nodes)
    {
        const int Samples = 16;
        ControlProblem problem = ExampleProblems.AllenCahn(nodes);
        Hjb run = Hjb.For(problem).WithSamples(Samples).WithMaxThreads(1);
        Dataset data = run.Generate();
        double seconds = Timing.Median(3, () => Timing.Seconds(() => run.Generate())) / Samples;

        long before = GC.GetAllocatedBytesForCurrentThread();
        new PontryaginSolver(problem).Solve(data[0].State.AsSpan());
        double megabytes = (GC.GetAllocatedBytesForCurrentThread() - before) / 1e6;
        return new Row($"One label, one core, Allen–Cahn on {nodes} nodes", $"{Timing.Format(seconds)}, {megabytes:F0} MB")
        {
            Wrong = data.Count < Samples,
        };
    }
}
