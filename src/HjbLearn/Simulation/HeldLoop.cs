using System.Runtime.InteropServices;

namespace HjbLearn.Simulation;

/// <summary>
/// A loop that reads the state at every multiple of the sample time, and holds each control from its arrival until the next
/// one's. Only the knots are kept, where the state is read, a control arrives or a parameter jumps. A state between two is
/// integrated again when it is asked for, so a hold costs a few numbers of memory.
/// </summary>
internal sealed class HeldLoop : ClosedLoop
{
    /// <summary>The knots of a run may hold this many numbers: 4 GB.</summary>
    private const double MaxNumbers = 5e8;

    /// <summary>A stiff plant needs some tens of steps after each change of its control.</summary>
    private const int StepsInHold = 100;

    private const int MaxLandmarks = 500;

    /// <summary>
    /// A hold that only stands for a continuous control lasts at most one over the first number of the time to a terminal
    /// constraint, whose gains grow as that runs out. The second number of such holds leave a few ten-thousandths of it.
    /// </summary>
    private const int Approach = 50, ApproachHolds = 400;

    /// <summary>The first sample after those comes this share of a hold late, when the law has seen its deadline pass.</summary>
    private const double Past = 0.05;

    private readonly List<double> _times = [0], _states, _controls = [];
    private readonly Queue<double[]> _onTheWay = new();
    private readonly double[] _low, _high;
    private readonly double _sampleTime;

    /// <summary>When such a constraint is due; infinite where the holds are all alike.</summary>
    private readonly double _due;

    private readonly RadauStep _step;
    private long _read, _arrived, _stepsLeft = MaxSteps;
    private double _end, _firstStep;
    private Violation _violation;

    /// <summary>The cost of the last move, which is paid once its control has acted.</summary>
    private double _owed;

    public HeldLoop(LoopSetup setup, ReadOnlySpan<double> start, double tolerance, CancellationToken cancellationToken)
        : base(setup, start, tolerance, cancellationToken)
    {
        (_sampleTime, _states, _low, _high) = (setup.SampleTime!.Value, [.. ScaledEnd], [.. ScaledEnd], [.. ScaledEnd]);
        _due = setup.Law.Problem is { SampleTime: null, Plant.Ends: not null } job && _sampleTime == setup.Law.Hold
            ? job.Horizon - setup.Schedule!.At(0)[^1]
            : double.PositiveInfinity;
        _step = new RadauStep(Flow.Scheme, start.Length, Rates);
        Model.Begin(ScaledEnd);
        Sample();
        _firstStep = FirstStep(Rates, 0, _sampleTime);
    }

    public override IReadOnlyList<double> Times => _times;

    /// <summary>Null where the law keeps nothing.</summary>
    public FeedbackController? Controller => Model.Controller;

    /// <summary>Those of its filter, one for each sample; empty where it has none.</summary>
    public IReadOnlyList<double[]> Estimates => Model.Sensors?.Estimates ?? [];

    public override double[] Control(double time) => [.. ControlAfter(Knot(time + Blur(time)))];

    /// <summary>That of the last sample; null where it has no filter.</summary>
    public double[]? Estimate(double time) =>
        Estimates.Count == 0 ? null : [.. Estimates[Math.Min((int)((time + Blur(time)) / _sampleTime), Estimates.Count - 1)]];

    public override Violation Violation() => _violation;

    protected override IntegrationEnd Advance(double until)
    {
        double holds = until / _sampleTime;
        if (holds * (Setup.Delay > 0 ? 2 : 1) * (1 + ScaledEnd.Length + Plant.Controls) > MaxNumbers)
        {
            throw new InvalidOperationException(
                $"A run of {Show.Number(until)} has {Show.Number(holds)} holds of {Show.Number(_sampleTime)}, which are too " +
                "many to record. Shorten the run, or use a longer sample time.");
        }

        var jumps = new Queue<double>(Plant.Parameters > 0 ? Setup.Schedule!.Jumps(Time, until) : []);
        Func<double[], bool> hasEscaped = HasEscaped;
        while (Time < until)
        {
            while (jumps.TryPeek(out double jump) && IsDue(jump))
                jumps.Dequeue();
            _end = Math.Min(When(_read), When(_arrived) + Setup.Delay);
            _end = Math.Min(_end, jumps.TryPeek(out double next) ? next : until);
            _end = _end > until - Blur(until) ? until : _end;

            Flow.Restart();
            Flow.Pay(_owed);
            _owed = 0;
            if (Plant.IsDiscrete)
            {
                if (Jump(until) is { } end)
                    return end;
                continue;
            }

            IntegrationEnd stop = Integrator.Advance(Flow, _step, _end - Time, _firstStep, hasEscaped);
            int steps = Flow.Times.Count - 1;
            if (steps > 0)
            {
                _firstStep = steps == 1 ? Math.Max(_firstStep, 2 * Flow.Times[1]) : 1.5 * Flow.Times[1];
                Flow.Widen(_low, _high);
                foreach (double since in Plant.Limits is null ? [] : Flow.StageTimes())
                    _violation = _violation.Max(Model.Excess(LoopModel.Inside(Time + since, Time, _end), Flow.State(since)));
                AddKnot(stop == IntegrationEnd.Completed ? _end : Time + Flow.Times[^1]);
            }

            _stepsLeft += StepsInHold - steps;
            if (stop != IntegrationEnd.Completed || _stepsLeft < 0)
                return stop == IntegrationEnd.Completed ? IntegrationEnd.OutOfSteps : stop;
        }

        return IntegrationEnd.Completed;
    }

