namespace HjbLearn.Plotting;

/// <summary>Makes figures, one line each: <c>Plots.Value(law.ValueFunction, samples).Save("value.png")</c>.</summary>
/// <remarks>
/// Where a law has parameters, they count as further states after the others: in an axis, a start or a whole state. In a map the
/// time to a deadline follows them, and a run starts at the time 0. A law's limits are drawn in dark red.
/// </remarks>
public static class Plots
{
    /// <summary>
    /// Maps a value function over two axes of its box or, if it is a law's, of the problem's domain. With one state it is drawn
    /// as a curve.
    /// </summary>
    /// <param name="function">The function.</param>
    /// <param name="samples">Samples to mark, projected on the two axes; null for none.</param>
    /// <param name="xAxis">The state on the horizontal axis, counted from 0.</param>
    /// <param name="yAxis">The state on the vertical axis.</param>
    /// <param name="through">A whole state, which fixes the others; the centre of the box if empty.</param>
    public static Figure Value(
        ValueFunction function, Dataset? samples = null, int xAxis = 0, int yAxis = 1, ReadOnlySpan<double> through = default)
    {
        ArgumentNullException.ThrowIfNull(function);
        var slice = new Slice(function.Region, xAxis, yAxis, through, function.Plant);
        return new(slice.Map("value V", x => function.Evaluate(x), samples, signed: false, function.Plant));
    }

    /// <summary>Maps one control of a law over two axes of its problem's domain. With one state it is drawn as a curve.</summary>
    /// <param name="law">The law.</param>
    /// <param name="samples">Samples to mark, projected on the two axes; null for none.</param>
    /// <param name="xAxis">The state on the horizontal axis, counted from 0.</param>
    /// <param name="yAxis">The state on the vertical axis.</param>
    /// <param name="through">A whole state, which fixes the others; the centre of the domain if empty.</param>
    /// <param name="control">Which control, counted from 0.</param>
    public static Figure Control(
        FeedbackLaw law,
        Dataset? samples = null,
        int xAxis = 0,
        int yAxis = 1,
        ReadOnlySpan<double> through = default,
        int control = 0)
    {
        ArgumentNullException.ThrowIfNull(law);
        Guard.Between(control, 0, law.Problem.ControlCount - 1);
        var slice = new Slice(law.Problem.Plant.Domain, xAxis, yAxis, through, law.Problem.Plant);
        if (!through.IsEmpty)
            law.Problem.Plant.RequirePoint(through, nameof(through));
        string title = $"control {law.Problem.ControlNames[control]}";
        return new(slice.Map(title, x => law.ControlAt(x)[control], samples, signed: true, law.Problem.Plant));
    }

    /// <summary>
    /// Draws the states and the controls of the closed loop, with the optimal ones dashed. Unlike scales get panels of their own.
    /// </summary>
    /// <param name="law">The law.</param>
    /// <param name="start">The start.</param>
    /// <param name="duration">
    /// How long to run. By default the horizon or, if that is infinite, until the loop has settled.
    /// </param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="SolveFailedException">No optimal trajectory was found from this start.</exception>
    public static Figure Trajectories(
        FeedbackLaw law, ReadOnlySpan<double> start, double? duration = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(law);
        law.Problem.Plant.RequirePoint(law.Problem.HasDeadline ? [.. start, 0] : start, nameof(start));
        int n = law.Problem.StateCount;
        return new(new Runs(law.At(start[n..]), duration, cancellationToken).AgainstOptimal(start[..n]));
    }

    /// <summary>
    /// Draws the states of a run, the controls that were applied, and any parameters. A set point that moves is dashed. Unlike
    /// scales get panels of their own.
    /// </summary>
    /// <param name="run">The run, from <see cref="Simulator.Run"/> or <see cref="FeedbackLaw.Simulate"/>.</param>
    public static Figure Run(ClosedLoopTrajectory run) => new(TimeSeries.Of(Lasting(run)));

