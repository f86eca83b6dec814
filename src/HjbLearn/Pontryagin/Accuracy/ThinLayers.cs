namespace HjbLearn.Pontryagin.Accuracy;

internal enum LayerFinding
{
    None,

    /// <summary>A finer mesh may resolve it.</summary>
    Unresolved,

    /// <summary>
    /// It is still there in a step that rounding hardly allows to shrink, so the model is not smooth on the path.
    /// </summary>
    Singular,
}

/// <summary>
/// Finds where a path steps over a thin layer of the model: a sharp sigmoid, a narrow bump, or a root or pole that it touches or
/// nearly does. Both orders of the error estimate can miss one alike, and with it a large part of the Hessian.
/// </summary>
/// <remarks>
/// A <see cref="Layer"/> is suspected where the size of its function has a minimum among the path's points, and more than
/// doubles towards a neighbour. One of finite width is then always resolved. A singular point may cancel, as in sin x / x; it is
/// pursued only while the Hamiltonian and its slope change between the two points by more than their derivatives there explain.
/// </remarks>
internal sealed class ThinLayers(ScaledModel model)
{
    /// <summary>The split of an interval that holds a layer.</summary>
    private const double Split = 4;

    /// <summary>The shortest step, as a share of its time, that still leaves a few digits to what changes over it.</summary>
    private const double ShortestStep = 1e-10;

    private readonly Workspace _functions = new();
    private readonly double[] _point = new double[model.PointLength], _jet = new double[model.JetLength];
    private readonly double[] _move = new double[model.States], _slope = new double[model.States];
    private readonly double[] _pointSlope = new double[model.Costate];

    /// <summary>Writes a split for each interval, 0 where it holds no layer, and tells the worst that it found.</summary>
    public LayerFinding Find(MeshPath path, Label label, Span<double> splits)
    {
        splits.Clear();
        int count = model.LayerWidths.Length, last = path.StageCount;
        Span<double> functions = _functions.Take(count * (last + 1));

        // The start has no control of its own, so it takes the first stage's.
        path.Start.CopyTo(_point);
        path.Point(1)[model.States..model.Costate].CopyTo(_point.AsSpan(model.States));
        for (int i = 0; i <= last && count > 0; i++)
            model.Layers!(in i == 0 ? ref _point[0] : ref path.Point(i)[0], ref functions[i * count]);
        for (int layer = 0; layer < count; layer++)
        {
            double width = model.LayerWidths[layer];
            for (int i = 0; i <= last; i++)
            {
                double here = functions[i * count + layer], size = Math.Abs(here);
                double before = functions[Math.Max(i - 1, 0) * count + layer];
                double after = functions[Math.Min(i + 1, last) * count + layer];
                if (size > Math.Min(Math.Abs(before), Math.Abs(after))
                    || !(Math.Max(Math.Abs(before - here), Math.Abs(after - here)) > width + size))
                {
                    continue;
                }

                for (int end = Math.Max(i, 1); end <= Math.Min(i + 1, last); end++)
                {
                    int k = (end - 1) / path.Scheme.Stages;
                    if (width == 0 && !(Unexplained(path, end, label) > 1))
                        continue;
                    if (path.Step(k) < ShortestStep * path.Times[k])
                        return LayerFinding.Singular;
                    splits[k] = Split;
                }
            }
        }

        return splits.Contains(Split) ? LayerFinding.Unresolved : LayerFinding.None;
    }

    /// <summary>
    /// What is hidden between a point and the one before, as a multiple of the error allowed. A jump J in H that is crossed at
    /// the speed v adds J/v to the gradient, and a jump in its slope does so to the Hessian.
    /// </summary>
    private double Unexplained(MeshPath path, int end, Label label)
    {
        int n = model.States;
        for (int a = 0; a < n; a++)
            (_move[a], _slope[a]) = (path.Point(end)[a] - path.Point(end - 1)[a], 0);

        // The trapezoidal rule, with the later point's control and costate at both.
        double value = 0;
        path.Point(end).CopyTo(_point);
        foreach (int sign in (ReadOnlySpan<int>)[1, -1])
        {
            ReadOnlySpan<double> costate = _point.AsSpan(model.Costate, n), slope = _pointSlope.AsSpan(0, n);
            model.Jet(in _point[0], ref _jet[0]);
            model.Slope(_point, _jet, _pointSlope);
            value += sign * (_jet[n] + Vectors.Dot(costate, _jet.AsSpan(0, n))) - Vectors.Dot(_move, slope) / 2;
            Vectors.AddScaled(sign, slope, _slope);
            foreach ((int row, int column, int index) in model.Hyy)
                _slope[row] -= _jet[index] * _move[column] / 2;
            path.Point(end - 1)[..n].CopyTo(_point);
            path.Point(Math.Max(end - 1, 1)).Slice(model.KinkModes, model.KinkCount).CopyTo(_point.AsSpan(model.KinkModes));
        }

        // The sweep itself puts in the jump of the slope where a mode changes.
        (int k, int i) = Math.DivRem(end - 1, path.Scheme.Stages);
        bool switches = i == 0 && k > 0 && !path.Modes(k)[..model.KinkCount].SequenceEqual(path.Modes(k - 1)[..model.KinkCount]);
        double time = path.StageTime(k, i) - (i > 0 ? path.StageTime(k, i - 1) : path.Times[k]), move = Vectors.Norm(_move);
        double hidden = Math.Max(Math.Abs(value) / label.GradientError, switches ? 0 : Vectors.Norm(_slope) / label.HessianError);
        return move > MeshPath.Noise ? hidden * time / move : 0;
    }
}
