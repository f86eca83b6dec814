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

    /// <summary>To be quicker, a held law may add this share to what it loses. A quarter of that is for a wider home.</summary>
    private const double HoldShare = 0.04;

    /// <summary>A hold is long if it adds this much to the loss.</summary>
    private const double LongHold = 0.01;

    /// <summary>At most so many samples are then labelled under it.</summary>
    private const int MostResampled = 512;

    /// <summary>The widest home, beyond which the regulator's control would jump by too much to the plan's.</summary>
    private const double WidestHome = 0.1;

    private readonly ReadAxes _reads = plan.Problem.Plant.Reads;

    /// <summary>The size of the smallest model that has been found too large.</summary>
    public long LeastSize { get; private set; } = long.MaxValue;

    private bool IsLate => sampler.Deadline.HasPassed;

    /// <summary>
    /// Finishes the head of the order, until a finished one heads it. While that fails, the best of each other kind is finished
    /// too, since a look-ahead may mend one and not another. Null if none is small enough.
    /// </summary>
    public Contender? Best(List<Contender> all)
    {
        static (bool, bool) Kind(Contender law) => (law.Fit is null, law.Policy.IsSmooth);
        while (Contender.Best(all) is not { IsFinished: true, Failures: 0 }
            && Contender.Best(all.Where(law => !law.IsFinished)) is { } head)
        {
            all.Remove(head);
            if (Finish(head) is not { } finished)
                continue;
            all.RemoveAll(other => finished.Failures > 0 && !other.IsFinished && Kind(other) == Kind(head));
            all.Add(finished);
        }

        return Contender.Best(all);
    }

    /// <summary>Null where no form of it is small enough.</summary>
    private Contender? Finish(Contender whole)
    {
        whole = whole.Runs?.All.Length < whole.Goal?.Guides.Length ? Raced(whole) : whole;
        Contender? small = whole.Fit is null ? Regulator(whole)
            : plan.MaxLawSize is { } bytes && whole.Policy.IsSmooth && whole.Policy.Bytes(_reads) > bytes ? Within(whole, bytes)
            : whole;
        if (small is null)
            return null;
        Contender law = ladder.Climb(small);
        if (Resampled(whole, law) is { } sampled && ladder.Climb(sampled) is var other && Ladder.IsPreferable(other, law))
            (whole, law) = (sampled, other);
        bool mayTrim = plan is { MaxLawSize: null, HasCostGoal: true, Target: null, AllowsAnyModel: true } && !IsLate
            && law is { Fit: not null, Policy.IsSmooth: true, Failures: 0, IsDearToTry: false, Goal: not null };
        return (mayTrim ? Quicker(whole, law) ?? Smaller(whole, law) ?? law : law) with { IsFinished = true };
    }

    private Contender? Regulator(Contender whole)
    {
        if (SmallestLaws.Of(plan.Problem).FirstOrDefault(law => !(law.SizeInBytes > plan.MaxLawSize)) is not { } regulator)
            return null;
        return plan.MaxLawSize is null ? whole : Raced(whole with
        {
            Law = FeedbackLaw.From(whole.Law.Problem, regulator.Fitted, regulator.Policy, whole.Ahead, isRegulator: true),
            Policy = regulator.Policy,
        });
    }

    /// <summary>
    /// The candidate with a fit to the labels of the sampled problem, from its own samples, with which one stage is exact. Null
    /// unless its hold is long: where it fails, loses much to the hold, or has to look further ahead.
    /// </summary>
    private Contender? Resampled(Contender whole, Contender law)
    {
        bool isAllowed = plan is { MayRepair: true, MaxLawSize: null, Problem.Horizon: double.PositiveInfinity } && !IsLate;
        if (!isAllowed || law is not { Held: { } held, Ahead: { } ahead, IsDearToTry: false, Policy.Core: PolynomialModel }
            || law.Fit is not { Function.Report.Anchored: true } fit)
        {
            return null;
        }

        bool losesMuch = ahead.Stages > 1 || held.Loss - whole.Runs!.Among(held).Loss > LongHold;
        if (law.Failures == 0 && !(losesMuch && plan.HasCostGoal))
            return null;

        Sample? Relabel(Sample sample)
        {
            SampledOptimum? found = sampler.Held!.Solve([.. sample.State], law.Law, sampler.Token);
            return found?.Violation <= Limits.Tolerance ? found.Label.From(sample.Origin) : null;
        }

        Sample[] starts = [.. fit.Samples.Where((_, i) => i % (1 + fit.Samples.Count / MostResampled) == 0)];
        var labels = new Dataset(sampler.Solve(starts, Relabel).OfType<Sample>());
        if (2 * labels.Count < starts.Length)
            return null;
        ValueFunction function =
            new SmoothFitter(plan, sampler, rest => sampler.Held!.AtRest(rest, sampler.Token))
                .InStates(labels, whole.Policy.Domain, fit.Lesson!.Effort, null);
        return whole with
        {
            Policy = WrappedModel.Like(whole.Policy, function.Model, sampler.Plant),
            Notes = [$"The hold is long for this plant, so the control is read from a fit to {labels.Count} labels of " +
                "the sampled problem."],
        };
    }

    /// <summary>
    /// A held law without what is lost beside its hold: terms, and the plan near the equilibrium. The regulator's waste there
    /// grows as the fourth power of the radius. Such a policy is never run unheld, so those runs stay the whole's.
    /// </summary>
    private Contender? Quicker(Contender whole, Contender law)
    {
        if (law is not { Held: { } held, Ahead: { } ahead, Goal: { } goal }
            || (HoldShare * (held.Loss - whole.Runs!.Among(held).Loss) is var spare && spare <= GoalShare * goal.Target))
        {
            return null;
        }

        double home = goal.Regulator is { } regulator ? Math.Pow(spare / 4 / goal.WholeLoss(regulator), 0.25) : 0;
        ahead = ahead with { Home = Math.Clamp(home, LookAheadPlan.LeastHome, WidestHome) };
        return Halved(whole, [2 * spare, spare / 2, spare / 8]).Append(whole).Select(pruned => ladder.Try(pruned, ahead))
            .FirstOrDefault(quick => quick.Failures == 0 && quick.Held?.Loss <= held.Loss + spare);
    }

    /// <summary>
    /// A law without the terms that its goal does not need. A policy that is pruned for an unheld control is no V, so one that a
    /// look-ahead optimises by stays whole.
    /// </summary>
    private Contender? Smaller(Contender whole, Contender law) =>
        whole.IsSatisfactory && whole.Policy.Bytes(_reads) >= SmallBytes
            && (law.Held is not null || law.Ahead is not { Optimises: true })
            ? Halved(whole, [GoalShare * whole.Goal!.Target]).Select(pruned => ladder.Try(Raced(pruned), law.Ahead))
                .FirstOrDefault(small => small is { Failures: 0, IsSatisfactory: true })
            : null;

    /// <summary>The candidate's forms for some wastes, of which only those count that are at most half its size.</summary>
    private IEnumerable<Contender> Halved(Contender whole, double[] wastes)
    {
        long half = whole.Policy.Bytes(_reads) / 2;
        int terms = (int)Math.Min(half / ModelShrinker.TermBytes, wastes.Length > 1 ? 2 * QuickTerms : QuickTerms);
        return Shrinker(whole).Wasting(wastes, Sites(whole, terms), terms).Where(model => model.Bytes(_reads) <= half)
            .Select(model => With(whole, model, "Since the excess cost allows it"));
    }

    /// <summary>
    /// The candidate within a size limit, for which there are 2.5 terms to choose from for each. Null if there is none.
    /// </summary>
    private Contender? Within(Contender whole, long bytes)
    {
        (ModelShrinker models, int room) = (Shrinker(whole), (int)(bytes / ModelShrinker.TermBytes));
        int terms = Math.Max(room, (int)Math.Min(2.5 * room, IsLate ? QuickTerms : ThoroughTerms));
        IValueModel model = models.Within(bytes, Sites(whole, terms), terms) ?? models.Smallest;
        long left = model.Bytes(_reads);
        LeastSize = left > bytes ? Math.Min(LeastSize, left) : LeastSize;
        return left > bytes ? null : Raced(With(whole, model, $"To fit in {bytes} bytes"));
    }

    private ModelShrinker Shrinker(Contender whole) => new(whole.Policy, _reads, sampler, whole.Fit!.Function.Report!.Anchored);

    private ControlSite[] Sites(Contender whole, int terms) =>
        PruningSites.For(whole, Math.Min(terms, ModelShrinker.Terms(whole.Policy)), plan, sampler);

    private Contender With(Contender whole, IValueModel model, string why)
    {
        string before =
            whole.Runs is { } runs ? $", and had a mean excess cost of {Show.Scientific(runs.Summary.MeanExcessCost)}" : "";
        return whole with
        {
            Law = FeedbackLaw.From(sampler.Labeller.Problem, whole.Fit!.Function, model, whole.Ahead),
            Policy = model,
            Notes =
            [
                .. whole.Notes,
                $"{why}, the law keeps {ModelShrinker.Terms(model)} terms that are not 0, chosen and fitted for the " +
                $"control. With all {ModelShrinker.Terms(whole.Policy)} it took {whole.Policy.Bytes(_reads)} bytes{before}.",
            ],
        };
    }

    private Contender Raced(Contender law) =>
        law.Goal is { } goal ? law with { Runs = Goal.Race(law.Law, goal.Guides, sampler) } : law;
}
