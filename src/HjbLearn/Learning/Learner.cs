namespace HjbLearn.Learning;

/// <summary>One call of <see cref="Hjb.Learn"/> or <see cref="Hjb.Generate"/>.</summary>
internal sealed class Learner(LearningPlan plan, Sampler sampler)
{
    /// <summary>What a check finds goes back into learning, until so many have been made.</summary>
    private const int MaxChecks = 3;

    private readonly SamplePool _pool = new(plan, sampler);
    private readonly SmoothFitter _fitter = new(plan, sampler);
    private readonly TrialDesign _design = new(plan);
    private readonly Ladder _ladder = new(plan, sampler);

    /// <summary>Every fit that may still be returned, in the order in which they came.</summary>
    private readonly List<Contender> _tried = [];

    /// <summary>Unfinished work. It is read only when the time is up, so a limit that is kept changes no bit.</summary>
    private readonly List<Contender> _previews = [];

    private Goal? _goal;

    /// <summary>Null where there is no trial.</summary>
    private Goal? Goal => plan.HasTrial && _design.CanDraw ? _goal ??= new(plan, _design, Regulator, sampler) : null;

    private FeedbackLaw? Regulator => field ??= SmallestLaws.Regulator(sampler.Labeller.Problem) is { } law
        ? FeedbackLaw.From(
            law.Problem, law.Fitted, law.Policy, LookAheadPlan.Shortest(sampler.Plant, isRegulator: true), isRegulator: true)
        : null;

    private Contender? Leader => Contender.Best(_tried);

    private Curriculum Curriculum => field ??= new(plan, sampler, _pool);

    private Finisher Finisher => field ??= new(plan, _ladder, sampler);

    private DeadlineLearner ToDeadline => new(plan, sampler, _pool, _design);

    private bool IsTimed => plan.Learns && sampler.Deadline.IsSet && sampler.Plant.Stepping is null;

    /// <summary>Null where pieces are not allowed.</summary>
    private PieceFamily? Pieces => field ??= Goal is not null && PieceFamily.IsAllowed(plan) && _pool.Doubt is null
        ? new(plan, sampler, Goal.Guides, IsTimed ? Preview : null)
        : null;

    /// <summary>Those that are still in the running, in the order in which they are asked.</summary>
    private List<IModelFamily> Families => field ??=
    [
        .. SmoothFamily.Whole(_fitter), .. Pieces is null ? [] : new[] { Pieces },
        .. Goal is not null && plan.MayRepair ? SmoothFamily.Narrower(_fitter) : [],
    ];

    public Dataset Generate() => plan.Shard is var (index, count)
        ? _pool.Shard(index, count, plan.Samples!.Value)
        : sampler.Deadline.Run(
            () => sampler.Plant.HasClock ? ToDeadline.Generate() : Search(First()), cutShort: () => _pool.Starts);

    public FeedbackLaw Learn()
    {
        FeedbackLaw law = ForWholeState();
        return law.Filter is null || !plan.WantsTrial || !_design.CanDraw || law.Report.WasCutShort
            ? law
            : Passed(sampler.Deadline.Run(() => FilterCheck.Of(law, _design, sampler), cutShort: () => (law, null)));
    }

    private FeedbackLaw ForWholeState() => sampler.Plant.HasClock ? Passed(ToDeadline.Learn())
        : sampler.Plant.Stepping is not null ? Passed(LearnPlan())
        : sampler.Deadline.Run(
        () =>
        {
            _pool.CheckSupplied();
            Rejections.RequireSome(Search(First()));
            for (int checks = 1; ; checks++)
            {
                Contender best = Best()
                    ?? throw SmallestLaws.NoRoom(plan.MaxLawSize!.Value, Finisher.LeastSize, "a quadratic value function");
                if (ValueBeside(best.Fit) is { } value)
                    best = best with { Law = best.Law.With(value) };
                Check check = Check.Of(best, plan, _design, sampler);
                if (checks == MaxChecks || !Resume(best, check))
                    return Deliver(best, check, checks);
            }
        },
        cutShort: () =>
        {
            sampler.WorkOvertime();
            _tried.AddRange(_previews);
            Contender best = Best() ?? throw new LearningFailedException(
                $"{Reporter.TimeIsUp(plan, _pool)}, before there was any law to return. {Reporter.MoreTime}", _pool.Starts);
            return Deliver(best, check: null, checks: 0);
        });

