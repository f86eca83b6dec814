using System.Diagnostics;
using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

internal static class FieldGroup
{
    private const int FreshStarts = 64, FreshSeed = 77;

    public static Group Lines { get; } =
        new("fields", "errors of laws for partial differential equations on a line", MeasureLines, ByDefault: false);

    /// <summary>The peak memory is the whole process's, so run it alone.</summary>
    public static Group Plate { get; } = new(
        "plate", "Learn() for a plate of 256 states", () => MeasurePlate(16, "no settings", hjb => hjb), ByDefault: false);

    /// <summary>With no settings it would take hours.</summary>
    public static Group LargePlate { get; } = new(
        "large-plate", "the same for a plate of 1,024 states, from a few rough labels",
        () => MeasurePlate(32, "24 starts and no trial", hjb => hjb.WithSamples(24).WithSamplesAlong(4)
            .WithTrajectorySamples(false).WithSolverOptions(new() { Tolerance = 1e-3 })),
        ByDefault: false);

    private static IEnumerable<Row> MeasureLines()
    {
        Hjb rod = LearnCase.Named("allen-cahn-99").Make();
        (FeedbackLaw law, Dataset fresh) = (rod.Learn(), Fresh(rod, 2 * FreshStarts));
        yield return new Row(
            "Allen–Cahn, 99 states, 128 starts: control error",
            $"{ControlError(law, fresh):0.0e+0}, p95 {law.Validate(fresh).ControlErrorP95:0.0e+0}",
            $"LQR, {ControlError(FeedbackLaw.Lqr(law.Problem), fresh):0.0e+0}");

        law = LearnCase.Named("burgers-10").Make().Learn();
        fresh = Dataset.Load(Path.Combine(TestFiles.Root, "tests", "reference", "burgers-10.csv"));
        double misses =
            fresh.Sum(sample => Vectors.Distance(law.ValueFunction.Gradient(sample.State.AsSpan()), sample.Gradient.AsSpan()));
        yield return new Row(
            "Burgers, 10 states, 512 starts: gradient error, by sums of norms",
            $"{misses / fresh.Sum(sample => Vectors.Norm(sample.Gradient.AsSpan())):0.0e+0}; H1 {law.Validate(fresh).H1:0.0e+0}");
    }

    private static IEnumerable<Row> MeasurePlate(int side, string settings, Func<Hjb, Hjb> set)
    {
        var watch = Stopwatch.StartNew();
        Hjb plate =
            Hjb.For(FieldPlants.Plate(side).Build()).WithStarts(FieldPlants.Cube(9, 1), c => FieldPlants.PlateStart(side, c));
        FeedbackLaw law = set(plate).Learn();
        using var process = Process.GetCurrentProcess();
        LawReport report = law.Report;
        yield return new Row(
            $"Plate, {side * side} states, {settings}: {report.SampleCount - report.TrajectorySampleCount} starts and " +
            $"{report.TrajectorySampleCount} further samples, {report.Warnings.Length} warnings",
            $"{watch.Elapsed.TotalSeconds:F0} s, at most {process.PeakWorkingSet64 / 1e9:F2} GB");

        (FeedbackLaw lqr, Dataset fresh) = (FeedbackLaw.Lqr(law.Problem), Fresh(plate, FreshStarts * 128 / (side * side)));
        (double ours, double theirs) = (law.Verify(fresh).MeanExcessCost, lqr.Verify(fresh).MeanExcessCost);
        yield return new Row("Its mean excess cost", $"{ours:0.0e+0}", $"LQR, {theirs:0.0e+0}", theirs / ours);
        (ours, theirs) = LawTiming.Compare(law, lqr, fresh);
        yield return new Row(
            $"Its Control: {report.Fit!.CoordinateCount} coordinates, {law.SizeInBytes / 1e3:F0} KB", Timing.Format(ours),
            $"LQR, {Timing.Format(theirs)}");
    }

    private static Dataset Fresh(Hjb hjb, int count) =>
        hjb.WithSamples(count).WithSeed(FreshSeed).WithHessianFraction(0).Generate();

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
}
