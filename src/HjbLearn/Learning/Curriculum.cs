namespace HjbLearn.Learning;

/// <summary>Decides what the families learn from next: the cheapest step that is still needed, and may still help.</summary>
/// <remarks>
/// <code>
/// 1. Solve again the labels that the leader's runs beat.
/// 2. Label states of its runs, by what they waste. While fits are small, this is a step of its own.
/// 3. Label more starts, in a new round.
/// 4. Allow more terms.
/// </code>
/// The dearer a step is, the nearer a family must be to the best to take it.
/// </remarks>
internal sealed class Curriculum(LearningPlan plan, Sampler sampler, SamplePool pool)
{
    /// <summary>Each round has this many times the starts of the last, and the root of that times the terms.</summary>
    private const int Growth = 4;

    /// <summary>Steps 1 and 2 each cost a fit and a trial, and seldom help more often than this.</summary>
    private const int MaxSteps = 3;

    /// <summary>The <see cref="Lesson.Reach"/> of steps 2 and 3. Step 4 is for the best alone.</summary>
    private const double VisitReach = 10, RoundReach = 2;

    /// <summary>The effort at which families are compared, where no later round will do that.</summary>
    private const double DraftEffort = 0.2;

    /// <summary>A fit whose error is this many times the target is too far from it for a doubling to do.</summary>
    private const double Far = 10;

    /// <summary>A failed solve is dear, so no rejected start is run from twice.</summary>
    private readonly HashSet<RejectedStart> _retried = [];

    private int _refutations, _visitSteps, _mends, _rounds = 1;
    private bool _missesError = plan.TargetError is not null;

    /// <summary>Whether step 4 has been taken, which no other follows.</summary>
    private bool _isSpent;

    /// <summary>Whether more starts may be labelled, for some target that is not known to be met.</summary>
    public bool IsOpen => MayAdd && (_missesError || plan.HasCostGoal);

    private bool MayAdd => !plan.IsCounted && pool.Count < plan.MostStarts && !pool.IsExhausted;

    /// <summary>Labels the first round, and more until there is a sample. Null if there is none.</summary>
    /// <param name="fitter">Tells whether there are two kinds of axes to compare.</param>
    /// <param name="preview">Is shown the first few starts.</param>
    public Lesson? First(SmoothFitter fitter, Action<Dataset>? preview)
    {
        pool.AddStarts(plan.FirstStarts, preview);
        while (MayAdd && pool.Starts.Count == 0 && pool.Starts.Rejected.All(start => start.IsBeyondLimits))
            AddStarts(2L * pool.Count + 1);
        if (pool.Starts.Count == 0)
            return null;
        bool isDraft = Effort() == 1 && fitter.MayProject(pool.Starts, sampler.Plant.Domain);
        return new(pool.Starts, pool.Visited, isDraft ? DraftEffort : Effort()) { IsDraft = isDraft };
    }

    /// <summary>Null when the goal is met, nothing helps, or the budget is spent.</summary>
    public Lesson? Next(Lesson last, Contender? leader)
    {
        if (leader is { Fit.Lesson: null, Failures: > 0 } && _mends++ < MaxSteps)
            return Reopen(leader);
        if (last.IsLast || leader is not { Fit.Lesson: { } best })
            return null;
        Lesson With(double reach, double effort, bool supersedes) => new(pool.Starts, pool.Visited, effort)
        {
            Edition = last.Edition + (supersedes ? 1 : 0),
            Reach = reach,
            IsDraft = last.IsDraft && effort < 1,
            ToBeat = leader,
        };

        if (!_isSpent && leader != last.ToBeat && _refutations < MaxSteps && Refute(leader))
            return With(VisitReach, last.Effort, supersedes: true) with { ToBeat = last.ToBeat };

        bool suffices = leader.Goal is null || leader.IsSatisfactory, helps = leader.GainsOn(last.ToBeat);
        bool isCheap = !_isSpent && (_rounds == 1 || last.Effort < 1);
        if (!suffices && helps && isCheap && _visitSteps++ < MaxSteps && AddVisits(leader))
            return With(VisitReach, last.Effort, supersedes: false);

        bool isMet = suffices || leader.Goal!.Excess(leader.Runs!) <= leader.Goal.Target;
        bool hasStalled = _rounds > 1 && !helps && leader.Failures == 0 && (plan.CostTarget is null || isMet);
        if (!_isSpent && MayAdd && (_missesError || (plan.HasCostGoal && !suffices && !hasStalled)))
        {
            bool supersedes = _missesError;
            AddRound(leader.Fit!);
            if (!suffices)
                AddVisits(leader);
            return With(RoundReach, Effort(), supersedes || last.IsDraft);
        }

        if (!last.IsDraft && (last.Effort == 1 || isMet))
            return suffices ? null : last with { IsLast = true };

        // Step 4, without the states that did not help the leader. Without a trial, the fits' own estimates of their errors
        // are too rough to choose by, so the nearer families take it too.
        _isSpent = true;
        return With(leader.Goal is null ? VisitReach : 0, effort: 1, supersedes: last.IsDraft) with { Visited = best.Visited };
    }