    /// <summary>The loop fits V, and a <see cref="PlanLearner"/> makes the law. Until there is a fit, V is 0.</summary>
    private (FeedbackLaw Law, string? Failure) LearnPlan()
    {
        var planner = new PlanLearner(plan, sampler, _design, PlanLearner.NoValue(sampler.Plant));
        (PlanCheck? check, bool isCutShort) = sampler.Deadline.Run(
            () =>
            {
                _pool.CheckSupplied();
                Rejections.RequireSome(Search(First()));
                planner = new(plan, sampler, _design, Leader!.Fit!.Function);
                return (plan.WantsTrial && _design.CanDraw ? planner.Learn() : null, false);
            },
            cutShort: () => (default(PlanCheck), true));
        return new Reporter(plan, _pool, sampler).Deliver(planner.Law, planner.Best, check, isCutShort);
    }

    private FeedbackLaw Passed((FeedbackLaw Law, string? Failure) result) =>
        result.Failure is null ? result.Law : throw Failed(result.Law, result.Failure);

    private LearningFailedException Failed(FeedbackLaw law, string failure) => new(
        $"The best law failed its check. {failure} The exception's Law has it all the same, with its report.", _pool.Starts)
    {
        Law = law,
    };

    private Lesson? First() => Curriculum.First(_fitter, IsTimed ? Preview : null);

    /// <summary>The learning loop. It leaves its fits with those that were tried, and returns the starts.</summary>
    private Dataset Search(Lesson? lesson)
    {
        for (; lesson is not null && (plan.Learns || Curriculum.IsOpen); lesson = Curriculum.Next(lesson, Leader))
        {
            Families.RemoveAll(family => IsBehind(family, lesson.Reach));
            foreach (IModelFamily family in Families)
            {
                if (family.Propose(lesson, Leader) is not { } fit)
                    continue;
                Contender contender = Try(fit);
                contender.Runs?.Correct(sampler);
                _tried.RemoveAll(earlier => earlier.Fit!.Lesson?.Edition < fit.Lesson?.Edition);
                _tried.Add(contender);
                if (contender.IsSatisfactory && !lesson.IsDraft)
                    break;
            }
        }

        return _pool.Starts;
    }

    /// <summary>
    /// Goes on learning from what a check has found, and tells whether it did. That is no use where the guides had shown as much.
    /// </summary>
    private bool Resume(Contender best, Check check)
    {
        TrialStart[] found =
            check.Delivered is { } checks ? [.. Faults.Findings(checks, best.Runs!).Select(run => run.From.Hunted())] : [];
        bool isNews = check.Delivered?.Failures > 0
            || (best.Delivered is { } known && !Faults.PoorRuns(known, known).Any() && plan.HasCostGoal);
        if (found.Length == 0 || best.Failures > 0 || !isNews)
            return false;
        int before = Goal!.Guides.Length;
        Goal.Include(found, sampler);
        for (int i = 0; i < _tried.Count; i++)
        {
            if (_tried[i] is { Runs: { } runs } each && runs.All.Length == before)
                _tried[i] = each with { Runs = runs.Concat(Goal.Race(each.Law, found, sampler)) };
        }

        // Where the policy did no wrong, it is the look-ahead that has to change.
        bool isAtFault = Leader is { Runs: { } raced } && Faults.Findings(raced, raced).Any(run => found.Contains(run.From));
        Search(isAtFault ? Curriculum.Reopen(Leader!) : null);
        return true;
    }

    /// <summary>Whether the leader is another family's, and beats this one's latest by a factor.</summary>
    private bool IsBehind(IModelFamily family, double factor) => Leader is { } leader && leader.Fit!.Family != family
        && _tried.FindLast(each => each.Fit!.Family == family) is { } latest && leader.Beats(latest, factor);

