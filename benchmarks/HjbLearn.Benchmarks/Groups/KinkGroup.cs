using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

internal static class KinkGroup
{
    public static Group Reach { get; } = new(
        "pieces", "Local pieces against the polynomial, where neither is sure to serve", MeasureReach, ByDefault: false);

    private static Row FromHanging()
    {
        ControlProblem weak = SwingingPlants.WeakCartPole().WithSampleTime(0.02).Build();
        FeedbackLaw held = null!;
        double learning = Timing.Seconds(() => held = Hjb.For(weak).Learn());
        ClosedLoopTrajectory run = held.Simulate([0, Math.PI, 0, 0], 20);
        double optimum = new PontryaginSolver(weak).Solve([0, Math.PI, 0, 0]).Value;
        return new Row(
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
        yield return FromHanging();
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
        var pieces = new PieceFamily(plan, sampler, TrialStart.Label(new TrialDesign(plan).Guides(), sampler), preview: null);
        return FeedbackLaw.From(problem, pieces.Learn(new([]), LibraryGrowth.UsualStarts(problem.Plant) / 4)!.Function);
    }

    private static string Describe(FeedbackLaw law, Dataset fresh)
    {
        VerificationReport report = law.Verify(fresh);
        double mean = LearnGroup.MeanExcess(report);
        return $"mean {mean:0.0e+0}, median {report.MedianExcessCost:0.0e+0}, {report.Diverged} diverged, " +
            $"{law.SizeInBytes / 1e3:F0} KB";
    }
}
