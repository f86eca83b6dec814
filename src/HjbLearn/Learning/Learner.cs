namespace HjbLearn.Learning;

/// <summary>One call of <see cref="Hjb.Learn"/> or <see cref="Hjb.Generate"/>.</summary>
internal sealed class Learner : IDisposable
{
    /// <summary>The user's, with its sample time.</summary>
    private readonly ControlProblem _problem;

    private readonly LearningPlan _plan;
    private readonly Sampler _sampler;
    private readonly StartPool _pool;
    private readonly BestSoFar _best;
    private readonly LawFitter _fitter;
    private readonly Rounds _rounds;
    private readonly PieceLearner _pieces;

    /// <summary>Why the supplied samples seem to be of another problem; null if they do not.</summary>
    private string? _doubt;

    public Learner(LearningPlan plan, CancellationToken cancellationToken)
    {
        (_problem, _plan) = (plan.Problem, plan.Continuous());
        _sampler = new Sampler(_plan.Problem, _plan.Sampling, cancellationToken);
        try
        {
            (_pool, _best) = (new StartPool(_plan, _sampler), new BestSoFar(_plan, _sampler));
            _fitter = new LawFitter(_plan, _sampler, _best);
            _rounds = new Rounds(_plan, _pool, _fitter, _sampler.Progress);
            _pieces = new PieceLearner(_plan, _sampler, CancellationToken) { Best = _best, Delivered = _problem.Plant };
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    private CancellationToken CancellationToken => _sampler.Workers.CancellationToken;

    public Dataset Generate() => InTime(
        () => _plan.Shard is var (index, count) ? _pool.Shard(index, count, _plan.Samples!.Value) : _rounds.Generate(),
        () => _pool.Data);

    public FeedbackLaw Learn() => InTime(
        () =>
        {
            // Solving some samples of another problem again, or adding to them, would leave a mixture of the two.
            _doubt = _plan.Data is { } given ? DataCheck.Disagreement(given, _sampler.Solver, CancellationToken) : null;
            _rounds.Begin();
            Findings findings = _doubt is null && _pieces.IsAllowed ? BestModel() : _rounds.Fit(relabel: _doubt is null);
            _best.Settle(findings);
            return Deliver(findings, isCutShort: false);
        },
        CutShort);

    public void Dispose() => _sampler.Dispose();

    private T InTime<T>(Func<T> work, Func<T> cutShort)
    {
        try
        {
            return work();
        }
        catch (OperationCanceledException) when (_sampler.Deadline.HasPassed)
        {
            _sampler.WorkOvertime();
            return cutShort();
        }
        catch (OperationCanceledException)
        {
            // The caller's own token, and not the deadline's, goes into the exception.
            _sampler.Deadline.Caller.ThrowIfCancellationRequested();
            throw;
        }
    }

    /// <summary>
    /// The polynomial, unless it fails in closed loop and local pieces do better. Where V is known to have kinks, no number of
    /// samples will mend a poor first fit, so the pieces are tried before the rest are spent.
    /// </summary>
    private Findings BestModel()
    {
        LocalLaw? local = null;
        if (_pool.Data.Count > 0 && _fitter.Draft(_pool.Data) is var first
            && first.Law.ValueFunction.Report!.EstimatedH1 > CalibratedError.PoorError && _pieces.ShowsKinks(_pool.Data)
            && _pieces.Seeds() is var seeds && PieceLearner.Fails(seeds.Try(first.Law)))
        {
            local = _pieces.Learn(seeds, _pool.Data, hasKinks: true);
            if (local is not null && new Contest(local, new(first)) is { IsDecided: true } early)
                return early.Winner;
        }

        Findings polynomial = _rounds.Fit(relabel: true);
        local ??= PiecesAfter(polynomial);
        return local is null ? polynomial : new Contest(local, polynomial).Winner;
    }

    /// <summary>
    /// Null unless the polynomial misses the user's excess cost, or the closed loop suffers from the fit, and not from a short
    /// horizon or a want of samples. Without kinks to explain it, that is known only once more samples are ruled out; and never
    /// in so many states that coordinates were learned, where pieces lie too far apart to follow a smooth V as well.
    /// </summary>
    private LocalLaw? PiecesAfter(Findings polynomial)
    {
        if (polynomial.Trial is not { } trial)
            return null;
        bool misses = _plan.CostTarget is not null && !polynomial.Goal!.IsMetBy(trial);
        bool suffers = polynomial.HeldOut?.Error > RegionSampler.Tolerable && polynomial.Goal?.IsMetBy(trial) != true
            && (polynomial.Fault is not null || PieceLearner.Fails(trial));
        if (!misses && !suffers)
            return null;

        bool hasKinks = _pieces.ShowsKinks(_fitter.Guides!);
        bool isInStates = polynomial.Fit.Law.ValueFunction.Report!.CoordinateCount == 0;
        return hasKinks || (isInStates && (misses || polynomial.Fault is not null) && _rounds.HaveRunOut)
            ? _pieces.Learn(_fitter.Guides!, polynomial.Fit.Starts, hasKinks)
            : null;
    }

    /// <summary>The law for the user's problem, with its whole report. After the deadline a hold is not tried.</summary>
    private FeedbackLaw Deliver(Findings findings, bool isCutShort)
    {
        findings = LawShrinker.Shrink(findings, _plan, _problem, _sampler);
        LawReport report = isCutShort ? findings.Report() : _rounds.Report(findings);
        if (_doubt is not null)
            report = report.Warn(_doubt);
        Dataset samples = findings.Fit.Starts;
        if (Rejections.BeyondLimits(_pool.Data, _problem.Plant) is { } beyond)
            report = report.Note(beyond);
        if (samples.Rejected.Any(start => !start.IsBeyondLimits))
            report = report.Warn($"The law is a guess near its rejected starts. {Rejections.Summarise(samples, " ")}");
        bool linear = findings.Fit.Law.Fitted.Report is null;
        report = !linear ? report : report with { Fit = null, TrajectorySampleCount = 0 };
        IValueModel model = findings.Fit.Law.Fitted.Model;
        FeedbackLaw law =
            linear ? LinearRegulator.From(_problem, model) : FeedbackLaw.From(_problem, new(model) { Report = report.Fit });
        report = report with { Notes = [.. _problem.Plant.Notes, .. _plan.Notes, .. report.Notes] };
        if (_problem.SampleTime is not null && !linear && findings.Trial is { } trial)
        {
            (law, report) = isCutShort
                ? (law, report.Note("The trial ran with a continuous control. Simulate and Verify do hold it."))
                : HeldTrial.Run(law, trial, report, _sampler);
        }

        return law.With(SetPoint.IsSought(_sampler.Solver, CancellationToken) ? LocalStability.Describe(law, report) : report);
    }

    private FeedbackLaw CutShort()
    {
        string ended = $"The time limit of {Show.Number(_plan.Sampling.TimeLimit!.Value.TotalSeconds)} s cut the learning " +
            $"short, with {_pool.Count} starts labelled";
        const string Remedy = "Allow more time; WithCheckpoint keeps the labels for the next call.";
        (FeedbackLaw law, string what) = _best.Findings is { } findings
            ? (Deliver(findings, isCutShort: true), findings.Trial is null ? "the latest fit" : "the best law that was tried")
            : _problem.Plant.OperatingPoint is { Obstacles: [] } && FeedbackLaw.Lqr(_problem) is var regulator
                && !(regulator.SizeInBytes > _plan.MaxLawSize)
                ? (regulator, "only the linear-quadratic regulator")
                : throw new LearningFailedException($"{ended}, before there was any law to return. {Remedy}", _pool.Data);
        LawReport report = law.Report with
        {
            WasCutShort = true,
            TargetError = _plan.Target?.Error,
            TargetExcessCost = _plan.CostTarget?.Excess,
        };
        return law.With(report.Warn($"{ended}. This is {what}. {Remedy}"));
    }
}
