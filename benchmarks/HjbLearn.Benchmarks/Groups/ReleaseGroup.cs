using System.ComponentModel;
using System.Reflection;

namespace HjbLearn.Benchmarks;

internal static class ReleaseGroup
{
    /// <summary>The two sides take turns for at least so long and so often.</summary>
    private const double Seconds = 6;

    private const int MinPairs = 7;

    public static Group Group { get; } =
        new("release", $"the work of the other starred groups, against release {Release.Version}", () => Measure(All));

    public static Group Easy { get; } =
        new("easy-labels", "of those, only the labels of the paper's three problems", () => Measure(Labels), ByDefault: false);

    private static IEnumerable<Row> Measure(Func<Release, IEnumerable<Row>> rows)
    {
        try
        {
            return rows(new Release());
        }
        catch (Exception error) when (error is Win32Exception or InvalidOperationException)
        {
            return [new Row($"Against release {Release.Version}", "not run: it needs bash, git and the whole history")];
        }
    }

    /// <summary>Each on its own, and within Generate() on all cores.</summary>
    private static IEnumerable<Row> Labels(Release release)
    {
        foreach ((string name, string title, int rows, _) in Workloads.Problems)
            yield return Compare(release, $"One label, {title}", Workloads.Label, (name, rows));
        foreach ((string name, string title, _, int n) in Workloads.Problems)
            yield return Compare(release, $"Generation, {title}", Workloads.Generation, (name, n, Environment.ProcessorCount));
    }

    private static IEnumerable<Row> All(Release release)
    {
        Row Both<T>(string title, Func<T, Func<double>> workload, T argument) => Compare(release, title, workload, argument);

        foreach (Row row in Labels(release))
            yield return row;
        foreach (int nodes in (int[])[49, 99])
            yield return Both($"One label, Allen–Cahn on {nodes} nodes", Workloads.FineGrid, nodes);
        yield return Both("Fit, satellite", Workloads.Fit, ("satellite", 7, 200));
        yield return Both("Fit, analytic", Workloads.Fit, ("analytic", 0, 200));

        using (IDisposable ours = Kernels(typeof(KernelCase).Assembly), theirs = Kernels(release.Benchmarks))
        {
            foreach ((string title, string name) in new[] { ("Gram product", "Gram"), ("Cholesky", "Cholesky"), ("QR", "Qr") })
                yield return Compare(title, Kernel(ours, name), Kernel(theirs, name));
        }

        foreach ((string name, string title, _, _) in Workloads.Problems[1..])
        {
            yield return Both($"Control, {title}", Workloads.Control, (name, false));
            yield return Both($"ControlBatch, a state, {title}", Workloads.Control, (name, true));
        }
    }

    private static Row Compare<T>(Release release, string title, Func<T, Func<double>> workload, T argument) =>
        Compare(title, workload(argument), release.Call(workload, argument));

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
        return new Row(title, Timing.Format(now), $"release {Release.Version}, {Timing.Format(then)}", now / then)
        {
            Must = 1.05,
            AtMost = true,
        };
    }

    /// <summary>The kernels are internal, so each side runs its own <see cref="KernelCase"/>.</summary>
    private static IDisposable Kernels(Assembly benchmarks)
    {
        ConstructorInfo create = benchmarks.GetType(typeof(KernelCase).FullName!)!.GetConstructors()[0];
        object workers = Activator.CreateInstance(create.GetParameters()[1].ParameterType, null, CancellationToken.None)!;
        return (IDisposable)create.Invoke([KernelGroup.Order, workers]);
    }

    private static Func<double> Kernel(object kernels, string name)
    {
        Action Method(string method) => kernels.GetType().GetMethod(method)!.CreateDelegate<Action>(kernels);
        (Action reset, Action run) = (Method(nameof(KernelCase.Reset)), Method(name));
        return () =>
        {
            reset();
            return Timing.Seconds(run);
        };
    }
}
