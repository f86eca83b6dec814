namespace HjbLearn.Pontryagin.Accuracy;

/// <summary>
/// Labels a path that slides along a kink, chatters about one or between two controls, or reaches the singular point of a root.
/// </summary>
/// <remarks>
/// No mesh of fixed modes can hold such a path. But with the kinks rounded off over a width δ, and a barrier of that weight for
/// the bounds, the problem is smooth, and its value, gradient and Hessian differ from the true ones by O(δ). So δ is lowered step
/// by step, each path the guess for the next, until the label stops changing. Newton's method may give out before that. The
/// labels so far are then extrapolated to δ = 0, and that serves if it had nearly stopped changing.
/// </remarks>
internal static class VanishingSmoothing
{
    /// <summary>The rough minimum's own smoothing, and the least that rounding leaves room for.</summary>
    private const double First = 1e-3, Least = 1e-11;

    /// <summary>The ratio of one smoothing to the next. The error left is then a third of the last change.</summary>
    private const double Fall = 4;

    /// <summary>
    /// The last two extrapolations may differ by so many times the tolerance, and by this share of the Hessian. The later is
    /// several times better than that.
    /// </summary>
    private const double Slack = 10, HessianSlack = 1e-2;

    /// <summary>
    /// Where a control chatters across a gap or a tank runs dry, the Hessian settles only as a root of δ. It is then solved to
    /// this, and the first extrapolation that serves is taken.
    /// </summary>
    private const double SlowHessian = 1e-3;

    /// <summary>A rough path whose root's argument falls to this share of its spread may run dry.</summary>
    private const double NearlyDry = 1e-2;

    /// <summary>Once an extrapolation serves, a level that takes this share of the budget has given out.</summary>
    private const double LevelAllowance = 0.3;

    /// <summary>Refines a rough minimum of the given cost, in place. Null if that fails.</summary>
    public static Label? Run(Refinement refinement, Budget budget, MeshPath path, double cost, Tolerances tolerances)
    {
        double costRate = path.Model.HasBoundsOnly ? Math.Abs(cost) / path.Horizon : 0;
        bool isSlow = path.Model.Gaps.Length > 0 || path.LeastRadicand() < NearlyDry;
        tolerances = tolerances.AtLeast(new(0, isSlow ? SlowHessian : 0));
        Tolerances nearly = tolerances.AtLeast(new(Slack * tolerances.Tolerance, HessianSlack));
        Label? previous = null, limit = null;
        (Label Label, MeshPath Path)? settled = null;

        // A path that an earlier run has left goes back two levels, which is enough to see whether its label changes.
        double level = path.Smoothing > 0 ? path.Smoothing : path.Barrier > 0 ? path.Barrier / costRate : First;
        for (double smoothing = Math.Min(Fall * Fall * level, First); smoothing > Least; smoothing /= Fall)
        {
            // A path need be no more accurate than its smoothing, and the labels agree only once both are to the tolerance.
            Tolerances now = tolerances.AtLeast(new(smoothing, smoothing));
            path.Smooth(path.Model.IsSmoothable ? smoothing : 0);
            path.Barrier = smoothing * costRate;
            if (budget.Try(settled is null ? 1 : LevelAllowance, () => refinement.Run(path, now)) is not { } label)
                break;
            if (now == tolerances && label.Matches(previous))
                return label;
            Label? next = previous is null ? null : label.Extrapolate(previous, 1 / (Fall - 1));
            settled = next?.Matches(limit, nearly) == true ? (next, path.Clone()) : settled;
            if (settled is not null && isSlow)
                break;
            (previous, limit) = (label, next);
        }

        if (settled is { } last)
            path.CopyFrom(last.Path);
        return settled?.Label;
    }
}
