namespace HjbLearn.Simulation;

/// <summary>Evaluates a loop's law and its plant at states in the plant's units. For one thread.</summary>
internal sealed class LoopModel(LoopSetup setup)
{
    /// <summary>The parameters are read this far inside a stretch, beside its end time, so never across a jump.</summary>
    private const double Inset = 1e-12;

    private readonly Plant _plant = setup.Plant;
    private readonly double[] _point = new double[setup.Law.Problem.Plant.States];
    private readonly double[] _inputs = new double[setup.Plant.States + setup.Plant.Controls];
    private readonly double[] _outputs = new double[setup.Plant.States + 1];
    private readonly double[] _given = new double[setup.Law.Problem.Plant.StepInputs];
    private double[] _points = [], _controls = [];

    /// <summary>Null until <see cref="Begin"/>, and for a law that keeps nothing.</summary>
    public FeedbackController? Controller { get; private set; }

    /// <summary>Null until then, and where the controller is given the state.</summary>
    public Sensors? Sensors { get; private set; }

    /// <summary>The control that <see cref="Rates"/> applies.</summary>
    public Span<double> Applied => _inputs.AsSpan(_plant.States);

    /// <summary>The time at which to read the parameters, in a stretch between two jumps.</summary>
    public static double Inside(double time, double from, double to)
    {
        double inset = Math.Min(Inset * to, (to - from) / 2);
        return Math.Max(from + inset, Math.Min(time, to - inset));
    }

    /// <summary>The law's control, within the plant's bounds. NaN where it has none.</summary>
    public void Control(double time, ReadOnlySpan<double> state, Span<double> control)
    {
        Fill(_point, time, state);
        if (Sensors is not null)
            Fill(_inputs.AsSpan(0, _plant.States), time, state);
        if (Controller?.TryStep(Sensors?.Read(WithPreview(time), _inputs.AsSpan(0, _plant.States)) ?? WithPreview(time), control)
            ?? setup.Law.TryControl(_point, control))
        {
            Saturate(control);
        }
        else
        {
            control.Fill(double.NaN);
        }

        Sensors?.Estimates.Add([.. Controller!.Estimate]);
    }

    /// <summary>What is applied until the first control arrives: the law's trim, unless another was given.</summary>
    public double[] Idle(ReadOnlySpan<double> start)
    {
        Fill(_point, 0, start);
        return setup.InitialControl ?? _plant.Clip(setup.Law.Problem.Plant.TrimAt(_point));
    }

    /// <summary>Applies that, and has a controller take the samples from here on.</summary>
    public void Begin(ReadOnlySpan<double> start)
    {
        Idle(start).CopyTo(Applied);
        Sensors = setup is { Disturbances: not null, Law.Problem.Plant.Sensing: not null } ? new(setup) : null;
        Controller = setup.Law.Step is null && Sensors is null ? null : new(setup.Law, senses: Sensors is not null);
        if (setup.Resets)
            Controller?.Reset(_point.AsSpan(0, start.Length), Applied);
        else
            Controller?.Forget(Applied);
    }

    public void Rates(double time, ReadOnlySpan<double> state, Span<double> rates)
    {
        Fill(_inputs.AsSpan(0, _plant.States), time, state);
        _plant.Rates(in _inputs[0], ref _outputs[0]);
        for (int i = 0; i < state.Length; i++)
            rates[i] = _outputs[i] / _plant.Units[i];
        rates[state.Length] = _plant.WeightAfter(time) * _outputs[^1];
    }

    /// <summary>
    /// The rates under the law, at several states in a row. A large law takes hardly longer for them than for one.
    /// </summary>
    public void ClosedRates(ReadOnlySpan<double> times, ReadOnlySpan<double> states, Span<double> rates)
    {
        int count = times.Length, n = states.Length / count, m = Applied.Length;
        if (_controls.Length != count * m)
            (_points, _controls) = (new double[count * _point.Length], new double[count * m]);
        for (int i = 0; i < count; i++)
            Fill(_points.AsSpan(i * _point.Length, _point.Length), times[i], states.Slice(i * n, n));
        _controls.AsSpan(setup.Law.TryControls(_points, _controls) * m).Fill(double.NaN);
        for (int i = 0; i < count; i++)
        {
            _controls.AsSpan(i * m, m).CopyTo(Applied);
            Saturate(Applied);
            Rates(times[i], states.Slice(i * n, n), rates.Slice(i * (n + 1), n + 1));
        }
    }

    /// <summary>The worst of the plant's limits, at a state and under the applied control.</summary>
    public (double Size, int Limit) Excess(double time, ReadOnlySpan<double> state)
    {
        Fill(_inputs.AsSpan(0, _plant.States), time, state);
        return _plant.Limits!.Worst(_inputs);
    }

    /// <summary>Whether every limit of the law is a number at a state. The law cannot steer by one that is not.</summary>
    public bool SeesLimits(double time, ReadOnlySpan<double> state)
    {
        Plant own = setup.Law.Problem.Plant;
        Fill(_point, time, state);
        return !own.Limits!.Scaled.Evaluate([.. _point, .. own.Trim]).Any(double.IsNaN);
    }

    /// <summary>The point that was filled last, and then the parameters of the samples that the law sees ahead.</summary>
    private double[] WithPreview(double time)
    {
        Plant own = setup.Law.Problem.Plant;
        _point.CopyTo(_given, 0);
        for (int k = 1; k < own.Preview; k++)
            setup.Schedule!.At(time + k * own.SampleTime!.Value).CopyTo(_given, own.DynamicStates + k * own.Parameters);
        return _given;
    }

    private void Saturate(Span<double> control)
    {
        for (int j = 0; j < control.Length; j++)
            control[j] = Math.Clamp(control[j], _plant.Lower[j], _plant.Upper[j]);
    }

    private void Fill(Span<double> point, double time, ReadOnlySpan<double> state)
    {
        for (int i = 0; i < state.Length; i++)
            point[i] = state[i] * _plant.Units[i];
        if (point.Length > state.Length)
            setup.Schedule!.At(time).CopyTo(point[state.Length..]);
    }
}
