using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace HjbLearn.ValueModels.Bases;

/// <summary>
/// The value and gradient of a polynomial in one walk over its <see cref="TermTree"/>: two products and two sums a term, whatever
/// the dimension. Going down, the walk multiplies up the factors above a branch. Coming back, it sums S(branch) by Horner's rule,
/// and adds (factors above)·S to the adjoint of the branch's slot, which ends as ∂V/∂(that factor). The chain rule does the rest.
/// </summary>
[SkipLocalsInit]
internal static unsafe class GradientSweep
{
    /// <summary>The most stack that a call takes: an eighth of the smallest default thread stack.</summary>
    private const int MaxStackBytes = 128 * 1024;

    /// <summary>
    /// Several registers of states are taken together only while their workspace stays in the second-level cache.
    /// </summary>
    private const int MaxGroupBytes = 512 * 1024;

    private const int CacheLine = 64;

    /// <summary>Stands in for the stack where the workspace is larger than that. Allocated once a thread.</summary>
    [ThreadStatic]
    private static byte[]? t_overflow;

    /// <summary>Writes the gradient at one state, and returns the value. The two spans may be the same.</summary>
    public static double Single(TermTree tree, ReadOnlySpan<double> x, Span<double> into) => Run<OneLane>(tree, x, into);

    /// <summary>Writes the gradients at states stored row by row, with the same bits as <see cref="Single"/>.</summary>
    public static void Batch(TermTree tree, ReadOnlySpan<double> states, Span<double> into)
    {
        if (Vector512.IsHardwareAccelerated)
            Batch<Lanes512>(tree, states, into);
        else if (Vector256.IsHardwareAccelerated)
            Batch<Lanes256>(tree, states, into);
        else
            Batch<Lanes128>(tree, states, into);
    }

    /// <summary>
    /// Takes four registers of states at a time, then two, then one. The walk waits on its own stores to the adjoints and the
    /// levels, so more registers cost little more time.
    /// </summary>
    internal static void Batch<T>(TermTree tree, ReadOnlySpan<double> states, Span<double> into)
        where T : unmanaged, ILanes<T>
    {
        int done = RunWholeGroups<TwoOf<TwoOf<T>>>(tree, states, into);
        done += RunWholeGroups<TwoOf<T>>(tree, states[done..], into[done..]);
        if (done < states.Length)
            Run<T>(tree, states[done..], into[done..]);
    }

    /// <summary>Returns how many entries of the states it has used.</summary>
    private static int RunWholeGroups<T>(TermTree tree, ReadOnlySpan<double> states, Span<double> into)
        where T : unmanaged, ILanes<T>
    {
        int group = sizeof(T) / sizeof(double) * tree.Dimension;
        int whole = WorkspaceBytes<T>(tree) <= MaxGroupBytes ? states.Length / group * group : 0;
        if (whole > 0)
            Run<T>(tree, states[..whole], into);
        return whole;
    }

    private static int WorkspaceBytes<T>(TermTree tree)
        where T : unmanaged =>
        checked((tree.Dimension + 2 * tree.AxisSlots[^1]) * sizeof(T) + (tree.Depth + 2) * sizeof(Level<T>) + CacheLine);

