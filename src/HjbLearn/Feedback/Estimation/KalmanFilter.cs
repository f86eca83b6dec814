using static HjbLearn.Programs.Building.Real;

namespace HjbLearn.Feedback.Estimation;

/// <summary>Writes one sample of an extended Kalman filter, from the model's own derivatives.</summary>
/// <remarks>
/// It keeps a square root S of its covariance, in half-widths of the domain. SSᵀ cannot lose its sign to round-off, and S needs
/// half the digits, so floats will do.
/// <code>
/// 1. Predict across the last sample, under the controls that acted. S goes along with the Jacobian.
/// 2. Add the noise Q: Gram and Schmidt's process makes [S, √Q] square again.
/// 3. Take in each reading that is a number, by Potter's update (Battin, 1964).
/// 4. Bring the parameters into their range, and the angles on to their turn.
/// </code>
/// Its memory begins as <see cref="FilteredController"/> says, and then has the controls on their way, and S.
/// </remarks>
internal sealed class KalmanFilter
{
    /// <summary>The error of a sample's prediction, beside its move. It is far below any real plant's noise.</summary>
    private const double PredictionError = 1e-4;

    /// <summary>
    /// Unless its noise is stated, a state gains so many half-widths in a sample, so that the filter keeps listening.
    /// </summary>
    private const double UsualNoise = 1e-3;

    /// <summary>The first estimate is as uncertain as a point that may lie anywhere in the domain.</summary>
    private static readonly double FirstDeviation = 1 / Math.Sqrt(3);

    private readonly Code _code = new("estimate", "One sample of the Kalman filter.");
    private readonly Plant _plant;
    private readonly Sensing _sensing;
    private readonly int[] _axes;
    private readonly int _n, _m, _k;
    private readonly double _delay;
    private readonly Cells _given, _memory, _point, _sent, _root;

    private KalmanFilter(Plant plant)
    {
        (_plant, _sensing, _axes) = (plant, plant.Sensing!, plant.Sensing!.Axes(plant));
        (_n, _m, _k, _delay) = (plant.DynamicStates, plant.Controls, _axes.Length, ControllerMemory.Delay(plant));
        (int own, int sent) = (FilteredController.Shared(plant), (1 + (int)Math.Ceiling(_delay)) * _m);
        (_given, _memory) = (_code.Input("y", FilteredController.Inputs(plant)), _code.Output("memory", own + sent + _k * _k));
        (_point, _sent, _root) = (_memory[..plant.StepInputs], _memory.Slice(own, sent), _memory[(own + sent)..]);
    }

    public static Procedure For(Plant plant) => new KalmanFilter(plant).Write();

    private Procedure Write()
    {
        (Cells last, Cells given) = (_memory.Slice(_plant.StepInputs, _m), _given[_sensing.Count..]);
        (int phase, int p) = (FilteredController.Shared(_plant) - 1, _plant.Parameters);
        Truth isRunning = _memory[phase] > 0;
        using (_code.If(!isRunning))
        {
            _root.Set(_ => 0);
            foreach (Whole i in _code.Range(_k))
                _root[i * (_k + 1)] = FirstDeviation;
            foreach (Whole i in _code.Range(_sent.Length / _m))
                _sent.Row(i, _m).Set(j => last[j]);
            _point[_n..].Set(i => given[i]);
        }

        using (_code.If(isRunning))
        {
            foreach (Whole back in _code.Range(_sent.Length - _m))
                _sent[_sent.Length - 1 - back] = _sent[_sent.Length - 1 - _m - back];
            _sent[.._m].Set(j => last[j]);
            Predict();
            AddNoise();
        }

        _memory[phase] = 1;
        foreach (int axis in Enumerable.Range(_n, p).Except(_axes))
            _point[axis] = given[axis - _n];
        Correct();
        foreach (Whole k in _code.Loop(1, p > 0 ? _plant.Preview : 0))
        {
            for (int i = 0; i < p; i++)
                _point[_n + k * p + i] = _axes.Contains(_n + i) ? _point[_n + i] : given[k * p + i];
        }

        return _code.Build();
    }

    /// <summary>
    /// Step 1. A delay that is no whole number of samples has two controls act. A step that is not finite is left out.
    /// </summary>
    private void Predict()
    {
        Scheme? scheme = PlanSchemes.For(_plant, PredictionError);
        (Cells at, Cells moved) = (_code.Array("at", _plant.States + _m), _code.Array("moved", _n * _k));
        at[.._plant.States].Set(a => _point[a]);
        (double Share, int Sent)[] parts = [(_delay % 1, (int)_delay + 1), (1 - _delay % 1, (int)_delay)];
        foreach ((double share, int sent) in parts.Where(part => part.Share > 0))
        {
            (double hold, int segments) = (share * _plant.SampleTime!.Value, scheme?.Segments ?? 1);
            Formula segment = Segment(StageModel.Segment(_plant, scheme, hold), hold / segments);
            at[_plant.States..].Set(j => _sent[sent * _m + j]);
            foreach (Whole _ in _code.Loop(0, segments))
            {
                Cells next = _code.Result("next", segment, at), slopes = next[_plant.States..];
                foreach (Whole i in _code.Range(_n))
                    moved.Row(i, _k).Set(j => _code.Sum(_k, l => slopes[i * _k + l] * _root[l * _k + j]));
                using (_code.If((_code.Sum(_n, a => 0 * next[a]) + _code.Dot(moved, moved)).IsFinite))
                {
                    at[.._plant.States].Set(a => next[a]);
                    _root[..moved.Length].Set(i => moved[i]);
                }
            }
        }

        _point[.._n].Set(a => at[a]);
    }

