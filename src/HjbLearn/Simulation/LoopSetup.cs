namespace HjbLearn.Simulation;

/// <summary>A law and the world that it runs in: by default, that of its own problem.</summary>
internal sealed record LoopSetup(FeedbackLaw Law)
{
    /// <summary>The runs of a setup share it, unless each has an equilibrium or parameters of its own.</summary>
    private readonly Once<LoopResponse?> _response = new();

    public Plant Plant { get; init; } = Law.Problem.Plant;

    /// <summary>How long each control is held; null where the control is continuous.</summary>
    public double? SampleTime { get; init; } = Law.Hold;

    /// <summary>The time from reading the state to applying its control.</summary>
    public double Delay { get; init; } = Law.Problem.InputDelay;

    /// <summary>The control that acts before the first; null for the law's trim.</summary>
    public double[]? InitialControl { get; init; }

    /// <summary>
    /// Whether the controller is reset before its first step, as a user's is. The controls hardly depend on that.
    /// </summary>
    public bool Resets { get; init; }

    /// <summary>
    /// Whether a run is given up, as diverged, once it has plainly failed. What would follow is slow to integrate.
    /// </summary>
    public bool GivesUp { get; init; }

    /// <summary>Null where the law is given the whole state, whatever its problem measures.</summary>
    public Disturbances? Disturbances { get; init; }

    /// <summary>Null where the parameters come with each start.</summary>
    public ParameterSchedule? Schedule { get; init; }

    /// <summary>The law and the plant have the same number of parameters, unless one has none.</summary>
    public int Parameters => Math.Max(Plant.Parameters, Law.Problem.Plant.Parameters);

    public bool HasClock => Plant.HasClock || Law.Problem.HasDeadline;

    /// <summary>Those that are not the time.</summary>
    public int GivenParameters => Parameters - (HasClock ? 1 : 0);

    /// <summary>A run that has not begun.</summary>
    /// <param name="start">The state, then the parameters unless they have a schedule.</param>
    /// <param name="tolerance">The relative error of a step.</param>
    /// <param name="cancellationToken">Stops the run.</param>
    public ClosedLoop Start(ReadOnlySpan<double> start, double tolerance, CancellationToken cancellationToken)
    {
        int n = Plant.DynamicStates;
        LoopSetup setup = this with { Schedule = Schedule ?? new ParameterSchedule([.. start[n..(n + GivenParameters)]]) };
        if (HasClock)
            setup = setup with { Schedule = setup.Schedule.WithClock(GivenParameters, start.Length > n ? start[^1] : 0) };
        start = Plant.Turns.Wrap(start);
        return SampleTime is null
            ? new ContinuousLoop(setup, start[..n], tolerance, cancellationToken)
            : new HeldLoop(setup, start[..n], tolerance, cancellationToken);
    }

    /// <summary>That of the equilibrium that a point of the plant is steered to. There must be a schedule.</summary>
    public LoopResponse? Response(double[] start, CancellationToken cancellationToken) =>
        Law.Step is not null || Plant.IsDiscrete || HasClock ? null
        : Parameters > 0 || Plant.Family is not null
            ? LoopResponse.Of(this, start, cancellationToken)
            : _response.Get(this, (setup, token) => LoopResponse.Of(setup, start, token), cancellationToken);

    public void RequireParameters(ReadOnlySpan<double> p, string name)
    {
        if (Law.Problem.ParameterCount > 0)
            Law.Problem.Plant.RequireParameters(p, name);
        if (Plant.GivenParameters > 0)
            Plant.RequireParameters(p, name);
    }
}
