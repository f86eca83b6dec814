using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

/// <summary>The workload uses only the public API, so that a <see cref="Release"/> can run it too.</summary>
internal static class LearnGroup
{
    private const int FreshStarts = 500, FreshSeed = 77;

    private static readonly string[] Plants = ["Reactor", "Boost", "Arm", "Acrobot", "Tanks", "Grid", "Car", "Satellite"];

    public static Group Group { get; } = new(
        "learn", $"Learn() with no settings on eight plants: times and excess costs, against release {Release.Version}", Measure,
        ByDefault: false);

    private static IEnumerable<Row> Measure()
    {
        var release = new Release();

        // Each side's code is compiled before it is timed.
        Learn(("Motor", Fresh(Build("Motor"))));
        release.Call(Learn, ("Motor", Fresh(Build("Motor"))));

        (double ours, double theirs) = (0, 0);
        foreach (string name in Plants)
        {
            ControlProblem problem = Build(name);
            (double[], double, double[])[] fresh = Fresh(problem);
            (double seconds, double[] excess, string evidence) = Learn((name, fresh));
            (double then, double[] before, _) = release.Call(Learn, (name, fresh));
            double[] lqr = [.. FeedbackLaw.Lqr(problem).Verify(Data(fresh)).ExcessCosts];
            (ours, theirs) = (ours + seconds, theirs + then);
            double allowed = Math.Max(2 * Mean(before), Mean(lqr) / 1000);
            bool diverges = Diverged(excess) > Diverged(before);
            yield return new Row(
                $"{name}: mean excess cost, over twice the release's or a thousandth of LQR's",
                $"{Describe(excess)} in {Timing.Format(seconds)}; {evidence}",
                $"release {Release.Version}, {Describe(before)} in {Timing.Format(then)}; LQR, {Describe(lqr)}",
                diverges ? double.PositiveInfinity : Mean(excess) / allowed)
            {
                Must = 1,
                Aim = Mean(lqr) / 1000 / allowed,
                AtMost = true,
            };
        }

        yield return new Row(
            "Learn(), summed", Timing.Format(ours), $"release {Release.Version}, {Timing.Format(theirs)}", theirs / ours);
    }

    private static (double Seconds, double[] Excess, string Evidence) Learn(
        (string Plant, (double[], double, double[])[] Fresh) work)
    {
        (ControlProblem problem, Dataset fresh) = (Build(work.Plant), Data(work.Fresh));
        FeedbackLaw law = null!;
        double seconds = Timing.Seconds(() => law = Hjb.For(problem).Learn());
        return (seconds, [.. law.Verify(fresh).ExcessCosts],
            $"{law.Report.SampleCount} samples, {law.Report.Fit!.TermCount} terms; held-out error " +
            $"{law.Report.HeldOutError:0.0e+0}, fresh {law.ValueFunction.Errors(fresh).H1:0.0e+0}");
    }

    private static Dataset Data((double[] State, double Value, double[] Gradient)[] fresh) =>
        new(fresh.Select(start => new Sample(start.State, start.Value, start.Gradient)));

    private static (double[], double, double[])[] Fresh(ControlProblem problem) =>
    [
        .. Hjb.For(problem).WithSamples(FreshStarts).WithSeed(FreshSeed).WithHessianFraction(0)
            .WithSolverOptions(new() { Tolerance = 1e-8 }).Generate()
            .Select(sample => (sample.State.ToArray(), sample.Value, sample.Gradient.ToArray())),
    ];

    private static int Diverged(double[] excess) => excess.Count(double.IsInfinity);

    /// <summary>Of the runs that finished.</summary>
    private static double Mean(double[] excess) => excess.Where(double.IsFinite).DefaultIfEmpty().Average();

    private static string Describe(double[] excess) =>
        $"{Mean(excess):0.0e+0}{(Diverged(excess) > 0 ? $" and {Diverged(excess)} diverged" : "")}";

    private static ControlProblem Build(string plant) => plant switch
    {
        "Reactor" => TextbookPlants.Reactor().Build(),
        "Motor" => TextbookPlants.Motor().Build(),
        "Boost" => TextbookPlants.Boost().Build(),
        "Arm" => TextbookPlants.Arm().Build(),
        "Acrobot" => TextbookPlants.Acrobot().Build(),
        "Tanks" => TextbookPlants.Tanks().Build(),
        "Grid" => TextbookPlants.Grid().Build(),
        "Car" => TextbookPlants.Car().Build(),
        _ => ExampleProblems.Satellite(),
    };
}
