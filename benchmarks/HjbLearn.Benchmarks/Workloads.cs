using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

/// <summary>
/// The work behind the speed table's rows, each as a function that does it once and returns the seconds for one item. They use
/// only the public API, so that a <see cref="Release"/> can run them too.
/// </summary>
internal static class Workloads
{
    public const int FineGridSamples = 16;

    /// <summary>
    /// The paper's problems, with the reference rows that the SciPy baseline solves, and a second's worth of starts.
    /// </summary>
    public static (string Name, string Title, int Rows, int Samples)[] Problems { get; } =
    [
        ("van-der-pol", "Van der Pol", 100, 24_000), ("satellite", "satellite", 40, 4000), ("allen-cahn", "Allen–Cahn", 10, 1500),
    ];

    public static Func<double> Label((string Name, int Rows) problem)
    {
        Dataset reference = Dataset.Load(TestFiles.Reference(problem.Name)).Take(problem.Rows);
        var solver = new PontryaginSolver(TestProblems.Named(problem.Name));
        return () => Timing.Seconds(() =>
        {
            foreach (Sample row in reference)
                solver.Solve(row.State.AsSpan());
        }) / problem.Rows;
    }

    public static Func<double> Generation((string Name, int Samples, int Threads) work)
    {
        Hjb run = Hjb.For(TestProblems.Named(work.Name)).WithSamples(work.Samples).WithMaxThreads(work.Threads);
        return () => Timing.Seconds(() => run.Generate());
    }

    public static Func<double> FineGrid(int nodes)
    {
        Hjb run = Hjb.For(ExampleProblems.AllenCahn(nodes)).WithSamples(FineGridSamples).WithMaxThreads(1);
        return () => Timing.Seconds(() => run.Generate()) / FineGridSamples;
    }

    public static Func<double> Fit((string Name, int Degree, int Samples) work)
    {
        var fit = new FitCase(work.Name, work.Degree, work.Samples);
        Dataset data = fit.Data();
        return () =>
        {
            Regression regression = fit.Regression();
            return Timing.Seconds(() => regression.Fit(data, fit.Box));
        };
    }

    public static Func<double> Control((string Name, bool Batch) work)
    {
        var law = new ControlCase(work.Name);
        return () => Timing.Seconds(work.Batch ? law.Batch : law.OneByOne) / ControlCase.States;
    }
}