    protected override double[] ScaledState(double time)
    {
        int k = Knot(Plant.IsDiscrete ? time + Blur(time) : time), n = _low.Length;
        double[] state = [.. CollectionsMarshal.AsSpan(_states).Slice(k * n, n)];
        if (time == _times[k] || k == _times.Count - 1 || Plant.IsDiscrete)
            return state;

        var model = new LoopModel(Setup);
        ControlAfter(k).CopyTo(model.Applied);
        var flow = new Flow(Flow.Scheme, state);
        Integrator.Advance(
            flow,
            (since, y, rates) => model.Rates(LoopModel.Inside(_times[k] + since, _times[k], _times[k + 1]), y, rates),
            time - _times[k],
            _firstStep,
            _ => false);
        return flow.States[^1];
    }

    protected override IEnumerable<double> Landmarks()
    {
        // The gaps grow by a constant factor, since most happens early.
        double growth = Math.Pow(_times.Count, 1.0 / MaxLandmarks);
        for (int k = 0; k < _times.Count - 1; k = Math.Max(k + 1, (int)(k * growth)))
            yield return _times[k];
    }

    protected override void Widen(double[] low, double[] high)
    {
        _low.CopyTo(low, 0);
        _high.CopyTo(high, 0);
    }

    /// <summary>
    /// One step of a discrete plant, whose rates are its change and the step's cost. Its limits hold at its samples. Returns how
    /// the run ends; null if it goes on.
    /// </summary>
    private IntegrationEnd? Jump(double until)
    {
        (double next, double[] change) = (When(_read), new double[ScaledEnd.Length + 1]);
        Model.Rates(Time + Blur(Time), ScaledEnd, change);
        if (Plant.Limits is not null)
            _violation = _violation.Max(Model.Excess(Time + Blur(Time), ScaledEnd));
        if (!change.All(double.IsFinite) || HasEscaped(ScaledEnd))
            return IntegrationEnd.Stopped;
        bool arrives = next <= until + Blur(until);
        if (arrives)
            Flow.Append(_sampleTime, change.AsSpan(..^1), change[^1]);
        for (int a = 0; a < _low.Length; a++)
            (_low[a], _high[a]) = (Math.Min(_low[a], ScaledEnd[a]), Math.Max(_high[a], ScaledEnd[a]));
        AddKnot(next < until - Blur(until) ? next : until);
        return null;
    }

    /// <summary>The noise of a whole sample comes at its end.</summary>
    private void AddKnot(double time)
    {
        _times.Add(time);
        if (IsDue(When(_read)))
            Model.Sensors?.Shake(ScaledEnd);
        _states.AddRange(ScaledEnd);
        Sample();
    }

    /// <summary>
    /// At a knot: reads the state if that is due, applies what has arrived, and records the control from here on.
    /// </summary>
    private void Sample()
    {
        if (IsDue(When(_read)))
        {
            // A step of the parameters at this very sample is seen, on whichever side of it rounding has put the sample.
            var control = new double[Plant.Controls];
            Model.Control(Time + Blur(Time), ScaledEnd, control);
            _onTheWay.Enqueue(control);
            _read++;
        }

        for (; _onTheWay.Count > 0 && IsDue(When(_arrived) + Setup.Delay); _arrived++)
        {
            _owed += Math.Exp(-Plant.Discount * Time) * Plant.Stepping?.CostOfMove(Model.Applied, _onTheWay.Peek()) ?? 0;
            _onTheWay.Dequeue().CopyTo(Model.Applied);
        }

        _controls.AddRange(Model.Applied);
    }

    /// <summary>The time at which a sample is read.</summary>
    private double When(long sample)
    {
        double even = Math.Max(0, Math.Floor(_due / _sampleTime) - Approach), later = sample - even;
        return later <= 0 || _due <= 0 ? sample * _sampleTime
            : later <= ApproachHolds ? _due - (_due - even * _sampleTime) * Math.Exp(-later / Approach)
            : _due + (later - ApproachHolds - 1 + Past) * _sampleTime;
    }

    private void Rates(double since, ReadOnlySpan<double> state, Span<double> rates) =>
        Model.Rates(LoopModel.Inside(Time + since, Time, _end), state, rates);

    private ReadOnlySpan<double> ControlAfter(int knot) =>
        CollectionsMarshal.AsSpan(_controls).Slice(knot * Plant.Controls, Plant.Controls);

    private bool IsDue(double time) => time <= Time + Blur(Time);

    private double Blur(double time) => SameTime * (time + _sampleTime);

    /// <summary>The last knot that is not after a time.</summary>
    private int Knot(double time) => _times.BinarySearch(time) is var found && found >= 0 ? found : ~found - 1;
}
