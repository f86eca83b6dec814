namespace HjbLearn.Learning;

/// <summary>
/// Fits policies to the domain's samples: anchored, tried in closed loop, and with trajectory samples where they need them.
/// </summary>
internal sealed class LawFitter
{
    private const int MaxRepairs = 4;

    /// <summary>Further samples are kept only if they take this share off the regret: less could be chance.</summary>
    private const double Worthwhile = 0.25;

    private readonly LearningPlan _plan;
    private readonly Regression _regression;
    private readonly CancellationToken _cancellationToken;
    private readonly Lazy<(Sample? Label, string? Obstacle)> _anchor;
    private readonly Lazy<ValidationStarts?> _ground;
    private readonly Lazy<TrajectorySampler> _cover;

    public LawFitter(LearningPlan plan, Sampler sampler, CancellationToken cancellationToken)
    {
        (_plan, _cancellationToken) = (plan, cancellationToken);
        _regression = (plan.Regression ?? Regression.Auto()).WithRegion(plan.Problem.Domain);
        if (plan.Sampling.MaxThreads is { } threads && _regression.Settings.MaxThreads is null)
            _regression = _regression.WithMaxThreads(threads);
        if (plan.Sampling.Progress is { } progress && _regression.Settings.Progress is null)
            _regression = _regression.WithProgress(progress);

        _anchor = new(() => (Anchor.Of(sampler.Solver, out string? obstacle, cancellationToken), obstacle));
        _ground = new(() => plan.TrajectorySamples ?? _regression.IsAuto
            ? ValidationStarts.For(sampler.Solver, plan.Sampling.Seed, new Workers(plan.Sampling.MaxThreads, cancellationToken))
            : null);
        _cover = new(() => new TrajectorySampler(_ground.Value!, sampler));
    }

    public bool IsCovering => CoverCount > 0;

    private int CoverCount => _cover.IsValueCreated ? _cover.Value.Samples.Count : 0;

    public Policy Fit(Dataset data)
    {
        ControlProblem problem = _plan.Problem;
        (Dataset all, Box box) = IsCovering ? (data.Concat(_cover.Value.Samples), _cover.Value.Box) : (data, problem.Domain);
        bool anchored = _regression.Anchors && problem.Definition.Equilibrium is { } rest && box.Contains(rest);
        ValueFunction function = _regression.Fit(all, box, anchored ? _anchor.Value.Label : null, _cancellationToken);
        return new Policy(
            problem, function, HamiltonianMinimiser.Of(problem), _regression.IsAuto ? LinearContinuation.For(function, all, problem) : null);
    }

    /// <summary>Tries a policy, and adds trajectory samples for the next fit if it needs them. Tells whether it did.</summary>
    public bool Cover(Policy policy, Dataset data) => _ground.Value is { } ground && Cover(ground.Try(policy), data);

    /// <summary>Fits, repairs for as long as that is needed and helps, and adds what was found to a report.</summary>
    public (Policy Policy, LawReport Report) Finish(Dataset data, LawReport report)
    {
        (Policy policy, int added) = (Fit(data), CoverCount);
        if (_ground.Value is { } ground)
        {
            TrialResults best = ground.Try(policy);
            for (int repair = 0; repair < MaxRepairs && Cover(best, data); repair++)
            {
                TrialResults last = ground.Try(Fit(data));
                if (last.Beats(best, Worthwhile))
                    (best, added) = (last, CoverCount);
                else if (best.Policy != policy && best.Diverged == 0)
                    break;
                else
                    _cover.Value.Retreat();
            }

            // The error of the rounds was measured on fits without these repairs.
            if (best.Policy != policy)
                report = report with { HeldOutError = null };
            (policy, report) = (best.Policy, ClosedLoopWarnings.On(best, ground, report, _cancellationToken));
        }

        if (_anchor.IsValueCreated && _anchor.Value.Obstacle is { } obstacle)
            report = report.Warn($"The fit is not anchored, because the equilibrium could not be labelled. {obstacle}");
        return (policy, report with { Fit = policy.Function.Report, TrajectorySampleCount = added });
    }

    /// <summary>Each cover adds half as many samples as the domain has, so that the fit's cost stays in proportion.</summary>
    private bool Cover(TrialResults showing, Dataset data) =>
        _cover.Value.IsNeeded(showing)
            && _cover.Value.Extend(showing, data, Math.Clamp(data.Count / 2, 48, 512), _plan.Sampling.HessianFraction);
}
