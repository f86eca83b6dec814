using MathNet.Numerics.Distributions;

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

    /// <summary>The starts that learning should not have missed.</summary>
    public TrialStart[] Findings => Delivered is { } runs ? [.. runs.All.Where(run => run.Fails).Concat(Faults.PoorRuns(runs, Runs!))
        .Select(run => run.From.Hunted()).Distinct()] : [];

    public static Check Of(Contender best, LearningPlan plan, TrialDesign design, Ladder ladder, Sampler sampler)
    {
        if (best.Runs is null && (plan.TargetError is null || !design.CanDraw))
            return new(null, null, null, null);
        WeightedState[] drawn = design.Checks(best.Runs?.Law ?? best.Law);
        TrialStart[] starts = TrialStart.Label(drawn.Select(start => start.State), sampler);

        // The runs come first, since they may correct a label.
        Runs? runs = best.Runs is null ? null : Runs.Of(best.Runs.Law, starts, sampler).Correct(sampler);
        var heldOut = HeldOutEstimate.Of(best.Law.Fitted, TrialStart.Weighted(starts, drawn, sampler.Plant));
        Runs? held = best.Held is null ? null : ladder.TryHeld(best.Law, runs!);
        double afforded = (double?)(plan.Problem.SampleTime is null ? runs : held)?.All.Length / starts.Length ?? 0;
        return new(heldOut, runs, held, design.Even(afforded) is [_, ..] even ? Hunt.Of(best.Law, even, plan.TrialStarts, sampler) : null);
    }

    /// <summary>
    /// The bound of Clopper and Pearson on the share of the starts that fail. A law may have been checked more than once before it
    /// passed, so the k-th check takes 2⁻ᵏ of the risk.
    /// </summary>
    public double? FailureBound(int checks) => Hunt is not var (even, failed, _) ? null
        : failed == even ? 1
        : Beta.InvCDF(failed + 1, even - failed, 1 - Math.ScaleB(1 - LawReport.Confidence, -checks));
}
