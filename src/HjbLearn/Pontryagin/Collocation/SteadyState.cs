namespace HjbLearn.Pontryagin.Collocation;

/// <summary>A state where the plant can stay cheaply, and so one that an optimal trajectory may head for.</summary>
/// <param name="point">The point, laid out as in <see cref="ScaledModel"/>.</param>
/// <param name="regulator">The regulator about it, where there is one.</param>
internal sealed class SteadyState(double[] point, Regulator? regulator)
{
    private readonly double[]? _hessian = regulator?.Hessian.ToRowMajorArray();

    public double[] Point { get; } = point;

    public Regulator? Regulator { get; } = regulator;

    /// <summary>Roughly what staying here costs for a unit of time.</summary>
    public double CostRate { get; init; }

    /// <summary>The same state of a periodic model, some whole turns along an axis.</summary>
    public SteadyState Moved(int axis, double turns) =>
        new([.. Point.Select((y, a) => a == axis ? y + turns : y)], Regulator) { CostRate = CostRate };

    /// <summary>The largest difference in any state.</summary>
    public double Distance(ReadOnlySpan<double> state, int states)
    {
        double distance = 0;
        for (int a = 0; a < states; a++)
            distance = Math.Max(distance, Math.Abs(state[a] - Point[a]));
        return distance;
    }

    /// <summary>
    /// The cost at the end of a path, with its gradient and Hessian: ψ, or over an infinite horizon the regulator's value.
    /// </summary>
    public void TerminalCost(ScaledModel model, ReadOnlySpan<double> state, Span<double> jet)
    {
        int n = model.States;
        if (!model.IsInfinite)
        {
            model.Terminal(in state[0], ref jet[0]);
            return;
        }

        _hessian.CopyTo(jet[(1 + n)..]);
        jet[0] = 0;
        for (int a = 0; a < n; a++)
        {
            double slope = 0;
            for (int b = 0; b < n; b++)
                slope += _hessian![a * n + b] * (state[b] - Point[b]);
            jet[1 + a] = slope;
            jet[0] += slope * (state[a] - Point[a]) / 2;
        }
    }
}
