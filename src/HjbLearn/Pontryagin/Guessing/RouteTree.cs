using System.Numerics;
using System.Runtime.CompilerServices;

namespace HjbLearn.Pontryagin.Guessing;

/// <summary>How a state was reached: from which node, under which of the controls, and at what running cost so far.</summary>
internal readonly record struct Branch(int Parent, int Control, double Cost, bool IsClosed = false);

/// <summary>The states that a <see cref="RouteSearch"/> has reached, in flat arrays that later searches reuse.</summary>
/// <param name="states">The length of a state.</param>
/// <param name="centre">The middle of the domain. Cells are counted from it, so that mirrored routes share cells alike.</param>
internal sealed class RouteTree(int states, double[] centre)
{
    /// <summary>States further out than this, in units of the domain, share the outermost cells.</summary>
    private const double Farthest = 1e3;

    private double[] _states = [];
    private Branch[] _branches = [];

    /// <summary>An open hash table from a cell to its place among those kept, counted from 1.</summary>
    private (long Cell, int Place)[] _table = [];

    public int Count { get; private set; }

    public ref readonly Branch this[int node] => ref _branches[node];

    public ReadOnlySpan<double> State(int node) => _states.AsSpan(node * states, states);

    public void Clear() => Count = 0;

    /// <summary>Keeps a node out of every cell, so that no route goes on from it.</summary>
    public void Close(int node) => _branches[node] = _branches[node] with { IsClosed = true };

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Add(ReadOnlySpan<double> state, Branch branch)
    {
        if (Count == _branches.Length)
            Grow();
        for (int a = 0; a < state.Length; a++)
            _states[Count * states + a] = state[a];
        _branches[Count] = branch;
        return Count++;
    }

    /// <summary>Lists the cheapest node in each cell of a grid. It stops and is false once there are more than so many.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool CheapestInCells(double side, int most, List<int> kept)
    {
        int bits = BitOperations.Log2((uint)Math.Min(most, Count) + 1) + 3, mask = (1 << bits) - 1;
        if (_table.Length <= mask)
            _table = new (long, int)[mask + 1];
        Span<(long Cell, int Place)> table = _table.AsSpan(0, mask + 1);
        table.Clear();
        kept.Clear();
        double inverse = 1 / side;
        for (int node = 0; node < Count; node++)
        {
            if (_branches[node].IsClosed)
                continue;
            long cell = 0;
            for (int a = 0; a < states; a++)
            {
                double y = _states[node * states + a] - centre[a];
                double index = Math.Floor(double.MinNative(double.MaxNative(y, -Farthest), Farthest) * inverse);
                cell = cell * 1_000_003 + double.ConvertToIntegerNative<long>(index);
            }

            // Fibonacci hashing.
            int slot = (int)((ulong)cell * 0x9E37_79B9_7F4A_7C15 >> (64 - bits));
            while (table[slot].Place != 0 && table[slot].Cell != cell)
                slot = (slot + 1) & mask;
            if (table[slot].Place == 0)
            {
                if (kept.Count == most)
                    return false;
                kept.Add(node);
                table[slot] = (cell, kept.Count);
            }
            else if (_branches[node].Cost < _branches[kept[table[slot].Place - 1]].Cost)
            {
                kept[table[slot].Place - 1] = node;
            }
        }

        return true;
    }

    private void Grow()
    {
        Array.Resize(ref _branches, 2 * Count + LegBatch.Capacity);
        Array.Resize(ref _states, _branches.Length * states);
    }
}
