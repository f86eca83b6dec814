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
    /// <summary>Sets the starts of its check apart from those of the larger law's.</summary>
    private const int CheckMask = 0x510E527F;

    /// <summary>A law has suffered from leaving the larger one's runs if it loses this many times what was foretold.</summary>
    private const double Surprise = 3;

    /// <summary>
    /// Without a size limit, a smaller law is sought only from this size on. Learning one so large takes seconds, beside which
    /// the search and its trial are cheap; and a smaller one fits anywhere.
    /// </summary>
    private const int LargeBytes = 6000;

    /// <summary>That law may use this share of the goal, which leaves room for starts that do worse than the trial's.</summary>
    private const double GoalShare = 0.5;

    private static readonly Effort Thorough = new(Choice: 2.5, MostTerms: 2048, RowsPerTerm: 16, RunsPerStart: 4, Fits: 3);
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

    private long LargerSize => _models.Size(Larger.Fitted.Model);

    private bool IsLate => _sampler.Deadline.HasPassed;

    /// <summary>The findings on the law to deliver. A regulator is for the user's problem, and any other law for the plan's.</summary>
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
        bool isSmooth = Larger.Fitted.Model.IsSmooth, fits = LargerSize <= bytes;
        if (fits && isSmooth)
            return _larger;
        Candidate? best = fits ? new(Larger, _larger.Trial) : isSmooth ? Prune(bytes, IsLate ? Quick : Thorough) : null;
        if (best is null || (best.Trial is { } trial && PieceLearner.Fails(trial)))
        {
            if (SmallestLaws.Of(_problem).FirstOrDefault(law => law.SizeInBytes <= bytes) is { } regulator)
                best = Better(best, Try(regulator));
        }

        return best is null
            ? throw SmallestLaws.NoRoom(bytes, isSmooth ? _models.Size(_models.Smallest) : LargerSize, "of the kind that was learned")
            : best.Law == Larger ? _larger : Check(best, $"To fit in {bytes} bytes");
    }

    private Candidate? Prune(long bytes, Effort effort)
    {
        int room = (int)Math.Min(bytes / ModelShrinker.TermBytes, Larger.Fitted.Model.Polynomial.IndexSet.Count);
        int terms = Math.Max(room, (int)Math.Min(effort.Choice * room, effort.MostTerms));
        Candidate? best = null;
        FeedbackLaw followed = Larger;
        for (int fit = 0; fit < effort.Fits; fit++)
        {
            if (_models.Within(bytes, Sites(followed, terms, effort), terms) is not var (model, waste))
                break;
            Candidate tried = Try(LawOf(model));
            (best, followed) = (Better(best, tried), tried.Law);
            if (tried.Trial is not { } trial
                || (trial.Failures <= _larger.Trial!.Failures && trial.Loss <= Surprise * (_larger.Trial.Loss + waste)))
            {
                break;
            }
        }

        return best ?? (_models.Size(_models.Smallest) <= bytes ? Try(LawOf(_models.Smallest)) : null);
    }

    /// <summary>The smaller law is taken only if it saves half of the size, and its own trial is as clean and meets the goal.</summary>
    private Findings WithoutSurplus()
    {
        if (_larger is not { Goal: { } goal, Trial: { } trial, Fault: null } || IsLate || _plan.Target is not null
            || !_plan.AllowsAnyModel || !Larger.Fitted.Model.IsSmooth)
        {
            return _larger;
        }

        // Half of the slack, since the two laws' errors may add up to more than their squares do.
        (double slack, long size) = ((GoalShare * goal.Target - goal.Avoidable(trial)) / 2, LargerSize);
        if (!(slack > 0) || size < LargeBytes
            || _models.Wasting(slack, Sites(Larger, Quick.MostTerms, Quick), Quick.MostTerms) is not { } model
            || 2 * _models.Size(model) > size)
        {
            return _larger;
        }

        Findings smaller = Check(Try(LawOf(model)), "Since the excess cost allows it");
        return smaller is { Fault: null, Trial: { } tried } && tried.Failures <= trial.Failures && goal.IsMetBy(tried)
            ? smaller
            : _larger;
    }

    /// <summary>A trial has fewer starts where runs are dear, and so have these.</summary>
    private ControlSite[] Sites(FeedbackLaw followed, int terms, Effort effort)
    {
        const int LeastSites = 512;
        int starts = _larger.Trial?.Trials.Length ?? Math.Min(_larger.Fit.Starts.StartCount, LeastSites / 2);
        _sites.Follow(followed, (int)Math.Ceiling(effort.RunsPerStart * starts));
        terms = Math.Min(terms, Larger.Fitted.Model.Polynomial.IndexSet.Count);
        return _sites.Draw(Math.Max(LeastSites, effort.RowsPerTerm * terms / _problem.ControlCount), _problem.SampleTime is not null);
    }

    private FeedbackLaw LawOf(IValueModel model) => new(_plan.Problem, new ValueFunction(model));

    private Candidate Try(FeedbackLaw law) => new(law, _larger.Trial?.For(law, _sampler));

    private static Candidate Better(Candidate? first, Candidate second) =>
        first is null || (first.Trial is { } trial && second.Trial!.Beats(trial, margin: 0)) ? second : first;

    /// <summary>Measures a smaller law as the larger one was measured. After the deadline no further start is solved.</summary>
    private Findings Check(Candidate smaller, string reason)
    {
        (FeedbackLaw law, TrialResults? trial) = smaller;
        var design = new TrialDesign(_plan, _plan.Sampling.Seed ^ CheckMask);
        bool fillsDomain = _plan.Starts.FillsDomain;
        (HeldOutEstimate? heldOut, string? fault) = (null, trial is null ? null : ClosedLoopWarnings.Fault(trial, fillsDomain));
        if (_larger.HeldOut is not null && !IsLate)
        {
            WeightedState[] drawn = design.Checks(law);
            var starts = new ValidationStarts([.. drawn.Select(start => start.State)], _sampler);
            TrialResults? fresh = trial is null ? null : starts.Try(law);
            heldOut = HeldOutEstimate.Of(law.Fitted, [.. starts.Optima.Zip(drawn).Where(pair => pair.First is not null)
                .Select(pair => (pair.First!.Start, pair.Second.Weight))]);

            // A list has no other starts to check by than those that are in the trial already.
            trial = _plan.TrialStarts.Listed is null ? trial?.Concat(fresh!) : trial;
            fault = trial is null ? null : ClosedLoopWarnings.Fault(trial, fresh!, starts, fillsDomain, _sampler.Workers.CancellationToken);
        }

        var described = new ValueFunction(law.Fitted.Model) { Report = Describe(law, heldOut) };
        return _larger with
        {
            Fit = _larger.Fit with { Law = new(law.Problem, described, law.Minimiser, law.Hold) },
            Trial = trial,
            HeldOut = heldOut,
            Fault = fault,
            Notes = [.. Larger.Fitted.Model.IsSmooth ? _larger.Notes : [], $"{reason}, {Change(law)}."],
        };
    }

    /// <summary>The larger fit's estimates are not this one's. What is said of its samples still holds.</summary>
    private FitReport Describe(FeedbackLaw law, HeldOutEstimate? heldOut)
    {
        (FitReport larger, IValueModel model) = (Larger.Fitted.Report!, WrappedModel.Unwrap(law.Fitted.Model));
        return larger with
        {
            TermCount = model.Polynomial.IndexSet.Count,
            Margin = model.Polynomial.Margin,
            PieceCount = 0,
            CoordinateCount = model is ProjectedModel projected && !law.Minimiser.IsLinear ? projected.Trust.Axes : 0,
            Anchored = larger.Anchored || law.Minimiser.IsLinear,
            EstimatedL2 = null,
            EstimatedH1 = heldOut?.Error,
            Warnings = [.. larger.Warnings.Except(CalibratedError.Warnings(larger.EstimatedL2, larger.EstimatedH1))],
        };
    }

    private string Change(FeedbackLaw law) => (law.Minimiser.IsLinear
        ? $"the law is a linear-quadratic regulator. The one that was learned took {LargerSize} bytes"
        : $"the law keeps {law.Fitted.Model.Polynomial.Classical.Count(coefficient => coefficient != 0)} terms, which were " +
            $"chosen and fitted for the control alone. With all {Larger.Fitted.Report!.TermCount} it took {LargerSize} bytes") +
        (_larger.Trial is { } trial ? $", and had a mean excess cost of {Show.Scientific(trial.Summary.MeanExcessCost)}" : "");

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
