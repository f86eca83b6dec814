using System.Numerics;

namespace HjbLearn.ValueModels.Pieces;

/// <summary>The centres of some pieces, laid out for a <see cref="PieceSearch"/>. Immutable and thread-safe.</summary>
/// <remarks>
/// It is a k-d tree without pointers. Node 1 holds all the centres, node i has the children 2i and 2i + 1, and leaf j of L holds
/// the centres from jN/L on. Each node keeps the box of its own, so the search is exact whatever their order, and fast in that of
/// <see cref="Order"/>. At worst it measures every box and every centre once.
/// </remarks>
internal sealed class PieceTree
{
    /// <summary>The most centres in a leaf. With fewer, the boxes cost more than they save.</summary>
    public const int LeafSize = 16;

    /// <param name="centres">One after another, each within half a turn of 0.</param>
    /// <param name="dimension">The length of one.</param>
    public PieceTree(float[] centres, int dimension)
    {
        (Centres, Table, Count) = (centres, new("piece_centre", centres), centres.Length / dimension);
        Leaves = LeavesFor(Count);
        Boxes = new float[2 * Leaves * 2 * dimension];
        for (int node = 1; node < 2 * Leaves; node++)
        {
            (int from, int to) = RangeOf(node, Count);
            for (int a = 0; a < dimension; a++)
            {
                (float low, float high) = Extent(centres, Enumerable.Range(from, to - from), dimension, a);
                float middle = Boxes[2 * node * dimension + a] = (low + high) / 2;
                Boxes[(2 * node + 1) * dimension + a] = float.BitIncrement(Math.Max(high - middle, middle - low));
            }
        }
    }

    public float[] Centres { get; }

    /// <summary>The same for a program.</summary>
    public Table Table { get; }

    public int Count { get; }

    /// <summary>A power of two, which is also the number of the first leaf.</summary>
    public int Leaves { get; }

    /// <summary>For each node, the middle of its box and then its half-widths.</summary>
    public float[] Boxes { get; }

    public static int LeavesFor(int count) => (int)BitOperations.RoundUpToPowerOf2((uint)(count + LeafSize - 1) / LeafSize);

    /// <summary>The order in which each node's centres are split in half across the longest side of their box.</summary>
    public static int[] Order(float[] centres, int dimension)
    {
        int[] order = [.. Enumerable.Range(0, centres.Length / dimension)];
        for (int node = 1; node < LeavesFor(order.Length); node++)
        {
            (int from, int to) = RangeOf(node, order.Length);
            int[] members = order[from..to];
            int axis = Enumerable.Range(0, dimension)
                .MaxBy(a => Extent(centres, members, dimension, a) is var (low, high) ? high - low : 0);
            members.OrderBy(member => centres[member * dimension + axis]).ToArray().CopyTo(order, from);
        }

        return order;
    }

    private static (int From, int To) RangeOf(int node, int count)
    {
        int level = BitOperations.Log2((uint)node);
        long place = node - (1 << level);
        return ((int)((place * count) >> level), (int)(((place + 1) * count) >> level));
    }

    private static (float Low, float High) Extent(float[] centres, IEnumerable<int> members, int dimension, int axis)
    {
        (float low, float high) = (float.MaxValue, float.MinValue);
        foreach (int member in members)
            (low, high) = (Math.Min(low, centres[member * dimension + axis]), Math.Max(high, centres[member * dimension + axis]));
        return (low, high);
    }
}
