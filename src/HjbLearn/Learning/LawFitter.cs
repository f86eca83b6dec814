namespace HjbLearn.Learning;

/// <summary>Fits laws to the domain's samples: anchored, tried in closed loop, and repaired where they need it.</summary>
/// <remarks>
/// <code>
/// 1. Fit, and run the law from the trial starts.
/// 2. While it fails outside the domain, add samples along trajectories.
/// 3. If the fit is poor, try it without the samples whose controls are saturated.
/// 4. Solve again the samples whose labels it beats.
/// 5. While its control is far worse in some region than elsewhere, add samples there.
/// 6. Check the result on new starts: the trial's own guided the repairs, and would flatter them.
/// </code>
/// </remarks>
internal sealed class LawFitter
{
    /// <summary>Each repair costs a fit and a trial, and further ones seldom help.</summary>
    private const int MaxCovers = 4, MaxRegionRepairs = 2;

    /// <summary>A change is kept only if it takes this share off what it is to mend: less could be chance.</summary>
    public const double Worthwhile = 0.25;

    /// <summary>Looking for beaten labels may cost as much as this many trials.</summary>
    private const int RelabelEffort = 4;

    private readonly LearningPlan _plan;
    private readonly Sampler _sampler;
    private readonly BestSoFar _best;
    private readonly ModelFitter _models;
    private readonly TrialDesign _design;
    private readonly Lazy<ValidationStarts?> _validation;
    private readonly Lazy<TrajectorySampler> _cover;
    private readonly Lazy<CostGoal?> _goal;
    private FittedLaw? _plain;

    public LawFitter(LearningPlan plan, Sampler sampler, BestSoFar best)
    {
        (_plan, _sampler, _best) = (plan, sampler, best);
        (_models, _design) = (new ModelFitter(plan, sampler), new TrialDesign(plan, plan.Sampling.Seed));
        _validation = new(() => _design.CanDraw && plan.HasTrial ? new ValidationStarts(_design.Guides(), sampler) : null);
        _cover = new(() => new TrajectorySampler(_validation.Value!, sampler, plan.Starts.FillsDomain));
        _goal = new(() => plan.HasCostGoal && Guides is { } guides ? new CostGoal(plan, guides, sampler) : null);
    }

    /// <summary>Null where no excess cost is aimed at.</summary>
    public CostGoal? Goal => _goal.Value;

    public bool IsCovering => _cover.IsValueCreated && _cover.Value.Samples.Count > 0;

    /// <summary>The starts that its laws are tried from; null where there is no trial.</summary>
    public ValidationStarts? Guides => _validation.Value;

    /// <summary>A law to judge the samples so far by. In learned coordinates it is only a draft.</summary>
    public FittedLaw Draft(Dataset data)
    {
        FittedLaw fit = Fit(data, mayDraft: true);
        if (_best.IsWanted)
            _best.Try(new(fit), Guides);
        return fit;
    }

    /// <summary>
    /// What fits a law to a few starts, in case the time runs out before there is a better; null without a time limit.
    /// </summary>
    public Action<Dataset>? Previewer()
    {
        var models = new ModelFitter(_plan, _sampler);
        return !_best.IsWanted ? null : data =>
        {
            if (data.Count > 0)
                _best.Try(new(models.Fit(data, new([]), _plan.Problem.Plant.Domain, mayDraft: true)), Guides);
        };
    }

    /// <summary>The whole fit in place of a draft.</summary>
    public FittedLaw Complete(FittedLaw fit) => fit.IsDraft ? _models.Fit(fit.Starts, fit.Repairs, fit.Box) : fit;

    /// <summary>Tries a law, and adds trajectory samples for the next fit if it needs them. Tells whether it did.</summary>
    public bool Cover(FittedLaw fit, Dataset data) => _plan.MayRepair && Guides is not null && Cover(Try(fit), data);

    /// <summary>Fits, repairs for as long as that is needed and helps, and measures the result.</summary>
    /// <param name="data">The domain's samples.</param>
    /// <param name="relabel">Whether labels that the law beats may be replaced.</param>
    /// <param name="measure">Whether the held-out error is wanted even without a trial.</param>
    public Findings Finish(Dataset data, bool relabel, bool measure)
    {
        FittedLaw fit = Fit(data);
        Findings findings = _validation.Value is { } validation ? RepairAndJudge(fit, validation, relabel)
            : measure && _design.CanDraw ? Findings.Check(fit, trial: null, _design, _sampler)
            : new(fit);
        return findings with { AnchorObstacle = _models.AnchorObstacle, Goal = Goal };
    }

    /// <summary>The same samples are not fitted twice in a row.</summary>
    private FittedLaw Fit(Dataset data, bool mayDraft = false) =>
        IsCovering ? _models.Fit(data, _cover.Value.Samples, _cover.Value.BoxFor(_cover.Value.Samples), mayDraft)
        : _plain?.Starts == data && (mayDraft || !_plain.IsDraft) ? _plain
        : _plain = _models.Fit(data, new([]), _plan.Problem.Plant.Domain, mayDraft);

