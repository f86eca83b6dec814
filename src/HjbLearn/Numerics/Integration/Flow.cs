namespace HjbLearn.Numerics.Integration;

/// <summary>The solution of an initial-value problem so far: the collocation polynomial of each step.</summary>
internal sealed class Flow(RadauScheme scheme, double[] start)
{
    /// <summary>For each step, Yᵢ - y by stages.</summary>
    private readonly List<double[]> _rises = [];

    public RadauScheme Scheme { get; } = scheme;

    public List<double> Times { get; } = [0];

    /// <summary>The state at each of the times.</summary>
    public List<double[]> States { get; } = [start];

    /// <summary>The integral of the running cost.</summary>
    public double Cost { get; private set; }

    public void Append(double time, ReadOnlySpan<double> rises, double cost)
    {
        double[] state = [.. States[^1]];
        for (int a = 0; a < state.Length; a++)
            state[a] += rises[rises.Length - state.Length + a];
        Times.Add(time);
        States.Add(state);
        _rises.Add(rises.ToArray());
        Cost += cost;
    }

    public double[] State(double time)
    {
        int found = Times.BinarySearch(time), k = Math.Min(found >= 0 ? found : ~found - 1, _rises.Count);
        double[] state = [.. States[k]];
        if (k == _rises.Count)
            return state;
        double fraction = (time - Times[k]) / (Times[k + 1] - Times[k]);
        Span<double> basis = stackalloc double[Scheme.Stages];
        Scheme.StageBasis(fraction, basis);
        for (int i = 0; i < basis.Length; i++)
        {
            double weight = Scheme.StateWeight(fraction, basis, i);
            for (int a = 0; a < state.Length; a++)
                state[a] += weight * _rises[k][i * state.Length + a];
        }

        return state;
    }
}