    /// <summary>Maps a run over time and space, for states that are the values of a field along a line.</summary>
    /// <param name="run">The run, of at least two states.</param>
    /// <param name="positions">The place of each state, all rising or all falling; their indices if empty.</param>
    public static Figure Field(ClosedLoopTrajectory run, ReadOnlySpan<double> positions = default)
    {
        int n = Lasting(run).State(0).Length;
        if (n < 2)
            throw new ArgumentException("run must have at least two states, but has one. Use Plots.Run.", nameof(run));
        double[] places = positions.IsEmpty ? [.. Enumerable.Range(0, n).Select(i => (double)i)] : [.. positions];
        Guard.Vector(places, n, nameof(positions));
        return places.Zip(places[1..], (a, b) => Math.Sign(b - a)).Distinct().ToArray() is [not 0]
            ? new(FieldMap.Of(run, places))
            : throw new ArgumentException("positions must all rise or all fall, but turn back or repeat.", nameof(positions));
    }

    /// <summary>
    /// Draws the closed loop from starts around the edge of the domain, projected on two axes. These hold the domain and the
    /// whole of every run that does not diverge.
    /// </summary>
    /// <param name="law">A law with at least two states.</param>
    /// <param name="xAxis">The state on the horizontal axis, counted from 0.</param>
    /// <param name="yAxis">The state on the vertical axis.</param>
    /// <param name="through">A whole state, which fixes the others at the start; the centre of the domain if empty.</param>
    /// <param name="duration">
    /// How long to run. By default the horizon or, if that is infinite, until the loop has settled.
    /// </param>
    /// <param name="cancellationToken">Stops the work.</param>
    public static Figure PhasePortrait(
        FeedbackLaw law,
        int xAxis = 0,
        int yAxis = 1,
        ReadOnlySpan<double> through = default,
        double? duration = null,
        CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(law);
        if (law.Problem.StateCount < 2)
            throw new ArgumentException("law must have at least two states, but has one. Use Plots.Trajectories.", nameof(law));
        if (!through.IsEmpty)
            law.Problem.Plant.RequirePoint(law.Problem.HasDeadline ? [.. through, 0] : through, nameof(through));
        int n = law.Problem.StateCount;
        through = through.IsEmpty ? law.Problem.Plant.Domain.CentrePoint().AsSpan(0, n + law.Problem.ParameterCount) : through;
        var slice = new Slice(law.Problem.Domain, xAxis, yAxis, through[..n], law.Problem.Plant);
        return new(new Runs(law.At(through[n..]), duration, cancellationToken).Portrait(slice));
    }

    /// <summary>Fits to the first N samples for all, half, a quarter and so on, and draws the errors against N.</summary>
    /// <param name="regression">How to fit.</param>
    /// <param name="training">The samples to fit to.</param>
    /// <param name="validation">Other samples, to measure on.</param>
    /// <param name="box">The region of interest.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    public static Figure Errors(
        Regression regression, Dataset training, Dataset validation, Box box, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(regression);
        ArgumentNullException.ThrowIfNull(training);
        ArgumentNullException.ThrowIfNull(validation);
        return new(LearningCurve.Draw(regression, training, validation, box, cancellationToken));
    }

    /// <summary>Draws curves of your own.</summary>
    /// <param name="xLabel">The label of the horizontal axis.</param>
    /// <param name="yLabel">The label of the vertical axis.</param>
    /// <param name="curves">The curves.</param>
    public static Figure Lines(string xLabel, string yLabel, params IEnumerable<Curve> curves)
    {
        ArgumentNullException.ThrowIfNull(xLabel);
        ArgumentNullException.ThrowIfNull(yLabel);
        ArgumentNullException.ThrowIfNull(curves);
        var panel = new Panel(new Axis(xLabel), new Axis(yLabel), [.. curves]);
        return panel.Curves.Contains(null!)
            ? throw new ArgumentException("curves must not contain null.", nameof(curves))
            : new(panel);
    }

    private static ClosedLoopTrajectory Lasting(ClosedLoopTrajectory run)
    {
        ArgumentNullException.ThrowIfNull(run);
        return run.EndTime > 0
            ? run
            : throw new ArgumentException($"run must last for some time, but does not. {run}", nameof(run));
    }
}
