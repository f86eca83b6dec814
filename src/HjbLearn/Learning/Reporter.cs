namespace HjbLearn.Learning;

/// <summary>Writes the report of a finished law, from its trial and its check.</summary>
internal sealed class Reporter(LearningPlan plan, SamplePool pool, Sampler sampler)
{
    public const string MoreTime = "Allow more time; WithCheckpoint keeps the labels for the next call.";

    /// <summary>A law that loses less than this on average, and has no other fault, has not suffered from its fit.</summary>
    private const double SlightLoss = 0.01;

    /// <summary>A hold that adds more than this share to the mean cost is too long for near-optimal control.</summary>
    private const double PoorHold = 0.25;

    public static string TimeIsUp(LearningPlan plan, SamplePool pool) => "The time limit of " +
        $"{Show.Number(plan.Sampling.TimeLimit!.Value.TotalSeconds)} s cut the learning short, with {pool.Count} starts labelled";

    /// <summary>The setting that a failure may be due to; empty if there is none.</summary>
    public static string Hint(Contender best, LearningPlan plan, bool wasCutShort) => wasCutShort ? $" {MoreTime}"
        : plan.MaxLawSize is not null && best.Policy != best.Fit?.Function.Model ? " Or allow more in WithMaxLawSize."
        : best.Held is not null && best.Runs!.Failures == 0 ? " Unheld it does not fail, so a shorter sample time may serve."
        : "";

    /// <param name="best">The law.</param>
    /// <param name="check">Null where the time ran out before it.</param>
    /// <param name="rival">The best of the other kind, smooth or local; null if there was none.</param>
    public LawReport Describe(Contender best, Check? check, Contender? rival)
    {
        Runs? runs = best.Runs?.Concat(check?.Runs), held = best.Held?.Concat(check?.Held);
        (runs, held) = held is null ? (runs?.Concat(check?.Hunt?.Suspects), held) : (runs, held.Concat(check?.Hunt?.Suspects));
        FitReport? fit = best.Fit?.Function.Report;
        var report = new LawReport
        {
            Fit = fit,
            TrajectorySampleCount = Math.Max(0, fit?.SampleCount - best.Fit?.StartCount ?? 0),
            Notes = [.. plan.Problem.Plant.Notes, .. plan.Notes, .. Kind(best, rival), .. best.Fit?.Notes ?? [], .. best.Notes],
            Rejected = pool.Starts.Rejected,
            HeldOutError = check?.HeldOut?.Error,
            IsHeldOutErrorUncertain = check?.HeldOut?.Doubt is not null,
            ClosedLoop = (held ?? runs)?.Summary,
            TargetError = plan.TargetError,
            TargetExcessCost = plan.CostTarget?.Excess,
        };
        if (best.Ahead is { } ahead && (ahead.Stages > 1 || plan.Problem.Plant.Limits is not null))
            report = report.Note($"The law looks {ahead}, {(ahead.Optimises ? "for the least cost" : "to keep its limits")}.");
        if (check?.HeldOut?.Doubt is { } doubt)
            report = report.Note($"The held-out error is uncertain: {doubt}. A firm figure takes many samples.");
        if (Rejections.BeyondLimits(pool.Starts, plan.Problem.Plant) is { } beyond)
            report = report.Note(beyond);
        if (pool.Refuted > 0)
        {
            report = report.Note($"{pool.Refuted} of the starts had to be solved again, because a run of the law cost less " +
                "than the label, or succeeded where there was none.");
        }

        report = pool.Doubt is null ? report : report.Warn(pool.Doubt);
        report = runs is null ? OnFit(report, best.Law, isNearOptimal: false) : OnHold(OnRuns(report, best, runs), runs, held);
        string what = fit is null ? "only the linear-quadratic regulator" : "the best law that was tried";
        report = check is null
            ? (report with { WasCutShort = true }).Warn($"{TimeIsUp(plan, pool)}. This is {what}. {MoreTime}")
            : OnTargets(report, best, runs);
        return pool.Starts.Rejected.Any(start => !start.IsBeyondLimits)
            ? report.Warn($"The law is a guess near its rejected starts. {Rejections.Summarise(pool.Starts, " ")}")
            : report;
    }

    /// <summary>
    /// A law that plans with its report, and where it fails if it does. Its control does not read its value function.
    /// </summary>
    /// <param name="law">The law.</param>
    /// <param name="ahead">Its plan.</param>
    /// <param name="check">Null where it has had none.</param>
    /// <param name="wasCutShort">Whether the time ran out.</param>
    /// <param name="error">That of its value function, where it was measured.</param>
    public (FeedbackLaw Law, string? Failure) Deliver(
        FeedbackLaw law, RecedingPlan ahead, PlanCheck? check, bool wasCutShort, double? error = null)
    {
        if (law.SizeInBytes > plan.MaxLawSize)
            throw SmallestLaws.NoRoom(plan.MaxLawSize.Value, law.SizeInBytes, "a plan with its guesses and the model's tables");
        LawReport report = Begin(law, error, wasCutShort, isNearOptimal: true).Note($"The law plans {ahead}.");
        report = check?.Describe(report, sampler.Plant, wasAskedFor: plan.CostTarget is not null) ?? report;
        return (law.With(report).Compiled(), check?.Failure(sampler.Plant));
    }

