namespace HjbLearn.Pontryagin.Search;

/// <summary>
/// Takes one start's guesses to rough minima, and those to a label, each within its share of the budget. What fails goes to the
/// <see cref="Diagnosis"/>.
/// </summary>
internal sealed class Attempts(SolverStages stages)
{
    /// <summary>A rough cost may be off by this share.</summary>
    public const double RoughError = 0.02;

    /// <summary>It is usually good to this one.</summary>
    private const double UsualError = 1e-3;

    /// <summary>The last retry resolves the rough path a thousand times more closely than the first descent.</summary>
    private const int MaxRetries = 3;

    /// <summary>The share of the budget for refining a minimum that seems dearer than one already refined.</summary>
    private const double RivalAllowance = 0.1;

    /// <summary>The share for refining a path with its switches sharp, so that some is left for smoothing them.</summary>
    private const double SharpAllowance = 0.4;

    private readonly ScaledModel _model = stages.Problem.Model;

    public Diagnosis Diagnosis { get; } = new(stages.Problem.Model);

    /// <summary>Takes a guess, which it uses up, to a rough minimum.</summary>
    public Candidate? Descend(
        MeshPath guess, double allowance, double firstBarrier = CoarseSolver.FirmBarrier, Patience patience = default)
    {
        stages.Budget.Allow(allowance);
        try
        {
            if (_model.Plant.Limits is not null)
                guess.Soften(LimitPenalty.FirstSoftness);
            DescentResult result = stages.Coarse.Run(guess, retry: 0, firstBarrier, patience);
            if (result.IsMinimum && _model.Plant.Limits is not null)
                result = Stiffen(guess, result);
            if (result.IsMinimum)
                return new Candidate(guess, result.Cost, result.Troubled);
            if (result.Outcome != DescentOutcome.Abandoned)
                Diagnosis.Failed(guess, result.ConjugateTime);
        }
        catch (Budget.ExhaustedException exhausted)
        {
            Diagnosis.Exhausted(exhausted.Message);
        }

        return null;
    }

    /// <summary>
    /// Refines every distinct minimum that the error of a rough cost leaves in the running; where refining has lowered one
    /// further than that, it may lower the others as far. A minimum that cannot be refined still shows that its cost can be had.
    /// A dearer one would then be a wrong label, so the start fails.
    /// </summary>
    public Solution? RefineCheapest(List<Candidate> candidates, Tolerances tolerances, bool keepPath)
    {
        Solution? best = null;
        double least = double.PositiveInfinity, unrefined = double.PositiveInfinity, fall = 0, rise = 0;
        List<Candidate> refined = [];
        foreach (Candidate candidate in candidates.Count > 1 ? [.. candidates.OrderBy(each => each.Cost)] : candidates)
        {
            if (candidate.Cost > least + RoughError * Math.Abs(least) + fall || refined.Exists(candidate.Resembles))
                continue;
            stages.Budget.Allow(best?.Value <= candidate.Cost ? RivalAllowance : 1);
            (Solution? solution, double cost) = Refine(candidate, tolerances, keepPath);
            least = Math.Min(least, cost);
            if (solution is null)
            {
                unrefined = Math.Min(unrefined, cost);
                continue;
            }

            refined.Add(candidate);
            (fall, rise) = (Math.Max(fall, candidate.Cost - cost), Math.Max(rise, cost - candidate.Cost));
            best = best?.Value <= cost ? best : solution;
        }

        return best?.Value <= unrefined + UsualError * Math.Abs(unrefined) + rise ? best : null;
    }

    /// <summary>
    /// A guess descends under very soft limits, so that they do not trap it. Its minimum then needs firmer ones.
    /// </summary>
    private DescentResult Stiffen(MeshPath path, DescentResult soft)
    {
        path.Soften(Hardening.Rough);
        return _model.Penalty!.Worst(path).Distance > 0
            && stages.Coarse.Run(path, retry: 0, CoarseSolver.GentleBarrier) is var firm
            ? firm with { Troubled = soft.Troubled }
            : soft;
    }

    /// <summary>The cost is the best known of this minimum, refined or not; infinite if it cannot keep the limits.</summary>
    private (Solution? Solution, double Cost) Refine(Candidate candidate, Tolerances tolerances, bool keepPath)
    {
        Candidate reached = candidate;
        try
        {
            Label? Refiner(Candidate from, Tolerances to)
            {
                reached = from;
                return Converge(ref reached, to);
            }

            (Label? label, (int Limit, double Excess)? passed) = _model.Plant.Limits is null
                ? (Converge(ref reached, tolerances), null)
                : Hardening.Run(candidate, stages.RefinedPath, Refiner, tolerances);

            // The smoothing continues a root below 0, where the model has no value.
            MeshPath path = stages.RefinedPath;
            if (label is not null && (path.Smoothing == 0 || path.LeastRadicand() >= -DryRoots.Margin - path.Smoothing))
                return (new Solution(path, label, keepPath), label.Value);
            if (passed is var (limit, excess))
            {
                Diagnosis.Passed(limit, excess);
                return (null, double.PositiveInfinity);
            }
        }
        catch (Budget.ExhaustedException exhausted)
        {
            Diagnosis.Exhausted(exhausted.Message);
        }

        Diagnosis.Unrefined(reached);
        return (null, reached.Cost);
    }

    /// <summary>Refines a minimum. Where Newton's method fails, it descends more finely and tries again.</summary>
    private Label? Converge(ref Candidate candidate, Tolerances tolerances)
    {
        for (int retry = 1; ; retry++)
        {
            stages.RefinedPath.CopyFrom(candidate.Path);
            stages.RefinedPath.Smooth(0);
            bool isRough = candidate.Path.Scheme == FirstMesh.SchemeFor(candidate.Path.Target);
            bool maySmooth = retry == 1 && (_model.IsSmoothable || _model.HasBoundsOnly);
            Label? label = candidate.Path.Barrier > 0 ? null : stages.Budget.Try(
                maySmooth ? SharpAllowance : 1, () => stages.Refinement.Run(stages.RefinedPath, tolerances, isRough));
            if (label is null && maySmooth)
            {
                stages.RefinedPath.CopyFrom(candidate.Path);
                label = VanishingSmoothing.Run(stages.Refinement, stages.Budget, stages.RefinedPath, candidate.Cost, tolerances);
                label = label is not null && _model.Branches?.IsAstray(stages.RefinedPath) == true ? null : label;
            }

            if (label is not null)
                return label;
            MeshPath finer = candidate.Path.Clone();
            if (retry > MaxRetries || stages.Coarse.Run(finer, retry) is not { IsMinimum: true } result)
                return null;
            candidate = new(finer, result.Cost);
        }
    }
}
