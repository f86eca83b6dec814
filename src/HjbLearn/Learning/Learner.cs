namespace HjbLearn.Learning;

/// <summary>One call of <see cref="Hjb.Learn"/> or <see cref="Hjb.Generate"/>.</summary>
internal sealed class Learner : IDisposable
{
    /// <summary>
    /// Where nothing says how many samples to take. The control is then right to about 0.1%, and its cost far closer.
    /// </summary>
    private const double DefaultError = 1e-3;

    /// <summary>Enough for a fit to tell how far it has to go.</summary>
    public const int DefaultFirstRound = 32;

    /// <summary>
    /// These keep the fits to some tens of seconds: the second where each start brings a few samples along its trajectory.
    /// </summary>
    private const int DefaultMaxSamples = 512, DefaultMaxTrajectories = 256;

    /// <summary>
    /// A fit whose error is this many times the target is too far from it for a doubling, or more terms, to do.
    /// </summary>
    private const double Far = 10;

    /// <summary>If three quarters of this many starts fail, solving the others is a waste of time.</summary>
    private const int FirstLook = 24;

    private readonly ControlProblem _problem;
    private readonly LearningPlan _plan;
    private readonly Sampler _sampler;
    private readonly LawFitter _fitter;
    private readonly PieceLearner _pieces;
    private readonly CancellationToken _cancellationToken;
    private readonly NewPoints _points;
    private Dataset _data;

    public Learner(LearningPlan plan, CancellationToken cancellationToken)
    {
        _problem = plan.Problem;
        plan = plan.Continuous();
        (_plan, _cancellationToken) = (plan, cancellationToken);
        _data = plan.Data ?? new Dataset([], [], plan.Problem.Plant.States);
        _sampler = new Sampler(plan.Problem, plan.Sampling, cancellationToken);
        _points = new NewPoints(plan.Starts, plan.Sampling.Seed, plan.Data);
        _fitter = new LawFitter(plan, _sampler, cancellationToken);
        _pieces = new PieceLearner(plan, _sampler, cancellationToken);
    }

    private int Tried => _data.StartCount;

    private int DefaultMax => _plan.Sampling.TakesRoughSamplesAlong ? DefaultMaxTrajectories : DefaultMaxSamples;

    private (double Error, int MaxSamples)? Target =>
        _plan.Target ?? (_plan.Samples is null && _plan.Data is null ? (DefaultError, DefaultMax) : null);

    private bool MayAdd => Tried < Target?.MaxSamples && !_points.IsExhausted;

    /// <summary>
    /// The starts that are labelled before anything is fitted. Half of a target's are left to measure the fit on.
    /// </summary>
    private int FirstRound => Target is { MaxSamples: var most }
        ? Math.Min(_plan.Samples ?? (_plan.Data is null ? DefaultFirstRound : 0), most / 2)
        : _plan.Samples ?? 0;

    public Dataset Generate()
    {
        if (_plan.Shard is var (index, count))
        {
            int total = _plan.Samples!.Value;
            Start[] starts =
                _sampler.Draw(_points, (int)((long)total * index / count), (int)((long)total * (index + 1) / count), total);
            _sampler.Expect(starts.Length);
            return _sampler.Label(starts);
        }

        if (Target is { } target)
            Grow(target.Error, target.MaxSamples, mustSucceed: false);
        else
            Add(FirstRound, mustSucceed: false);
        return _data;
    }

    public FeedbackLaw Learn()
    {
        // Solving some samples of another problem again, or adding to them, would leave a mixture of the two.
        string? doubt = _plan.Data is { } given ? DataCheck.Disagreement(given, _sampler.Solver, _cancellationToken) : null;
        Findings findings = doubt is null && _pieces.IsAllowed ? BestModel() : Polynomial(relabel: doubt is null);
        LawReport report = OnTarget(findings);
        if (doubt is not null)
            report = report.Warn(doubt);
        Dataset samples = findings.Fit.Starts;
        if (Rejections.BeyondLimits(_data, _problem.Plant) is { } beyond)
            report = report.Note(beyond);
        if (samples.Rejected.Any(start => !start.IsBeyondLimits))
            report = report.Warn($"The law is a guess near its rejected starts. {Rejections.Summarise(samples, " ")}");
        var law = new FeedbackLaw(_problem, new ValueFunction(findings.Fit.Law.ValueFunction.Model) { Report = report.Fit });
        report = report with { Notes = [.. _problem.Plant.Notes, .. _plan.Notes, .. report.Notes] };
        if (law.Hold is not null && findings.Trial is { } trial)
            (law, report) = HeldTrial.Run(law, trial, report, _sampler.Workers);
        return law.With(SetPoint.IsSought(_sampler.Solver, _cancellationToken) ? LocalStability.Describe(law, report) : report);
    }

    public void Dispose() => _sampler.Dispose();

    /// <summary>
    /// The polynomial, unless it fails in closed loop and local pieces do better. Where V is known to have kinks, no number of
    /// samples will mend a poor first fit, so the pieces are tried before the rest are spent.
    /// </summary>
    private Findings BestModel()
    {
        Add(FirstRound, mustSucceed: true);
        LocalLaw? local = null;
        if (_data.Count > 0 && _fitter.Draft(_data) is var first
            && first.Law.ValueFunction.Report!.EstimatedH1 > CalibratedError.PoorError && _pieces.ShowsKinks(_data)
            && _pieces.Seeds() is var seeds && PieceLearner.Fails(seeds.Try(first.Law)))
        {
            local = _pieces.Learn(seeds, _data, hasKinks: true);
            if (local is not null && new Contest(local, new(first)) is { IsDecided: true } early)
                return early.Winner;
        }

        Findings polynomial = Polynomial(relabel: true);
        local ??= PiecesAfter(polynomial);
        return local is null ? polynomial : new Contest(local, polynomial).Winner;
    }

