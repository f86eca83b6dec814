using System.Runtime.CompilerServices;

namespace HjbLearn.Numerics.Small;

/// <summary>
/// The sizes and settings of a <see cref="SmallProgram{T}"/>, whose unknowns and objective have a scale of about 1.
/// </summary>
/// <param name="Lower">The least value of each unknown.</param>
/// <param name="Upper">The greatest value of each unknown.</param>
/// <param name="Reach">The longest first step in each; infinite in all where the objective is quadratic.</param>
/// <param name="Rows">The number of constraints c ≤ 0, in order of priority. The bounds come before them all.</param>
/// <param name="HardRows">
/// How many of the first are met at any price. The others get a multiplier up to <see cref="Price"/>.
/// </param>
/// <param name="Inputs">The length of the model's input: the unknowns, the hard rows' multipliers, then its own.</param>
/// <param name="Iterations">The most steps.</param>
/// <param name="Inside">A point that keeps the hard rows, to fall back towards if the steps do not reach them.</param>
internal sealed record ProgramShape(
    double[] Lower, double[] Upper, double[] Reach, int Rows, int HardRows, int Inputs, int Iterations, double[] Inside)
{
    /// <summary>A row on which the unknowns have almost no hold then gets almost no effort, and not an endless one.</summary>
    public const double Price = 1e3;

    /// <summary>As good as any price, and still a number where a hard row cannot be kept.</summary>
    public const double HardPrice = 1e12;

    /// <summary>A multiplier above this share of its price has reached it, but for round-off.</summary>
    public const double Spent = 0.999;

    /// <summary>Where the objective is flat or concave, its curvature counts as at least this.</summary>
    public const double LeastCurvature = 1e-6;

    public const int Halvings = 8;

    /// <summary>The bisections of a fall back, which place it to 1e-12 of its length.</summary>
    public const int Bisections = 40;

    /// <summary>A squared step below this is never halved, since round-off would decide that.</summary>
    public const double Trusted = 1e-6;

    public int Size { get; } = Lower.Length;

    public bool Backtracks { get; } = Reach.Any(double.IsFinite);

    /// <summary>Whether a step may leave a hard row, which it takes as straight.</summary>
    public bool IsCurved => HardRows > 0 && Iterations > 1;

    /// <summary>
    /// Whether a row that is out of reach shares the unknowns with later ones. To hold it where it has come to would pinch them
    /// between it and a curved row that it touches, and Newton's method does not converge there.
    /// </summary>
    public bool Shares => IsCurved && Size > 1;

    /// <summary>The objective, its gradient, the Lagrangian's Hessian, the rows, and their Jacobian.</summary>
    public int Outputs => 1 + Size + Size * Size + Rows * (1 + Size);

    /// <summary>Where a solve leaves its multipliers: of each unknown's upper and lower bound, then of the rows.</summary>
    public Range Multipliers => (Inputs + Outputs + 3 * Size)..(Inputs + Outputs + 5 * Size + Rows);

    /// <summary>The numbers that a solve needs in all, its model's input first.</summary>
    public int Room => Inputs + Outputs + 3 * Size + (2 * Size + Rows) * (Size + 2) + ActiveSet<double>.RoomFor(Size);

    /// <summary>A hundred roundings. Between rows at a smaller angle, a step would be mostly error.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Dependent(bool single) => single ? 1e-5 : 2e-14;

    /// <summary>Newton's method leaves about the square of a step, so one whose square is below this is the last.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Converged(bool single) => single ? 1e-11 : 1e-14;
}