    private TrialResults Try(FittedLaw fit)
    {
        TrialResults results = Guides!.Try(fit.Law);
        _best.Offer(new(fit) { Trial = results });
        return results;
    }

    private Findings RepairAndJudge(FittedLaw first, ValidationStarts validation, bool relabel)
    {
        (FittedLaw fit, TrialResults results) = CoverTrajectories(first, validation);
        int before = fit.Samples.Count;
        (fit, results) = DropSaturated(fit, results, validation);
        int dropped = before - fit.Samples.Count;
        (Dataset starts, Dataset repairs, int relabelled) = relabel
            ? new Relabeller(_sampler.Solver, _sampler.Workers)
                .Correct(fit, RelabelEffort * validation.Count, isRough: ControlError.Worst(results) > RegionSampler.Tolerable)
            : (fit.Starts, fit.Repairs, 0);
        if (relabelled > 0)
        {
            Rejections.RequireAtMost(Rejections.MaxShare, starts);
            fit = _models.Fit(starts, repairs, fit.Box);
            results = Try(fit);
        }

        (fit, results) = RepairRegions(fit, results, validation);
        results = validation.Rescore(results);
        Findings findings = Findings.Check(fit, results, _design, _sampler);
        return findings with
        {
            Fault = ClosedLoopWarnings.Fault(findings.Trial!, results, validation, _plan.Starts.FillsDomain, _sampler.Workers.CancellationToken),
            Relabelled = relabelled,
            Dropped = dropped,
        };
    }

    private (FittedLaw, TrialResults) CoverTrajectories(FittedLaw first, ValidationStarts validation)
    {
        (FittedLaw best, TrialResults results) = (first, Try(first));
        for (int repair = 0; repair < MaxCovers && Cover(results, first.Starts); repair++)
        {
            FittedLaw repaired = Fit(first.Starts);
            TrialResults tried = Try(repaired);
            results = validation.Rescore(results);
            if (tried.Beats(results, Worthwhile))
                (best, results) = (repaired, tried);
            else if (best != first && !results.DivergesNeedlessly)
                break;
            else
                _cover.Value.Retreat();
        }

        return (best, results);
    }

    /// <summary>
    /// The fit is tried with the trajectories' unsaturated samples, which serve the way back from saturation. Between them and
    /// the domain's it may go astray, so it is also tried on the domain alone. At least half of the starts are kept.
    /// </summary>
    private (FittedLaw, TrialResults) DropSaturated(FittedLaw fit, TrialResults results, ValidationStarts validation)
    {
        Plant plant = _plan.Problem.Plant;
        Dataset all = fit.Starts, cover = IsCovering ? _cover.Value.Samples : fit.Repairs;
        if (!(fit.Law.ValueFunction.Report!.EstimatedH1 > CalibratedError.PoorError))
            return (fit, results);
        foreach ((double depth, Dataset beyond) in new[] { (Saturation.Slight, cover), (Saturation.Deep, new([])) })
        {
            Dataset starts = Saturation.Without(all, plant, depth), along = Saturation.Without(beyond, plant, depth);
            if (starts.Count == all.Count || 2 * starts.Count < all.Count)
                continue;
            FittedLaw lean = _models.Fit(starts, along, _cover.Value.BoxFor(along));
            TrialResults tried = Try(lean);
            results = validation.Rescore(results);
            if (tried.Beats(results, Worthwhile))
                (fit, results) = (lean, tried);
        }

        return (fit, results);
    }

    /// <summary>
    /// A repair is kept if it mends the worst control, at a price in mean loss that is harmless and below what that control
    /// wasted. A law that still diverges has a graver fault, which a few samples in the domain will not mend.
    /// </summary>
    private (FittedLaw, TrialResults) RepairRegions(FittedLaw fit, TrialResults results, ValidationStarts validation)
    {
        // No run meets the states around a user's own starts, and samples in corners only spoil a rough fit in coordinates.
        bool hasRegions = _plan.Starts.FillsDomain && !_models.IsRough;
        for (int repair = 0; repair < MaxRegionRepairs && hasRegions && !results.DivergesNeedlessly; repair++)
        {
            if (RegionSampler.Label(results, fit, _sampler) is not { Count: > 0 } added)
                break;
            FittedLaw repaired = _models.Fit(fit.Starts, fit.Repairs.Concat(added), fit.Box);
            TrialResults tried = Try(repaired);
            results = validation.Rescore(results);
            double waste = ControlError.Of(results).Select(error => error.Waste).DefaultIfEmpty().Max();
            double price = Math.Min(waste, TrialResults.HarmlessLoss);
            bool harms = tried.Diverged > results.Diverged || tried.Loss > (1 + Worthwhile) * results.Loss + price;
            if (harms || ControlError.Worst(tried) > (1 - Worthwhile) * ControlError.Worst(results))
                break;
            (fit, results) = (repaired, tried);
        }

        return (fit, results);
    }

    /// <summary>Each cover adds half as many samples as the domain has, so that the fit's cost stays in proportion.</summary>
    private bool Cover(TrialResults results, Dataset data) =>
        _cover.Value.IsNeeded(results) && _cover.Value.Extend(results, data, Math.Clamp(data.Starts.Count() / 2, 48, 512));
}
