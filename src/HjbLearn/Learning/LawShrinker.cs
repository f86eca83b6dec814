namespace HjbLearn.Learning;

/// <summary>Holds a finished law to the size that the user allows, or drops the terms that its cost goal does not need.</summary>
/// <remarks>
/// <code>
/// 1. Run the law from new starts, and choose and fit the terms that do as it does along those runs.
/// 2. Try the result from the law's own trial starts. While it loses far more than was foretold, add its own runs and fit again.
/// 3. If it still does harm, or nothing fitted, try the regulators too.
/// 4. Check the best on new starts.
/// </code>
/// Local pieces come within the size from <see cref="PieceLearner"/>, which has their labels, and start at step 3.
/// </remarks>
internal sealed class LawShrinker
{
    /// <summary>A law has suffered from leaving the larger one's runs if it loses this many times what was foretold.</summary>
    private const double Surprise = 3;

    /// <summary>Without a size limit, a law below this size is left alone: it fits anywhere, and was quick to learn.</summary>
    private const int SmallBytes = 4000;

    /// <summary>
    /// The terms that are dropped from a larger one may cost this share of its goal. The cost rises so steeply with the last few
    /// that the whole goal would save little more, and would leave V itself far rougher.
    /// </summary>
    private const double GoalShare = 0.05;

    private static readonly Effort Thorough = new(Choice: 2.5, MostTerms: 2048, RowsPerTerm: 12, RunsPerStart: 4, Fits: 3);
    private static readonly Effort Quick = new(Choice: 1.25, MostTerms: 512, RowsPerTerm: 8, RunsPerStart: 0.5, Fits: 1);

    private readonly Findings _larger;
    private readonly LearningPlan _plan;
    private readonly ControlProblem _problem;
    private readonly Sampler _sampler;
    private readonly ModelShrinker _models;
    private readonly SiteSampler _sites;

    private LawShrinker(Findings larger, LearningPlan plan, ControlProblem problem, Sampler sampler)
    {
        (_larger, _plan, _problem, _sampler) = (larger, plan, problem, sampler);
        _models = new(Larger.Fitted.Model, problem.Plant, Larger.Fitted.Report!.Anchored, sampler.Workers);
        _sites = new(larger.Fit, plan, sampler);
    }

    private FeedbackLaw Larger => _larger.Fit.Law;

    private long LargerSize => field > 0 ? field : field = _models.Size(Larger.Fitted.Model);

    private SmallerFindings Evidence => new(_larger, LargerSize, _plan, _sampler);

    private bool IsLate => _sampler.Deadline.HasPassed;

    /// <summary>The findings on the law to deliver. A regulator is for the user's problem, any other for the plan's.</summary>
    /// <param name="findings">Those on the law that was learned.</param>
    /// <param name="plan">The plan, without a hold.</param>
    /// <param name="problem">The user's, with its sample time.</param>
    /// <param name="sampler">Its threads and its solver.</param>
    /// <exception cref="InvalidOperationException">No law is small enough.</exception>
    public static Findings Shrink(Findings findings, LearningPlan plan, ControlProblem problem, Sampler sampler)
    {
        sampler.Workers.CancellationToken.ThrowIfCancellationRequested();
        var shrinker = new LawShrinker(findings, plan, problem, sampler);
        return plan.MaxLawSize is { } bytes ? shrinker.Within(bytes) : shrinker.WithoutSurplus();
    }

    private Findings Within(long bytes)
    {
        bool fits = LargerSize <= bytes;
        if (fits && Larger.Fitted.Model.IsSmooth)
            return _larger;
        Candidate? best = fits ? new(Larger, _larger.Trial) : Prune(bytes, IsLate ? Quick : Thorough);
        if (best is null || (best.Trial is { } trial && PieceLearner.Fails(trial)))
        {
            if (SmallestLaws.Of(_problem).FirstOrDefault(law => law.SizeInBytes <= bytes) is { } regulator)
                best = Better(best, Try(regulator));
        }

        if (best is null)
            throw SmallestLaws.NoRoom(bytes, _models.Size(_models.Smallest), "a quadratic value function");
        return best.Law == Larger ? _larger
            : IsLate || _larger.HeldOut is null ? Evidence.Estimate(best.Law, best.Trial)
            : Evidence.Check(best.Law, best.Trial);
    }

