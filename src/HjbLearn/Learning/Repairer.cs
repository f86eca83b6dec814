namespace HjbLearn.Learning;

/// <summary>Tries laws in closed loop, and changes their samples for what that shows.</summary>
/// <remarks>
/// <code>
/// 1. While a law fails outside the domain, add samples along trajectories.
/// 2. If the fit is poor, try it without the samples whose controls are saturated.
/// 3. Solve again the samples whose labels it beats.
/// 4. While its control is far worse in some region than elsewhere, add samples there.
/// </code>
/// </remarks>
internal sealed class Repairer(LearningPlan plan, Sampler sampler, ModelFitter models, ValidationStarts guides, BestSoFar best)
{
    /// <summary>Each repair costs a fit and a trial, and further ones seldom help.</summary>
    private const int MaxCovers = 4, MaxRegionRepairs = 2;

    /// <summary>A thorough look for beaten labels may cost as much as this many trials.</summary>
    private const double RelabelEffort = 4;

    /// <summary>A round first looks among the likeliest, at this share of a trial, and goes on only if it finds one.</summary>
    private const double FirstRelabelEffort = 0.25;

    /// <summary>A first cover that takes this share off the loss shows that most of it arose outside the domain.</summary>
    private const double ClearGain = 0.5;

    private readonly TrajectorySampler _cover = new(guides, sampler, plan.Starts.FillsDomain);

    /// <summary>A law that satisfies it needs no further cover.</summary>
    public CostGoal? Goal { get; init; }

    /// <summary>The samples along trajectories that the next fit is to have.</summary>
    public Dataset Cover => _cover.Samples;

    public Box CoveredBox => _cover.BoxFor(Cover);

    private Plant Plant => plan.Problem.Plant;

    public TriedLaw Try(FittedLaw fit)
    {
        TrialResults results = guides.Try(fit.Law);
        best.Offer(new(fit) { Trial = results });
        return new(fit, results);
    }

    /// <summary>Adds to <see cref="Cover"/> if a law needs that, and tells whether it did.</summary>
    public bool ExtendCover(TrialResults results, Dataset data) =>
        NeedsCover(results) && _cover.Extend(results, data, CoverSize(data));

    /// <summary>Steps 1 and 2, which decide what kinds of sample a law is to have.</summary>
    /// <param name="fit">A law whose repairs are the <see cref="Cover"/>.</param>
    public TriedLaw Shape(FittedLaw fit) =>
        DropSaturated(CoverTrajectories(Try(fit) with { CoveredShare = Cover.Count > 0 ? _cover.Share : null }, MaxCovers));

    /// <summary>Step 1 once more, for a law without a cover. What it loses inside the domain may have hidden the gain.</summary>
    public TriedLaw CoverAgain(TriedLaw law)
    {
        if (law.CoveredShare is not null)
            return law;
        _cover.Restart();
        return CoverTrajectories(law, attempts: 1);
    }

    /// <summary>Fits new starts too, with the kinds of sample that a law has, and more of those where it did worst.</summary>
    public TriedLaw Grow(TriedLaw law, Dataset fresh)
    {
        Dataset kept = Unsaturated(fresh, law), starts = law.Fit.Starts.Concat(kept), repairs = law.Fit.Repairs;
        if (law.CoveredShare is { } share && NeedsCover(law.Results))
        {
            Dataset along = _cover.Label(law.Results, starts.Concat(repairs), CoverSize(starts), share);
            repairs = repairs.Concat(Unsaturated(along, law));
        }

        Dataset regions = HasRegions(law) ? RegionSampler.Label(law.Results, law.Fit, sampler) : new([]);
        repairs = repairs.Concat(regions);
        FittedLaw fit = models.Fit(starts, repairs, law.CoveredShare is null ? Plant.Domain : _cover.BoxFor(repairs), law.Fit);
        return Replace(law, fit) with
        {
            Dropped = law.Dropped + fresh.Count - kept.Count,
            RegionRepairs = law.RegionRepairs + Math.Sign(regions.Count),
        };
    }

    /// <summary>Step 3.</summary>
    public TriedLaw Relabel(TriedLaw law, bool isThorough)
    {
        (Dataset starts, Dataset repairs, int changed) = new Relabeller(sampler.Solver, sampler.Workers).Correct(
            law.Fit, (int)Math.Ceiling((isThorough ? RelabelEffort : FirstRelabelEffort) * guides.Count),
            isRough: ControlError.Worst(law.Results) > RegionSampler.Tolerable);
        if (changed == 0)
            return law;
        if (!isThorough)
            return Relabel(law, isThorough: true);
        Rejections.RequireAtMost(Rejections.MaxShare, starts);

        // The earlier search had bent to the wrong labels.
        FittedLaw corrected = models.Fit(starts, repairs, law.Fit.Box, earlier: null);
        return Replace(law, corrected) with { Relabelled = law.Relabelled + changed };
    }

