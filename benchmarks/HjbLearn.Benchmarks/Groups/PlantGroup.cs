using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

internal static class PlantGroup
{
    public static Group Group { get; } = new(
        "plants", "Learn() with no settings on unstable plants, against LQR", Measure, ByDefault: false);

    private static IEnumerable<Row> Measure()
    {
        yield return Satellite();
        foreach ((string name, Func<ControlProblem> build) in UnstablePlants.All)
        {
            ControlProblem problem = build();
            FeedbackLaw law = null!;
            double seconds = Timing.Seconds(() => law = Hjb.For(problem).Learn());
            Dataset fresh = Hjb.For(problem).WithSamples(200).WithSeed(1).Generate();
            VerificationReport ours = law.Verify(fresh), lqr = FeedbackLaw.Lqr(problem).Verify(fresh);
            LawReport report = law.Report;
            yield return new Row(
                $"{name}, {problem.StateCount} states: {report.SampleCount - report.TrajectorySampleCount} + " +
                    $"{report.TrajectorySampleCount} samples, " +
                    $"{Timing.Format(seconds)}{(report.Warnings.IsEmpty ? "" : ", warned")}",
                Describe(ours),
                $"LQR, {Describe(lqr)}",
                ours.Diverged > 0 ? 0 : Mean(lqr) / Mean(ours))
            {
                Must = 5,
            };
        }
    }

    private static Row Satellite()
    {
        Dataset reference = Dataset.Load(TestFiles.Reference("satellite"));
        Hjb run = Hjb.For(TestProblems.Satellite).WithSamples(50).WithTrajectorySamples(false);
        double[] costs = [.. Enumerable.Range(0, 5).Select(seed => run.WithSeed(seed).Learn().Verify(reference).MeanExcessCost)];
        double lqr = FeedbackLaw.Lqr(TestProblems.Satellite).Verify(reference).MeanExcessCost;
        string ours = $"{costs.Min():0.0e+0} to {costs.Max():0.0e+0}";
        return new Row("Satellite, 50 samples and no others, five seeds", ours, $"LQR, {lqr:0.0e+0}", lqr / costs.Max())
        {
            Must = lqr / 1.5e-4,
        };
    }

    /// <summary>Over the runs that did not diverge, and no lower than the labels' tolerance can show.</summary>
    private static double Mean(VerificationReport report) =>
        Math.Max(1e-7, report.ExcessCosts.Where(double.IsFinite).DefaultIfEmpty().Average());

    private static string Describe(VerificationReport report) =>
        $"{(Mean(report) > 1e-7 ? "" : "< ")}{Mean(report):0.0e+0}{(report.Diverged > 0 ? $", {report.Diverged} diverged" : "")}";
}