    /// <summary>The report of a law that is read off a fit of V(x, t).</summary>
    public LawReport Describe(FeedbackLaw law, TubeFit fit, double goal, bool wasCutShort)
    {
        LawReport report = Begin(law, fit.Error, wasCutShort, isNearOptimal: fit.Runs is not [] && fit.Loss <= SlightLoss);
        if (fit.Runs is [])
            return report;
        report = report with
        {
            ClosedLoop = Verification.Summarise(fit.Runs, sampler.Plant),
            FailureBound = wasCutShort ? null : FailureShare.Bound(fit.Runs.Length, fit.Runs.Count(run => run.Diverged), 1),
            TargetExcessCost = plan.CostTarget is not null || fit.Loss <= goal ? goal : null,
            AvoidableExcessCost = fit.Loss,
        };
        return report.MissedExcessCost || fit.Loss > SlightLoss
            ? report.Warn($"With {pool.Count} starts the mean excess cost is {Show.Scientific(fit.Loss)}. Allow more samples, " +
                "shrink the domain, or give the problem a sample time, so that the law plans.")
            : report;
    }

    /// <summary>What is known of a law's fit, before any run.</summary>
    private LawReport Begin(FeedbackLaw law, double? error, bool wasCutShort, bool isNearOptimal)
    {
        LawReport report = OnFit(
            new()
            {
                Fit = law.Fitted.Report,
                TrajectorySampleCount = law.Fitted.Report is null ? 0 : pool.Starts.Count(sample => sample.Time > 0),
                Rejected = pool.Starts.Rejected,
                HeldOutError = error,
                TargetError = error is null ? null : plan.Target?.Error,
                WasCutShort = wasCutShort,
                Notes = [.. plan.Problem.Plant.Notes, .. plan.Notes],
            },
            law, isNearOptimal);
        report = Rejections.BeyondLimits(pool.Starts, plan.Problem.Plant) is { } beyond ? report.Note(beyond) : report;
        report = pool.Doubt is null ? report : report.Warn(pool.Doubt);
        if (report.MissedError)
        {
            report = report.Warn($"The target error of {Show.Scientific(report.TargetError!.Value)} was not reached with " +
                $"{pool.Count} starts. Raise the maxSamples of UntilError, or shrink the domain.");
        }

        return wasCutShort ? report.Warn($"{TimeIsUp(plan, pool)}. This law has not been checked. {MoreTime}") : report;
    }

    private static IEnumerable<string> Kind(Contender best, Contender? rival)
    {
        static string Outcome(Contender law) => law.Failures > 0
            ? $"failed from {law.Failures} trial starts"
            : $"lost {Show.Scientific(law.Goal!.WholeLoss(law.Runs!))} on average";
        if (best.Fit is null)
            yield return "The law is a linear-quadratic regulator, since no fit did better in the time and the size allowed.";
        else if (rival is not null && best.Policy.IsSmooth)
            yield return $"Local pieces were tried too, and {Outcome(rival)}. This law {Outcome(best)}.";
        else if (rival is not null)
            yield return $"The law is made of local pieces, which {Outcome(best)}. A polynomial {Outcome(rival)}.";
    }

    /// <summary>
    /// A large gradient error is a warning, unless the closed loop was seen not to suffer: the error may lie where the control is
    /// saturated, or along states that it does not act on.
    /// </summary>
    private static LawReport OnFit(LawReport report, FeedbackLaw law, bool isNearOptimal)
    {
        if (report.Fit is not { } fit)
            return report;
        string[] poor = fit.EstimatedL2 is null
            ? []
            : [.. CalibratedError.Warnings(fit.EstimatedL2, fit.EstimatedH1).Intersect(fit.Warnings)];
        bool missed = report.HeldOutError > CalibratedError.PoorError;
        if (isNearOptimal && (missed || poor.Length > 0))
        {
            return (report with { Fit = fit with { Warnings = [.. fit.Warnings.Except(poor)] } }).Note(
                "The value function has a large error, which did not harm the closed loop. Rely on the control, and not on V.");
        }

        return !missed ? report : report.Warn("The fit is poor: on new starts the gradient's relative error is " +
            $"{Show.Scientific(report.HeldOutError!.Value)}. {Faults.Remedy(law)}");
    }

    private bool IsCutToSize(Contender law) => plan.MaxLawSize is not null && law.Policy != law.Fit?.Function.Model;

