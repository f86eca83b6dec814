namespace HjbLearn.Fitting.Auto;

/// <summary>What an automatic fit found out, from which a fit to more samples of the same function can go on.</summary>
/// <param name="Space">What its terms were polynomials in.</param>
/// <param name="Search">Where its search ended.</param>
/// <param name="Trajectories">Those whose samples it has seen.</param>
/// <param name="Error">How far it misjudged its errors.</param>
internal sealed record Groundwork(SearchSpace Space, SearchState Search, HashSet<long> Trajectories, CalibratedError Error);

/// <summary>The box of a fit, and what else decides the meaning of its terms and weights.</summary>
internal sealed record SearchSpace(Box Box, int MinDegree, int LabelKinds, bool HasLearnedAxes, bool IsBunched)
{
    /// <summary>
    /// A coefficient of degree d grows as the width to the power d. Within this share of a half-width, a round puts that right.
    /// </summary>
    private const double MaxShift = 0.3;

    /// <summary>A learned axis may come out reversed, which changes the size of no coefficient.</summary>
    public bool IsNear(SearchSpace other) => this with { Box = other.Box } == other && Box.Dimension == other.Box.Dimension
        && Enumerable.Range(0, Box.Dimension).All(axis =>
            Math.Abs(Box.HalfWidth(axis) - other.Box.HalfWidth(axis)) + Math.Abs(Centre(axis) - other.Centre(axis))
                <= MaxShift * Box.HalfWidth(axis));

    private double Centre(int axis) => HasLearnedAxes ? Math.Abs(Box.Centre(axis)) : Box.Centre(axis);
}
