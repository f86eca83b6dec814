namespace HjbLearn.Simulation;

/// <summary>A point of a trajectory.</summary>
internal readonly record struct TimedState(double Time, double[] State);

/// <summary>
/// One run of a plant under a law, integrated in units of the domain so that its accuracy does not depend on the user's. One
/// thread runs it; then any number may read it.
/// </summary>
internal abstract class ClosedLoop
{
    /// <summary>
    /// Enough for about a thousand periods of an oscillation; a loop that chatters uses them up in a second or so. The steps that
    /// a hold or a delay forces come on top.
    /// </summary>
    protected const int MaxSteps = 20_000;

    /// <summary>Times this close, beside their size, are one, as 0.3 and three samples of 0.1 are.</summary>
    protected const double SameTime = 1e-13;

    /// <summary>
    /// A state is taken to have run away once it is this many times farther out than the domain and the start, unless that is
    /// seen to be a swing. So is a run that has cost this many times what was expected of it.
    /// </summary>
    private const double EscapeRatio = 1e3;

    /// <summary>
    /// A run has plainly failed so many half-widths beyond a limit. One that looks ahead at every instant may wander within its
    /// limits for ever, and has failed at so many times its expected cost, or at twice that after so many steps.
    /// </summary>
    private const double FarBeyond = 0.1, Wandering = 20, WanderingSteps = 2000;

    /// <summary>A swing is over within this many times the domain and the start, and is followed for so many steps.</summary>
    private const int HomeRatio = 10, StepsAhead = 1000;

    private readonly double _size;
    private readonly double[] _start;
    private readonly Lazy<LoopResponse?> _response;
    private readonly CancellationToken _cancellationToken;
    private double _escape;
    private double? _expected;

    /// <summary>What ends a run that only looks ahead for another, in place of its own escape.</summary>
    private Func<double[], bool>? _stop;

    protected ClosedLoop(LoopSetup setup, ReadOnlySpan<double> start, double tolerance, CancellationToken cancellationToken)
    {
        (Setup, Model, _cancellationToken) = (setup, new LoopModel(setup), cancellationToken);

        // A step factors a matrix of (stages × states)², so large plants take more steps of a lower order.
        int stages = start.Length > 30 ? 5 : tolerance < 1e-5 ? 6 : 4;
        Flow = new Flow(RadauScheme.With(stages), Plant.Scale(start));
        Box domain = setup.Law.Problem.Plant.Domain;
        double floor = 1e-6 * Math.Abs(
            setup.Law.ValueFunction.Model.Evaluate(domain.Upper.AsSpan(), new double[domain.Dimension]));
        _start = Join(Plant, start, 0);
        _response = new(() => setup.Response(_start, cancellationToken));
        double[] centre = [.. (Plant.RestAt(_start) ?? Plant.Domain.CentrePoint())
            .Select((x, a) => Plant.FreeAxes.Contains(a) ? double.NaN : x)];
        Integrator = new Integrator(tolerance, Plant.Scale(centre.AsSpan(0, start.Length)), floor + 1e-300, MaxSteps);
        _size = Math.Max(1, Distance(Flow.States[0]));
        _escape = EscapeRatio * _size;
    }

    /// <summary>It has a schedule.</summary>
    public LoopSetup Setup { get; }

    /// <summary>Null where the loop is not stable at an equilibrium. Only a run that is slow or far out asks for it.</summary>
    public LoopResponse? Response => _response.Value;

    /// <summary>What the linearised loop pays from the start; null as the <see cref="Response"/> is.</summary>
    public double? Foretold => Response?.CostToGo(_start);

    public SimulationOutcome Outcome { get; private set; }

    /// <summary>The times at which the state is stored.</summary>
    public abstract IReadOnlyList<double> Times { get; }

    public double Time => Times[^1];

    /// <summary>The running cost so far.</summary>
    public double Paid => Flow.Cost;

    /// <summary>The last state, in the plant's units.</summary>
    public double[] ScaledEnd => Flow.States[^1];

    /// <summary>
    /// The running cost so far plus the terminal cost of the last state; infinite for a loop that did not complete.
    /// </summary>
    public double Cost => Outcome == SimulationOutcome.Completed
        && Paid + Plant.WeightAfter(Time) * Plant.TerminalCost(Join(Plant, State(Time), Time)) is var cost
        && double.IsFinite(cost)
            ? cost
            : double.PositiveInfinity;

    /// <summary>How far it was from its terminal constraint at the deadline; null where it has none, or ended before.</summary>
    public double? Miss => Plant.Ends is not null && Plant.Horizon - _start[^1] is var end && end <= Time * (1 + SameTime)
        ? Plant.Miss(Join(Plant, State(Math.Clamp(end, 0, Time)), end))
        : null;

    protected Plant Plant => Setup.Plant;

    protected LoopModel Model { get; }

    protected Flow Flow { get; }

    protected Integrator Integrator { get; }

    /// <summary>The state, with its angles within one turn.</summary>
    public double[] State(double time) => Plant.Turns.Wrap(Unscale(ScaledState(time)));

    /// <summary>The run so far, as a guess for the solver. Its angles go on from turn to turn.</summary>
    public KnownRun AsGuess() => new([.. Times], time =>
    {
        Plant plant = Setup.Law.Problem.Plant;
        double[] point = Join(plant, Unscale(ScaledState(time)), time), control = Control(time);
        return [.. point, .. control.All(double.IsFinite) ? control : plant.TrimAt(point)];
    });

