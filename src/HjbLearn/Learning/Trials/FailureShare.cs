using MathNet.Numerics.Distributions;

namespace HjbLearn.Learning.Trials;

/// <summary>What some evenly spread runs say of the share of all starts that a law fails from.</summary>
internal static class FailureShare
{
    /// <summary>
    /// The bound of Clopper and Pearson. A law may have been checked more than once before it passed, so the k-th check takes
    /// 2⁻ᵏ of the risk.
    /// </summary>
    public static double Bound(int runs, int failed, int checks) =>
        failed == runs ? 1 : Beta.InvCDF(failed + 1, runs - failed, 1 - Math.ScaleB(1 - LawReport.Confidence, -checks));
}