    /// <summary>
    /// From a point and its control to the next point, and the slopes of its state. Any time is that of the middle.
    /// </summary>
    private Formula Segment(Tape step, double length)
    {
        var g = new ExprGraph();
        int[] point = g.Inputs(0, _plant.States + _m);
        int[] Later(double by) =>
            [.. point.Select((entry, a) => _plant.HasClock && a == _plant.States - 1 ? g.Add(entry, g.Constant(by)) : entry)];
        int[] next = g.Inline(step, Later(_plant.IsDiscrete ? 0 : length / 2))[.._n];
        int[] slopes = Slopes(g, next, [.. Enumerable.Range(0, _n).Select(_plant.Domain.HalfWidth)]);
        return new(
            "filter_step", "Where a control leads, and how that depends on the estimate.",
            g.ToTape(point.Length, [.. next, .. Later(length)[_n.._plant.States], .. slopes]));
    }

    /// <summary>Step 2.</summary>
    private void AddNoise()
    {
        double root = Math.Sqrt(_plant.SampleTime!.Value);
        double[] stated = [.. _sensing.ProcessNoise ?? new double[_n], .. _sensing.Estimated.Select(each => each.Drift)];
        Cells rows = _code.Array("rows", 2 * _k * _k);
        rows.Set(_ => 0);
        foreach (Whole i in _code.Range(_k))
            rows.From(i * 2 * _k, _k).Set(j => _root[i * _k + j]);
        foreach ((int i, int axis) in _axes.Index())
        {
            rows[i * (2 * _k + 1) + _k] =
                i < _n && _sensing.ProcessNoise is null ? UsualNoise : root * stated[i] / _plant.Domain.HalfWidth(axis);
        }

        _root.Set(_ => 0);
        foreach (Whole i in _code.Loop(0, _k))
        {
            Cells row = rows.Row(i, 2 * _k);
            Real length = _root[i * (_k + 1)] = Sqrt(_code.Dot(row, row)), inverse = Choose(length > 0, 1 / length, 0);
            row.Set(l => inverse * row[l]);
            foreach (Whole j in _code.Loop(i + 1, _k))
            {
                Cells other = rows.Row(j, 2 * _k);
                Real along = _root[j * _k + i] = _code.Dot(other, row);
                other.Set(l => other[l] - along * row[l]);
            }
        }
    }

    /// <summary>Steps 3 and 4, in units of each reading's noise. All are linearised at the prediction.</summary>
    private void Correct()
    {
        (var g, int all, int count) = (new ExprGraph(), _plant.States, _sensing.Count);
        int[] expected = g.Inline(_sensing.Readings, g.Inputs(0, all));
        int Surprise(int reading, int j) => g.Scale(
            1 / _sensing.Noise[j],
            AngleChecks.Wrapped(g, g.Subtract(g.Input(all + j), reading), AngleChecks.Turn(_plant, g, reading)));
        var read = new Formula(
            "filter_readings", "How far each reading is from what was expected, and its slopes.",
            g.ToTape(all + count, [.. expected.Select(Surprise), .. Slopes(g, expected, _sensing.Noise)]), [all, count]);

        Cells found = _code.Result("found", read, _point[..all], _given[..count]);
        (Cells change, Cells seen) = (_code.Array("change", new double[_k]), _code.Array("seen", _k));
        foreach (Whole j in _code.Loop(0, count))
        {
            Cells slope = found[count..].Row(j, _k);
            seen.Set(l => _code.Sum(_k, i => _root[i * _k + l] * slope[i]));
            (Real surprise, Real share) = (found[j] - _code.Dot(slope, change), 1 / (1 + _code.Dot(seen, seen)));
            using (_code.If(surprise.IsFinite & share > 0))
            {
                Real shrinkage = 1 / (1 + Sqrt(share));
                foreach (Whole i in _code.Range(_k))
                {
                    Cells row = _root.Row(i, _k);
                    Real gain = share * _code.Dot(row, seen);
                    change[i] += gain * surprise;
                    row.Set(l => row[l] - shrinkage * gain * seen[l]);
                }
            }
        }

        foreach ((int i, int a) in _axes.Index())
        {
            Real x = _point[a] + _plant.Domain.HalfWidth(a) * change[i];
            _point[a] = a >= _n ? Clamp(x, _plant.Domain.Lower[a], _plant.Domain.Upper[a])
                : _plant.Angles.Contains(a) ? x - Math.Tau * Floor((x - _plant.Domain.Centre(a)) / Math.Tau + 0.5)
                : x;
        }
    }

    /// <summary>Those of some functions over their units, along a half-width of each estimated entry.</summary>
    private int[] Slopes(ExprGraph g, int[] functions, double[] units) =>
        [.. Derivatives.DenseJacobian(g, functions, _plant.States).Chunk(_plant.States)
            .SelectMany((row, i) => _axes.Select(a => g.Scale(_plant.Domain.HalfWidth(a) / units[i], row[a])))];
}
