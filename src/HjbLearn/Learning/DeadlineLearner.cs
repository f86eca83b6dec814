namespace HjbLearn.Learning;

/// <summary>Makes the law of a problem with a deadline.</summary>
/// <remarks>
/// That is read off a fit of V(x, t) where it can be. A hold, a limit or a terminal constraint takes a plan, and so does a job
/// whose fit is found wanting: a poor fit makes a law slower, and never unsafe.
/// </remarks>
internal sealed class DeadlineLearner(LearningPlan plan, Sampler sampler, SamplePool pool, TrialDesign design)
{
    /// <summary>A fit that loses more on average gives way to a plan, unless the user has counted its samples.</summary>
    private const double Poor = 0.01;

    private readonly TubeLearner _tubes = new(plan, sampler, pool, design);
    private readonly Reporter _reporter = new(plan, pool, sampler);
    private TubeFit? _checked;
    private TimedPlanLearner? _planner;

    /// <summary>The starts, as many as the user's targets take.</summary>
    public Dataset Generate()
    {
        if (plan.MaxSamples is null)
            pool.AddStarts(plan.FirstStarts);
        else
            _tubes.Learn();
        return pool.Starts;
    }

    /// <summary>The law with its report, and where it fails if it does.</summary>
    public (FeedbackLaw Law, string? Failure) Learn()
    {
        (PlanCheck? check, bool isCutShort) = sampler.Deadline.Run(
            () =>
            {
                pool.CheckSupplied();
                _tubes.Learn();
                _checked = _tubes.Best!.IsHopeless && IsWanting(_tubes.Best) ? _tubes.Best with { Error = null } : _tubes.Check();
                _planner = sampler.Plant.NeedsPlan || IsWanting(_checked) ? Planner(_checked.Function) : null;
                return (plan.WantsTrial && design.CanDraw ? _planner?.Learn() : null, false);
            },
            cutShort: () => (default(PlanCheck), true));
        if (sampler.Plant.NeedsPlan)
            _planner ??= Planner(_tubes.Best?.Function ?? PlanLearner.NoValue(sampler.Plant));
        if (_planner is not null)
            return _reporter.Deliver(_planner.Law, _planner.Best, check, isCutShort, _checked?.Error);

        TubeFit fit = _checked ?? _tubes.Best ?? throw new LearningFailedException(
            $"{Reporter.TimeIsUp(plan, pool)}, before there was any law to return. {Reporter.MoreTime}", pool.Starts);
        FeedbackLaw law = _tubes.Law(fit);
        if (law.SizeInBytes > plan.MaxLawSize)
            throw SmallestLaws.NoRoom(plan.MaxLawSize.Value, law.SizeInBytes, "the fit of V");
        string? failure = fit.Runs.FirstOrDefault(run => run.Diverged) is not { } lost ? null
            : $"From {sampler.Plant.Describe(lost.Start)} it diverges. Allow more samples, shrink the domain, or give the " +
                "problem a sample time, so that the law plans.";
        return (law.With(_reporter.Describe(law, fit, _tubes.Goal, isCutShort)).Compiled(), failure);
    }

    /// <summary>With many states a plan that is not held would be too slow to try.</summary>
    private bool IsWanting(TubeFit fit) => !_tubes.IsWide && SteppingChecks.TooLarge(sampler.Plant) is null && plan.AllowsAnyModel
        && (_tubes.Law(fit).SizeInBytes > plan.MaxLawSize
            || (fit.Runs is not [] && (double.IsInfinity(fit.Loss) || (fit.Loss > Poor && !plan.IsCounted))));

    private TimedPlanLearner Planner(ValueFunction value) => new(plan, sampler, design, pool.Starts, value);
}
