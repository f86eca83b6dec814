namespace HjbLearn.Learning;

/// <summary>A law with the samples that it was fitted to.</summary>
internal sealed record FittedLaw(FeedbackLaw Law, Dataset Samples)
{
    /// <summary>The relative gradient error on those of some samples that are held out; null if none is.</summary>
    public double? ErrorOn(Dataset fresh) =>
        fresh.HeldOutFrom(Samples) is { Count: > 0 } heldOut ? Law.ValueFunction.Errors(heldOut).H1 : null;
}

/// <summary>
/// Fits laws to the domain's samples: anchored, tried in closed loop, and with trajectory samples where they need them.
/// </summary>
internal sealed class LawFitter
{
    private const int MaxRepairs = 4;

    /// <summary>Further samples are kept only if they take this share off the loss: less could be chance.</summary>
    private const double Worthwhile = 0.25;

    private readonly LearningPlan _plan;
    private readonly Regression _regression;
    private readonly CancellationToken _cancellationToken;
    private readonly Lazy<(Sample? Label, string? Obstacle)> _anchor;
    private readonly Lazy<ValidationStarts?> _validation;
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
        _validation = new(() => plan.TrajectorySamples ?? _regression.IsAuto
            ? ValidationStarts.For(sampler.Solver, plan.Sampling.Seed, new Workers(plan.Sampling.MaxThreads, cancellationToken))
            : null);
        _cover = new(() => new TrajectorySampler(_validation.Value!, sampler));
    }

    public bool IsCovering => _cover.IsValueCreated && _cover.Value.Samples.Count > 0;

    public FittedLaw Fit(Dataset data)
    {
        ControlProblem problem = _plan.Problem;
        double[]? rest = problem.Plant.Equilibrium;
        (Dataset all, Box box) = IsCovering ? (data.Concat(_cover.Value.Samples), _cover.Value.Box) : (data, problem.Domain);
        bool anchored = _regression.Anchors && rest is not null && box.Contains(rest);
        ValueFunction fit = _regression.Fit(all, box, anchored ? _anchor.Value.Label : null, _cancellationToken);
        Polynomial polynomial = fit.Model.Polynomial;
        var model = new PolynomialModel(polynomial, _regression.IsAuto ? LinearContinuation.For(polynomial, all, rest) : null);
        return new(new FeedbackLaw(problem, new ValueFunction(model) { Report = fit.Report }), all);
    }

    /// <summary>Tries a law, and adds trajectory samples for the next fit if it needs them. Tells whether it did.</summary>
    public bool Cover(FeedbackLaw law, Dataset data) =>
        _validation.Value is { } validation && Cover(validation.Try(law), data);

    /// <summary>Fits, repairs for as long as that is needed and helps, and adds what was found to a report.</summary>
    public (FeedbackLaw Law, LawReport Report) Finish(Dataset data, LawReport report)
    {
        FittedLaw first = Fit(data), best = first;
        if (_validation.Value is { } validation)
        {
            TrialResults results = validation.Try(best.Law);
            for (int repair = 0; repair < MaxRepairs && Cover(results, data); repair++)
            {
                FittedLaw repaired = Fit(data);
                if (validation.Try(repaired.Law) is var tried && tried.Beats(results, Worthwhile))
                    (best, results) = (repaired, tried);
                else if (best != first && results.Diverged == 0)
                    break;
                else
                    _cover.Value.Retreat();
            }

            // The error of the rounds was measured on fits without these repairs.
            if (best != first || report.HeldOutError is null)
                report = report with { HeldOutError = best.ErrorOn(validation.HeldOutFrom(best.Samples)) };
            report = ClosedLoopWarnings.On(results, validation, report, _cancellationToken);
        }

        if (_anchor.IsValueCreated && _anchor.Value.Obstacle is { } obstacle)
            report = report.Warn($"The fit is not anchored, because the equilibrium could not be labelled. {obstacle}");
        int added = best.Samples.Count - data.Count;
        return (best.Law, report with { Fit = best.Law.ValueFunction.Report, TrajectorySampleCount = added });
    }

    /// <summary>Each cover adds half as many samples as the domain has, so that the fit's cost stays in proportion.</summary>
    private bool Cover(TrialResults results, Dataset data) =>
        _cover.Value.IsNeeded(results)
            && _cover.Value.Extend(results, data, Math.Clamp(data.Count / 2, 48, 512), _plan.Sampling.HessianFraction);
}
