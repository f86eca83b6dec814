namespace HjbLearn.Pontryagin.Minimisation;

/// <summary>
/// How much curvature a descent adds to its quadratic model, in the manner of Levenberg and Marquardt. There are two reasons for
/// any: the model must be convex, and after a step that had to be cut hard the next should be shorter from the outset.
/// </summary>
/// <param name="Last">The damping that last made a model convex, which is where the next search for one begins.</param>
/// <param name="Floor">The least damping that the last steps call for; 0 while Newton's own steps serve.</param>
internal readonly record struct Damping(double Last, double Floor)
{
    /// <summary>The ratio of one trial to the last. Each costs a sweep, and a factor of 4 too much only slows one step.</summary>
    public const double Growth = 4;

    /// <summary>Beside this much, the problem's own curvature is round-off.</summary>
    public const double Greatest = 1e16;

    /// <summary>A line search that keeps less than this share of its step shows the model to be poor.</summary>
    public const double HardCut = 0.1;

    /// <summary>The first trial for a model that is not convex, and the least.</summary>
    private const double First = 0.1, Least = 1e-6;

    /// <summary>A floor lower than this hardly changes the step, but would cost Newton's quadratic convergence.</summary>
    private const double LeastFloor = 0.03;

    /// <summary>Whether even steps so damped that they are lost in rounding have failed.</summary>
    public bool IsHopeless => Floor > 1e10;

    /// <summary>The damping to try first, given whether the model is convex without any.</summary>
    public double FirstTrial(bool convex) => Math.Max(Floor, convex ? 0 : Last > 0 ? Math.Max(Last / Growth, Least) : First);

    /// <summary>
    /// The floor after a line search that kept a share of a step. It rises steeply on a failure, which wasted a whole search,
    /// and falls a little faster than it rises on a hard cut, so that it cannot hover.
    /// </summary>
    public Damping After(double used, double share) => this with
    {
        Floor = share switch
        {
            0 => Math.Max(30 * used, 1),
            < HardCut => Math.Max(Growth * used, LeastFloor),
            1 => Floor > LeastFloor ? Floor / (Growth + 1) : 0,
            _ => Floor,
        },
    };
}
