using System.Diagnostics;
using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

internal static class FieldGroup
{
    private const int FreshStarts = 64, FreshSeed = 77;

    public static Group Lines { get; } = new(
        "fields", "Learn() for partial differential equations on a line: errors and times", MeasureLines, ByDefault: false);

    /// <summary>The peak memory is the whole process's, so run it alone.</summary>
    public static Group Plate { get; } = new(
        "plate", "The same for a plate of 256 states", () => MeasurePlate(16, "no settings", hjb => hjb, 600, 2),
        ByDefault: false);

    /// <summary>With no settings it would take hours.</summary>
    public static Group LargePlate { get; } = new(
        "large-plate", "The same for a plate of 1,024 states, from a few rough labels",
        () => MeasurePlate(
            32, "24 starts and no trial",
            hjb => hjb.WithSamples(24).WithSamplesAlong(4).WithTrajectorySamples(false)
                .WithSolverOptions(new() { Tolerance = 1e-3 }),
            1800, double.NaN),
        ByDefault: false);

    private static IEnumerable<Row> MeasureLines()
    {
        Hjb rod =
            Hjb.For(ExampleProblems.AllenCahn(99)).WithStarts(FieldPlants.Cube(10, 1), c => FieldPlants.AllenCahnStart(99, c));
        (FeedbackLaw law, double seconds) = Learn(rod.WithSamples(128).Learn);
        Dataset fresh = Fresh(rod, 2 * FreshStarts);
        FeedbackLaw lqr = FeedbackLaw.Lqr(law.Problem);
        double error = ControlError(law, fresh);
        yield return Within(
            "Allen–Cahn, 99 states, 128 starts: control error",
            $"{error:0.0e+0}, p95 {law.Validate(fresh).ControlErrorP95:0.0e+0}; LQR {ControlError(lqr, fresh):0.0e+0}",
            error, 1e-3, 1e-4);
        foreach (Row row in Costs(law, seconds, 60, fresh))
            yield return row;

        Hjb burgers = Hjb.For(FieldPlants.Burgers64().Build()).WithStarts(FieldPlants.Cube(10, 1), FieldPlants.Burgers64Start);
        (law, seconds) = Learn(burgers.Learn);
        fresh = Fresh(burgers, FreshStarts);
        (double ours, double theirs) =
            (law.Verify(fresh).MeanExcessCost, FeedbackLaw.Lqr(law.Problem).Verify(fresh).MeanExcessCost);
        yield return Within(
            "Burgers, 64 states, no settings: mean excess cost", $"{ours:0.0e+0}; LQR {theirs:0.0e+0}", ours, 2e-4, 2e-5);
        foreach (Row row in Costs(law, seconds, 180, fresh))
            yield return row;

        (law, seconds) = Learn(Hjb.For(FieldPlants.Burgers10().Build()).WithSamples(512).Learn);
        fresh = Dataset.Load(Path.Combine(TestFiles.Root, "tests", "reference", "burgers-10.csv"));
        error = fresh.Sum(sample => Vectors.Distance(law.ValueFunction.Gradient(sample.State.AsSpan()), sample.Gradient.AsSpan()))
            / fresh.Sum(sample => Vectors.Norm(sample.Gradient.AsSpan()));
        yield return Within(
            "Burgers, 10 states, 512 starts: gradient error, by sums of norms",
            $"{error:0.0e+0}; H1 {law.Validate(fresh).H1:0.0e+0}", error, 2.5e-2, 1e-2);
        foreach (Row row in Costs(law, seconds, double.NaN, fresh))
            yield return row;
    }

    private static IEnumerable<Row> MeasurePlate(int side, string settings, Func<Hjb, Hjb> set, double allowed, double gigabytes)
    {
        Hjb plate = null!;
        (FeedbackLaw law, double seconds) = Learn(token => set(plate = Hjb.For(FieldPlants.Plate(side).Build())
            .WithStarts(FieldPlants.Cube(9, 1), c => FieldPlants.PlateStart(side, c))).Learn(token));
        using var process = Process.GetCurrentProcess();
        double peak = process.PeakWorkingSet64 / 1e9;
        Dataset fresh = Fresh(plate, FreshStarts * 128 / (side * side));
        (double ours, double theirs) =
            (law.Verify(fresh).MeanExcessCost, FeedbackLaw.Lqr(law.Problem).Verify(fresh).MeanExcessCost);
        yield return Within(
            $"Plate, {side * side} states, {settings}: mean excess cost over LQR's", $"{ours:0.0e+0} over {theirs:0.0e+0}",
            ours / theirs, 1e-2, 1e-3);
        yield return Within("Its peak memory", $"{peak:F2} GB", peak, gigabytes, double.NaN);
        foreach (Row row in Costs(law, seconds, allowed, fresh))
            yield return row;
    }

    private static (FeedbackLaw Law, double Seconds) Learn(Func<CancellationToken, FeedbackLaw> learn)
    {
        var watch = Stopwatch.StartNew();
        return (learn(CancellationToken.None), watch.Elapsed.TotalSeconds);
    }

    private static Dataset Fresh(Hjb hjb, int count) =>
        hjb.WithSamples(count).WithSeed(FreshSeed).WithHessianFraction(0).Generate();

    private static IEnumerable<Row> Costs(FeedbackLaw law, double seconds, double allowed, Dataset states)
    {
        LawReport report = law.Report;
        yield return Within(
            $"Its Learn(): {report.SampleCount - report.TrajectorySampleCount} starts and {report.TrajectorySampleCount} " +
                $"further samples, {report.Warnings.Length} warnings",
            $"{seconds:F0} s", seconds, allowed, double.NaN);
        (double ours, double linear) = LawTiming.Compare(law, FeedbackLaw.Lqr(law.Problem), states);
        yield return new Row(
            $"Its Control: {report.Fit!.CoordinateCount} coordinates, {law.SizeInBytes / 1e3:F0} KB", Timing.Format(ours),
            $"LQR, {Timing.Format(linear)}");
    }

    /// <summary>The norm of the misses over that of the optimal controls.</summary>
    private static double ControlError(FeedbackLaw law, Dataset fresh)
    {
        var error = new RelativeError();
        var optimal = new double[law.Problem.ControlCount];
        foreach (Sample sample in fresh)
        {
            law.Problem.Plant.Minimiser.Apply([.. sample.State, .. sample.Gradient], optimal);
            error.Add(law.Control(sample.State.AsSpan()), optimal);
        }

        return error.Value;
    }

    private static Row Within(string work, string ours, double figure, double must, double aim) => double.IsNaN(must)
        ? new(work, ours)
        : new(work, ours, $"{must:G3}", figure / must) { Must = 1, Aim = aim / must, AtMost = true };
}
