namespace HjbLearn.Learning.Forms;

/// <summary>
/// Gives a candidate the cheapest look-ahead that passes, so that a poor fit makes a law slower and not unsafe.
/// </summary>
/// <remarks>
/// The plans are tried in rising order of their work. One passes if no run fails, and either its loss is as small as was wanted
/// or the next does not lessen it. A plan is first tried from the worst starts alone.
/// </remarks>
internal sealed class Ladder(LearningPlan plan, Sampler sampler)
{
    /// <summary>A slower law is taken only if it divides the loss by this, or fails less often.</summary>
    private const double Worthwhile = 1.05;

    /// <summary>Unheld, looking ahead at all costs many readings of V, so it must divide the loss by this.</summary>
    private const double WorthwhileUnheld = 1.25;

    /// <summary>Nor is that tried for a smaller mean loss than this.</summary>
    private const double Notable = 2.5e-3;

    /// <summary>So many of the worst starts show whether another plan helps.</summary>
    private const int Pilot = 8;

    /// <summary>A held trial of so many stages takes little longer than one of a single stage.</summary>
    private const int QuickStages = 2;

    /// <summary>
    /// The most operations in one run of a plan that optimises. Unheld, a trial makes thousands for each start, and would take
    /// hours.
    /// </summary>
    private const double MostWork = 1e6, MostWorkUnheld = 4e4;

    /// <summary>Nor does an unheld law look more stages ahead than this, for its loss alone.</summary>
    private const int UnheldStages = 8;

    private bool IsHeld => plan.Problem.SampleTime is not null;

    /// <summary>The candidate with its look-ahead, and with the runs of that.</summary>
    public Contender Climb(Contender candidate)
    {
        (Plant plant, bool isRegulator) = (plan.Problem.Plant, candidate.Fit is null);
        bool staysPlain = isRegulator && (plan.MaxLawSize is not null || candidate.IsSatisfactory);
        if (candidate is not { Runs: not null, Goal: { } goal } || sampler.Deadline.HasPassed || staysPlain)
            return Try(candidate, LookAheadPlan.Safe(plant, isRegulator));

        // Where the regulator is exact, so is the discrete one.
        if (plant is { Limits: null, Horizon: double.PositiveInfinity } && goal.Regulator is { } runs && goal.IsSatisfiedBy(runs))
            return Try(candidate, null);

        LookAheadPlan?[] plans = [.. LookAheadPlan.Ladder(plant)];
        Contender best = Try(candidate, plans[0]);
        for (int k = 1; k < plans.Length && !sampler.Deadline.HasPassed && WantsMore(candidate, best); k++)
        {
            if (IsPromising(candidate, plans[k], best.Delivered!) && Try(candidate, plans[k]) is var next && Improves(next, best))
                best = next;
            else if (best.Failures == 0)
                k = LastLike(plans, k, best);
        }

        return best;
    }

    /// <summary>Whether one held law fails less than another; or else loses less, or hardly more in fewer stages.</summary>
    public static bool IsPreferable(Contender law, Contender other) => law.Held is { } runs
        && (law.Failures, runs.Loss / (law.Ahead?.Stages < other.Ahead?.Stages ? Worthwhile : 1))
            .CompareTo((other.Failures, other.Held!.Loss)) < 0;

    /// <summary>The candidate with one look-ahead.</summary>
    public Contender Try(Contender candidate, LookAheadPlan? ahead)
    {
        if (!IsHeld && ahead is null && candidate.Ahead is null)
            return candidate with { Runs = candidate.Runs?.Allowing(Limits.Tolerance) };
        FeedbackLaw law = Law(candidate, ahead);
        Contender tried = candidate with { Law = law, Ahead = ahead };
        return candidate.Runs is not { } runs ? tried
            : IsHeld ? tried with { Held = TryHeld(law, runs) }
            : tried with { Runs = Runs.Of(law, candidate.Goal!.Guides, sampler) };
    }

