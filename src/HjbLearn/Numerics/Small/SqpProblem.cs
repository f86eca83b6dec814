namespace HjbLearn.Numerics.Small;

/// <summary>What an <see cref="Sqp"/> solves. In their units, the unknowns and the objective have a scale of about 1.</summary>
/// <param name="Model">
/// From the unknowns with the hard rows' multipliers, and then any runs of a context, to the objective, its gradient, the
/// Lagrangian's Hessian, the rows c ≤ 0 in order of priority, and their Jacobian.
/// </param>
/// <param name="Units">That of each unknown, outside the search.</param>
/// <param name="Lower">The least value of each unknown. The bounds come before all rows.</param>
/// <param name="Upper">The greatest value of each unknown.</param>
/// <param name="Reach">The longest first step in each; infinite in all where the objective is quadratic.</param>
/// <param name="Inside">A point that keeps the hard rows, to fall back towards if the steps do not reach them.</param>
/// <param name="Iterations">The most steps.</param>
internal sealed record SqpProblem(
    Formula Model, double[] Units, double[] Lower, double[] Upper, double[] Reach, double[] Inside, int Iterations)
{
    public int Size => Units.Length;

    /// <summary>Where the rows begin in the model's outputs.</summary>
    public int FirstRow => 1 + Size + Size * Size;

    public int Rows => (Model.Tape.Outputs.Length - FirstRow) / (1 + Size);

    /// <summary>How many of the first rows are met at any price.</summary>
    public int HardRows => Model.Parameters[0].Length - Size;

    /// <summary>The multipliers: of each unknown's upper and lower bound, and then of the rows.</summary>
    public int Multipliers => 2 * Size + Rows;

    public bool Backtracks => Reach.Any(double.IsFinite);

    /// <summary>Whether a step may leave a hard row, which it takes as straight.</summary>
    public bool IsCurved => HardRows > 0 && Iterations > 1;
}