    /// <summary>
    /// Step 4. A repair is kept if it mends the worst control, at a price in mean loss that is harmless and below what that
    /// control wasted.
    /// </summary>
    public TriedLaw RepairRegions(TriedLaw law)
    {
        while (HasRegions(law) && RegionSampler.Label(law.Results, law.Fit, sampler) is { Count: > 0 } added)
        {
            TriedLaw repaired = Replace(law, models.Fit(law.Fit.Starts, law.Fit.Repairs.Concat(added), law.Fit.Box, law.Fit));
            (TrialResults before, TrialResults after) = (Rescore(law).Results, repaired.Results);
            double waste = ControlError.Of(before).Select(error => error.Waste).DefaultIfEmpty().Max();
            double price = Math.Min(waste, TrialResults.HarmlessLoss);
            bool harms = after.Diverged > before.Diverged || after.Loss > (1 + TrialResults.Worthwhile) * before.Loss + price
                || (Suffices(before) && !Suffices(after));
            if (harms || ControlError.Worst(after) > (1 - TrialResults.Worthwhile) * ControlError.Worst(before))
                break;
            law = repaired with { RegionRepairs = law.RegionRepairs + 1 };
        }

        return Rescore(law);
    }

    /// <summary>Later runs may have led to better labels.</summary>
    public TriedLaw Rescore(TriedLaw law) => law with { Results = guides.Rescore(law.Results) };

    /// <summary>Each cover adds half as many samples as the domain has, so that the fit's cost stays in proportion.</summary>
    private static int CoverSize(Dataset data) => Math.Clamp(data.Starts.Count() / 2, 48, 512);

    private TriedLaw Replace(TriedLaw law, FittedLaw fit) => law with { Fit = fit, Results = Try(fit).Results };

    private Dataset Unsaturated(Dataset data, TriedLaw like) =>
        like.SaturationDepth is { } depth ? Saturation.Without(data, Plant, depth) : data;

    private bool Suffices(TrialResults results) => Goal?.IsSatisfiedBy(results) ?? false;

    private bool NeedsCover(TrialResults results) =>
        plan.MayRepair && !Suffices(results) && _cover.IsNeeded(results, missesGoal: Goal is not null);

    /// <summary>
    /// No run meets the states around a user's own starts, and samples in corners only spoil a rough fit in coordinates. A law
    /// that still diverges has a graver fault, which a few samples in the domain will not mend.
    /// </summary>
    private bool HasRegions(TriedLaw law) => plan.MayRepair && plan.Starts.FillsDomain && !law.Fit.IsRough
        && law.RegionRepairs < MaxRegionRepairs && !law.Results.DivergesNeedlessly;

    /// <summary>
    /// A wider box makes the fit harder. So a cover that gains little has traded one error for another, and a narrower one is
    /// tried in its place.
    /// </summary>
    private TriedLaw CoverTrajectories(TriedLaw first, int attempts)
    {
        (TriedLaw kept, FittedLaw latest, bool hasGained) = (first, first.Fit, false);
        for (int repair = 0; repair < attempts && ExtendCover(kept.Results, first.Fit.Starts); repair++)
        {
            Dataset along = Unsaturated(Cover, first);
            latest = models.Fit(first.Fit.Starts, along, _cover.BoxFor(along), latest);
            TriedLaw covered = Replace(first, latest) with { CoveredShare = _cover.Share };
            TrialResults before = Rescore(kept).Results;
            bool gains = covered.Results.Beats(before, hasGained ? TrialResults.Worthwhile : ClearGain);
            bool isBetter = gains || covered.Results.Beats(before, kept.Fit == first.Fit ? TrialResults.Worthwhile : 0);
            kept = isBetter ? covered : kept with { Results = before };
            if (gains)
                hasGained = true;
            else if ((hasGained || (!isBetter && kept.Fit != first.Fit)) && !kept.Results.DivergesNeedlessly)
                break;
            else
                _cover.Retreat();
        }

        return kept;
    }

    /// <summary>
    /// The fit is tried with the trajectories' unsaturated samples, which serve the way back from saturation. Between them and
    /// the domain's it may go astray, so it is also tried on the domain alone. At least half of the starts are kept.
    /// </summary>
    private TriedLaw DropSaturated(TriedLaw whole)
    {
        (TriedLaw kept, Dataset all) = (whole, whole.Fit.Starts);
        if (!plan.MayRepair || !(whole.Fit.Law.ValueFunction.Report!.EstimatedH1 > CalibratedError.PoorError))
            return whole;
        Dataset cover = Cover.Count > 0 ? Cover : whole.Fit.Repairs;
        foreach ((double depth, Dataset beyond) in new[] { (Saturation.Slight, cover), (Saturation.Deep, new([])) })
        {
            Dataset starts = Saturation.Without(all, Plant, depth), along = Saturation.Without(beyond, Plant, depth);
            if (starts.Count == all.Count || 2 * starts.Count < all.Count)
                continue;
            TriedLaw lean = Replace(whole, models.Fit(starts, along, _cover.BoxFor(along), earlier: null));
            kept = Rescore(kept);
            if (lean.Results.Beats(kept.Results, TrialResults.Worthwhile))
            {
                int dropped = whole.Dropped + whole.Fit.Samples.Count - lean.Fit.Samples.Count;
                double? share = along.Count > 0 ? _cover.Share : null;
                kept = lean with { SaturationDepth = depth, CoveredShare = share, Dropped = dropped };
            }
        }

        return kept;
    }
}