    private Candidate? Prune(long bytes, Effort effort)
    {
        int room = (int)(bytes / ModelShrinker.TermBytes);
        int terms = Math.Max(room, (int)Math.Min(effort.Choice * room, effort.MostTerms));
        Candidate? best = null;
        FeedbackLaw followed = Larger;
        for (int fit = 1; ; fit++)
        {
            if (_models.Within(bytes, Sites(followed, terms, effort), terms) is not var (model, waste))
                break;
            Candidate tried = Try(LawOf(model));
            (best, followed) = (Better(best, tried), tried.Law);
            if (fit == effort.Fits || tried.Trial is not { } trial
                || (trial.Failures <= _larger.Trial!.Failures && trial.Loss <= Surprise * (_larger.Trial.Loss + waste)))
            {
                break;
            }

            _sites.Mend(trial);
        }

        return best ?? (_models.Size(_models.Smallest) <= bytes ? Try(LawOf(_models.Smallest)) : null);
    }

    /// <summary>One quick attempt at half of the size or less. Its own trial must meet the goal, corners and all.</summary>
    private Findings WithoutSurplus()
    {
        if (_larger is not { Goal: { } goal, Trial: { } trial, Fault: null } || IsLate || _plan.Target is not null
            || !_plan.AllowsAnyModel || !Larger.Fitted.Model.IsSmooth || !goal.IsSatisfiedBy(trial) || LargerSize < SmallBytes)
        {
            return _larger;
        }

        int terms = (int)Math.Min(LargerSize / 2 / ModelShrinker.TermBytes, Quick.MostTerms);
        if (_models.Wasting(GoalShare * goal.Target, Sites(Larger, terms, Quick), terms) is not { } model
            || 2 * _models.Size(model) > LargerSize)
        {
            return _larger;
        }

        TrialResults tried = trial.For(LawOf(model), _sampler);
        return goal.IsSatisfiedBy(tried) && tried.Loss <= 2 * trial.Loss + goal.Target
            ? Evidence.Estimate(tried.Law, tried)
            : _larger;
    }

    /// <summary>A trial has fewer starts where runs are dear, and so have these.</summary>
    private ControlSite[] Sites(FeedbackLaw followed, int terms, Effort effort)
    {
        const int LeastSites = 512;
        int starts = _larger.Trial?.Trials.Length ?? Math.Min(_larger.Fit.Starts.StartCount, LeastSites / 2);
        _sites.Follow(followed, (int)Math.Ceiling(effort.RunsPerStart * starts));
        int rows = effort.RowsPerTerm * Math.Min(terms, ModelShrinker.TermsOf(Larger.Fitted.Model)!.UsedTerms);
        return _sites.Draw(Math.Max(LeastSites, rows / _problem.ControlCount), isHeld: _problem.SampleTime is not null);
    }

    private FeedbackLaw LawOf(IValueModel model) =>
        FeedbackLaw.From(_plan.Problem, new(model) { Report = Larger.Fitted.Report });

    private Candidate Try(FeedbackLaw law) => new(law, _larger.Trial?.For(law, _sampler));

    private static Candidate Better(Candidate? first, Candidate second) =>
        first is null || (first.Trial is { } trial && second.Trial!.Beats(trial, margin: 0)) ? second : first;

    /// <param name="Law">A law that fits.</param>
    /// <param name="Trial">Its runs from the larger law's starts; null where that had none.</param>
    private sealed record Candidate(FeedbackLaw Law, TrialResults? Trial);

    /// <param name="Choice">The terms to choose from, for each that there is room for.</param>
    /// <param name="MostTerms">The most to choose from, unless there is room for more. The work grows as their cube.</param>
    /// <param name="RowsPerTerm">The equations for each of those.</param>
    /// <param name="RunsPerStart">The runs that give them, for each start of the trial.</param>
    /// <param name="Fits">The most fits.</param>
    private sealed record Effort(double Choice, int MostTerms, int RowsPerTerm, double RunsPerStart, int Fits);
}
