using System.Text.Json;
using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

/// <summary>MPC jobs from <c>Learn()</c> with no settings, each on one run. Every figure is the worst over the seeds.</summary>
internal static class JobGroup
{
    public const string Name = "jobs";

    /// <summary>
    /// A command that is given a job's name, runs IPOPT on it, and prints JSON with the median "seconds" of a step.
    /// </summary>
    private const string RivalVariable = "HJBLEARN_MPC_BASELINE";

    /// <summary>A job has the first number of seeds, or the second if it takes minutes to learn.</summary>
    private const int Seeds = 5, FewSeeds = 3, Rounds = 5;

    private const double Minute = 60;

    /// <summary>The cell's cost is nearly flat at its goal, so a charge ends this much short of that.</summary>
    private const double Charged = 0.89;

    /// <param name="names">The jobs to run; none for all.</param>
    public static Group Of(params string[] names)
    {
        bool IsWanted(string name) => names is [] || names.Contains(name, StringComparer.OrdinalIgnoreCase);
        return new(
            Name, "MPC jobs against IPOPT; takes half an hour, or name some",
            () => MpcJobs.All.Where(job => IsWanted(job.Name)).SelectMany(Measure)
                .Concat(IsWanted(nameof(MpcJobs.Battery)) ? Battery() : []),
            ByDefault: false);
    }

    /// <summary>A law for each seed, with the time that it took.</summary>
    public static (FeedbackLaw Law, double Seconds)[] Learn(ControlProblemBuilder builder)
    {
        List<(FeedbackLaw Law, double Seconds)> laws = [];
        while (laws.Count < (laws.Any(each => each.Seconds > Minute) ? FewSeeds : Seeds))
        {
            FeedbackLaw? law = null;
            double seconds = Timing.Seconds(() => law = Hjb.For(builder.Build()).WithSeed(laws.Count).Learn());
            laws.Add((law!, seconds));
        }

        return [.. laws];
    }

    private static IEnumerable<Row> Measure(MpcJob job)
    {
        (FeedbackLaw Law, double Seconds)[] laws = Learn(job.Problem());
        ClosedLoopTrajectory[] runs = [.. laws.Select(each => job.Run(each.Law))];
        double violation = runs.Max(run => run.MaxViolation);
        yield return new(
            $"{job.Name}: learned in {Timing.Format(laws.Max(each => each.Seconds))}",
            $"cost {runs.Max(job.Excess):0.00%}, violation {violation:0.0e+0}", $"MPC, {job.MpcCost}")
        {
            Wrong = violation > Limits.Tolerance,
        };

        double[][] steps = [.. laws.Zip(runs, (each, run) => Steps(job, each.Law, run))];
        double median = steps.Max(times => times.Order().ElementAt(times.Length / 2)), rival = Rival(job);
        yield return new(
            $"{job.Name}: a step as C",
            $"median {Timing.Format(median)}, mean {Timing.Format(steps.Max(times => times.Average()))}, " +
            $"longest {Timing.Format(steps.Max(times => times.Max()))}",
            double.IsNaN(rival) ? "" : $"IPOPT, median {Timing.Format(rival)}", rival / median);
    }

    /// <summary>The least time of each step of a run, over some rounds.</summary>
    private static double[] Steps(MpcJob job, FeedbackLaw law, ClosedLoopTrajectory run)
    {
        using CompiledLaw compiled = new(folder => law.ExportC(folder, "law"), isStepped: true);
        double[] points = [.. Enumerable.Range(0, job.Samples)
            .SelectMany(k => run.State(k * law.Problem.SampleTime!.Value)
                .Concat(Enumerable.Range(k, law.Problem.Preview).SelectMany(job.Parameters)))];
        return Enumerable.Range(0, Rounds).Select(_ => compiled.TimeSteps(points, job.Control, job.Samples))
            .Aggregate((least, times) => [.. least.Zip(times, Math.Min)]);
    }

    private static double Rival(MpcJob job) =>
        Environment.GetEnvironmentVariable(RivalVariable)?.Split(' ') is [string program, .. string[] arguments]
            ? JsonElement.Parse(Baseline.Output(program, [.. arguments, job.Name])[^1]).GetProperty("seconds").GetDouble()
            : double.NaN;

    private static IEnumerable<Row> Battery()
    {
        (FeedbackLaw Law, double Seconds)[] laws = Learn(MpcJobs.Battery());
        double quickest = MpcJobs.QuickestCharge(Charged);
        ClosedLoopTrajectory[] runs = [.. laws.Select(each => each.Law.Simulate([0.05, 0], 2 * quickest))];
        double slowest =
            runs.Max(run => run.Times.FirstOrDefault(time => run.State(time)[0] >= Charged, double.PositiveInfinity));
        yield return new(
            $"Battery: learned in {Timing.Format(laws.Max(each => each.Seconds))}",
            $"charged in {slowest:F0} s, violation {runs.Max(run => run.MaxViolation):0.0e+0}", $"the quickest, {quickest:F1} s");
    }
}
