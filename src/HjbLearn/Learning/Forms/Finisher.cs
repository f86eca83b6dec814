namespace HjbLearn.Learning.Forms;

/// <summary>Gives a candidate the form that it would be delivered in, and tries it so: first pruned, and then held.</summary>
/// <remarks>A smaller model only takes over the control. The law keeps the whole fit as its value function.</remarks>
internal sealed class Finisher(LearningPlan plan, Sampler sampler)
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

    /// <summary>The held runs of a trial may have about this many holds in all, which take some seconds.</summary>
    private const double MaxHolds = 1.5e6;

    /// <summary>A slower control is taken only if it divides the loss by this, or brings more starts home.</summary>
    private const double Worthwhile = 1.1;

    private readonly ReadAxes _reads = plan.Problem.Plant.Reads;

    /// <summary>The size of the smallest model that has been found too large.</summary>
    public long LeastSize { get; private set; } = long.MaxValue;

    private bool IsLate => sampler.Deadline.HasPassed;

    /// <summary>Null where no form of it is small enough.</summary>
    public Contender? Finish(Contender whole)
    {
        whole = whole.Runs?.All.Length < whole.Goal?.Guides.Length ? With(whole, whole.Law) : whole;
        Contender? small = whole.Fit is null ? Regulator(whole) : Pruned(whole);
        return small is null ? null : Held(small) with { IsFinished = true };
    }

    /// <summary>Runs a held law from as many of a trial's starts as can be afforded; null if that is none.</summary>
    public Runs? TryHeld(FeedbackLaw law, Runs unheld)
    {
        double holds = unheld.Trials.Sum(run => run.End.Time) / law.Problem.SampleTime!.Value;
        double stride = Math.Max(1, Math.Ceiling(holds / MaxHolds));
        return stride > unheld.All.Length || IsLate
            ? null
            : Runs.Of(law, unheld.All.Where((_, i) => i % stride == 0).Select(run => run.From), sampler);
    }

    private Contender? Regulator(Contender whole)
    {
        if (SmallestLaws.Of(plan.Problem).FirstOrDefault(law => !(law.SizeInBytes > plan.MaxLawSize)) is not { } regulator)
            return null;
        Contender tried = plan.MaxLawSize is null
            ? whole
            : With(whole, LinearRegulator.From(sampler.Labeller.Problem, regulator.Fitted.Model));
        return tried with { Law = regulator };
    }

    private Contender? Pruned(Contender whole)
    {
        long size = whole.Policy.Bytes(_reads);
        bool hasSurplus = plan is { MaxLawSize: null, HasCostGoal: true, Target: null, AllowsAnyModel: true }
            && size >= SmallBytes && !IsLate && whole.IsSatisfactory;
        if (!whole.Policy.IsSmooth || !(hasSurplus || size > plan.MaxLawSize))
            return whole;

        // With a limit there are 2.5 terms to choose from for each that there is room for. Without, half of the size must go.
        var models = new ModelShrinker(whole.Policy, _reads, sampler, whole.Fit!.Function.Report!.Anchored);
        int room = (int)((plan.MaxLawSize ?? size / 2) / ModelShrinker.TermBytes);
        int most = hasSurplus || IsLate ? QuickTerms : ThoroughTerms;
        int terms = hasSurplus ? Math.Min(room, most) : Math.Max(room, (int)Math.Min(2.5 * room, most));
        ControlSite[] sites = PruningSites.For(whole, Math.Min(terms, ModelShrinker.Terms(whole.Policy)), plan, sampler);
        IValueModel? model = hasSurplus
            ? models.Wasting(GoalShare * whole.Goal!.Target, sites, terms)
            : models.Within(plan.MaxLawSize!.Value, sites, terms) ?? models.Smallest;
        long left = model?.Bytes(_reads) ?? size;
        if (model is null || left > (plan.MaxLawSize ?? size / 2))
        {
            LeastSize = Math.Min(LeastSize, left);
            return hasSurplus ? whole : null;
        }

        string before =
            whole.Runs is { } runs ? $", and had a mean excess cost of {Show.Scientific(runs.Summary.MeanExcessCost)}" : "";
        Contender small = With(whole, FeedbackLaw.From(sampler.Labeller.Problem, whole.Fit.Function, model)) with
        {
            Policy = model,
            Notes =
            [
                $"{(hasSurplus ? "Since the excess cost allows it" : $"To fit in {plan.MaxLawSize} bytes")}, the law keeps " +
                $"{ModelShrinker.Terms(model)} terms that are not 0, chosen and fitted for the control. With all " +
                $"{ModelShrinker.Terms(whole.Policy)} it took {size} bytes{before}.",
            ],
        };
        return hasSurplus && !small.IsSatisfactory ? whole : small;
    }

    /// <summary>The cheapest hold that does no harm, or else the last that was worth its work.</summary>
    private Contender Held(Contender unheld)
    {
        if (plan.Problem.SampleTime is null)
            return unheld;
        Contender With(HoldEffort? effort)
        {
            FeedbackLaw law =
                unheld.Fit is { } fit ? FeedbackLaw.From(plan.Problem, fit.Function, unheld.Policy, effort) : unheld.Law;
            return unheld with { Law = law, Held = unheld.Runs is { } runs ? TryHeld(law, runs) : null };
        }

        Contender best = With(null);
        foreach (HoldEffort effort in unheld.Fit is null ? [] : HoldEffort.Greater)
        {
            if (best.Held is not { } held || held.Against(unheld.Runs!) is (Failures: <= 0, Loss: <= Runs.HarmlessLoss))
                break;
            Contender next = With(effort);
            string note = $"The hold is long for this plant, so each control reads V {next.Law.Readings} times.";
            if (next.Held is { } tried && (tried.Failures, Worthwhile * tried.Loss).CompareTo((held.Failures, held.Loss)) < 0)
                best = next with { Notes = [.. next.Notes, note] };
        }

        return best;
    }

    private Contender With(Contender tried, FeedbackLaw law) =>
        tried with { Law = law, Runs = tried.Goal is { } goal ? Runs.Of(law, goal.Guides, sampler) : null };
}
