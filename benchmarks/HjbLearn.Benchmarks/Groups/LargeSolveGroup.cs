using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

/// <summary>The workloads use only the public API, so that a <see cref="Release"/> can run them too.</summary>
internal static class LargeSolveGroup
{
    /// <summary>The starts that a label or a run is timed from, and the turns that each side takes.</summary>
    private const int Starts = 4, Turns = 3;

    /// <summary>Some ten of the slowest time constants of each loop.</summary>
    private const double RunLength = 10;

    public static Group Group { get; } = new(
        "large-solves", $"labels and runs of 64 to 1,024 states, against release {Release.Version}",
        () => Release.Rows(Measure), ByDefault: false);

    private static IEnumerable<Row> Measure(Release release)
    {
        Row Both(string title, Func<string, Func<double>> workload, string plant, int turns = Turns) =>
            Compare(title, workload(plant), release.Call(workload, plant), turns);

        yield return Both("One label, Burgers, 64 states", Label, "burgers");
        yield return Both("One label, Allen–Cahn, 99 states", Label, "allen-cahn");
        yield return Both("One run under LQR, Burgers, 64 states", Run, "burgers");

        yield return Both("One label, plate, 256 states", Label, "plate-16");
        yield return Both("Build() and the first solve, plate, 256 states", FirstSolve, "plate-16", turns: 1);
        yield return new Row("One run under LQR, plate, 256 states", Timing.Format(Run("plate-16")()));

        ControlProblem plate = null!;
        yield return new Row("Build(), plate, 1,024 states", Timing.Format(Timing.Seconds(() => plate = Build("plate-32"))));
        var solver = new PontryaginSolver(plate);
        FeedbackLaw law = FeedbackLaw.Lqr(plate);
        foreach ((string title, Action work) in new (string, Action)[]
        {
            ("The first solve", () => solver.Solve(Start("plate-32", 0))),
            ("One label", () => solver.Solve(Start("plate-32", 1))),
            ("One run under LQR", () => law.Simulate(Start("plate-32", 1), RunLength)),
        })
        {
            yield return new Row($"{title}, plate, 1,024 states", Timing.Format(Timing.Seconds(work)));
        }
    }

    private static Row Compare(string title, Func<double> ours, Func<double> theirs, int turns)
    {
        (double now, double then) = Enumerable.Range(0, turns).Select(_ => (Ours: ours(), Theirs: theirs()))
            .OrderBy(pair => pair.Theirs / pair.Ours).ElementAt(turns / 2);
        return new Row(title, Timing.Format(now), $"release {Release.Version}, {Timing.Format(then)}", then / now);
    }

    private static Func<double> Label(string plant)
    {
        var solver = new PontryaginSolver(Build(plant));
        return FromEachStart(plant, start => solver.Solve(start));
    }

    private static Func<double> FirstSolve(string plant) =>
        () => Timing.Seconds(() => new PontryaginSolver(Build(plant)).Solve(Start(plant, 0)));

    private static Func<double> Run(string plant)
    {
        FeedbackLaw law = FeedbackLaw.Lqr(Build(plant));
        return FromEachStart(plant, start => law.Simulate(start, RunLength));
    }

    /// <summary>What is done once for a problem is done before the timing.</summary>
    private static Func<double> FromEachStart(string plant, Action<double[]> work)
    {
        work(Start(plant, Starts));
        double[][] starts = [.. Enumerable.Range(0, Starts).Select(index => Start(plant, index))];
        return () => Timing.Seconds(() => Array.ForEach(starts, work)) / Starts;
    }

    private static ControlProblem Build(string plant) => plant switch
    {
        "burgers" => FieldPlants.Burgers64().Build(),
        "allen-cahn" => ExampleProblems.AllenCahn(99),
        _ => FieldPlants.Plate(Side(plant)).Build(),
    };

    private static double[] Start(string plant, int index)
    {
        var random = new Random(index);
        double[] Coefficients(int count) => [.. Enumerable.Range(0, count).Select(_ => 2 * random.NextDouble() - 1)];
        return plant switch
        {
            "burgers" => FieldPlants.Burgers64Start(Coefficients(10)),
            "allen-cahn" => FieldPlants.AllenCahnStart(99, Coefficients(10)),
            _ => FieldPlants.PlateStart(Side(plant), Coefficients(9)),
        };
    }

    private static int Side(string plate) => int.Parse(plate["plate-".Length..]);
}
