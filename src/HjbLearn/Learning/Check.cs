namespace HjbLearn.Learning;

/// <summary>What a finished law does from new starts, which have guided nothing.</summary>
/// <param name="HeldOut">Its value function's error; null where none of them has a label.</param>
/// <param name="Runs">Its runs from them, unheld; null where there is no trial.</param>
/// <param name="Held">The same under its hold; null where there are none.</param>
/// <param name="Hunt">The search for its worst runs; null where it could not be run as it is delivered.</param>
internal sealed record Check(HeldOutEstimate? HeldOut, Runs? Runs, Runs? Held, Hunt? Hunt)
{
    /// <summary>The runs of the law as it is delivered.</summary>
    public Runs? Delivered => (Held ?? Runs)?.Concat(Hunt?.Suspects);

    public static Check Of(Contender best, LearningPlan plan, TrialDesign design, Sampler sampler)
    {
        if (best.Runs is null && (plan.TargetError is null || !design.CanDraw))
            return new(null, null, null, null);
        WeightedState[] drawn = design.Checks(best.Runs?.Law ?? best.Law);
        TrialStart[] starts = TrialStart.Label(drawn.Select(start => start.State), sampler);
        TrialStart[] fair = [.. starts.Where(start => !start.IsBeyondLimits)];
        double share = Affordable(best);

        // The runs come first, since they may correct a label.
        Runs? runs = best.Runs is not { Law: var unheld } ? null
            : unheld.Program == best.Law.Program ? Runs.Of(unheld, fair, sampler).Correct(sampler)
            : Goal.Race(unheld, fair, sampler).Correct(sampler);
        Runs? held = best.Held is null ? null : Runs.Of(best.Law, fair.Take((int)Math.Ceiling(share * fair.Length)), sampler);
        DrawnStart[] even = design.Even(share);
        return new(
            HeldOutEstimate.Of(best.Law.Fitted, TrialStart.Weighted(starts, drawn, sampler.Plant)), runs, held,
            even.Length > 0 ? Hunt.Of(best.Law, even, plan.TrialStarts, best.Runs!, sampler) : null);
    }

    public double? FailureBound(int checks) => Hunt is var (even, failed, _) ? FailureShare.Bound(even, failed, checks) : null;

    /// <summary>
    /// The share of the usual runs that a law's check makes. Very many holds lessen it, and so does looking far ahead unheld.
    /// </summary>
    private static double Affordable(Contender law) => law.Delivered is not { } runs ? 0
        : law.Law.Problem.SampleTime is { } h ? Math.Min(1, runs.Affordable(h) / 2) * runs.All.Length / law.Goal!.Guides.Length
        : law.Law.LooksFar ? 0.25
        : 1;
}
