namespace HjbLearn.Benchmarks;

internal static class ReleaseGroup
{
    /// <summary>The two sides take turns for at least so long and so often.</summary>
    private const double Seconds = 6;

    private const int MinPairs = 7;

    public static Group Group { get; } =
        new("release", $"labels, fits, kernels and controls, against release {Release.Version}", () => Release.Rows(Measure));

    private static IEnumerable<Row> Measure(Release release)
    {
        Row Both<T>(string title, Func<T, Func<double>> workload, T argument) =>
            Compare(title, workload(argument), release.Call(workload, argument));

        foreach ((string name, string title, int rows, int samples) in Workloads.Problems)
        {
            yield return Both($"One label, {title}", Workloads.Label, (name, rows));
            yield return Both($"Generation, {title}", Workloads.Generation, (name, samples, Environment.ProcessorCount));
        }

        foreach (int nodes in (int[])[49, 99])
            yield return Both($"One label, Allen–Cahn on {nodes} nodes", Workloads.FineGrid, nodes);
        yield return Both("Fit, satellite", Workloads.Fit, ("satellite", 7, 200));
        yield return Both("Fit, analytic", Workloads.Fit, ("analytic", 0, 200));

        using (KernelCase ours = KernelCase.OnAllCores(KernelGroup.Order))
        using (IDisposable theirs = release.Call<int, IDisposable>(KernelCase.OnAllCores, KernelGroup.Order))
        {
            foreach (string name in KernelCase.Names)
                yield return Compare(name, KernelCase.Workload((ours, name)), release.Call(KernelCase.Workload, (theirs, name)));
        }

        foreach ((string name, string title, _, _) in Workloads.Problems[1..])
        {
            yield return Both($"Control, {title}", Workloads.Control, (name, false));
            yield return Both($"ControlBatch, a state, {title}", Workloads.Control, (name, true));
        }
    }

    private static Row Compare(string title, Func<double> ours, Func<double> theirs)
    {
        Timing.WarmUp(() => _ = ours() + theirs(), 2);
        List<(double Ours, double Theirs)> pairs = [];
        for (double spent = 0; spent < Seconds || pairs.Count < MinPairs;)
        {
            // Each side goes first in turn, since the second may inherit garbage or a warm cache.
            spent += Timing.Seconds(() =>
            {
                double first = pairs.Count % 2 == 0 ? ours() : theirs();
                pairs.Add(pairs.Count % 2 == 0 ? (first, theirs()) : (ours(), first));
            });
        }

        (double now, double then) = pairs.OrderBy(pair => pair.Ours / pair.Theirs).ElementAt(pairs.Count / 2);
        return new Row(title, Timing.Format(now), $"release {Release.Version}, {Timing.Format(then)}", now / then);
    }
}
