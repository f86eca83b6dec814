namespace HjbLearn.Pontryagin.Minimisation;

internal enum DescentOutcome
{
    /// <summary>No further progress, or no finite model.</summary>
    Stuck,

    /// <summary>A stationary path at which the second variation is positive.</summary>
    Minimum,

    /// <summary>The cost keeps falling along directions of negative curvature.</summary>
    Unbounded,

    /// <summary>Still too dear when the <see cref="Patience"/> ran out.</summary>
    Abandoned,
}

/// <summary>How a descent ended.</summary>
/// <param name="Outcome">The kind of end.</param>
/// <param name="Troubled">Whether an iterate's model was not convex, or its step had to be cut hard.</param>
/// <param name="Cost">The cost at the minimum, without the barrier; NaN where there is none.</param>
/// <param name="ConjugateTime">When the Riccati solution blew up, where the cost is unbounded.</param>
internal readonly record struct DescentResult(
    DescentOutcome Outcome, bool Troubled, double Cost = double.NaN, double? ConjugateTime = null)
{
    public bool IsMinimum => Outcome == DescentOutcome.Minimum;
}
