namespace HjbLearn.Learning;

/// <summary>What a finished law does from new starts, which have guided nothing.</summary>
/// <param name="HeldOut">Its value function's error; null where none of them has a label.</param>
/// <param name="Runs">Its runs from them, unheld; null where there is no trial.</param>
/// <param name="Held">The same under its hold; null where there are none.</param>
internal sealed record Check(HeldOutEstimate? HeldOut, Runs? Runs, Runs? Held)
{
    public static Check Of(Contender best, LearningPlan plan, TrialDesign design, Finisher finisher, Sampler sampler)
    {
        if (best.Runs is null && (plan.TargetError is null || !design.CanDraw))
            return new(null, null, null);
        WeightedState[] drawn = design.Checks(best.Runs?.Law ?? best.Law);
        TrialStart[] starts = TrialStart.Label(drawn.Select(start => start.State), sampler);

        // The runs come first, since they may correct a label.
        Runs? runs = best.Runs is null ? null : Runs.Of(best.Runs.Law, starts, sampler).Correct(sampler);
        var heldOut = HeldOutEstimate.Of(best.Law.Fitted, TrialStart.Weighted(starts, drawn, sampler.Plant));
        return new(heldOut, runs, best.Held is null ? null : finisher.TryHeld(best.Law, runs!));
    }
}
