// What one call gave, in the runtime's own types so that a release can return it.
using Outcome = (double Seconds, long Bytes, double Excess, int Diverged, double Violation, string Details);

namespace HjbLearn.Benchmarks;

/// <summary>
/// Learn() on the plants of the manual's tables. A row has the mean time and size over the seeds, and the rest from the seed with
/// the greatest mean excess cost. It is wrong if a law passes a limit, or more runs diverge than under the release's laws.
/// </summary>
internal static class LearnGroup
{
    public const string Name = "learn";

    private const int Seeds = 5;

    /// <param name="words">The names of some plants or tables; none for all.</param>
    public static Group Of(params string[] words) => new(
        Name,
        $"Learn() over {Seeds} seeds against release {Release.Version}; takes an hour, unless plants or tables follow: " +
            string.Join(", ", LearnCase.All.Select(plant => plant.Table).Distinct()),
        () => Release.Rows(release =>
            Measure(release, LearnCase.All.Where(plant => words.Length == 0 || words.Any(plant.Answers)))),
        ByDefault: false);

    private static IEnumerable<Row> Measure(Release release, IEnumerable<LearnCase> plants)
    {
        // Each side's code is compiled before it is timed.
        _ = (WarmUp("motor"), release.Call(WarmUp, "motor"));
        List<(Outcome Ours, Outcome Theirs)> all = [];
        foreach (LearnCase plant in plants)
        {
            Dataset fresh = plant.Fresh();
            (Outcome ours, Outcome? theirs) = InTurns(release, plant, fresh);
            if (theirs is not null)
                all.Add((ours, theirs.Value));
            yield return new Row(
                $"{plant.Name}: mean excess cost from {fresh.Count} starts",
                $"{Describe(ours)}; {ours.Details}",
                theirs is null ? "" : $"release {Release.Version}, {Describe(theirs.Value)}",
                ours.Excess / theirs?.Excess ?? double.NaN)
            {
                Wrong = ours.Diverged > (theirs?.Diverged ?? 0) || ours.Violation > Limits.Tolerance,
            };
        }

        Row Sum(string work, Func<Outcome, double> figure, Func<double, string> format)
        {
            (double ours, double theirs) = (all.Sum(pair => figure(pair.Ours)), all.Sum(pair => figure(pair.Theirs)));
            return new(work, format(ours), $"release {Release.Version}, {format(theirs)}", ours / theirs);
        }

        yield return Sum("Learn(), summed", outcome => outcome.Seconds, Timing.Format);
        yield return Sum("Sizes, summed", outcome => outcome.Bytes, bytes => $"{bytes:N0} bytes");
    }

    /// <summary>The starts go through a file, since each side has its own type of dataset.</summary>
    private static (Outcome Ours, Outcome? Theirs) InTurns(Release release, LearnCase plant, Dataset fresh)
    {
        string file = Path.GetTempFileName();
        try
        {
            fresh.Save(file);
            (Outcome Ours, Outcome Theirs)[] seeds = [.. Enumerable.Range(0, Seeds).Select(seed => (plant.Name, seed, file))
                .Select(work => (Learn(work), plant.SuitsRelease ? release.Call(Learn, work) : default))];
            return (Summarise(seeds.Select(pair => pair.Ours)),
                plant.SuitsRelease ? Summarise(seeds.Select(pair => pair.Theirs)) : null);
        }
        finally
        {
            File.Delete(file);
        }
    }

    private static Outcome Summarise(IEnumerable<Outcome> seeds) => seeds.MaxBy(seed => seed.Excess) with
    {
        Seconds = seeds.Average(seed => seed.Seconds),
        Bytes = (long)seeds.Average(seed => seed.Bytes),
        Diverged = seeds.Sum(seed => seed.Diverged),
        Violation = seeds.Max(seed => seed.Violation),
    };

    private static string Describe(Outcome outcome) =>
        $"{outcome.Excess:0.0e+0}, {Timing.Format(outcome.Seconds)}, {outcome.Bytes:N0} bytes" +
        (outcome.Diverged > 0 ? $", {outcome.Diverged} diverged" : "") +
        (outcome.Violation > 0 ? $", violation {outcome.Violation:0.0e+0}" : "");

    private static double WarmUp(string plant) => Timing.Seconds(() => LearnCase.Named(plant).Make().Learn());

    private static Outcome Learn((string Plant, int Seed, string Starts) work)
    {
        (Hjb hjb, Dataset fresh) = (LearnCase.Named(work.Plant).Make().WithSeed(work.Seed), Dataset.Load(work.Starts));
        FeedbackLaw law = null!;
        double seconds = Timing.Seconds(() => law = hjb.Learn());
        VerificationReport runs = law.Verify(fresh);
        return (seconds, law.SizeInBytes, MeanExcess(runs), runs.Diverged, runs.MaxViolation, Details(law, fresh));
    }

    private static string Details(FeedbackLaw law, Dataset fresh)
    {
        LawReport report = law.Report;
        string model = report.Fit switch
        {
            null => "the regulator",
            { PieceCount: > 0 } fit => $"{fit.PieceCount} pieces",
            { CoordinateCount: > 0 } fit => $"{fit.CoordinateCount} coordinates",
            var fit => $"{fit.TermCount} terms",
        };
        return $"{report.SampleCount - report.TrajectorySampleCount} + {report.TrajectorySampleCount} samples, {model}, " +
            $"{report.Warnings.Length} warnings; held-out error {report.HeldOutError:0.0e+0}, fresh " +
            $"{law.ValueFunction.Errors(fresh).H1:0.0e+0}; Control {Timing.Format(LawTiming.Quickest(law, fresh))}; " +
            $"LQR {MeanExcess(FeedbackLaw.Lqr(law.Problem).Verify(fresh)):0.0e+0}";
    }

    /// <summary>Of the runs that did not diverge. One that beats its label counts as 0.</summary>
    public static double MeanExcess(VerificationReport report) =>
        report.ExcessCosts.Where(double.IsFinite).Select(cost => Math.Max(0, cost)).DefaultIfEmpty().Average();
}
