using System.Numerics;

namespace HjbLearn.Data.Sobol;

/// <summary>Sobol's low-discrepancy points under Owen's nested scrambling, in any order. Immutable.</summary>
/// <remarks>
/// A point depends on the seed and its index alone, through integer arithmetic and correctly rounded operations, so it has the
/// same bits on every machine. Checkpoints and shards rely on that: no release may change these points.
/// </remarks>
internal sealed class SobolSequence
{
    // 32 Sobol digits and 20 random ones; with a final 1, which keeps a point off the faces, they fill a double's 53 bits.
    private const int TailBits = 20;
    private const double Scale = 1.0 / (1L << 53);

    private readonly uint[][] _directions;
    private readonly ulong[] _keys;

    public SobolSequence(int dimension, int seed)
    {
        if (Guard.AtLeast(dimension, 1) > DirectionNumbers.MaxDimension)
        {
            throw new ArgumentOutOfRangeException(
                nameof(dimension),
                $"Sobol points are available for at most {DirectionNumbers.MaxDimension} states, but there are {dimension}. " +
                "Reduce the model, or build a Dataset from starts of your own.");
        }

        _directions = DirectionNumbers.Load(dimension);
        ulong root = PositionHash.SplitMix(0, (uint)seed);
        _keys = [.. Enumerable.Range(0, dimension).Select(axis => PositionHash.SplitMix(root, (ulong)axis))];
    }

    /// <summary>The point with the given index, counted from 0, mapped into a box.</summary>
    public double[] Point(int index, Box box)
    {
        Guard.AtLeast(index, 0);
        if (box.Dimension != _keys.Length)
            throw new ArgumentException($"box must have {_keys.Length} axes, but has {box.Dimension}.", nameof(box));

        var point = new double[_keys.Length];
        for (int axis = 0; axis < point.Length; axis++)
        {
            double unit = Scramble(Digits(index, axis), _keys[axis]);
            point[axis] = Math.Min(box.Lower[axis] + unit * (box.Upper[axis] - box.Lower[axis]), box.Upper[axis]);
        }

        return point;
    }

    /// <summary>
    /// An unscrambled coordinate times 2^32: the exclusive or of the directions that the index's Gray code picks.
    /// </summary>
    internal uint Digits(int index, int axis)
    {
        uint digits = 0;
        for (int gray = index ^ (index >> 1); gray != 0; gray &= gray - 1)
            digits ^= _directions[axis][BitOperations.TrailingZeroCount(gray)];
        return digits;
    }

    /// <summary>
    /// Flips each digit by a coin that belongs to the digits before it. That permutes the dyadic intervals of every size, so
    /// the points stay as evenly spread as they were, and each becomes uniform on (0, 1).
    /// </summary>
    private static double Scramble(uint digits, ulong key)
    {
        // With a 1 in front, every prefix is a different number: its node in the binary tree.
        ulong path = (1UL << DirectionNumbers.Bits) | digits;
        ulong scrambled = digits;
        for (int bit = 0; bit < DirectionNumbers.Bits; bit++)
            scrambled ^= PositionHash.SplitMix(key, path >> (bit + 1)) >> 63 << bit;
        scrambled = (scrambled << TailBits) | (PositionHash.SplitMix(key, path) >> (64 - TailBits));
        return (2 * scrambled + 1) * Scale;
    }
}