    /// <summary>
    /// Sweeps the states a group of lanes at a time, and returns the value at the first state of the last group.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Run<T>(TermTree tree, ReadOnlySpan<double> states, Span<double> into)
        where T : unmanaged, ILanes<T>
    {
        int n = tree.Dimension, width = sizeof(T) / sizeof(double), bytes = WorkspaceBytes<T>(tree);
        if (bytes > MaxStackBytes && (t_overflow?.Length ?? 0) < bytes)
            t_overflow = new byte[bytes];
        Span<byte> workspace = bytes <= MaxStackBytes ? stackalloc byte[bytes] : t_overflow;

        T value = default;
        fixed (byte* start = workspace)
        {
            var point = (T*)(((nuint)start + CacheLine - 1) & ~(nuint)(CacheLine - 1));
            var slots = (Slot<T>*)(point + n);
            var levels = (Level<T>*)(slots + tree.AxisSlots[^1]);
            var lanes = (double*)point;
            for (int first = 0; first < states.Length; first += width * n)
            {
                // Spare lanes repeat the last state.
                int count = Math.Min(width, (states.Length - first) / n);
                for (int lane = 0; lane < width; lane++)
                {
                    ReadOnlySpan<double> x = states.Slice(first + Math.Min(lane, count - 1) * n, n);
                    for (int axis = 0; axis < x.Length; axis++)
                        lanes[axis * width + lane] = x[axis];
                }

                FillFactors(tree, point, slots);
                Walk(tree, slots, levels);
                value = levels[1].Sum;
                ChainRule(tree, slots, point);
                for (int lane = 0; lane < count; lane++)
                {
                    Span<double> gradient = into.Slice(first + lane * n, n);
                    for (int axis = 0; axis < gradient.Length; axis++)
                        gradient[axis] = lanes[axis * width + lane];
                }
            }
        }

        return *(double*)&value;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void FillFactors<T>(TermTree tree, T* x, Slot<T>* slots)
        where T : unmanaged, ILanes<T>
    {
        for (int axis = 0; axis < tree.Dimension; axis++)
        {
            T t = (x[axis] + T.Broadcast(-tree.Centres[axis])) * T.Broadcast(tree.InverseHalfWidths[axis]);
            T previous = default, current = T.Broadcast(1);
            foreach (ref readonly LegendreStep step in Steps(tree, axis))
            {
                slots->Factor = current;
                slots++->Adjoint = default;
                T next = step.Value(t, current, previous);
                previous = current;
                current = next;
            }
        }
    }

    /// <summary>Fills the adjoints, and leaves the value in level 1, which is the root's.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Walk<T>(TermTree tree, Slot<T>* slots, Level<T>* level)
        where T : unmanaged, ILanes<T>
    {
        level->Product = T.Broadcast(1);
        fixed (TermTree.Leaf* leaves = tree.Leaves)
        {
            TermTree.Leaf* leaf = leaves;
            foreach (ref readonly TermTree.Branch branch in tree.Branches.AsSpan())
            {
                Slot<T>* own = slots + branch.Slot;
                T product = level->Product * own->Factor;
                T sum = T.Broadcast(branch.Coefficient);
                level++;
                level->Product = product;
                level->Slot = own;

                for (TermTree.Leaf* end = leaf + branch.LeafCount; leaf < end; leaf++)
                {
                    Slot<T>* slot = slots + leaf->Slot;
                    T coefficient = T.Broadcast(leaf->Coefficient);
                    sum += slot->Factor * coefficient;
                    slot->Adjoint += product * coefficient;
                }

                for (int closes = branch.Closes; closes > 0; closes--)
                {
                    Slot<T>* slot = level->Slot;
                    level--;
                    slot->Adjoint += level->Product * sum;
                    sum = level->Sum + slot->Factor * sum;
                }

                level->Sum = sum;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void ChainRule<T>(TermTree tree, Slot<T>* slots, T* gradient)
        where T : unmanaged, ILanes<T>
    {
        for (int axis = 0; axis < tree.Dimension; axis++)
        {
            T previous = default, slope = default, sum = default;
            foreach (ref readonly LegendreStep step in Steps(tree, axis))
            {
                sum += slots->Adjoint * slope;
                T next = step.Derivative(slots++->Factor, previous);
                previous = slope;
                slope = next;
            }

            gradient[axis] = sum * T.Broadcast(tree.InverseHalfWidths[axis]);
        }
    }

    private static ReadOnlySpan<LegendreStep> Steps(TermTree tree, int axis) =>
        tree.Recurrence.AsSpan(0, tree.AxisSlots[axis + 1] - tree.AxisSlots[axis]);

    /// <summary>A univariate factor beside its adjoint, so that one index reaches both.</summary>
    private struct Slot<T>
        where T : unmanaged
    {
        public T Factor;
        public T Adjoint;
    }

    /// <summary>An open branch: the product of the factors down to it, its sum so far, and its last factor.</summary>
    private struct Level<T>
        where T : unmanaged
    {
        public T Product;
        public T Sum;
        public Slot<T>* Slot;
    }
}
