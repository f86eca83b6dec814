namespace HjbLearn.Pontryagin.Accuracy;

/// <summary>
/// Labels a path that slides along a kink, chatters about one or between its bounds, or touches the singular point of a root.
/// </summary>
/// <remarks>
/// No mesh of fixed modes can hold such a path. But with the kinks rounded off over a width δ, and a barrier of that weight for
/// the bounds, the problem is smooth, and its value, gradient and Hessian differ from the true ones by O(δ). So δ is lowered step
/// by step, each path the guess for the next, until the label stops changing.
/// </remarks>
internal static class VanishingSmoothing
{
    /// <summary>The rough minimum's own smoothing, and the least that rounding leaves room for.</summary>
    private const double First = 1e-3, Least = 1e-11;

    /// <summary>The ratio of one smoothing to the next. The error left is then a third of the last change.</summary>
    private const double Fall = 4;

    /// <summary>Refines a rough minimum of the given cost, in place. Null if that fails.</summary>
    public static Label? Run(Refinement refinement, MeshPath path, double cost, Tolerances tolerances)
    {
        double costRate = path.Model is { IsBounded: true, Constraints: null } ? Math.Abs(cost) / path.Horizon : 0;
        Label? previous = null;
        for (double smoothing = path.Smoothing > 0 ? path.Smoothing : First; smoothing > Least; smoothing /= Fall)
        {
            // A path need be no more accurate than its smoothing, and the labels agree only once both are to the tolerance.
            var now = new Tolerances(Math.Max(tolerances.Tolerance, smoothing), Math.Max(tolerances.HessianTolerance, smoothing));
            path.Smooth(path.Model.IsSmoothable ? smoothing : 0);
            path.Barrier = smoothing * costRate;
            Label? label = refinement.Run(path, now);
            if (label is null || (now == tolerances && label.Matches(previous)))
                return label;
            previous = label;
        }

        return null;
    }
}