    private Contender Try(Fit fit)
    {
        if (sampler.Plant.Stepping is not null)
            return new(fit, new PlanLearner(plan, sampler, _design, fit.Function).Law, null, null);
        var ahead = LookAheadPlan.Shortest(sampler.Plant, isRegulator: false);
        var law = FeedbackLaw.From(sampler.Labeller.Problem, fit.Function, fit.Function.Model, ahead);
        return new(fit, law, Goal, Goal?.Try(law, sampler)) { Ahead = ahead };
    }

    private void Preview(Dataset starts)
    {
        IEnumerable<Fit?> fits = SmoothFamily.Whole(_fitter).Select(family => family.Propose(new(starts, new([]), 0), null));
        if (starts.Count > 0 && fits.FirstOrDefault(fit => fit is not null) is { } first)
            Preview(first);
    }

    private void Preview(Fit fit)
    {
        Contender latest = Try(fit);
        _previews.RemoveAll(earlier => !earlier.Beats(latest));
        _previews.Add(latest);
    }

    /// <summary>
    /// The best law as it would be delivered; null if none is small enough. The regulator competes like any other, but is only a
    /// last resort where there is no trial, or the user has chosen the model.
    /// </summary>
    private Contender? Best()
    {
        var ahead = LookAheadPlan.Shortest(sampler.Plant, isRegulator: true);
        Contender[] regulator = Regulator is null ? [] : [new(Fit: null, Regulator, _goal, _goal?.Regulator) { Ahead = ahead }];
        bool competes = _goal is not null && (plan.AllowsAnyModel || plan.MaxLawSize is not null || sampler.Deadline.HasPassed);
        return Finisher.Best([.. _tried, .. competes ? regulator : []]) ?? Finisher.Best([.. regulator]);
    }

    /// <summary>
    /// A better V for a law whose fit has given it up for the control: by leaving out saturated samples, by following the
    /// states of runs, where it is rough in learned coordinates, or by pieces in too many states. Null where the fit's own
    /// serves.
    /// </summary>
    private ValueFunction? ValueBeside(Fit? fit)
    {
        const double Rough = 0.05;
        var labels = new Dataset(_goal?.Guides.Select(start => start.Optimum?.Label).OfType<Sample>() ?? []);
        if (labels.Count == 0 || !plan.Starts.FillsDomain || fit is null)
            return null;
        if (fit.Lesson is not { } lesson)
        {
            ValueFunction? smooth =
                _tried.Select(other => other.Fit!).Where(other => other is { Lesson: not null, IsOnlyAPolicy: false })
                .MinBy(other => other.Error)?.Function;
            return fit.Error > Rough && smooth?.Errors(labels).H1 < Rough ? smooth : null;
        }

        if (fit.IsOnlyAPolicy)
            return fit.Function.Errors(labels).L2 > Rough ? Pieces?.ForValue(lesson.Starts)?.Function : null;
        return fit.Function.Report!.CoordinateCount > 0 && fit.Error > Rough && lesson.Visited.Count > 0
            ? fit.Family.Propose(lesson with { Visited = new([]) }, leader: null)?.Function
            : null;
    }

    private FeedbackLaw Deliver(Contender best, Check? check, int checks)
    {
        Contender? rival = Contender.Best(_tried.Where(other => other.Policy.IsSmooth != best.Policy.IsSmooth));
        LawReport report = new Reporter(plan, _pool, sampler).Describe(best, check, rival) with
        {
            FailureBound = check?.FailureBound(checks),
        };
        if (_fitter.AnchorObstacle is { } obstacle)
            report = report.Warn($"The fit is not anchored, because the equilibrium could not be labelled. {obstacle}");
        FeedbackLaw law = best.Law.With(SetPoint.IsSought(sampler) ? LocalStability.Describe(best.Law, report) : report);
        Runs? runs = (best.Held ?? best.Runs)?.Concat(check?.Delivered);
        return runs is not null && Faults.Failure(runs, sampler.Labeller.Slack) is { } failure
            ? throw Failed(law, failure + Reporter.Hint(best, plan, wasCutShort: check is null))
            : law;
    }
}
