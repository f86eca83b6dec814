using System.Numerics;
using System.Runtime.CompilerServices;

namespace HjbLearn.ValueModels.Pieces;

/// <summary>Finds the centres that are nearest a point, where some axes are circles. Immutable and thread-safe.</summary>
/// <remarks>
/// It is a k-d tree without pointers. Node 1 holds all the centres, node i has the children 2i and 2i + 1, and leaf j of L holds
/// the centres from jN/L on. Each node keeps the box of its own, so the search is exact whatever their order, and fast in that of
/// <see cref="Order"/>. At worst it measures every box and every centre once.
/// </remarks>
internal sealed class PieceTree
{
    /// <summary>The deepest search, which serves more leaves than an array can hold.</summary>
    public const int MaxDepth = 32;

    /// <summary>The most centres in a leaf. With fewer, the boxes cost more than they save.</summary>
    private const int LeafSize = 16;

    private readonly int _dimension;

    /// <param name="centres">One after another, each within half a turn of 0.</param>
    /// <param name="dimension">The length of one.</param>
    public PieceTree(float[] centres, int dimension)
    {
        (Centres, _dimension, Count) = (centres, dimension, centres.Length / dimension);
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

    /// <summary>The first centre of a leaf, counted from 0; or the end of the last.</summary>
    public int First(int leaf) => (int)((long)leaf * Count / Leaves);

    /// <summary>
    /// Writes the nearest centres with their squared distances, nearest first. Any that are left over are infinitely far.
    /// </summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public unsafe void Nearest<T>(T* y, T* turns, Span<int> found, Span<T> squares)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        int n = _dimension, last = found.Length - 1;
        int* nodes = stackalloc int[MaxDepth];
        T* gaps = stackalloc T[MaxDepth];
        squares.Fill(T.PositiveInfinity);
        found.Clear();
        (nodes[0], gaps[0]) = (1, T.Zero);
        fixed (float* centres = Centres, boxes = Boxes)
        {
            for (int top = 1; top > 0;)
            {
                int node = nodes[--top];
                if (!(gaps[top] < squares[last]))
                    continue;
                if (node < Leaves)
                {
                    // The nearer child is searched first.
                    T left = Gap(y, turns, boxes + 4 * node * n, n), right = Gap(y, turns, boxes + (4 * node + 2) * n, n);
                    int nearer = left < right ? 0 : 1;
                    (nodes[top], gaps[top++]) = (2 * node + 1 - nearer, left < right ? right : left);
                    (nodes[top], gaps[top++]) = (2 * node + nearer, left < right ? left : right);
                    continue;
                }

                for (int k = First(node - Leaves), end = First(node - Leaves + 1); k < end; k++)
                {
                    T square = T.Zero;
                    for (int a = 0; a < n; a++)
                    {
                        T way = Way(y[a], centres[k * n + a], turns[a]);
                        square += way * way;
                    }

                    if (!(square < squares[last]))
                        continue;
                    int place = last;
                    for (; place > 0 && squares[place - 1] > square; place--)
                        (squares[place], found[place]) = (squares[place - 1], found[place - 1]);
                    (squares[place], found[place]) = (square, k);
                }
            }
        }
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

    /// <summary>The length of the shorter way round.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Way<T>(T y, float centre, T turn)
        where T : IFloatingPointIeee754<T>
    {
        T direct = T.Abs(y - T.CreateTruncating(centre));
        return T.MinNative(direct, turn - direct);
    }

    /// <summary>The squared distance to a box.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static unsafe T Gap<T>(T* y, T* turns, float* box, int n)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        T square = T.Zero;
        for (int a = 0; a < n; a++)
        {
            T gap = T.MaxNative(Way(y[a], box[a], turns[a]) - T.CreateTruncating(box[n + a]), T.Zero);
            square += gap * gap;
        }

        return square;
    }
}
