namespace HjbLearn.Learning;

/// <summary>How a law did from the validation starts.</summary>
/// <param name="Law">The law.</param>
/// <param name="Trials">One run for each start.</param>
/// <param name="Optima">One for each start; null where it has no label.</param>
internal sealed record TrialResults(FeedbackLaw Law, Trial[] Trials, Optimum?[] Optima)
{
    /// <summary>A share of the cost below this does no harm: no model is known so well.</summary>
    public const double HarmlessLoss = 1e-3;

    /// <summary>A change is kept only if it takes this share off what it is to mend: less could be chance.</summary>
    public const double Worthwhile = 0.25;

    public VerificationReport Summary => Verification.Summarise(Trials, Law.Problem.Plant);

    public int Diverged => Trials.Count(trial => trial.Diverged);

    /// <summary>The runs that pass a limit by more than is tolerated, from starts whose optimal trajectory keeps them.</summary>
    public IEnumerable<Trial> Violations =>
        Labelled.Select(run => run.Trial).Where(trial => trial.Violation.Size > Limits.Tolerance);

    public int Failures => Diverged + Violations.Count(trial => !trial.Diverged);

    /// <summary>Whether it diverges from a start that an optimal trajectory brings home.</summary>
    public bool DivergesNeedlessly => Labelled.Any(run => run.Trial.Diverged);

    public IEnumerable<(Optimum Optimum, Trial Trial)> Labelled =>
        Optima.Zip(Trials).Where(run => run.First is not null).Select(run => (run.First!, run.Second));

    /// <summary>
    /// The mean of ln(J/V) over the runs that finished: the excess cost where that is small, and not ruled by one outlier.
    /// </summary>
    public double Loss => Labelled.Select(run => LossOf(run.Trial)).DefaultIfEmpty().Average();

    /// <summary>Runs a law from some starts, as a stage of its own.</summary>
    public static TrialResults Of(
        FeedbackLaw law, IEnumerable<double[]> starts, Optimum?[] optima, Workers workers, ProgressReporter? progress)
    {
        progress?.Begin(LearningStage.Trial, optima.Length);
        Trial[] trials = Verification.Run(
            new LoopSetup(law), [.. starts.Zip(optima, (start, optimum) => (start, optimum?.Start.Value))],
            ValidationStarts.Tolerance, workers, keepPaths: true, () => progress?.Advance());
        return new(law, trials, optima);
    }

    /// <summary>How another law does from the same starts.</summary>
    public TrialResults For(FeedbackLaw law, Sampler sampler) =>
        Of(law, Trials.Select(trial => trial.Start), Optima, sampler.Workers, sampler.Progress);

    public static double LossOf(Trial trial) => trial.Diverged ? 0 : Math.Log(1 + Math.Max(trial.Excess ?? 0, 0));

    /// <summary>These runs, and the same law's from other starts.</summary>
    public TrialResults Concat(TrialResults other) => new(Law, [.. Trials, .. other.Trials], [.. Optima, .. other.Optima]);

    /// <summary>Whether it fails less often, or as often and at a loss lower by the given share.</summary>
    public bool Beats(TrialResults other, double margin) =>
        Failures < other.Failures || (Failures == other.Failures && Loss < (1 - margin) * other.Loss);
}
