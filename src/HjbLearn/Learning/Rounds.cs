namespace HjbLearn.Learning;

/// <summary>Adds starts in rounds until a smooth law meets its targets, or more of them no longer help.</summary>
internal sealed class Rounds(LearningPlan plan, StartPool pool, LawFitter fitter, ProgressReporter progress)
{
    /// <summary>Enough for a fit to tell how far it has to go.</summary>
    public const int DefaultFirst = 32;

    /// <summary>Where there is no trial to judge by. The control is then right to about 0.1%, and its cost far closer.</summary>
    private const double DefaultError = 1e-3;

    /// <summary>
    /// These keep the fits to some tens of seconds: the second where each start brings a few samples along its trajectory.
    /// </summary>
    private const int DefaultMaxSamples = 512, DefaultMaxTrajectories = 256;

    /// <summary>
    /// A fit whose error is this many times the target is too far from it for a doubling, or more terms, to do.
    /// </summary>
    private const double Far = 10;

    private bool _hasStalled;

    /// <summary>Whether more starts are known to be of no use, or there are as many as anyone would wait for.</summary>
    public bool HaveRunOut => _hasStalled || pool.Count >= Math.Max(DefaultMax, plan.MaxSamples ?? 0);

    private int DefaultMax => plan.Sampling.TakesRoughSamplesAlong ? DefaultMaxTrajectories : DefaultMaxSamples;

    private int MaxSamples => plan.MaxSamples ?? DefaultMax;

    private double? TargetError => plan.Target?.Error ?? (plan.IsOpenEnded && !plan.HasCostGoal ? DefaultError : null);

    private bool MayAdd => (plan.IsOpenEnded || plan.MaxSamples is not null) && pool.Count < MaxSamples && !pool.IsExhausted;

    /// <summary>
    /// The starts that are labelled before anything is fitted. Half of an error target's are left to measure the fit on.
    /// </summary>
    private int First => TargetError is null && !plan.HasCostGoal
        ? plan.Samples ?? 0
        : Math.Min(plan.Samples ?? (plan.Data is null ? DefaultFirst : 0), TargetError is null ? MaxSamples : MaxSamples / 2);

    /// <summary>Labels the first round of a call that wants a law.</summary>
    public void Begin() => Add(First, mustSucceed: true, fitter.Previewer());

    public Dataset Generate()
    {
        Add(First, mustSucceed: false);
        Grow(mustSucceed: false);
        if (plan.HasCostGoal && pool.Data.Count > 0)
            Fit(relabel: true, mustSucceed: false);
        return pool.Data;
    }

    /// <param name="relabel">Whether labels that the law beats may be replaced.</param>
    /// <param name="mustSucceed">Whether too many rejected starts are an error.</param>
    public Findings Fit(bool relabel, bool mustSucceed = true)
    {
        Findings findings;
        do
        {
            Grow(mustSucceed);
            if (pool.Data.Count == 0)
            {
                throw new LearningFailedException(
                    $"No start can keep the limits, so there is nothing to fit. {pool.Data.Rejected[0]} Move the domain inside " +
                    "them.",
                    pool.Data);
            }

            findings = plan.HasCostGoal && fitter.Repairer is { } repairer
                ? UntilCost(repairer, relabel, mustSucceed)
                : fitter.Finish(pool.Data, relabel, measure: TargetError is not null);
        }
        while (MayAdd && findings.HeldOut?.Error > TargetError);

        return findings;
    }

