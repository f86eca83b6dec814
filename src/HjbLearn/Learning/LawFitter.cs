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
    private readonly ModelFitter _models;
    private readonly TrialDesign _design;
    private readonly CancellationToken _cancellationToken;
    private readonly Lazy<ValidationStarts?> _validation;
    private readonly Lazy<TrajectorySampler> _cover;
    private FittedLaw? _plain;

    /// <summary>The kind of model, and the number of starts that it was chosen from. It stands until they have doubled.</summary>
    private (CoordinateChoice? Coordinates, int Starts) _choice;

    public LawFitter(LearningPlan plan, Sampler sampler, CancellationToken cancellationToken)
    {
        (_plan, _sampler, _cancellationToken) = (plan, sampler, cancellationToken);
        (_models, _design) = (new ModelFitter(plan, sampler), new TrialDesign(plan, plan.Sampling.Seed));
        _validation = new(() =>
            _design.CanDraw && plan.HasTrial ? new ValidationStarts(_design.Guides(), sampler.Solver, sampler.Workers) : null);
        _cover = new(() => new TrajectorySampler(_validation.Value!, sampler, plan.Starts.FillsDomain));
    }

    public bool IsCovering => _cover.IsValueCreated && _cover.Value.Samples.Count > 0;

    /// <summary>The starts that its laws are tried from; null where there is no trial.</summary>
    public ValidationStarts? Guides => _validation.Value;

    /// <summary>A law to judge the samples so far by. In learned coordinates it is only a draft.</summary>
    public FittedLaw Draft(Dataset data) => Fit(data, mayDraft: true);

    /// <summary>The whole fit in place of a draft.</summary>
    public FittedLaw Complete(FittedLaw fit) => fit.IsDraft ? Fit(fit.Starts, fit.Repairs, fit.Box) : fit;

    /// <summary>Tries a law, and adds trajectory samples for the next fit if it needs them. Tells whether it did.</summary>
    public bool Cover(FeedbackLaw law, Dataset data) =>
        _validation.Value is { } validation && Cover(validation.Try(law), data);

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
        return findings with { AnchorObstacle = _models.AnchorObstacle };
    }

    /// <summary>The same samples are not fitted twice in a row.</summary>
    private FittedLaw Fit(Dataset data, bool mayDraft = false) =>
        IsCovering ? Fit(data, _cover.Value.Samples, _cover.Value.BoxFor(_cover.Value.Samples), mayDraft)
        : _plain?.Starts == data && (mayDraft || !_plain.IsDraft) ? _plain
        : _plain = Fit(data, new([]), _plan.Problem.Plant.Domain, mayDraft);

    private FittedLaw Fit(Dataset data, Dataset repairs, Box region, bool mayDraft = false)
    {
        (Dataset all, Box box) = _models.Gather(data, repairs, region);
        if (data.StartCount >= 2 * _choice.Starts)
            _choice = (CoordinateChoice.Of(_models, all, box), data.StartCount);
        if (_choice.Coordinates is not { } choice)
            return Law(_models.InStates(all, box, isDraft: false));
        ProjectedFit projected = _models.Project(all, box);
        int count = choice.Count(projected, _plan.Sampling.Solver.Tolerance);
        ValueFunction fit = _models.InCoordinates(projected, count, choice.IsRough, mayDraft);
        return mayDraft
            ? Law(new(fit.Model) { Report = fit.Report! with { EstimatedH1 = choice.Error } }) with { IsDraft = true }
            : Law(fit);

        FittedLaw Law(ValueFunction function)
        {
            IValueModel wrapped = WrappedModel.Around(function.Model, _models.Plant, _models.Plant.Turns, followsSetPoint: false);
            return new(new FeedbackLaw(_plan.Problem, new ValueFunction(wrapped) { Report = function.Report }), data, repairs);
        }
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
            fit = Fit(starts, repairs, fit.Box);
            results = validation.Try(fit.Law);
        }

        (fit, results) = RepairRegions(fit, results, validation);
        results = validation.Rescore(results);
        Findings findings = Findings.Check(fit, results, _design, _sampler);
        return findings with
        {
            Fault = ClosedLoopWarnings.Fault(findings.Trial!, results, validation, _plan.Starts.FillsDomain, _cancellationToken),
            Relabelled = relabelled,
            Dropped = dropped,
        };
    }

    private (FittedLaw, TrialResults) CoverTrajectories(FittedLaw first, ValidationStarts validation)
    {
        (FittedLaw best, TrialResults results) = (first, validation.Try(first.Law));
        for (int repair = 0; repair < MaxCovers && Cover(results, first.Starts); repair++)
        {
            FittedLaw repaired = Fit(first.Starts);
            TrialResults tried = validation.Try(repaired.Law);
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
            FittedLaw lean = Fit(starts, along, _cover.Value.BoxFor(along));
            TrialResults tried = validation.Try(lean.Law);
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
        bool hasRegions = _plan.Starts.FillsDomain && _choice.Coordinates is not { IsRough: true };
        for (int repair = 0; repair < MaxRegionRepairs && hasRegions && !results.DivergesNeedlessly; repair++)
        {
            if (RegionSampler.Label(results, fit, _sampler) is not { Count: > 0 } added)
                break;
            FittedLaw repaired = Fit(fit.Starts, fit.Repairs.Concat(added), fit.Box);
            TrialResults tried = validation.Try(repaired.Law);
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
