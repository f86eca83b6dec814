using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

/// <summary>Jobs with a deadline, from <c>Learn()</c> with no settings. Every figure is the worst over the seeds.</summary>
internal static class DeadlineGroup
{
    public const string Name = "deadlines";

    /// <summary>The fresh starts, and the even times after each at which a gradient is measured.</summary>
    private const int FreshStarts = 200, Times = 32;

    /// <summary>The peak of a gust in mid-flight, in m/s². It lasts for about a second.</summary>
    private const double Gust = 4;

    private static readonly Job[] Jobs =
    [
        new("van-der-pol", DeadlineJobs.VanDerPol),
        new("parking", DeadlineJobs.Parking),
        new("lane-change", DeadlineJobs.LaneChange, (law, _) => law.Simulate([0, -2, 0], 10).Cost, "cost from (0, -2, 0)"),
        new("rocket", DeadlineJobs.Rocket, MissAfterGust, "largest miss after a gust"),
        new("burgers-10", () => FieldPlants.Burgers10().WithDeadline(8), GradientError, "gradient error along trajectories"),
    ];

    /// <param name="names">The jobs to run; none for all.</param>
    public static Group Of(params string[] names) => new(
        Name, "jobs with a deadline; takes a quarter of an hour, or name some",
        () => Jobs.Where(job => names is [] || names.Contains(job.Name)).Select(Measure),
        ByDefault: false);

    private static Row Measure(Job named)
    {
        (string name, Func<ControlProblemBuilder> job, Func<FeedbackLaw, Dataset, double>? figure, string meaning) = named;
        (FeedbackLaw Law, double Seconds)[] laws = JobGroup.Learn(job());
        Dataset fresh = Hjb.For(job().Build()).WithSamples(FreshStarts).WithSeed(77).WithHessianFraction(0).Generate();
        VerificationReport[] reports = [.. laws.Select(each => each.Law.Verify(fresh))];
        return new(
            $"{name}: learned in {Timing.Format(laws.Max(each => each.Seconds))}, {laws.Max(each => each.Law.SizeInBytes)} bytes",
            $"mean excess cost {reports.Max(report => report.MeanExcessCost):0.0e+0} from {fresh.Count} starts, " +
            $"{reports.Max(report => report.Diverged)} diverged" +
            (reports.Max(report => report.MaxTerminalMiss) is { } miss ? $", largest miss {miss:0.0e+0}" : ""),
            figure is null ? "" : $"{meaning}: {laws.Max(each => figure(each.Law, fresh)):0.000e+0}");
    }

    /// <summary>Of the runs whose state, once the gust has passed, can still arrive.</summary>
    private static double MissAfterGust(FeedbackLaw law, Dataset fresh)
    {
        const double Peak = 6, Passed = 7.5;
        Expr wind = Gust * Expr.Exp(-4 * Expr.Pow(Expr.Time - Peak, 2));
        Simulator gusty = Simulator.For(law).WithPlant(DeadlineJobs.Rocket(wind).Build());
        bool CanArrive(double[] state) => Hjb.For(law.Problem).WithStarts([[.. state, Passed]]).Generate().Count > 0;
        return fresh.Select(start => gusty.Run(start.State.AsSpan()[..^1], law.Problem.Horizon))
            .OrderByDescending(run => run.TerminalMiss).First(run => CanArrive(run.State(Passed))).TerminalMiss!.Value;
    }

    /// <summary>Σ‖error‖/Σ‖∇V‖, in the states.</summary>
    private static double GradientError(FeedbackLaw law, Dataset fresh)
    {
        var solver = new PontryaginSolver(law.Problem);
        (double Error, double Size)[] points = [.. fresh.AsParallel().Select(start => solver.Solve(start.State.AsSpan()))
            .SelectMany(path => Enumerable.Range(0, Times + 1).Select(k => k * law.Problem.Horizon / Times).Select(t =>
                (Vectors.Distance(path.Costate(t), law.ValueFunction.Gradient([.. path.State(t), t]).AsSpan(..^1)),
                    Vectors.Norm(path.Costate(t)))))];
        return points.Sum(point => point.Error) / points.Sum(point => point.Size);
    }

    private sealed record Job(
        string Name, Func<ControlProblemBuilder> Problem, Func<FeedbackLaw, Dataset, double>? Figure = null, string Meaning = "");
}