    /// <summary>Runs a held law from as many of a trial's starts as can be afforded; null if that is none.</summary>
    private Runs? TryHeld(FeedbackLaw law, Runs unheld)
    {
        double stride = Math.Max(1, Math.Ceiling(1 / unheld.Affordable(law.Problem.SampleTime!.Value)));
        TrialStart[] starts = [.. unheld.All.Select(run => run.From).Where((start, i) => i % stride == 0 || start.WasHunted)];
        return stride > unheld.All.Length || sampler.Deadline.HasPassed ? null
            : Runs.Of(law, starts, sampler) is { All: [_, ..] } held ? held
            : null;
    }

    /// <summary>
    /// The last plan to pass over with one that has not lessened the loss. Unheld, those are all of its purpose. Under a hold
    /// they are all, once the few quick ones have had their turn at a loss that matters, where a loss is aimed at.
    /// </summary>
    private int LastLike(LookAheadPlan?[] plans, int useless, Contender best) =>
        !IsHeld ? Array.FindLastIndex(plans, ahead => ahead?.Purpose == plans[useless]!.Purpose)
        : plans[useless]!.Stages <= QuickStages && plan.HasCostGoal && best.Held!.Loss > Runs.HarmlessLoss ? useless
        : plans.Length;

    /// <summary>
    /// Whether a law fails, or loses enough to try another plan: under a hold, more than it does unheld. A smooth policy without
    /// limits gets no look-ahead for its loss.
    /// </summary>
    private bool WantsMore(Contender candidate, Contender law)
    {
        if (law is not { Delivered: { } runs, Failures: 0, Goal: { } goal })
            return law.Delivered is not null;
        return IsHeld
            ? !law.IsDearToTry && runs.Loss > Worthwhile * candidate.Runs!.Among(runs).Loss + goal.Enough
            : !(candidate.Ahead is null && candidate.Policy.IsSmooth)
                && (runs.Loss > goal.HorizonLoss(candidate.Runs!) + Notable || Faults.PoorRuns(runs, runs).Any());
    }

    /// <summary>By failures, then by whether a run loses much with no hold to blame, and then by the loss.</summary>
    private bool Improves(Contender next, Contender best)
    {
        (int, bool, double) Rank(Contender law, double factor) =>
            (law.Failures, Faults.Findings(law.Delivered!, law.Delivered!).Any(), factor * law.Delivered!.Loss);
        return next.Delivered is not null && Rank(next, IsHeld ? Worthwhile : WorthwhileUnheld).CompareTo(Rank(best, 1)) < 0;
    }

    /// <summary>
    /// Whether a plan mends half of the runs that failed; or unheld, where its runs are slow, those that lost most.
    /// </summary>
    private bool IsPromising(Contender candidate, LookAheadPlan? ahead, Runs runs)
    {
        if (ahead is { Optimises: true, Stages: > 1 } && !IsAffordable(ahead, mustMend: runs.Failures > 0))
            return false;
        if (IsHeld && runs.Failures == 0)
            return true;
        IEnumerable<Run> bad = runs.All.Where(run => run.Fails || runs.Failures == 0).OrderByDescending(run => run.Trial.Excess);
        Runs worst = runs with { All = [.. bad.Take(Pilot)] };
        Runs again = Runs.Of(Law(candidate, ahead), worst.All.Select(run => run.From), sampler);
        return 2 * again.Failures <= worst.Failures && (worst.Failures > 0 || Worthwhile * again.Loss < worst.Loss);
    }

    private bool IsAffordable(LookAheadPlan ahead, bool mustMend) => (IsHeld || mustMend || ahead.Stages <= UnheldStages)
        && LookAheadParts.Of(plan.Problem.Plant.Rotated, ahead).RunWork <= (IsHeld ? MostWork : MostWorkUnheld);

    private FeedbackLaw Law(Contender candidate, LookAheadPlan? ahead) => FeedbackLaw.From(
        plan.Problem, candidate.Fit?.Function ?? new(candidate.Policy), candidate.Policy, ahead,
            isRegulator: candidate.Fit is null);
}
