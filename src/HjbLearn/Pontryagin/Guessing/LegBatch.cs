using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace HjbLearn.Pontryagin.Guessing;

/// <summary>Moves many states on at once, each under a held control of its own, by the classical Runge–Kutta method.</summary>
internal sealed class LegBatch(ScaledModel model, int substeps)
{
    public const int Capacity = TapeBatch.Points;

    private readonly TapeBatch _batch = new(model.ValuesTape);

    /// <summary>A row for each state, and then one for the cost: where a substep began, and where it ends so far.</summary>
    private readonly double[] _begun = new double[(model.States + 1) * Capacity], _ends = new double[(model.States + 1) * Capacity];

    /// <summary>Gives a place in the batch its state and its control.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Set(int place, ReadOnlySpan<double> state, ReadOnlySpan<double> control)
    {
        for (int a = 0; a < state.Length; a++)
            _ends[a * Capacity + place] = state[a];
        _ends[state.Length * Capacity + place] = 0;
        for (int j = 0; j < control.Length; j++)
            _batch.Input(state.Length + j)[place] = control[j];
    }

    /// <summary>Writes the state that a place has reached, and returns what that cost.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Get(int place, Span<double> state)
    {
        for (int a = 0; a < state.Length; a++)
            state[a] = _ends[a * Capacity + place];
        return _ends[state.Length * Capacity + place];
    }

    /// <summary>Moves the first so many places.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Advance(int count, double duration)
    {
        int n = model.States, vectors = (count + Vector<double>.Count - 1) / Vector<double>.Count;
        double h = duration / substeps;
        for (int substep = 0; substep < substeps; substep++)
        {
            _ends.CopyTo(_begun.AsSpan());
            for (int a = 0; a < n; a++)
                _ends.AsSpan(a * Capacity, count).CopyTo(_batch.Input(a));
            for (int stage = 0; stage < 4; stage++)
            {
                _batch.Run(count);
                Vector<double> weight = new(h / (stage is 0 or 3 ? 6 : 3)), ahead = new(stage == 2 ? h : h / 2);
                for (int a = 0; a <= n; a++)
                {
                    ReadOnlySpan<Vector<double>> rates = MemoryMarshal.Cast<double, Vector<double>>(_batch.Output(a))[..vectors];
                    Span<Vector<double>> ends = Row(_ends.AsSpan(a * Capacity), vectors);
                    for (int i = 0; i < rates.Length; i++)
                        ends[i] = Vector.MultiplyAddEstimate(weight, rates[i], ends[i]);
                    if (a == n || stage == 3)
                        continue;
                    Span<Vector<double>> begun = Row(_begun.AsSpan(a * Capacity), vectors), trial = Row(_batch.Input(a), vectors);
                    for (int i = 0; i < rates.Length; i++)
                        trial[i] = Vector.MultiplyAddEstimate(ahead, rates[i], begun[i]);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Span<Vector<double>> Row(Span<double> row, int vectors) =>
        MemoryMarshal.Cast<double, Vector<double>>(row)[..vectors];
}
