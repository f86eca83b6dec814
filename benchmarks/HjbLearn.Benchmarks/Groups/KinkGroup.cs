using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

internal static class KinkGroup
{
    public static Group SwingUps { get; } = new(
        "swing-ups", "Learn() with no settings where V has kinks: excess cost, size and times", MeasureSwingUps,
        ByDefault: false);

    public static Group Reach { get; } = new(
        "pieces", "Local pieces against the polynomial, where neither is sure to serve", MeasureReach, ByDefault: false);

    private static IEnumerable<Row> MeasureSwingUps()
    {
        (string Name, ControlProblem Problem, double Must, double Aim, double P95, double Bytes, double Seconds)[] cases =
        [
            ("Pendulum", TextbookPlants.Pendulum().Build(), 5e-4, 1e-5, 1e-4, 64e3, 20),
            ("Cart-pole", TextbookPlants.CartPole().Build(), 1e-3, 1e-4, 2e-3, 1e6, 180),
            ("Lorenz", UnstablePlants.Lorenz(), 1e-3, 1e-4, double.PositiveInfinity, 1e6, 30),
        ];
        FeedbackLaw satellite = Hjb.For(TestProblems.Satellite).Learn();
        Dataset tumbles = Hjb.For(TestProblems.Satellite).WithSamples(500).WithSeed(77).Generate();
        foreach ((string name, ControlProblem problem, double must, double aim, double p95, double bytes,
            double seconds) in cases)
        {
            FeedbackLaw law = null!;
            double taken = Timing.Seconds(() => law = Hjb.For(problem).Learn());
            Dataset fresh = Hjb.For(problem).WithSamples(500).WithSeed(77).Generate();
            VerificationReport report = law.Verify(fresh);
            (double mean, double tail) = SwingingPlants.Excess(report);
            yield return new Row($"{name}, excess cost", $"mean {mean:0.0e+0}, p95 {tail:0.0e+0}", $"{must:0e+0}", mean / must)
            {
                Must = 1,
                Aim = aim / must,
                AtMost = true,
                Wrong = report.Diverged > 0 || tail > p95,
            };
            yield return AtMost($"{name}, size", $"{law.Report.Fit!.PieceCount} pieces, {law.SizeInBytes / 1e3:F0} KB",
                $"{bytes / 1e3:F0} KB", law.SizeInBytes / bytes, 1);
            yield return AtMost($"{name}, Learn()", Timing.Format(taken), Timing.Format(seconds), taken / seconds, 1);
            (double ours, double theirs) = LawTiming.Compare(law, satellite, fresh, tumbles);
            yield return AtMost(
                $"{name}, Control", Timing.Format(ours), $"the satellite's, {Timing.Format(theirs)}", ours / theirs, 10);
        }

        ControlProblem weak = SwingingPlants.WeakCartPole().WithSampleTime(0.02).Build();
        FeedbackLaw held = null!;
        double learning = Timing.Seconds(() => held = Hjb.For(weak).Learn());
        ClosedLoopTrajectory run = held.Simulate([0, Math.PI, 0, 0], 20);
        double optimum = new PontryaginSolver(weak).Solve([0, Math.PI, 0, 0]).Value;
        yield return new Row(
            $"Cart-pole within ±10 N, held for 20 ms, from hanging; {Timing.Format(learning)}", $"cost {run.Cost:G5}",
            $"the optimum, {optimum:G5}", run.Cost / optimum)
        {
            Wrong = !(run.State(run.EndTime).Max(Math.Abs) < 1e-6),
        };
    }

    private static IEnumerable<Row> MeasureReach()
    {
        (string Name, ControlProblem Problem)[] cases =
        [
            ("Reactor", TextbookPlants.Reactor().Build()),
            ("Four tanks", TextbookPlants.Tanks().Build()),
            ("Grid", TextbookPlants.Grid().Build()),
            ("Four pendulums within 1.5 rad", UnstablePlants.Pendulums(4, 1.5)),
            ("Acrobot, swing-up", SwingingPlants.Acrobot().Build()),
        ];
        foreach ((string name, ControlProblem problem) in cases)
        {
            FeedbackLaw chosen = null!;
            double seconds = Timing.Seconds(() => chosen = Hjb.For(problem).Learn());
            bool isLocal = chosen.Report.Fit!.PieceCount > 0;
            Dataset fresh = Hjb.For(problem).WithSamples(200).WithSeed(77).Generate();
            yield return new Row(
                $"{name}: Learn() keeps {(isLocal ? "the pieces" : "the polynomial")} in {Timing.Format(seconds)}" +
                    (chosen.Report.Warnings.IsEmpty ? "" : ", and warns"),
                $"pieces, {Describe(isLocal ? chosen : Pieces(problem), fresh)}",
                isLocal ? $"LQR, {Describe(FeedbackLaw.Lqr(problem), fresh)}" : $"polynomial, {Describe(chosen, fresh)}");
        }
    }

    private static FeedbackLaw Pieces(ControlProblem problem)
    {
        var plan = new LearningPlan(problem);
        using var sampler = new Sampler(problem, plan.Sampling, CancellationToken.None);
        var learner = new PieceLearner(plan, sampler, CancellationToken.None);
        return learner.Learn(learner.Seeds(), new([]), hasKinks: false)!.Findings.Fit.Law;
    }

    private static string Describe(FeedbackLaw law, Dataset fresh)
    {
        VerificationReport report = law.Verify(fresh);
        double mean = report.ExcessCosts.Where(double.IsFinite).Select(cost => Math.Max(0, cost)).DefaultIfEmpty().Average();
        return $"mean {mean:0.0e+0}, median {report.MedianExcessCost:0.0e+0}, {report.Diverged} diverged, " +
            $"{law.SizeInBytes / 1e3:F0} KB";
    }

    private static Row AtMost(string work, string ours, string baseline, double ratio, double must) =>
        new(work, ours, baseline, ratio) { Must = must, AtMost = true };
}
