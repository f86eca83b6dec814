namespace HjbLearn.Numerics.Integration;

/// <summary>Writes the rates of the states, then the running cost.</summary>
internal delegate void RateFunction(double time, ReadOnlySpan<double> state, Span<double> rates);

/// <summary>The same at several times, with a row for each. It may overwrite the times.</summary>
internal delegate void StageRateFunction(Span<double> times, ReadOnlySpan<double> states, Span<double> rates);

/// <summary>
/// One step of Radau collocation for dy/dt = f(t, y), by simplified Newton iteration with a Jacobian from differences.
/// </summary>
internal sealed unsafe class RadauStep(RadauScheme scheme, int n, RateFunction rate, LoopParts? loop = null)
{
    private const int MaxIterations = 10;

    /// <summary>Steps this alike share a factorisation, as equal ones do that rounding has told apart.</summary>
    private const double SameStep = 1e-6;

    private readonly StepJacobian _jacobian = new(scheme, n, rate, loop);
    private readonly double[] _stages = new double[n * scheme.Stages], _defects = new double[n * scheme.Stages];
    private readonly double[] _times = new double[scheme.Stages];
    private readonly double[] _startRates = new double[n + 1], _stageRates = new double[(n + 1) * scheme.Stages];
    private double[] _start = [];
    private double _time, _factoredStep;
    private bool _jacobianIsFresh, _jacobianServes;

    /// <summary>A faster way to the rates of all stages; null where there is none.</summary>
    public StageRateFunction? AtStages { get; init; }

    /// <summary>Yᵢ - y, by stages.</summary>
    public double[] Rises { get; } = new double[n * scheme.Stages];

    /// <summary>The integral of the running cost over the step.</summary>
    public double Cost { get; private set; }

    /// <summary>
    /// How far the stages, extrapolated back, miss the start. This is the last term of the step's polynomial, of order s, so it
    /// bounds the error between the nodes too, and stiffness does not inflate it.
    /// </summary>
    public double StateError { get; private set; }

    /// <summary>The same for the running cost, times the step.</summary>
    public double CostError { get; private set; }

    /// <summary>Moves to a new start. False where the rates are not finite.</summary>
    public bool StartAt(double time, double[] state)
    {
        (_time, _start, _jacobianIsFresh) = (time, state, false);
        rate(time, state, _startRates);
        return AreFinite(_startRates);
    }

    /// <summary>Moves to the end of the step just taken. That is its last stage, whose rates are known.</summary>
    public void GoOn(double time, double[] state)
    {
        (_time, _start, _jacobianIsFresh) = (time, state, false);
        _stageRates.AsSpan(^(n + 1)).CopyTo(_startRates);
    }

    /// <summary>Tries a step, solving to the given accuracy. False where the iteration does not converge.</summary>
    public bool Try(double h, double accuracy)
    {
        if (_jacobianServes && Iterate(h, accuracy))
            return true;
        if (_jacobianIsFresh)
            return false;
        _jacobian.Update(_time, _start, _startRates);
        (_jacobianIsFresh, _jacobianServes, _factoredStep) = (true, true, 0);
        return Iterate(h, accuracy);
    }

    /// <summary>
    /// What the step just tried is off by if its rates changed before the first stage, as where a control switches. The stages
    /// are then those of a smooth solution, and only the rates at the start show it. The stage matrix damps what is stiff.
    /// </summary>
    public double EarlyError(double h)
    {
        int s = scheme.Stages;
        Array.Clear(_defects);
        for (int a = 0; a < n; a++)
        {
            _defects[a * s] = h * _startRates[a];
            for (int i = 0; i < s; i++)
                _defects[a * s] -= h * scheme.AtStart[i] * _stageRates[i * (n + 1) + a];
        }

        fixed (double* defects = _defects)
            _jacobian.Solve(defects);
        return Vectors.MaxAbs(_defects);
    }

    private static bool AreFinite(double[] values)
    {
        foreach (double value in values)
        {
            if (!double.IsFinite(value))
                return false;
        }

        return true;
    }

    private void EvaluateStages(double h)
    {
        for (int i = 0; i < scheme.Stages; i++)
        {
            _times[i] = _time + h * scheme.Nodes[i];
            for (int a = 0; a < n; a++)
                _stages[i * n + a] = _start[a] + Rises[i * n + a];
            if (AtStages is null)
                rate(_times[i], _stages.AsSpan(i * n, n), _stageRates.AsSpan(i * (n + 1), n + 1));
        }

        AtStages?.Invoke(_times, _stages, _stageRates);
    }

    private bool Factor(double h)
    {
        _factoredStep = _jacobian.Factor(h) ? h : 0;
        return _factoredStep > 0;
    }

    private bool Iterate(double h, double accuracy)
    {
        if (Math.Abs(h - _factoredStep) > SameStep * h && !Factor(h))
            return false;
        int s = scheme.Stages;
        Array.Clear(Rises);
        for (int i = 0; i < s; i++)
            _startRates.CopyTo(_stageRates, i * (n + 1));
        double last = double.PositiveInfinity;
        for (int iteration = 0; iteration < MaxIterations; iteration++)
        {
            double change = Correct(h);
            EvaluateStages(h);
            if (!(change < last) || !AreFinite(_stageRates))
                return false;
            if (iteration == 0 ? change == 0 : change * Math.Min(1, 3 * change / last) <= accuracy)
            {
                _jacobianServes = iteration < MaxIterations / 2 || _jacobianIsFresh;
                Summarise(h);
                return true;
            }

            last = Math.Max(change, accuracy);
        }

        return false;
    }

    private double Correct(double h)
    {
        int s = scheme.Stages;
        for (int a = 0; a < n; a++)
        {
            for (int i = 0; i < s; i++)
            {
                double defect = h * _stageRates[i * (n + 1) + a];
                for (int j = 0; j < s; j++)
                    defect -= scheme.Differentiation[i * s + j] * Rises[j * n + a];
                _defects[a * s + i] = defect;
            }
        }

        fixed (double* defects = _defects)
            _jacobian.Solve(defects);
        double change = 0;
        for (int a = 0, row = 0; a < n; a++)
        {
            for (int i = 0; i < s; i++, row++)
            {
                Rises[i * n + a] += _defects[row];
                change = Math.Max(change, Math.Abs(_defects[row]));
            }
        }

        return change;
    }

    private void Summarise(double h)
    {
        double cost = 0, costGap = _startRates[n];
        for (int i = 0; i < scheme.Stages; i++)
        {
            cost += scheme.Weights[i] * _stageRates[i * (n + 1) + n];
            costGap -= scheme.AtStart[i] * _stageRates[i * (n + 1) + n];
        }

        (Cost, CostError, StateError) = (h * cost, h * Math.Abs(costGap), 0);
        for (int a = 0; a < n; a++)
        {
            double gap = 0;
            for (int i = 0; i < scheme.Stages; i++)
                gap += scheme.AtStart[i] * Rises[i * n + a];
            StateError = Math.Max(StateError, Math.Abs(gap));
        }
    }
}
