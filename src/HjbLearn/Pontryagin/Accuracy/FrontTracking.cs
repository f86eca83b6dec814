namespace HjbLearn.Pontryagin.Accuracy;

/// <summary>
/// Lets the thin fronts of a path move to where they are cheapest, by an <see cref="ElasticDescent"/> and a new mesh in turn.
/// </summary>
internal sealed class FrontTracking(ScaledModel model, Budget budget, RiccatiSweep riccati)
{
    /// <summary>
    /// The gap at which the scheme's error is too small to steer a front. It is halved whenever it still seems to.
    /// </summary>
    private const double FirstGap = 2e-4;

    /// <summary>
    /// The fronts have settled once steps need less damping than this, or change the cost by less than this share, on a mesh
    /// within this factor of its gap.
    /// </summary>
    private const double SettledDamping = 1e-2, SettledCost = 1e-8, SettledGap = 3;

    /// <summary>
    /// A rough path's mesh is fine in the wrong places, so it may be coarsened to this split while the cost falls. A smoothed
    /// one's may not, since no gap shows what its kinks need.
    /// </summary>
    private const double LeastSplit = 0.8;

    /// <summary>
    /// Switching times move with the fronts, so a barrier of this weight, beside the mean running cost, holds the bounds.
    /// </summary>
    private const double Barrier = 1e-3;

    /// <summary>Most paths settle in ten passes.</summary>
    private const int MaxPasses = 40;

    private readonly ElasticDescent _descent = new(model, budget, riccati);
    private readonly Remesher _remesher = new(model);
    private readonly Workspace _gaps = new(), _splits = new();

    /// <summary>
    /// Whether the model has layers that can make such fronts, and no kink whose node must stay on its switch. A discount
    /// would make each stretch change every later weight.
    /// </summary>
    public static bool Suits(MeshPath path) =>
        !path.HasSharpKinks && path.Model.Plant.Discount == 0 && path.Model.LayerWidths.Any(width => width > 0);

    /// <summary>Moves a path, in place. False where that broke down.</summary>
    public bool Run(MeshPath path, bool rough)
    {
        (double Cost, double Damping) last = (double.PositiveInfinity, 1);
        double limit = FirstGap, least = rough && path.Smoothing == 0 ? LeastSplit : 1, barrier = path.Barrier;
        if (model.IsBounded && barrier == 0)
            path.Barrier = Barrier * new Merit(model).Measure(path).AbsoluteCost / path.Horizon;
        for (int pass = 0; pass < MaxPasses; pass++)
        {
            Span<double> gaps = _gaps.Take(path.Intervals), splits = _splits.Take(path.Intervals);
            double gap = Resolution.OfStates(path, limit, gaps);
            Splits.ForGaps(path, gaps, least, round: 0, splits);
            _remesher.Apply(path, splits, new(path.Scheme, FollowSwitches: true));
            if (_descent.Run(path, last.Damping) is not { } now)
                return false;
            bool still = now.Damping < SettledDamping || Math.Abs(now.Cost / last.Cost - 1) < SettledCost;
            if (still && gap < SettledGap)
                break;
            if (now.Cost > last.Cost)
                (limit, least) = (limit / 2, 1);
            last = now;
        }

        path.Barrier = barrier;
        if (model.HasSwitches)
            _remesher.Apply(path, 1, new(path.Scheme, FollowSwitches: true));
        return true;
    }
}
