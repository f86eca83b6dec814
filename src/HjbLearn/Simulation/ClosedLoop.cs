namespace HjbLearn.Simulation;

/// <summary>A point of a trajectory.</summary>
internal readonly record struct TimedState(double Time, double[] State);

/// <summary>
/// One run of a plant under a law, integrated in units of the domain so that its accuracy does not depend on the user's.
/// </summary>
internal sealed class ClosedLoop
{
    /// <summary>A state this many times farther out than both the domain and the start is not coming back.</summary>
    private const double EscapeRatio = 1e3;

    /// <summary>
    /// Enough for about a thousand periods of an oscillation; a loop that chatters uses them up in a second or so.
    /// </summary>
    private const int MaxSteps = 20_000;

    private readonly FeedbackLaw _law;
    private readonly Plant _plant;
    private readonly double[] _units, _inputs;
    private readonly Integrator _integrator;
    private readonly double _escape;
    private readonly CancellationToken _cancellationToken;

    public ClosedLoop(FeedbackLaw law, ReadOnlySpan<double> start, double tolerance, CancellationToken cancellationToken)
    {
        Plant plant = _plant = law.Problem.Plant;
        (_law, _units, _cancellationToken) = (law, plant.Units, cancellationToken);
        _inputs = new double[plant.States + plant.Controls];

        // A step factors a matrix of (stages × states)², so large plants take more steps of a lower order.
        int stages = plant.States > 30 ? 5 : tolerance < 1e-5 ? 6 : 4;
        Flow = new Flow(RadauScheme.With(stages), plant.Scale(start));
        double floor = 1e-6 * Math.Abs(
            law.ValueFunction.Model.Evaluate(plant.Domain.Upper.AsSpan(), _inputs.AsSpan(0, plant.States)));
        _integrator = new Integrator(
            tolerance, plant.Scale(plant.Equilibrium ?? plant.Domain.CentrePoint()), floor + 1e-300, MaxSteps);
        _escape = EscapeRatio * Math.Max(1, Distance(Flow.States[0]));
    }

    public Flow Flow { get; }

    /// <summary>A cost past which the run counts as diverged.</summary>
    public double CostCeiling { get; init; } = double.PositiveInfinity;

    public SimulationOutcome Outcome { get; private set; }

    public double Time => Flow.Times[^1];

    /// <summary>
    /// The running cost so far plus the terminal cost of the last state; infinite for a loop that did not complete.
    /// </summary>
    public double Cost => Outcome == SimulationOutcome.Completed
        && Flow.Cost + _plant.TerminalCost(State(Time)) is var cost && double.IsFinite(cost)
            ? cost
            : double.PositiveInfinity;

    public double[] State(double time) => _plant.Unscale(Flow.State(time));

    /// <summary>The start, middle and end of every step.</summary>
    public IEnumerable<TimedState> Visited() =>
        Flow.Times.Zip(Flow.Times.Skip(1)).SelectMany(step => new[] { step.First, (step.First + step.Second) / 2 }).Append(Time)
            .Select(time => new TimedState(time, State(time)));

    public bool HasLeftDomain() => Visited().Any(visit => !_plant.Domain.Contains(visit.State));

    public void RunUntil(double time)
    {
        double firstStep = Flow.Times.Count > 1 ? Time - Flow.Times[^2] : FirstStep(time);
        Outcome = (_integrator with { MaxSteps = MaxSteps + 1 - Flow.Times.Count })
            .Advance(Flow, Rates, time, firstStep, HasEscaped) switch
        {
            IntegrationEnd.Completed => SimulationOutcome.Completed,
            IntegrationEnd.OutOfSteps => SimulationOutcome.StepLimit,
            _ => SimulationOutcome.Diverged,
        };
    }

    /// <summary>
    /// The time in which the fastest state crosses a twentieth of the domain, so that no step leaps over a feature.
    /// </summary>
    private double FirstStep(double time)
    {
        var rates = new double[_units.Length + 1];
        Rates(Flow.States[0], rates);
        return double.MinNumber(time / 100, 0.1 * Math.Max(1, Distance(Flow.States[0])) / rates[..^1].Max(Math.Abs));
    }

    private bool HasEscaped(double[] state)
    {
        _cancellationToken.ThrowIfCancellationRequested();
        return Distance(state) > _escape || Flow.Cost > CostCeiling;
    }

    private double Distance(double[] state) => state.Select((y, i) => Math.Abs(y - _integrator.Centre[i])).Max();

    private void Rates(ReadOnlySpan<double> state, Span<double> rates)
    {
        int n = state.Length;
        for (int i = 0; i < n; i++)
            _inputs[i] = state[i] * _units[i];
        if (!_law.TryControl(_inputs.AsSpan(0, n), _inputs.AsSpan(n)))
            _inputs.AsSpan(n).Fill(double.NaN);
        _plant.Rates(in _inputs[0], ref rates[0]);
        for (int i = 0; i < n; i++)
            rates[i] /= _units[i];
    }
}
