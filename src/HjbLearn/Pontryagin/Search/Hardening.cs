namespace HjbLearn.Pontryagin.Search;

/// <summary>Takes a minimum under soft limits to the label under hard ones, or finds that the limits cannot be kept.</summary>
/// <remarks>
/// The softness falls step by step, each path the guess for the next, until the path hardly passes its limits. The penalty P that
/// is still paid then follows a power of the softness, and what the value, the gradient and the Hessian lack is in proportion to
/// it. So the last two labels are extrapolated to P = 0. Where the limits cannot be kept, the path stops giving way, and P grows.
/// </remarks>
internal static class Hardening
{
    /// <summary>The softness of a rough minimum, and the least that rounding leaves room for.</summary>
    public const double Rough = 0.04, Least = 1e-7;

    /// <summary>The ratio of one softness to the next.</summary>
    private const double Fall = 4;

    /// <summary>
    /// A path keeps its limits once it passes none by this share of a half-width, or of its own extent if that is less. The
    /// value is then good to about 1e-6.
    /// </summary>
    public const double Kept = 2e-4;

    /// <summary>
    /// A path has stopped giving way if this share of its excess is left, although the penalty is most of its cost.
    /// </summary>
    private const double Stalled = 0.8;

    /// <summary>
    /// The labels that are extrapolated are no more exact than this, since the result cannot be. Earlier ones are rough.
    /// </summary>
    private static readonly Tolerances Finest = new(1e-6, 1e-4), Loose = new(1e-3, 1e-1);

    /// <summary>Refines a path at its own softness, and leaves the result in the refined path. Null if that fails.</summary>
    public delegate Label? Refiner(Candidate candidate, Tolerances tolerances);

    /// <summary>The label; or else null, with the limit that cannot be kept and by how much if that is the cause.</summary>
    public static (Label? Label, (int Limit, double Excess)? Passed) Run(
        Candidate candidate, MeshPath refined, Refiner refine, Tolerances wanted)
    {
        Tolerances fine = wanted.AtLeast(Finest);
        (Label Label, double Penalty, double Worst, bool IsFine)? last = null;
        LimitPenalty limits = refined.Model.Penalty!;
        double kept = Kept * Math.Clamp(candidate.Path.Amplitude(), Least / Kept, 1);
        Tolerances now = limits.Paid(candidate.Path) > 0 ? Loose : wanted;
        while (refine(candidate, now) is { } label)
        {
            (double penalty, (double worst, int limit)) = (limits.Paid(refined), limits.Worst(refined));
            if (penalty == 0 && worst <= kept && now == wanted)
                return (label, null);
            if (worst <= kept && now != Loose && last is { IsFine: true } before && penalty < before.Penalty * Stalled)
                return (label.Extrapolate(before.Label, penalty / (before.Penalty - penalty)), null);
            if (worst <= kept && now != Loose && penalty <= label.ValueError)
                return (label, null);
            if ((worst > kept && worst > Stalled * last?.Worst && 2 * penalty > Math.Abs(label.Value))
                || refined.Softness < Least)
            {
                return (null, (limit, worst));
            }

            candidate = new(refined.Clone(), label.Value);
            last = (label, penalty, worst, now != Loose);
            now = penalty == 0 && worst <= kept ? wanted : worst < Fall * Fall * kept ? fine : Loose;
            candidate.Path.Soften(now == wanted && penalty == 0 && worst <= kept ? refined.Softness : refined.Softness / Fall);
        }

        return (null, null);
    }
}
