namespace HjbLearn.Labelling.Sampled;

/// <summary>
/// The discrete Riccati sweep of a sampled trajectory, with the second derivatives of its dynamics. For one thread.
/// </summary>
/// <remarks>
/// Within a hold the control is one more state, so each segment takes the cost to go back by the chain rule. At a sample the
/// control is chosen, which leaves the Schur complement. At a minimum the result is V's exact gradient and Hessian.
/// </remarks>
internal sealed class SampledSweep(SampledModel model, int stages)
{
    private readonly int _all = model.Plant.States, _n = model.Plant.DynamicStates, _m = model.Plant.Controls;
    private readonly double[] _inputs = new double[model.Plant.States + model.Plant.Controls + model.Outputs];
    private double[] _slopes = [], _bent = [];

    /// <summary>For each stage and control, its change: a factor of each state's change, and then a constant.</summary>
    public double[] Gains { get; } = new double[stages * model.Plant.Controls * (model.Plant.States + 1)];

    /// <summary>That of the cost to go, in the state and then the control.</summary>
    public double[] Gradient { get; private set; } = [];

    /// <summary>The same, by rows.</summary>
    public double[] Hessian { get; private set; } = [];

    private int Size => _all + _m;

    /// <summary>What a whole step is foretold to gain; null where the cost is not convex in some control.</summary>
    /// <param name="path">The trajectory.</param>
    /// <param name="terminal">The cost at its end, with its gradient and its Hessian.</param>
    /// <param name="barrier">That of the rows.</param>
    /// <param name="bending">The one whose curvature counts. After μ has fallen, the last one's makes a primal-dual step.</param>
    /// <param name="damping">So many times the controls' usual curvature is added.</param>
    public double? Run(SampledPath path, double[] terminal, ElasticBarrier barrier, ElasticBarrier bending, double damping)
    {
        (Gradient, Hessian) = ([.. terminal[1..(1 + _all)], .. new double[_m]], new double[Size * Size]);
        (_slopes, _bent) = (new double[(model.Outputs + Size) * Size], new double[Size * Size]);
        for (int a = 0; a < _all; a++)
            terminal.AsSpan(1 + _all + a * _all, _all).CopyTo(Hessian.AsSpan(a * Size));
        double gain = 0;
        for (int segment = stages * model.Segments - 1; segment >= 0 && !double.IsNaN(gain); segment--)
        {
            Cross(path.Point(segment), path.Outputs(segment), barrier, bending);
            if (segment % model.Segments == 0)
                gain += Choose(Gains.AsSpan(segment / model.Segments * _m * (_all + 1), _m * (_all + 1)), damping);
        }

        return double.IsFinite(gain) ? gain : null;
    }

    private void Cross(ReadOnlySpan<double> point, ReadOnlySpan<double> outputs, ElasticBarrier barrier, ElasticBarrier bending)
    {
        point.CopyTo(_inputs);
        Span<double> weights = _inputs.AsSpan(Size);
        for (int i = 0; i < weights.Length; i++)
            weights[i] = i < _n ? Gradient[i] : i == _n ? 1 : barrier.Slope(outputs[i]);
        model.Slopes(in _inputs[0], ref _slopes[0]);
        Span<double> Row(double[] matrix, int i) => matrix.AsSpan(i * Size, Size);

        // The parameters and the control pass through unchanged, so their rows of the Jacobian J are the identity's.
        Array.Clear(_bent);
        for (int a = 0; a < Size; a++)
        {
            Row(Hessian, a)[_n..].CopyTo(Row(_bent, a)[_n..]);
            for (int b = 0; b < _n; b++)
                Vectors.AddScaled(Hessian[a * Size + b], Row(_slopes, b), Row(_bent, a));
        }

        _slopes.AsSpan(model.Outputs * Size).CopyTo(Hessian);
        Vectors.AddScaled(1, _bent.AsSpan(_n * Size), Hessian.AsSpan(_n * Size));
        Gradient.AsSpan(0, _n).Clear();
        for (int i = 0; i < weights.Length; i++)
        {
            Vectors.AddScaled(weights[i], Row(_slopes, i), Gradient);
            double curvature = i < _n ? 1 : i == _n ? 0 : bending.Curvature(outputs[i]);
            for (int a = 0; a < Size && curvature > 0; a++)
                Vectors.AddScaled(curvature * _slopes[i * Size + a], Row(i < _n ? _bent : _slopes, i), Row(Hessian, a));
        }
    }

    /// <summary>
    /// Eliminates the controls, the last first, and returns what that gains; NaN where a pivot is not positive.
    /// </summary>
    private double Choose(Span<double> gains, double damping)
    {
        double gain = 0;
        for (int k = Size - 1; k >= _all; k--)
        {
            double pivot = Hessian[k * Size + k] += damping * model.Plant.ControlWeight(k - _all) * model.Plant.SampleTime!.Value;
            gain += pivot > 0 ? Gradient[k] * Gradient[k] / (2 * pivot) : double.NaN;
            for (int a = 0; a < k; a++)
            {
                Gradient[a] -= Hessian[k * Size + a] / pivot * Gradient[k];
                for (int b = 0; b <= a; b++)
                    Hessian[b * Size + a] = Hessian[a * Size + b] -= Hessian[k * Size + a] / pivot * Hessian[k * Size + b];
            }
        }

        for (int k = _all; k < Size; k++)
        {
            Span<double> own = gains.Slice((k - _all) * (_all + 1), _all + 1);
            Hessian.AsSpan(k * Size, _all).CopyTo(own);
            own[_all] = Gradient[k];
            for (int j = _all; j < k; j++)
                Vectors.AddScaled(Hessian[k * Size + j], gains.Slice((j - _all) * (_all + 1), _all + 1), own);
            Vectors.Scale(-1 / Hessian[k * Size + k], own);
        }

        for (int a = 0; a < Size; a++)
            Hessian.AsSpan(a * Size, Size)[(a < _all ? _all : 0)..].Clear();
        Gradient.AsSpan(_all).Clear();
        return gain;
    }
}
