namespace HjbLearn.Learning.Forms;

/// <summary>Gives a candidate the form that it would be delivered in, and tries it so: with its look-ahead, and pruned.</summary>
/// <remarks>A smaller model only takes over the control. The law keeps the whole fit as its value function.</remarks>
internal sealed class Finisher(LearningPlan plan, Ladder ladder, Sampler sampler)
{
    /// <summary>Without a size limit, a law below this size is left alone: it fits anywhere, and was quick to learn.</summary>
    private const int SmallBytes = 4000;

    /// <summary>
    /// The terms that are dropped from a larger one may cost this share of its goal. The cost rises so steeply with the last few
    /// that the whole goal would save little more.
    /// </summary>
    private const double GoalShare = 0.05;

    /// <summary>The most terms to choose from, with a size limit and without. The work grows as their cube.</summary>
    private const int ThoroughTerms = 2048, QuickTerms = 512;

    /// <summary>Pruning may add this share to what a hold loses.</summary>
    private const double HoldShare = 0.02;

    private readonly ReadAxes _reads = plan.Problem.Plant.Reads;

    /// <summary>The size of the smallest model that has been found too large.</summary>
    public long LeastSize { get; private set; } = long.MaxValue;

    private bool IsLate => sampler.Deadline.HasPassed;

    /// <summary>Null where no form of it is small enough.</summary>
    public Contender? Finish(Contender whole)
    {
        whole = whole.Runs?.All.Length < whole.Goal?.Guides.Length ? With(whole, whole.Law) : whole;
        Contender? small = whole.Fit is null ? Regulator(whole)
            : plan.MaxLawSize is { } bytes && whole.Policy.IsSmooth && whole.Policy.Bytes(_reads) > bytes ? Pruned(whole, null)
            : whole;
        return small is null ? null : WithoutSurplus(whole, ladder.Climb(small)) with { IsFinished = true };
    }

    private Contender? Regulator(Contender whole)
    {
        if (SmallestLaws.Of(plan.Problem).FirstOrDefault(law => !(law.SizeInBytes > plan.MaxLawSize)) is not { } regulator)
            return null;
        return plan.MaxLawSize is null ? whole : With(whole, LinearRegulator.From(sampler.Labeller.Problem, regulator.Policy)) with
        {
            Policy = regulator.Policy,
        };
    }

    /// <summary>
    /// The law without the terms that its goal does not need, or that are lost beside its hold. A policy that is pruned for an
    /// unheld control is no V, so one that a look-ahead optimises by stays whole.
    /// </summary>
    private Contender WithoutSurplus(Contender whole, Contender law)
    {
        bool isFree = plan is { MaxLawSize: null, HasCostGoal: true, Target: null, AllowsAnyModel: true } && !IsLate;
        if (!isFree || law is not { Fit: not null, Policy.IsSmooth: true, Failures: 0, Goal: { } goal })
            return law;
        double byHold = HoldShare * (law.Held?.Loss - whole.Runs!.Among(law.Held ?? whole.Runs).Loss ?? 0);
        bool isForHold = byHold > GoalShare * goal.Target;
        if (!(isForHold || (whole.IsSatisfactory && whole.Policy.Bytes(_reads) >= SmallBytes && (law.Held is not null || law.Ahead is not { Optimises: true })))
            || Pruned(whole, Math.Max(byHold, GoalShare * goal.Target)) is not { } pruned)
        {
            return law;
        }

        Contender small = ladder.Try(pruned, law.Ahead);
        return small.Failures == 0 && (isForHold ? small.Held?.Loss <= law.Held!.Loss + 2 * byHold : pruned.IsSatisfactory) ? small : law;
    }

    /// <summary>The candidate within the size limit, or else at half its size or less for some waste. Null if there is none.</summary>
    private Contender? Pruned(Contender whole, double? waste)
    {
        // With a limit there are 2.5 terms to choose from for each that there is room for.
        long size = whole.Policy.Bytes(_reads), allowed = plan.MaxLawSize ?? size / 2;
        var models = new ModelShrinker(whole.Policy, _reads, sampler, whole.Fit!.Function.Report!.Anchored);
        (int room, int most) = ((int)(allowed / ModelShrinker.TermBytes), waste is not null || IsLate ? QuickTerms : ThoroughTerms);
        int terms = waste is not null ? Math.Min(room, most) : Math.Max(room, (int)Math.Min(2.5 * room, most));
        ControlSite[] sites = PruningSites.For(whole, Math.Min(terms, ModelShrinker.Terms(whole.Policy)), plan, sampler);
        IValueModel? model = waste is { } spare ? models.Wasting(spare, sites, terms) : models.Within(allowed, sites, terms) ?? models.Smallest;
        long left = model?.Bytes(_reads) ?? size;
        if (model is null || left > allowed)
        {
            LeastSize = Math.Min(LeastSize, left);
            return null;
        }

        string before =
            whole.Runs is { } runs ? $", and had a mean excess cost of {Show.Scientific(runs.Summary.MeanExcessCost)}" : "";
        return With(whole, FeedbackLaw.From(sampler.Labeller.Problem, whole.Fit.Function, model, whole.Ahead)) with
        {
            Policy = model,
            Notes =
            [
                $"{(waste is null ? $"To fit in {allowed} bytes" : "Since the excess cost allows it")}, the law keeps " +
                $"{ModelShrinker.Terms(model)} terms that are not 0, chosen and fitted for the control. With all " +
                $"{ModelShrinker.Terms(whole.Policy)} it took {size} bytes{before}.",
            ],
        };
    }

    private Contender With(Contender tried, FeedbackLaw law) =>
        tried with { Law = law, Runs = tried.Goal is { } goal ? Runs.Of(law, goal.Guides, sampler) : null };
}
