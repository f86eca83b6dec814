namespace HjbLearn.Pontryagin.Newton;

/// <summary>The jump of the cost to go's derivatives where a trajectory crosses a kink of Abs, Min or Max.</summary>
/// <remarks>
/// The mesh switches branch at a node, but the plant does so where the switching function σ is 0, a time -σ/σ̇ later. In between,
/// the two Hamiltonians differ by κσ, so the true cost is greater by -κσ²/(2σ̇). Its second derivative is the delta function that
/// the kink puts into the Riccati equation; its first lets Newton's method see the switching time move.
/// </remarks>
internal sealed class KinkCrossing(ScaledModel model)
{
    private readonly double[] _point = new double[model.PointLength];
    private readonly double[] _before = new double[2 * model.States + model.KinkCount * (1 + model.States)];
    private readonly double[] _after = new double[2 * model.States + model.KinkCount * (1 + model.States)];

    public void Apply(MeshPath path, int node, in Sweep sweep)
    {
        int n = model.States, kinks = model.KinkCount;
        path.Stage(node, -1).CopyTo(_point);
        ReadOnlySpan<double> next = path.Modes(node)[..kinks];
        Span<double> modes = _point.AsSpan(model.KinkModes, kinks);
        for (int a = 0; a < n && !modes.SequenceEqual(next); a++)
            _point[model.Costate + a] = path.AtLeftNode(node, model.Costate + a);
        for (int kink = 0; kink < kinks; kink++)
        {
            if (modes[kink] == next[kink])
                continue;
            model.Crossing!(in _point[0], ref _before[0]);
            modes[kink] = next[kink];
            model.Crossing(in _point[0], ref _after[0]);

            ReadOnlySpan<double> normal = _before.AsSpan(2 * n + kinks + kink * n, n);
            double jump = 0, norm = 0, speed = 0;
            for (int a = 0; a < n; a++)
            {
                jump += (_before[a] - _after[a]) * normal[a];
                norm += normal[a] * normal[a];
                speed += normal[a] * (_before[n + a] + _after[n + a]) / 2;
            }

            sweep.AddSwitch(node, jump == 0 ? 0 : -jump / (norm * speed), _before[2 * n + kink], normal);
        }
    }
}
