namespace HjbLearn.Learning;

/// <summary>The excess cost that learning aims at, and the measure of a trial that is held against it.</summary>
/// <remarks>
/// A user's target is for the whole trial, which the report shows. The default is for the starts that are spread evenly, as a
/// user's own check is: those in corners can lose far more, for reasons that no further sample removes.
/// </remarks>
internal sealed class CostGoal
{
    /// <summary>The default, as a share of the regulator's loss. The control is then some thirty times closer.</summary>
    private const double ShareOfRegulator = 1e-3;

    /// <summary>What a regulator is taken to lose where there is none, or none of its runs finishes: a usual figure.</summary>
    private const double UsualLoss = 0.01;

    /// <summary>Below this share of the labels' tolerance, an excess cost cannot be told from the errors of its costs.</summary>
    private const double Resolution = 0.1;

    /// <summary>A few runs rule a mean excess cost, so that of other starts may well be this many times the trial's.</summary>
    private const double Chance = 2;

    /// <summary>At one value of the parameters, the mean may be this many times that over all of them.</summary>
    private const double AtOneValue = 4;

    private readonly ControlWaste? _waste;
    private readonly bool _fillsDomain;
    private readonly double _uncertainty;

    /// <summary>So many of a trial's first runs count.</summary>
    private readonly int _counted;

    /// <param name="plan">It gives the target, or leaves it open.</param>
    /// <param name="starts">Those of the trial.</param>
    /// <param name="sampler">Labels states along their trajectories, over a finite horizon.</param>
    public CostGoal(LearningPlan plan, ValidationStarts starts, Sampler sampler)
    {
        _fillsDomain = plan.Starts.FillsDomain;
        _uncertainty = Chance * (plan.Problem.ParameterCount > 0 ? AtOneValue : 1);
        _counted = plan.CostTarget is null ? TrialDesign.EvenGuides(plan, starts.Count) : int.MaxValue;
        _waste = double.IsFinite(plan.Problem.Horizon) ? ControlWaste.Along(starts.Optima.Take(_counted), sampler) : null;
        Target = plan.CostTarget?.Excess
            ?? Math.Max(ShareOfRegulator * RegulatorLoss(starts.Regulator), Resolution * plan.Sampling.Solver.Tolerance);
    }

    public double Target { get; }

    /// <summary>
    /// The mean excess cost of the runs from labelled starts, less what a finite horizon costs. Infinite if any run from one
    /// fails, or there is none.
    /// </summary>
    public double Avoidable(TrialResults results) =>
        results.DivergesNeedlessly || results.Violations.Any() || Counted(results) is not { Length: > 0 } runs
            ? double.PositiveInfinity
            : WithoutHorizon(runs.Average(run => Math.Max(0, run.Excess!.Value)), results.Law);

    public bool IsMetBy(TrialResults results) => Avoidable(results) <= Target;

    /// <summary>Whether the target is missed by no more than chance can explain, so that a small gain counts.</summary>
    public bool IsNear(TrialResults results) => Avoidable(results) <= Chance * Target;

    /// <summary>Whether other starts would show that too, and the trial found nothing to warn of.</summary>
    public bool IsSatisfiedBy(TrialResults results) =>
        _uncertainty * Avoidable(results) <= Target && ClosedLoopWarnings.Fault(results, _fillsDomain) is null;

    /// <summary>
    /// Whether a law fails less often than another, or as often and loses less than this share of what that does. Where both
    /// are well within the target, their whole trials decide.
    /// </summary>
    public bool Prefers(TrialResults one, TrialResults other, double share)
    {
        (double mine, double theirs) = (Loss(one), Loss(other));
        return one.Failures != other.Failures || _uncertainty * Math.Max(mine, theirs) <= Target
            ? one.Beats(other, 1 - share)
            : mine < share * theirs;
    }

    private Trial[] Counted(TrialResults results) => [.. results.Trials.Take(_counted).Where(run => run.Value is not null)];

    /// <summary>As <see cref="TrialResults.Loss"/>, it is finite whatever fails.</summary>
    private double Loss(TrialResults results) =>
        WithoutHorizon(Counted(results).Select(TrialResults.LossOf).DefaultIfEmpty().Average(), results.Law);

    /// <summary>The waste is only an estimate, so the horizon is given no more of the blame than twice that leaves it.</summary>
    private double WithoutHorizon(double excess, FeedbackLaw law) => double.MinNumber(excess, 2 * _waste?.Of(law) ?? excess);

    private double RegulatorLoss(TrialResults? results) =>
        results is not null && Counted(results).Where(run => !run.Diverged).ToArray() is { Length: > 0 } finished
            ? WithoutHorizon(finished.Average(TrialResults.LossOf), results.Law)
            : UsualLoss;
}
