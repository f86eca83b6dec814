namespace HjbLearn.Learning;

/// <summary>The excess cost that learning aims at, and the measure of a trial that is held against it.</summary>
internal sealed class CostGoal
{
    /// <summary>The default, as a share of the regulator's loss. The control is then some thirty times closer than that one's.</summary>
    private const double ShareOfRegulator = 1e-3;

    /// <summary>What a regulator is taken to lose where there is none, or none of its runs finishes: a usual figure.</summary>
    private const double UsualLoss = 0.01;

    /// <summary>Below this share of the labels' tolerance, an excess cost cannot be told from the errors of the two costs.</summary>
    private const double Resolution = 0.1;

    private readonly ControlWaste? _waste;

    /// <param name="plan">It gives the target, or leaves it open.</param>
    /// <param name="starts">Those of the trial.</param>
    /// <param name="sampler">Labels states along their trajectories, over a finite horizon.</param>
    public CostGoal(LearningPlan plan, ValidationStarts starts, Sampler sampler)
    {
        _waste = double.IsFinite(plan.Problem.Horizon) ? ControlWaste.Along(starts.Optima, sampler) : null;
        Target = plan.CostTarget?.Excess
            ?? Math.Max(ShareOfRegulator * RegulatorLoss(starts.Regulator), Resolution * plan.Sampling.Solver.Tolerance);
    }

    public double Target { get; }

    /// <summary>
    /// The mean excess cost of the runs from labelled starts, less what a finite horizon costs. Infinite if one of them fails, or
    /// there is none.
    /// </summary>
    public double Avoidable(TrialResults results) =>
        results.DivergesNeedlessly || results.Violations.Any() || !results.Labelled.Any()
            ? double.PositiveInfinity
            : WithoutHorizon(results.Labelled.Average(run => Math.Max(0, run.Trial.Excess!.Value)), results.Law);

    /// <summary>The same for <see cref="TrialResults.Loss"/>, which is finite whatever fails.</summary>
    public double Loss(TrialResults results) => WithoutHorizon(results.Loss, results.Law);

    public bool IsMetBy(TrialResults results) => Avoidable(results) <= Target;

    /// <summary>The waste is only an estimate, so the horizon is given no more of the blame than twice that leaves to it.</summary>
    private double WithoutHorizon(double excess, FeedbackLaw law) => double.MinNumber(excess, 2 * _waste?.Of(law) ?? excess);

    private double RegulatorLoss(TrialResults? results) =>
        results?.Labelled.Select(run => run.Trial).Where(trial => !trial.Diverged).ToArray() is { Length: > 0 } finished
            ? WithoutHorizon(finished.Average(TrialResults.LossOf), results.Law)
            : UsualLoss;
}
