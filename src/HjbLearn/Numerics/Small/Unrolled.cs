namespace HjbLearn.Numerics.Small;

/// <summary>Sums that are written out whatever their length, for the innermost loop of a kernel.</summary>
internal static class Unrolled
{
    /// <summary>That of at least one term.</summary>
    public static Real Sum(int count, Func<int, Real> term) => Enumerable.Range(0, count).Select(term).Aggregate((a, b) => a + b);

    /// <summary>The greatest number of the procedure's precision that is at most a constant.</summary>
    public static Real RoundedDown(this Code code, double bound) =>
        code.ByPrecision(bound, (float)bound is var near && near > bound ? float.BitDecrement(near) : near);
}
