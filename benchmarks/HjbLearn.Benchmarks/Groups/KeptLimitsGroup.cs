using HjbLearn.Tests;
using static HjbLearn.Tests.LimitedPlants;

namespace HjbLearn.Benchmarks;

/// <summary>
/// Default laws of the limited plants, in a loop of fixed fine steps, from fresh starts that can keep the limits. A row is wrong
/// if a run passes one by more than the tolerance, or does not come home.
/// </summary>
internal static class KeptLimitsGroup
{
    public const string Name = "kept";

    private const int Starts = 2000;

    /// <summary>A run is home within so many half-widths.</summary>
    private const double Home = 0.05;

    private static readonly Case[] Cases =
    [
        new("boost", Boost(), null, 1e-3, 4e-7), new("boost-held", Boost(), 1e-5, 1e-3, 1e-6),
        new("car", Car(), null, 4, 2e-3), new("car-held", Car(), 0.05, 4, 5e-3),
        new("tanks", Tanks(), null, 600, 0.3), new("tanks-held", Tanks(), 5, 600, 0.5),
        new("motor", Motor(), null, 5e-3, 5e-6), new("motor-held", Motor(), 125e-6, 5e-3, 1e-5),
        new("disc", Obstacle(2, 0, 0.5), null, 6, 5e-3), new("disc-held", Obstacle(2, 1, 0.2), 0.2, 6, 5e-3),
        new("walls-held", Walled(), 0.5, 8, 0.01), new("track-held", Track(), 0.02, 10, 5e-3),
        new("masses", Planar(), null, 20, 0.02), new("actuator", Actuated(), null, 4, 4e-3),
            new("jerk", Jerked(), null, 12, 0.01),
    ];

    /// <param name="words">The names of some plants, and of any seeds but 0; none for all plants.</param>
    public static Group Of(params string[] words) => new(
        Name,
        $"limits from {Starts} fresh starts; takes half an hour, unless plants follow. Seeds may follow too: " +
            string.Join(", ", Cases.Select(plant => plant.Name)),
        () => Cases.Where(plant => words.Contains(plant.Name) || !words.Any(word => Cases.Any(other => other.Name == word)))
            .SelectMany(
                plant => Measure(plant, [.. words.Where(word => int.TryParse(word, out _)).Select(int.Parse).DefaultIfEmpty()])),
        ByDefault: false);

    private static IEnumerable<Row> Measure(Case plant, int[] seeds)
    {
        ControlProblem problem = (plant.SampleTime is { } h ? plant.Problem.WithSampleTime(h) : plant.Problem).Build();
        Hjb labels = Hjb.For(problem).WithSeed(77).WithHessianFraction(0);
        double share = labels.WithSamples(Starts / 10).Generate().Count / (Starts / 10.0);
        Sample[] fresh = [.. labels.WithSamples((int)(1.1 * Starts / share)).Generate().Take(Starts)];
        foreach (int seed in seeds)
        {
            FeedbackLaw law = null!;
            double seconds = Timing.Seconds(() => law = Hjb.For(problem).WithSeed(seed).Learn());
            var runs = fresh.AsParallel()
                .Select(start => (Start: start, Run: FineLoop.Run(law, [.. start.State], plant.Duration, plant.Step)))
                .ToArray().Where(each => !IsBeyondHold(law, each.Start, each.Run)).ToArray();
            double worst = runs.Max(each => each.Run.Violation);
            int passing = runs.Count(each => each.Run.Violation > Limits.Tolerance), lost = runs.Count(each => each.Run.End
                .Where((x, a) => Math.Abs(x - problem.EquilibriumState[a]) > Home * problem.Domain.HalfWidth(a)).Any());
            yield return new Row(
                $"{plant.Name}, seed {seed}: the largest violation from {runs.Length} starts",
                $"{worst:0.0e+0}; {passing} pass a limit, {lost} are not home",
                $"excess cost {LearnGroup.MeanExcess(law.Verify(new(fresh.Take(300)))):0.0e+0}, {Timing.Format(seconds)}. " +
                    law.Report.Notes.FirstOrDefault(note => note.StartsWith("The law looks", StringComparison.Ordinal)))
            {
                Wrong = passing + lost > 0,
            };
        }
    }

    /// <summary>Whether a start's run passes a limit that no held control can keep.</summary>
    private static bool IsBeyondHold(FeedbackLaw law, Sample start, FineLoop run) =>
        run.Violation > Limits.Tolerance && law.Problem.SampleTime is not null
        && new SampledSolver(law.Problem.Plant).Solve([.. start.State], law, default)?.Violation > Limits.Tolerance / 2;

    private sealed record Case(string Name, ControlProblemBuilder Problem, double? SampleTime, double Duration, double Step);
}
