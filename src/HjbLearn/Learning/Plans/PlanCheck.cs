namespace HjbLearn.Learning.Plans;

/// <summary>What a law that plans does from starts that guided nothing.</summary>
/// <param name="Rival">What it is compared with.</param>
/// <param name="Runs">Those from the starts that are not known to be hopeless.</param>
/// <param name="Hopeless">How many are.</param>
/// <param name="Loss">The mean over those runs whose best is known.</param>
/// <param name="Goal">The loss that was aimed at.</param>
/// <param name="Checks">How many checks there have been, with this.</param>
internal sealed record PlanCheck(string Rival, PlanRunResult[] Runs, int Hopeless, double Loss, double Goal, int Checks)
{
    /// <summary>A mean loss above this is worth a warning.</summary>
    private const double Poor = 0.05;

    /// <summary>A few dozen starts tell a mean loss to about this factor.</summary>
    private const double Chance = 3;

    /// <summary>
    /// The runs that should guide the next law: those that fail, and those that lose most if the goal is plainly missed.
    /// </summary>
    public PlanRunResult[] Wanting { get; private init; } = [];

    public PlanRunResult[] Failed => [.. Runs.Where(run => run.Fails)];

    /// <summary>
    /// The best is found from the first few starts, to measure the loss by, and from those that the law fails at.
    /// </summary>
    public static PlanCheck Of(PlanTrial trial, FeedbackLaw law, double[][] starts, int measured, double goal, int checks)
    {
        PlanRunResult?[] best = trial.Best([.. starts.Take(measured)]);
        PlanRunResult[] runs = trial.Run(law, [.. starts.Where((_, i) => i >= best.Length || best[i] is not null)]);
        PlanRunResult[] suspects = [.. runs.Where(run => run.Fails)];
        runs =
        [
            .. runs.Except(suspects),
            .. suspects.Zip(trial.Best([.. suspects.Select(run => run.Trial.Start)])).Where(each => each.Second is not null)
                .Select(each => each.First with { Trial = each.First.Trial with { Value = each.Second!.Trial.Cost } }),
        ];
        Func<PlanRunResult, double> loss = trial.Loss([.. best.OfType<PlanRunResult>()]);
        PlanRunResult[] known = [.. runs.Where(run => run.Trial.Value is not null)];
        double mean = known.Select(loss).DefaultIfEmpty().Average();
        return new(trial.Rival, runs, starts.Length - runs.Length, mean, goal, checks)
        {
            Wanting = mean > Chance * goal ? [.. known.Where(run => loss(run) >= mean)] : [],
        };
    }

    /// <summary>Where the law fails, or that nothing could be checked; null if neither.</summary>
    public string? Failure(Plant plant) => Runs is []
        ? $"From none of {Hopeless} starts does {Rival} itself stay finite and keep the limits. Lengthen the horizon, " +
            "or move the domain."
        : Failed.MaxBy(run => (run.Trial.Diverged, run.Trial.Violation.Size, run.Trial.Miss))?.Trial is not { } worst ? null
        : $"From {Failed.Length} of {Runs.Length} starts it fails where {Rival} does not. " +
            $"From {plant.Describe(worst.Start)} it " +
            (worst.Violation.Size > Limits.Tolerance
                ? $"passes {plant.Limits!.Names[worst.Violation.Limit]} by {Show.Scientific(worst.Violation.Size)} half-widths."
                : worst.Diverged ? "diverges or never settles."
                : $"misses the terminal constraint by {Show.Scientific(worst.Miss)} half-widths.") +
            $" A law plans at most {RecedingPlan.MostStages} samples, so lengthen the sample time, or shrink the domain.";

    public LawReport Describe(LawReport report, Plant plant, bool wasAskedFor)
    {
        report = report with
        {
            ClosedLoop = Runs is [] ? null : Verification.Summarise([.. Runs.Select(run => run.Trial)], plant),
            FailureBound = Runs is [] ? null : FailureShare.Bound(Runs.Length + Hopeless, Failed.Length, Checks),
            TargetExcessCost = wasAskedFor || Loss <= Goal ? Goal : null,
            AvoidableExcessCost = Loss,
        };
        if (Runs is [])
            return report;
        double sweeps = Runs.Sum(run => run.Sweeps) / Runs.Sum(run => run.Samples);
        report = report.Note(FormattableString.Invariant(
            $"The excess cost is against {Rival}. A sample took {sweeps:0.0} Newton steps on average, with the first plan's."));
        if (Hopeless > 0)
        {
            report = report.Note(
                $"From {Hopeless} of {Hopeless + Runs.Length} starts {Rival} passes a limit" +
                $"{(plant.Ends is null ? " or diverges" : ", diverges or cannot arrive")}. They are left out.");
        }

        return report.MissedExcessCost || Loss is > Poor and < double.PositiveInfinity
            ? report.Warn($"The law costs {Show.Scientific(Loss)} more than {Rival} on average, where {Show.Scientific(Goal)} " +
                "was aimed at. Lengthen the sample time, so that a plan sees further; or shrink the domain.")
            : report;
    }
}