    /// <summary>The law's input: the state, then the parameters if it has any.</summary>
    public double[] Point(double time) => Join(Setup.Law.Problem.Plant, State(time), time);

    /// <summary>The plant's input at the end of the run, for a state in its units.</summary>
    public double[] PlantPoint(double[] state) => Join(Plant, Unscale(state), Time);

    /// <summary>Names a cost that the run may well have. Until one is named, no cost counts as divergence.</summary>
    public void Expect(double cost) => _expected = Math.Max(_expected ?? 0, cost);

    /// <summary>The control that was applied. NaN where the law has none.</summary>
    public abstract double[] Control(double time);

    /// <summary>Points along the run, closest where it moves fastest.</summary>
    public IEnumerable<TimedState> Visited() => Landmarks().Append(Time).Select(time => new TimedState(time, Point(time)));

    /// <summary>
    /// The least and the greatest value of each state. An angle that passes the seam has reached its whole turn.
    /// </summary>
    public Extent Reach()
    {
        double[] low = ScaledState(0), high = [.. low];
        Widen(low, high);
        (low, high) = (Unscale(low), Unscale(high));
        foreach (int a in Plant.Angles)
        {
            if (Plant.Turns.Turn(a) is var (lower, upper) && (low[a] < lower || high[a] > upper))
                (low[a], high[a]) = (lower, upper);
        }

        return new Extent(low, high);
    }

    /// <summary>Taken at every stage of every step.</summary>
    public abstract Violation Violation();

    public void RunUntil(double time) => Outcome = Advance(time) switch
    {
        IntegrationEnd.Completed => SimulationOutcome.Completed,
        IntegrationEnd.OutOfSteps => SimulationOutcome.StepLimit,
        _ => SimulationOutcome.Diverged,
    };

    protected abstract IntegrationEnd Advance(double until);

    /// <summary>A new array.</summary>
    protected abstract double[] ScaledState(double time);

    /// <summary>Times before the end that outline the run.</summary>
    protected abstract IEnumerable<double> Landmarks();

    protected abstract void Widen(double[] low, double[] high);

    /// <summary>
    /// The time in which the fastest state crosses a twentieth of the domain, so that no step leaps over a feature.
    /// </summary>
    protected double FirstStep(RateFunction rate, double time, double longest)
    {
        var rates = new double[ScaledEnd.Length + 1];
        rate(time, ScaledEnd, rates);
        return double.MinNumber(longest, 0.1 * Math.Max(1, Distance(ScaledEnd)) / rates[..^1].Max(Math.Abs));
    }

    protected bool HasEscaped(double[] state)
    {
        _cancellationToken.ThrowIfCancellationRequested();
        if (_stop is not null)
            return _stop(state);
        if (Setup.GivesUp && HasFailed(state))
            return true;
        if (Distance(state) > _escape)
            _escape = Math.Max(_escape, EscapeRatio * _size * (Response?.Swing ?? 1));
        return (Distance(state) > _escape && !SwingsBack(state))
            || (Paid > EscapeRatio * _expected && !(Paid < EscapeRatio * Foretold));
    }

    private bool HasFailed(double[] state) =>
        Plant.Limits?.Worst([.. PlantPoint(state), .. Plant.Trim], statesOnly: true).Value > FarBeyond
        || (Paid > (Times.Count > WanderingSteps ? 2 : Wandering) * _expected && double.IsInfinity(Plant.Horizon)
            && Setup.SampleTime is null && Setup.Law.LooksFar);

    /// <summary>
    /// Whether the loop comes back from a state that is beyond its linear swing, as a saturated one may. A rough run looks ahead,
    /// and the bound on this one is then moved out past that.
    /// </summary>
    private bool SwingsBack(double[] state)
    {
        const double Rough = 1e-4;
        ClosedLoop ahead = (Setup with { Schedule = new([.. Setup.Schedule!.At(Time)]), Disturbances = null })
            .Start([.. Unscale(state), .. Setup.Schedule.At(Time)], Rough, _cancellationToken);
        (double farthest, int steps, bool isBack) = (Distance(state), 0, false);
        ahead._stop = next =>
        {
            (farthest, isBack) = (Math.Max(farthest, Distance(next)), Distance(next) < HomeRatio * _size);
            return isBack || ++steps == StepsAhead || farthest > EscapeRatio * EscapeRatio * _escape;
        };
        ahead.RunUntil(StepsAhead * (Setup.SampleTime ?? (Setup.Delay > 0 ? Setup.Delay : EscapeRatio * Time)));
        _escape = isBack ? 2 * farthest : _escape;
        return isBack;
    }

    private double[] Join(Plant reader, ReadOnlySpan<double> state, double time) =>
        reader.Parameters > 0 ? [.. state, .. Setup.Schedule!.At(time)] : [.. state];

    private double[] Unscale(double[] state) => [.. state.Select((y, i) => y * Plant.Units[i])];

    private double Distance(double[] state)
    {
        double distance = 0;
        for (int i = 0; i < state.Length; i++)
            distance = double.MaxNumber(distance, Math.Abs(state[i] - Integrator.Centre[i]));
        return distance;
    }
}
