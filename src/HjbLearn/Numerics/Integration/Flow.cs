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

    /// <summary>Adds a cost that takes no time.</summary>
    public void Pay(double cost) => Cost += cost;

    /// <summary>Forgets the steps but not their cost, and begins again at time 0 from the last state.</summary>
    public void Restart()
    {
        Times.RemoveRange(1, Times.Count - 1);
        States.RemoveRange(0, States.Count - 1);
        _rises.Clear();
    }

    /// <summary>
    /// Widens bounds to hold the solution: its stages, and its turning points, which parabolas through them find.
    /// </summary>
    public void Widen(double[] low, double[] high)
    {
        int n = low.Length;
        double[] nodes = Scheme.Nodes;
        for (int k = 0; k < _rises.Count; k++)
        {
            for (int a = 0; a < n; a++)
            {
                double least = 0, most = 0, node = 0, rise = 0, lastSlope = double.NaN, lastMiddle = 0, lastNode = 0;
                for (int i = 0; i < nodes.Length; i++)
                {
                    double next = _rises[k][i * n + a], slope = (next - rise) / (nodes[i] - node), middle = (nodes[i] + node) / 2;
                    double turn = middle - slope * (middle - lastMiddle) / (slope - lastSlope);
                    double peak = turn > lastNode && turn < nodes[i] ? Rise(k, turn, a) : next;
                    (least, most) = (Math.Min(least, Math.Min(next, peak)), Math.Max(most, Math.Max(next, peak)));
                    (lastSlope, lastMiddle, lastNode, node, rise) = (slope, middle, node, nodes[i], next);
                }

                (low[a], high[a]) = (Math.Min(low[a], States[k][a] + least), Math.Max(high[a], States[k][a] + most));
            }
        }
    }

    /// <summary>The start, and then the times of every stage.</summary>
    public IEnumerable<double> StageTimes() => Times.Zip(Times.Skip(1))
        .SelectMany(step => Scheme.Nodes.Select(node => double.Lerp(step.First, step.Second, node))).Prepend(0);

    public double[] State(double time)
    {
        int found = Times.BinarySearch(time), k = Math.Min(found >= 0 ? found : ~found - 1, _rises.Count);
        double[] state = [.. States[k]];
        if (k < _rises.Count)
            AddRises(k, (time - Times[k]) / (Times[k + 1] - Times[k]), 0, state);
        return state;
    }

    private double Rise(int step, double fraction, int axis)
    {
        double rise = 0;
        AddRises(step, fraction, axis, new(ref rise));
        return rise;
    }

    /// <summary>Adds how far some states, from a first one on, have moved at a fraction of a step.</summary>
    private unsafe void AddRises(int step, double fraction, int first, Span<double> states)
    {
        double* basis = stackalloc double[Scheme.Stages], weights = stackalloc double[Scheme.Stages];
        Scheme.Interpolation(fraction, basis, weights);
        for (int i = 0; i < Scheme.Stages; i++)
            Vectors.AddScaled(weights[i], _rises[step].AsSpan(i * States[0].Length + first, states.Length), states);
    }
}
