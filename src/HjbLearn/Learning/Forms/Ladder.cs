namespace HjbLearn.Learning.Forms;

/// <summary>Gives a candidate the cheapest look-ahead that passes, so that a poor fit makes a law slower and not unsafe.</summary>
/// <remarks>
/// The plans are tried in rising order of their work. One passes if no run fails, and either its loss is as small as was wanted or
/// the next does not lessen it. A plan is first tried from the worst starts alone.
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

    private bool IsHeld => plan.Problem.SampleTime is not null;

    /// <summary>The candidate with its look-ahead, and with the runs of that.</summary>
    public Contender Climb(Contender candidate)
    {
        Plant plant = plan.Problem.Plant;
        bool isRegulator = candidate.Fit is null;
        if (candidate.Runs is null || sampler.Deadline.HasPassed || (isRegulator && (plan.MaxLawSize is not null || candidate.IsSatisfactory)))
            return Try(candidate, LookAheadPlan.Safe(plant, isRegulator));

        // Where the regulator is exact, so is the discrete one.
        if (IsHeld && plant is { Limits: null, Horizon: double.PositiveInfinity } && candidate.Goal is { Regulator: { } regulator } goal
            && goal.IsSatisfiedBy(regulator))
        {
            return Try(candidate, null);
        }

        (Contender? best, Purpose? useless) = (null, null);
        foreach (LookAheadPlan? ahead in LookAheadPlan.Ladder(plant).TakeWhile(_ => best is null || !sampler.Deadline.HasPassed))
        {
            if (best is not null && !IsHeld && ahead?.Purpose == useless)
                continue;
            Contender? next = best is null || IsPromising(candidate, ahead, best.Delivered!) ? Try(candidate, ahead) : null;
            bool improves = next is not null && (best is null || Improves(next, best));
            (best, useless) = improves ? (next!, null) : (best!, best!.Failures == 0 ? ahead?.Purpose : null);
            if (best.Delivered is null || (best.Failures == 0 && (best.IsDearToTry || Suffices(candidate, best.Delivered) || (IsHeld && !improves && (ahead!.Stages > 2 || best.Delivered.Loss < Runs.HarmlessLoss)))))
                break;
        }

        return best!;
    }

    /// <summary>Whether one held law fails less than another; or else loses less, or hardly more in fewer stages.</summary>
    public static bool IsPreferable(Contender law, Contender other) => law.Held is { } runs
        && (law.Failures, runs.Loss / (law.Ahead?.Stages < other.Ahead?.Stages ? Worthwhile : 1)).CompareTo((other.Failures, other.Held!.Loss)) < 0;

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
        return stride > unheld.All.Length || sampler.Deadline.HasPassed
            ? null
            : Runs.Of(law, unheld.All.Where((run, i) => i % stride == 0 || run.From.WasHunted).Select(run => run.From), sampler);
    }

    /// <summary>
    /// Whether a loss calls for nothing more. Under a hold it would have to be the unheld one. A smooth policy without limits gets no
    /// look-ahead for its loss.
    /// </summary>
    private bool Suffices(Contender candidate, Runs runs) =>
        IsHeld ? runs.Loss <= Worthwhile * candidate.Runs!.Among(runs).Loss + candidate.Goal!.Enough
        : (candidate.Ahead is null && candidate.Policy.IsSmooth)
            || (runs.Loss <= candidate.Goal!.HorizonLoss(candidate.Runs!) + Notable && !Faults.PoorRuns(runs, runs).Any());

    private bool Improves(Contender next, Contender best)
    {
        (int, int, double) Rank(Contender law, double factor) =>
            (law.Failures, IsHeld ? 0 : Math.Sign(Faults.PoorRuns(law.Delivered!, law.Delivered!).Count()), factor * law.Delivered!.Loss);
        return next.Delivered is not null && Rank(next, IsHeld ? Worthwhile : WorthwhileUnheld).CompareTo(Rank(best, 1)) < 0;
    }

    /// <summary>Whether a plan mends half of the runs that failed; or unheld, where its runs are slow, those that lost most.</summary>
    private bool IsPromising(Contender candidate, LookAheadPlan? ahead, Runs runs)
    {
        if (IsHeld && runs.Failures == 0)
            return true;
        Runs worst = runs with
        {
            All = [.. (runs.Failures > 0 ? runs.All.Where(run => run.Fails) : runs.Labelled.OrderByDescending(run => run.Trial.Excess)).Take(Pilot)],
        };
        Runs again = Runs.Of(Law(candidate, ahead), worst.All.Select(run => run.From), sampler);
        return 2 * again.Failures <= worst.Failures && (worst.Failures > 0 || Worthwhile * again.Loss < worst.Loss);
    }

    private FeedbackLaw Law(Contender candidate, LookAheadPlan? ahead) =>
        FeedbackLaw.From(plan.Problem, candidate.Fit?.Function ?? new(candidate.Policy), candidate.Policy, ahead, isRegulator: candidate.Fit is null);
}
