namespace HjbLearn.Learning;

/// <summary>
/// Tries a held law from the starts that its continuous fit was tried from, gives it more effort if that pays, and reports what
/// the hold changes.
/// </summary>
internal static class HeldTrial
{
    /// <summary>The runs may have about this many holds in all, which take some seconds.</summary>
    private const double MaxHolds = 2e6;

    /// <summary>A hold that adds more than this share to the mean cost is too long for near-optimal control.</summary>
    private const double PoorLoss = 0.25;

    /// <summary>A slower control is taken only if it removes this share of the loss, or brings more starts home.</summary>
    private const double Worthwhile = 0.1;

    /// <param name="law">The held law.</param>
    /// <param name="continuous">The trial of its fit.</param>
    /// <param name="report">The report of that.</param>
    /// <param name="sampler">Its threads, and who hears of the runs.</param>
    public static (FeedbackLaw Law, LawReport Report) Run(
        FeedbackLaw law, TrialResults continuous, LawReport report, Sampler sampler)
    {
        double h = law.Problem.SampleTime!.Value;
        int stride =
            (int)Math.Clamp(Math.Ceiling(continuous.Trials.Sum(trial => trial.End.Time / h) / MaxHolds), 1, int.MaxValue);
        if (stride > continuous.Trials.Length)
        {
            return (law, report.Note($"The trial ran with a continuous control, since one run has over {Show.Number(MaxHolds)} " +
                "holds. Simulate and Verify do hold it."));
        }

        var before = new TrialResults(
            continuous.Law, [.. continuous.Trials.Where((_, i) => i % stride == 0)],
            [.. continuous.Optima.Where((_, i) => i % stride == 0)]);
        TrialResults Try(FeedbackLaw candidate) => before.For(candidate, sampler);
        TrialResults held = Try(law);
        foreach (HoldEffort effort in HoldEffort.Greater
            .TakeWhile(_ => held.Failures > before.Failures || held.Loss - before.Loss > TrialResults.HarmlessLoss))
        {
            TrialResults tried =
                Try(FeedbackLaw.From(law.Problem, law.Fitted, effort: effort));
            held = tried.Beats(held, Worthwhile) ? tried : held;
        }

        if (held.Law != law)
        {
            report =
                report.Note($"The hold is long for this plant, so each control reads V {held.Law.Readings} times.");
        }

        return (held.Law, Describe(held, before, report));
    }

    private static LawReport Describe(TrialResults held, TrialResults before, LawReport report)
    {
        (FeedbackLaw law, double h) = (held.Law, held.Law.Problem.SampleTime!.Value);
        report = report with { ClosedLoop = held.Summary };
        if (!before.Violations.Any() && ClosedLoopWarnings.Violation(held) is { } passed)
            report = report.Warn($"{passed} It keeps them unheld, so a shorter sample time may serve too.");
        Trial[] lost = [.. held.Trials.Where((run, i) => run.Diverged && !before.Trials[i].Diverged)];
        if (lost.Length > 0)
        {
            return report.Warn($"Held for {Show.Number(h)}, the closed loop diverged from {lost.Length} of " +
                $"{held.Trials.Length} trial starts that it brings home unheld, such as " +
                $"{law.Problem.Plant.Describe(lost[0].Start)}. Shorten the sample time, or shrink the domain.");
        }

        string finding = $"The excess cost is that of the control held for {Show.Number(h)}, against the continuous optimum. " +
            $"Unheld, the same fit has a mean of {Show.Scientific(before.Summary.MeanExcessCost)}.";
        return held.Loss - before.Loss > PoorLoss
            ? report.Warn($"The hold is dear. {finding} Shorten the sample time to come nearer to that.")
            : report.Note(finding);
    }
}
