namespace HjbLearn.Numerics.Small;

/// <summary>
/// Random numbers that depend on their position alone, so that two passes see the same ones and nothing is stored.
/// </summary>
internal static class PositionHash
{
    /// <summary>One of the 64 signs of a position.</summary>
    public static double Sign(int row, int index, int probe) => 2 * (int)((Bits(row, index) >> probe) & 1) - 1;

    /// <summary>A number between 0 and 1.</summary>
    public static double Uniform(int row, int index) => Math.ScaleB(Bits(row, index) >> 11, -53);

    /// <summary>An index that depends on all the bits of a point.</summary>
    public static int Key(double[] point) => point.Aggregate(0, (key, entry) => 31 * key + entry.GetHashCode());

    public static ulong Bits(int row, int index) => SplitMix(0, ((ulong)(uint)row << 32) + (uint)index);

    /// <summary>
    /// An output of the SplitMix64 generator (Steele, Lea and Flood, 2014). Checkpoints hold Sobol points that it scrambled, so
    /// no release may change it.
    /// </summary>
    public static ulong SplitMix(ulong seed, ulong position)
    {
        ulong bits = seed + (position + 1) * 0x9E3779B97F4A7C15;
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return bits ^ (bits >> 31);
    }
}
