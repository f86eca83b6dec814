namespace HjbLearn.Learning;

/// <summary>Fits laws to the domain's samples, has them repaired where there is a trial, and judges the result.</summary>
internal sealed class LawFitter
{
    private readonly LearningPlan _plan;
    private readonly Sampler _sampler;
    private readonly BestSoFar _best;
    private readonly TrialDesign _design;
    private readonly Lazy<ValidationStarts?> _guides;
    private readonly Lazy<Repairer?> _repairer;
    private FittedLaw? _latest;

    public LawFitter(LearningPlan plan, Sampler sampler, BestSoFar best)
    {
        (_plan, _sampler, _best) = (plan, sampler, best);
        (Models, _design) = (new ModelFitter(plan, sampler), new TrialDesign(plan, plan.Sampling.Seed));
        _guides = new(() => _design.CanDraw && plan.HasTrial ? new ValidationStarts(_design.Guides(), sampler) : null);
        _repairer = new(() => Guides is { } guides
            ? new Repairer(plan, sampler, Models, guides, best) { Goal = plan.HasCostGoal ? new(plan, guides, sampler) : null }
            : null);
    }

    public ModelFitter Models { get; }

    /// <summary>The starts that its laws are tried from; null where there is no trial.</summary>
    public ValidationStarts? Guides => _guides.Value;

    /// <summary>Null where there is no trial.</summary>
    public Repairer? Repairer => _repairer.Value;

    public bool IsCovering => _repairer.IsValueCreated && Repairer?.Cover.Count > 0;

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
        var models = new ModelFitter(_plan, _sampler) { Effort = 0 };
        return !_best.IsWanted ? null : data =>
        {
            if (data.Count > 0)
                _best.Try(new(models.Fit(data, new([]), _plan.Problem.Plant.Domain, earlier: null, mayDraft: true)), Guides);
        };
    }

    /// <summary>The whole fit in place of a draft.</summary>
    public FittedLaw Complete(FittedLaw fit) => fit.IsDraft ? Models.Fit(fit.Starts, fit.Repairs, fit.Box, earlier: null) : fit;

    /// <summary>Tries a law, and adds trajectory samples for the next fit if it needs them. Tells whether it did.</summary>
    public bool Cover(FittedLaw fit, Dataset data) =>
        _plan.MayRepair && Repairer is { } repairer && repairer.ExtendCover(repairer.Try(fit).Results, data);

    /// <summary>Fits, and finds by trials what kinds of sample the law is to have. There must be a trial.</summary>
    public TriedLaw Shape(Dataset data) => Repairer!.Shape(Fit(data));

    /// <summary>Fits, repairs for as long as that is needed and helps, and measures the result.</summary>
    /// <param name="data">The domain's samples.</param>
    /// <param name="relabel">Whether labels that the law beats may be replaced.</param>
    /// <param name="measure">Whether the held-out error is wanted even without a trial.</param>
    public Findings Finish(Dataset data, bool relabel, bool measure)
    {
        if (Repairer is { } repairer)
            return Judge(repairer.RepairRegions(relabel ? repairer.Relabel(Shape(data), isThorough: true) : Shape(data)));
        FittedLaw fit = Fit(data);
        Findings findings = measure && _design.CanDraw ? Findings.Check(fit, trial: null, _design, _sampler) : new(fit);
        return findings with { AnchorObstacle = Models.AnchorObstacle };
    }

    /// <summary>Checks a law on new starts: those that guided its repairs would flatter it.</summary>
    public Findings Judge(TriedLaw law)
    {
        Findings findings = Findings.Check(law.Fit, law.Results, _design, _sampler);
        return findings with
        {
            Fault = ClosedLoopWarnings.Fault(
                findings.Trial!, law.Results, Guides!, _plan.Starts.FillsDomain, _sampler.Workers.CancellationToken),
            Relabelled = law.Relabelled,
            Dropped = law.Dropped,
            AnchorObstacle = Models.AnchorObstacle,
            Goal = Repairer!.Goal,
        };
    }

    /// <summary>The same samples are not fitted twice in a row.</summary>
    private FittedLaw Fit(Dataset data, bool mayDraft = false) => _latest =
        IsCovering ? Models.Fit(data, Repairer!.Cover, Repairer.CoveredBox, _latest, mayDraft)
        : _latest?.Starts == data && _latest.Repairs.Count == 0 && (mayDraft || !_latest.IsDraft) ? _latest
        : Models.Fit(data, new([]), _plan.Problem.Plant.Domain, _latest, mayDraft);
}