    /// <summary>
    /// Step 2 again, for starts that the leader goes wrong from. A family that has labels of its own adds to those.
    /// </summary>
    public Lesson Reopen(Contender leader)
    {
        if (leader is not { Fit.Lesson: { } last })
            return new(pool.Starts, pool.Visited, Effort: 1) { IsLast = true, ToBeat = leader };
        return AddVisits(leader)
            ? new(pool.Starts, pool.Visited, last.Effort) { Edition = last.Edition, Reach = VisitReach, ToBeat = leader }
            : last with { IsLast = true };
    }

    private double Effort() =>
        MayAdd && plan.TargetError is null ? Math.Min(1, Math.Sqrt((double)pool.Count / plan.UsualStarts)) : 1;

    /// <summary>Step 1, at the cost of about a quarter of a trial. Tells whether it changed a label.</summary>
    private bool Refute(Contender leader)
    {
        if (pool.Doubt is not null || !plan.MayRepair || leader.Runs is not { } runs)
            return false;
        RejectedStart[] rejected = [.. pool.Starts.Rejected.Where(_retried.Add).Take(runs.Failures == 0 ? runs.All.Length : 0)];
        int changed = Refutation.Correct(pool, runs.Law, 1 + runs.All.Length / 4, rejected, sampler);
        Rejections.RequireAtMost(plan.MostRejected, pool.Starts);
        (pool.Refuted, _refutations) = (pool.Refuted + changed, _refutations + Math.Sign(changed));
        return changed > 0;
    }

    /// <summary>Step 2. It adds about as many samples as there are starts, so that the fit's cost stays in proportion.</summary>
    private bool AddVisits(Contender leader)
    {
        TrialStart[] guides = leader.Goal!.Guides;
        double[] values = [.. guides.Select(start => start.Optimum?.Label.Value).OfType<double>()];
        if (!plan.MayRepair || values.Length == 0)
            return false;

        // The value falls along an optimal trajectory. A state far dearer than any start is one that a sound law never reaches.
        double ceiling = values.Max() + (values.Max() - values.Min()) / 2;
        int count = Math.Clamp(pool.Count, 48, 256);
        Dataset known = pool.Starts.Concat(pool.Visited);
        return pool.AddVisits(
            Visits.MostWanted(guides, leader.Runs!, known, count, leader.Fit!.Reach, byWaste: _rounds > 1, sampler), ceiling) > 0;
    }

    /// <summary>Step 3. A target error is measured on the new starts, before they join the others.</summary>
    private void AddRound(Fit fit)
    {
        bool isNear = _missesError && !(fit.Error > Far * plan.TargetError);
        Dataset fresh = AddStarts(isNear ? Math.Max(2L * pool.Count, pool.Count + 16) : (long)Growth * pool.Count);
        Dataset unseen = new Dataset(fresh.Starts).HeldOutFrom(fit.Samples);
        _missesError &= unseen.Count == 0 || !(fit.Function.Errors(unseen).H1 <= plan.TargetError);
    }

    private Dataset AddStarts(long total)
    {
        _rounds++;
        sampler.Progress.NextRound();
        return pool.AddStarts((int)Math.Min(total, plan.MostStarts));
    }
}
