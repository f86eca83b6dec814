namespace HjbLearn.Pontryagin.Accuracy;

/// <summary>
/// Moves a rough minimum to the mesh that its label is likely to need, so that one round of <see cref="Refinement"/> usually
/// serves. This decides only the cost: the error estimate has the last word.
/// </summary>
internal sealed class MeshForesight(Remesher remesher)
{
    /// <summary>
    /// The factor between a rough gap and that power of the tolerance. A smaller one adds more intervals than it saves rounds.
    /// </summary>
    private const double RoughGap = 1.3;

    /// <summary>The Hessian needs steps even where the state hardly moves, so a mesh coarsens only to this split.</summary>
    private const double LeastSplit = 0.65;

    /// <summary>
    /// A large model's mesh aims at the limit of the gaps on a step of this share of the horizon. An error in the cost goes as the
    /// step times the square of its gap, so other steps' gaps count by the root of their length.
    /// </summary>
    private const double BriefStep = 1e-3;

    /// <summary>But they count at least this much, since the limit itself holds on every step.</summary>
    private const double BriefGap = 0.5;

    /// <summary>Where the state hardly moves, its mesh coarsens to this split, and the grading does the rest.</summary>
    private const double LeastGradedSplit = 0.3;

    private readonly Workspace _gaps = new(), _splits = new();

    /// <summary>
    /// A rough path's gap goes as the step to the power of its stages, and the error estimate as the step to the order of the
    /// scheme below the new one.
    /// </summary>
    public void Lay(MeshPath path, MeshChange change, double tolerance)
    {
        Span<double> gaps = _gaps.Take(path.Intervals), splits = _splits.Take(path.Intervals);
        Resolution.OfStates(path, RoughGap * Math.Pow(tolerance, path.Scheme.Stages / (change.Scheme.Order - 2.0)), gaps);
        for (int k = 0; k < gaps.Length; k++)
            splits[k] = Math.Max(LeastSplit, Math.Pow(gaps[k], 1.0 / path.Scheme.Stages));
        remesher.Apply(path, splits, change with { Extension = TimeToArrive(path, tolerance) });
    }

    /// <summary>
    /// A large model's rough mesh ignores the fast modes, so the Hessian's steps are graded from the poles. With s stages a gap
    /// goes as hˢ, so the rough path tells those of the new scheme.
    /// </summary>
    public void LayForLarge(MeshPath path, MeshChange change, Tolerances tolerances, double gapLimit)
    {
        Span<double> gaps = _gaps.Take(path.Intervals), splits = _splits.Take(path.Intervals);
        HessianGrading? grading = HessianGrading.For(path, change.Scheme, tolerances.HessianTolerance);
        Resolution.OfStates(path, Math.Pow(gapLimit, (double)path.Scheme.Stages / change.Scheme.Stages), gaps);
        for (int k = 0; k < gaps.Length; k++)
            gaps[k] *= Math.Max(BriefGap, Math.Sqrt(path.Step(k) / (BriefStep * path.Horizon)));
        Splits.ForGaps(path, gaps, grading is null ? 1 : LeastGradedSplit, round: 0, splits);
        double extension = TimeToArrive(path, tolerances.Tolerance);
        remesher.Apply(path, splits, change with { Extension = extension, LabelTimes = [0], Grading = grading });
    }

    /// <summary>
    /// The time in which the regulator brings an endless path twice as near as it must come. A few more intervals at once cost
    /// far less than the rounds that would add them one by one.
    /// </summary>
    private static double TimeToArrive(MeshPath path, double tolerance)
    {
        double arrival = Refinement.Arrival(path, tolerance);
        return path.HasArrived(arrival) ? 0 : Math.Max(Refinement.Extension(path), 1 / path.Target.Regulator!.SlowestDecay
            * Math.Log(2 * path.Target.Distance(path.End, path.Model.States) / (arrival * Math.Min(1, path.Amplitude()))));
    }
}
