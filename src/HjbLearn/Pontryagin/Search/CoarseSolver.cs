namespace HjbLearn.Pontryagin.Search;

/// <summary>
/// Takes a guess to a local minimum at rough accuracy: descents, with a finer mesh or a longer horizon between them as needed.
/// </summary>
internal sealed class CoarseSolver(ScaledModel model, Budget budget, RiccatiSweep riccati)
{
    /// <summary>Smooths a poor guess's way down. Like each barrier here, it is relative to the mean running cost.</summary>
    public const double FirmBarrier = 0.1;

    /// <summary>Leaves a good guess the full control that its route may need.</summary>
    public const double GentleBarrier = 1e-2;

    /// <summary>
    /// Moves the cost by no more than the mesh does, and shows the switching times well enough to put nodes on.
    /// </summary>
    private const double LastBarrier = 1e-3;

    /// <summary>A path resolved to 5% has its cost to about 0.1%, and lies where Newton's method converges.</summary>
    private const double GapLimit = 0.05;

    /// <summary>Switching times are more sensitive than the path, so with them a descent goes this much further.</summary>
    private const double SwitchTightening = 5;

    /// <summary>
    /// Each retry has this share of the gap limit, and its square of the last barrier, on a mesh this much finer.
    /// </summary>
    private const double RetryTightening = 0.1, RetrySplit = 1.5;

    /// <summary>An endless path has arrived once this share of its way is left, where the regulator's cost holds.</summary>
    private const double Arrival = 1e-2;

    /// <summary>A failure on a mesh that does not resolve the path may be the mesh's fault, so this many are forgiven.</summary>
    private const int MaxFailures = 2;

    /// <summary>
    /// A path that needs more rounds or further intervals than these is most likely running into a singularity.
    /// </summary>
    private const int MaxRounds = 40, MaxIntervals = 4000;

    private readonly Descent _descent = new(model, budget, riccati);
    private readonly bool _trimIsOnBound = ParameterProbes.Of(model.Plant, ParameterProbes.Few)
        .Any(x => model.Plant.TrimAt(x).Where((u, j) => u == model.Lower[j] || u == model.Upper[j]).Any());
    private readonly Remesher _remesher = new(model);
    private readonly Workspace _gaps = new(), _splits = new();

    /// <param name="path">The guess, and on return the last iterate.</param>
    /// <param name="retry">0 for a fresh guess; more for a minimum that proved too rough to refine.</param>
    /// <param name="firstBarrier">How firmly a fresh guess is kept off its bounds at first.</param>
    /// <param name="patience">When to give way to a known minimum.</param>
    public DescentResult Run(MeshPath path, int retry = 0, double firstBarrier = FirmBarrier, Patience patience = default)
    {
        double tighter = Math.Pow(RetryTightening, retry), limit = GapLimit * tighter;
        double tolerance = model.HasSwitches ? limit / SwitchTightening : limit;

        // The barrier holds a control whose trim is on its bound off it, and with it the state, by about the root of its weight.
        double arrival = _trimIsOnBound ? 3 * Math.Sqrt(LastBarrier) * tighter : Arrival;
        var scheme = RadauScheme.With(FirstMesh.SchemeFor(path.Target).Stages + Math.Min(retry, 1));
        var change = new MeshChange(scheme, FollowSwitches: retry > 0);
        path.Release();
        if (retry > 0)
            _remesher.Apply(path, RetrySplit, change);

        // A root seldom meets its singular point, so it is smoothed only once that has had its chance.
        bool troubled = false, smooth = model.HasKinks || retry > 0;
        int most = MaxIntervals + 2 * path.Intervals;
        for (int round = 0, failures = 0; round < MaxRounds && path.Intervals <= most; round++)
        {
            // A new mesh leaves defects, on which a weak barrier would jam; so each descent starts from a firmer one.
            double barrier = retry > 0 ? LastBarrier : round == 0 ? firstBarrier : GentleBarrier;
            DescentResult result = _descent.Run(path, tolerance, barrier, LastBarrier * tighter * tighter, smooth, patience);
            troubled |= result.Troubled;
            Span<double> gaps = _gaps.Take(path.Intervals), splits = _splits.Take(path.Intervals);
            bool resolved = Resolution.OfStates(path, limit, gaps) <= 1, arrived = path.HasArrived(arrival);
            bool untried = model.IsSmoothable && !smooth;
            if (result.IsMinimum ? resolved && arrived : (resolved && !untried) || ++failures > MaxFailures)
                return result with { Troubled = troubled };
            if (patience.IsOver(budget, result.Cost))
                return new(DescentOutcome.Abandoned, troubled);
            smooth |= !result.IsMinimum;
            Splits.ForGaps(path, gaps, 1, round, splits);
            _remesher.Apply(path, splits, change with { Extension = arrived || !resolved ? 0 : path.Horizon / 2 });
        }

        return new(DescentOutcome.Stuck, troubled);
    }
}
