namespace HjbLearn.Problems.Plants;

// The controls whose best value may jump.
internal sealed partial class Plant
{
    private ControlGap[]?[]? _gaps;

    /// <summary>
    /// Those that have two bounds, where the Hamiltonian is not quadratic. There are none where a constraint reads a control, as
    /// it could forbid the end of a jump.
    /// </summary>
    public IEnumerable<int> BranchingControls => Shape.IsQuadratic || Limits?.ReadsControl.Contains(true) == true
        ? []
        : Enumerable.Range(0, Controls).Where(j => Upper[j] - Lower[j] is > 0 and < double.PositiveInfinity);

    /// <summary>Those of them that are not known to have no gap.</summary>
    public int[] JumpingControls => field ??= [.. BranchingControls.Where(j => GapsOf(j) is not [])];

    /// <summary>The gaps that are known, of all the controls.</summary>
    public ControlGap[] Gaps => [.. Enumerable.Range(0, Controls).SelectMany(j => GapsOf(j) ?? [])];

    /// <summary>The gaps of a control; null if it may have some that depend on the state or the costate.</summary>
    public ControlGap[]? GapsOf(int control)
    {
        _gaps ??= [.. Enumerable.Range(0, Controls).Select(j => BranchingControls.Contains(j) ? ControlGap.Of(this, j) : [])];
        return _gaps[control];
    }
}