    /// <summary>
    /// Null unless the closed loop suffers from the fit, and not from a short horizon or a want of samples. Without kinks to
    /// explain it, that is known only once the rounds have taken all that they may; and never in so many
    /// states that coordinates were learned, where pieces lie too far apart to follow a smooth V as well.
    /// </summary>
    private LocalLaw? PiecesAfter(Findings polynomial)
    {
        if (polynomial is not { Trial: { } trial, HeldOut.Error: > RegionSampler.Tolerable }
            || (polynomial.Fault is null && !PieceLearner.Fails(trial)))
        {
            return null;
        }

        bool hasKinks = _pieces.ShowsKinks(_fitter.Guides!);
        bool isInStates = polynomial.Fit.Law.ValueFunction.Report!.CoordinateCount == 0;
        return hasKinks || (isInStates && polynomial.Fault is not null && Tried >= Math.Max(DefaultMax, Target?.MaxSamples ?? 0))
            ? _pieces.Learn(_fitter.Guides!, polynomial.Fit.Starts, hasKinks)
            : null;
    }

    private Findings Polynomial(bool relabel)
    {
        Findings findings;
        do
        {
            if (Target is { } target)
                Grow(target.Error, target.MaxSamples, mustSucceed: true);
            else
                Add(FirstRound, mustSucceed: true);

            if (_data.Count == 0)
            {
                throw new LearningFailedException(
                    $"No start can keep the limits, so there is nothing to fit. {_data.Rejected[0]} Move the domain inside them.",
                    _data);
            }

            findings = _fitter.Finish(_data, relabel, measure: Target is not null);
        }
        while (MayAdd && findings.HeldOut?.Error > Target?.Error && !IsTargetWaived(findings));

        return findings;
    }

    /// <summary>The default target is only a means to a near-optimal law. One that the user set is an end.</summary>
    private bool IsTargetWaived(Findings findings) =>
        _plan.Target is null && (findings.IsNearOptimal || !findings.Fit.Law.Fitted.Model.IsSmooth);

    private LawReport OnTarget(Findings findings)
    {
        LawReport report = findings.Report() with { TargetError = Target?.Error };
        if (Target is not { Error: var target } || report.ReachedTarget == true)
            return report;
        bool isSmooth = findings.Fit.Law.Fitted.Model.IsSmooth;
        if (IsTargetWaived(findings))
        {
            return !isSmooth ? report with { TargetError = null } : (report with { TargetError = null }).Note(
                $"Sampling stopped at {Tried} starts, with an error above {Show.Scientific(target)} that the closed loop does " +
                "not suffer from. Call UntilError to ask for a closer fit.");
        }

        string measured = report.HeldOutError is { } error ? $"was {Show.Scientific(error)}" : "could not be measured";
        return report.Warn(
            $"The target error of {Show.Scientific(target)} was not reached: " + (isSmooth
                ? $"with {Tried} starts the gradient error {measured}. " +
                    (_points.IsExhausted ? "List more starts." : "Raise the maxSamples of UntilError, or shrink the domain.")
                : $"the gradient error {measured}. The gradient jumps at a kink, so judge this law by its excess cost."));
    }

    /// <summary>Labels further starts until there are so many, and returns the new ones.</summary>
    private Dataset Add(int total, bool mustSucceed)
    {
        Start[] starts = _sampler.Draw(_points, Math.Max(0, total - Tried));
        _sampler.Expect(starts.Length);
        int first = mustSucceed && Tried == 0 ? Math.Min(FirstLook, starts.Length) : 0;
        Dataset added = _sampler.Label(new(starts, 0, first));
        Rejections.RequireAtMost(0.75, added);
        added = added.Concat(_sampler.Label(new(starts, first, starts.Length - first)));
        _data = starts.Length > 0 ? _data.Concat(added) : _data;
        if (mustSucceed)
            Rejections.RequireAtMost(Rejections.MaxShare, _data);
        return added;
    }

    /// <summary>Each round fits the samples so far, and measures that fit on new starts, which then join the others.</summary>
    private void Grow(double target, int maxSamples, bool mustSucceed)
    {
        Add(FirstRound, mustSucceed);
        for (bool done = false; !done && MayAdd && (_data.Count > 0 || _data.Rejected.All(start => start.IsBeyondLimits));)
        {
            if (_data.Count == 0)
            {
                Add(Math.Min(2 * Tried + 1, maxSamples), mustSucceed);
                continue;
            }

            FittedLaw fit = _fitter.Draft(_data);

            // A fit that knows itself far from the target skips a doubling.
            long next = (fit.Law.ValueFunction.Report?.EstimatedH1 > Far * target ? 4L : 2L) * Tried;
            Dataset fresh = Add((int)Math.Min(Math.Max(next, Tried + 16), maxSamples), mustSucceed);
            double? error = fit.ErrorOn(fresh);
            if (fit.IsDraft && error > target && error <= Far * target)
                error = (fit = _fitter.Complete(fit)).ErrorOn(fresh);

            // Covering the trajectories makes the box wider and the fit harder, so the first cover calls for another measurement.
            done = error <= target && (_fitter.IsCovering || !_fitter.Cover(fit.Law, _data));
        }
    }
}