    /// <summary>A law's report, with what became of its targets. The default one is only a means, and a miss is a note.</summary>
    public LawReport Report(Findings findings)
    {
        LawReport report = findings.Report() with { TargetError = TargetError };
        if (findings is { Goal: { } goal, Trial: { } trial })
            report = report with { TargetExcessCost = goal.Target, AvoidableExcessCost = goal.Avoidable(trial) };
        string Remedy(string method) => findings.WasCutToSize ? "Allow more in WithMaxLawSize, or shrink the domain."
            : pool.IsExhausted ? "List more starts."
            : plan.IsOpenEnded ? $"Call {method} to try harder."
            : $"Raise the maxSamples of {method}, or shrink the domain.";
        if (report.MissedError)
        {
            string measured = report.HeldOutError is { } error ? $"was {Show.Scientific(error)}" : "could not be measured";
            report = report.Warn(
                $"The target error of {Show.Scientific(TargetError!.Value)} was not reached: " +
                (findings.Fit.Law.Fitted.Model.IsSmooth
                    ? $"with {pool.Count} starts the gradient error {measured}. {Remedy(nameof(Hjb.UntilError))}"
                    : $"the gradient error {measured}. The gradient jumps at a kink, so judge this law by its excess cost."));
        }

        if (!report.MissedExcessCost)
            return report;
        string aim = Show.Scientific(report.TargetExcessCost!.Value);
        string found = double.IsFinite(report.AvoidableExcessCost!.Value)
            ? $"the trial's avoidable one was {Show.Scientific(report.AvoidableExcessCost.Value)}"
            : "some runs of the trial failed";
        string outcome = $"with {pool.Count} starts {found}. {Remedy(nameof(Hjb.UntilExcessCost))}";
        return plan.CostTarget is null
            ? (report with { TargetExcessCost = null }).Note($"The default aim, an excess cost of {aim}, was dropped: {outcome}")
            : report.Warn($"The target excess cost of {aim} was not reached: {outcome}");
    }

    private Dataset Next(long total, bool mustSucceed)
    {
        progress.NextRound();
        return Add((int)Math.Min(total, MaxSamples), mustSucceed);
    }

    private Dataset Add(int total, bool mustSucceed, Action<Dataset>? preview = null)
    {
        Dataset added = pool.Add(total, mustSucceed, preview);
        fitter.Models.Effort = MayAdd && TargetError is null ? Math.Min(1, Math.Sqrt((double)pool.Count / DefaultMax)) : 1;
        return added;
    }

    /// <summary>
    /// Adds starts until there is a sample, and until any target error is met. Each round fits the samples so far, and measures
    /// that fit on new starts, which then join the others.
    /// </summary>
    private void Grow(bool mustSucceed)
    {
        while (MayAdd && pool.Data.Count == 0 && pool.Data.Rejected.All(start => start.IsBeyondLimits))
            Next(2L * pool.Count + 1, mustSucceed);
        for (bool done = false; !done && MayAdd && pool.Data.Count > 0 && TargetError is { } target;)
        {
            FittedLaw fit = fitter.Draft(pool.Data);

            // A fit that knows itself far from the target skips a doubling.
            long next = (fit.Law.ValueFunction.Report?.EstimatedH1 > Far * target ? 4L : 2L) * pool.Count;
            Dataset fresh = Next(Math.Max(next, pool.Count + 16), mustSucceed);
            double? error = fit.ErrorOn(fresh);
            if (fit.IsDraft && error > target && error <= Far * target)
                error = (fit = fitter.Complete(fit)).ErrorOn(fresh);

            // Covering the trajectories makes the box wider and the fit harder, so the first cover calls for another measurement.
            done = error <= target && (fitter.IsCovering || !fitter.Cover(fit, pool.Data));
        }
    }

    private Findings UntilCost(Repairer repairer, bool relabel, bool mustSucceed)
    {
        var rounds = new CostRounds(plan, fitter, relabel, pool.Data);
        while (true)
        {
            bool isLast = !MayAdd || (_hasStalled = rounds.HaveStalled);
            if (isLast || repairer.Goal!.IsSatisfiedBy(rounds.Best.Results))
            {
                Findings findings = fitter.Judge(repairer.RepairRegions(rounds.Best));
                if (isLast || (findings.Fault is null && repairer.Goal!.IsMetBy(findings.Trial!)))
                    return findings;
            }

            rounds.Add(Next((long)CostRounds.Growth * pool.Count, mustSucceed), pool.Data);
        }
    }
}