    private LawReport OnRuns(LawReport report, Contender best, Runs runs)
    {
        Goal goal = best.Goal!;
        double loss = goal.WholeLoss(runs);
        string? beaten = best.Fit is not null && loss > Runs.HarmlessLoss && goal.Regulator is { } lqr
            && new Contender(null, lqr.Law, goal, lqr).GainsOn(best with { Held = null })
            ? "FeedbackLaw.Lqr(problem) did better in closed loop, with a mean excess cost of " +
                $"{Show.Scientific(lqr.Summary.MeanExcessCost)} against {Show.Scientific(best.Runs!.Summary.MeanExcessCost)}. " +
                Faults.Remedy(runs.Law)
            : null;
        string? shortfall = best.Policy.IsSmooth || loss <= Runs.HarmlessLoss ? null
            : $"The local pieces run out short of the optimum: they leave a mean excess cost of {Show.Scientific(loss)}. " +
                $"A smaller domain{(plan.MaxLawSize is null ? "" : ", or a larger WithMaxLawSize,")} would bring them closer.";

        // Under a hold, the runs that fail without it are those of another law.
        runs = best.Held is null ? runs : runs with { All = [.. runs.All.Where(run => !run.Fails && !run.Trial.Diverged)] };
        string? fault =
            Faults.Failure(runs) ?? Faults.Instability(best.Runs!, SetPoint.IsSought(sampler), sampler.Token) ?? beaten
            ?? Faults.OfRuns(runs, loss, plan.Starts.FillsDomain) ?? (loss > SlightLoss ? shortfall : null);
        report = OnFit(report, runs.Law, isNearOptimal: fault is null && loss <= SlightLoss);
        if (shortfall is not null && fault != shortfall)
            report = report.Note(shortfall);
        if (goal.HorizonLoss(runs) > Faults.PoorLoss)
        {
            report = report.Note("The excess cost is against an optimum that ends with the horizon, which no stationary law " +
                "follows. This one is judged against receding-horizon MPC, which loses that too.");
        }

        return fault is null ? report : report.Warn(IsCutToSize(best) ? $"{fault} Or allow more in WithMaxLawSize." : fault);
    }

    /// <summary>What the hold changes.</summary>
    private LawReport OnHold(LawReport report, Runs runs, Runs? held)
    {
        if (plan.Problem.SampleTime is not { } h)
            return report;
        if (held is null)
            return report.Note("The trial had no time for the hold, and ran without it. Simulate and Verify do hold it.");
        if (Faults.Failure(held) is { } failure)
            return report.Warn($"Held for {Show.Number(h)}: {failure} Shorten the sample time, if the plant allows.");

        string finding = $"The excess cost is that of the control held for {Show.Number(h)}, against the continuous optimum. " +
            $"Unheld, the same fit has a mean of {Show.Scientific(runs.Summary.MeanExcessCost)}.";
        return held.Among(runs).Loss - runs.Among(held).Loss > PoorHold
            ? report.Warn($"The hold is dear. {finding} Shorten the sample time to come nearer to that.")
            : report.Note(finding);
    }

    /// <summary>What became of the targets. The default one is only a means, and a miss is a note.</summary>
    private LawReport OnTargets(LawReport report, Contender best, Runs? runs)
    {
        if (plan.HasCostGoal && best.Goal is { } goal)
            report = report with { TargetExcessCost = goal.Target, AvoidableExcessCost = goal.Excess(runs!) };
        string Remedy(string method) => IsCutToSize(best) ? "Allow more in WithMaxLawSize, or shrink the domain."
            : pool.IsExhausted ? "List more starts."
            : plan.IsOpenEnded ? $"Call {method} to try harder."
            : $"Raise the maxSamples of {method}, or shrink the domain.";
        if (report.MissedError)
        {
            string measured = report.HeldOutError is { } error ? $"was {Show.Scientific(error)}" : "could not be measured";
            report = report.Warn($"The target error of {Show.Scientific(plan.TargetError!.Value)} was not reached: " +
                (best.Policy.IsSmooth
                    ? $"with {pool.Count} starts the gradient error {measured}. {Remedy(nameof(Hjb.UntilError))}"
                    : $"the gradient error {measured}. The gradient jumps at a kink, so judge this law by its excess cost."));
        }

        if (!report.MissedExcessCost)
            return report;
        string aim = Show.Scientific(report.TargetExcessCost!.Value);
        string found = double.IsFinite(report.AvoidableExcessCost ?? double.NaN)
            ? $"the trial's avoidable one was {Show.Scientific(report.AvoidableExcessCost!.Value)}"
            : "some runs of the trial failed";
        string outcome = $"with {pool.Count} starts {found}. {Remedy(nameof(Hjb.UntilExcessCost))}";
        return plan.CostTarget is null
            ? (report with { TargetExcessCost = null }).Note($"The default aim, an excess cost of {aim}, was dropped: {outcome}")
            : report.Warn($"The target excess cost of {aim} was not reached: {outcome}");
    }
}
