namespace HjbLearn.Learning.Trials;

/// <summary>Runs a finished law's whole controller, on its readings and under its noise.</summary>
/// <remarks>
/// Each run knows its first state, and takes each estimated parameter to lie in the middle of its range. Starts are left out from
/// which the law fails with the whole state too.
/// </remarks>
internal static class FilterCheck
{
    private const int Starts = 32;

    /// <summary>
    /// A run lasts for the first number of horizons or the second of time constants, and within so many samples.
    /// </summary>
    private const int Horizons = 2, TimeConstants = 10, LeastSamples = 200, MostSamples = 2000;

    /// <summary>
    /// Noise may tip a start that only just recovers. Where more than this share diverge, the filter is at fault.
    /// </summary>
    private const double Unlucky = 0.1;

    /// <summary>A limit that is passed at more than this share of the samples is worth a warning.</summary>
    private const double Often = 0.01;

    private const double Tolerance = 1e-6;

    /// <summary>The law with what was found in its report, and how it fails if it does.</summary>
    public static (FeedbackLaw Law, string? Failure) Of(FeedbackLaw law, TrialDesign design, Sampler sampler)
    {
        (Plant plant, double h) = (law.Problem.Plant, law.Problem.SampleTime!.Value);
        double slowest = law.Report.ClosedLoopEigenvalues is [var mode, ..] ? Math.Abs(mode.Real) : double.MaxValue;
        double span = double.IsFinite(plant.Horizon) ? Horizons * plant.Horizon : TimeConstants / slowest;
        double duration = plant.HasClock ? plant.Horizon : h * Math.Clamp(Math.Round(span / h), LeastSamples, MostSamples);
        ClosedLoop Run(double[] start, Disturbances? disturbances)
        {
            var setup = new LoopSetup(law) { Resets = true, Disturbances = disturbances };
            ClosedLoop loop = setup.Start(start, Tolerance, sampler.Token);
            loop.RunUntil(duration);
            return loop;
        }

        HeldLoop[] runs = [.. sampler.Solve(design.Fresh(Starts), start =>
            Run(start, null) is { Outcome: SimulationOutcome.Completed } known && known.Violation().Size <= Limits.Tolerance
                ? Run(start, new(PositionHash.Key(start), HidesParameters: true))
                : null).OfType<HeldLoop>()];
        HeldLoop[] lost = [.. runs.Where(run => run.Outcome != SimulationOutcome.Completed)], sound = [.. runs.Except(lost)];
        string? fault = lost is [] ? null
            : $"On its readings it diverges from {lost.Length} of {runs.Length} starts, such as " +
                $"{plant.Describe(lost[0].Point(0))}, where with the whole state it does not. Measure more or better, or " +
                "shrink the domain or the parameters' range.";
        LawReport report = sound is [] ? law.Report : Measure(law.Report, sound, plant);
        return (law.With(fault is null ? report : report.Warn(fault)), lost.Length > Unlucky * runs.Length ? fault : null);
    }

    /// <summary>Errors count in the second half of each run, when the first guess has been forgotten.</summary>
    private static LawReport Measure(LawReport report, HeldLoop[] runs, Plant plant)
    {
        (double h, int[] axes) = (plant.SampleTime!.Value, plant.Sensing!.Axes(plant));
        double[][] errors = [.. runs.SelectMany(run => run.Estimates.Index().Skip(run.Estimates.Count / 2).Select(each =>
            each.Item.Zip(run.Point(Math.Min(each.Index * h, run.Time)), (guess, truth) => guess - truth)
                .Select((error, a) => error - plant.Turns.Nearest(a, error)).ToArray()))];
        bool Passes(HeldLoop run, double t) => plant.Limits!.Worst([.. run.Point(t), .. run.Control(t)]).Value > Limits.Tolerance;
        report = report with
        {
            EstimateErrors = [.. axes.Select(a => Math.Sqrt(errors.Average(error => error[a] * error[a])))],
            ViolationRate = plant.Limits is null ? null
                : runs.SelectMany(run => run.Times, Passes).Average(passes => passes ? 1.0 : 0),
        };
        return report.ViolationRate > Often
            ? report.Warn($"Under its noise the loop is beyond a limit at {Show.Scientific(report.ViolationRate.Value)} of its " +
                "samples, since the law keeps its limits for the estimate. Move them in by three times the estimate's error.")
            : report;
    }
}
