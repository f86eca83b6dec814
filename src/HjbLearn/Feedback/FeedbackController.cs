namespace HjbLearn;

/// <summary>
/// Runs a <see cref="FeedbackLaw"/> one sample at a time, and holds what that must remember: the last controls, a plan, the time,
/// and a filter's estimate. It allocates nothing in a step. It is for one thread; a law makes any number with
/// <see cref="FeedbackLaw.CreateController"/>.
/// </summary>
/// <example>
/// <code>
/// FeedbackController controller = law.CreateController();
/// controller.Reset(x, u);
/// controller.Step(x, [], u);   // Once a sample.
/// </code>
/// </example>
public sealed class FeedbackController
{
    private readonly Plant _plant;
    private readonly Runner _runner;
    private readonly Runner? _reset;

    /// <summary>The inputs, the memory, the control, and then the program's own cells.</summary>
    private readonly double[] _room;
    private readonly int _inputs, _memory;

    /// <summary>Null where it reads the state.</summary>
    private readonly Sensing? _sensing;

    /// <summary>The steps since the last reset.</summary>
    private long _samples;

    internal FeedbackController(FeedbackLaw law, bool senses)
    {
        (Law, _plant, _sensing) = (law, law.Problem.Plant, senses ? law.Problem.Plant.Sensing : null);
        ControllerRoutines routines = senses ? law.WholeController : law.StateController;
        (_runner, _reset, _inputs, _memory) = (routines.StepRunner, routines.ResetRunner, routines.Inputs, routines.Memory);
        _room = new double[_runner.Cells];
        _plant.Domain.CentrePoint().AsSpan(0, Math.Min(_inputs, _plant.States)).CopyTo(_room);
        Forget(_plant.Clip(_plant.Trim));
    }

    /// <summary>The law that it runs.</summary>
    public FeedbackLaw Law { get; }

    /// <summary>
    /// The state that its last control was for: the one that it was given, or its filter's. Where that estimates a parameter, all
    /// the parameters follow. Before any call it is the middle of the domain. The next call overwrites it.
    /// </summary>
    public ReadOnlySpan<double> Estimate =>
        _sensing is null ? _room.AsSpan(0, _plant.DynamicStates) : Memory[.._plant.EstimateLength];

    internal Span<double> Memory => _room.AsSpan(_inputs, _memory);

    /// <summary>
    /// Begins a run, at the time 0. A law that plans makes its first plan here, which takes many times as long as a step. Without
    /// this call the last control is the trim, and the first step makes that plan.
    /// </summary>
    /// <param name="state">
    /// The state, as well as it is known. A filter takes it as a guess that may be off by a half-width.
    /// </param>
    /// <param name="control">
    /// The one that acts now. The first move is from it, and under a delay it acts until the first arrives.
    /// </param>
    /// <exception cref="ArgumentException">A vector has the wrong length, or is not finite.</exception>
    public void Reset(ReadOnlySpan<double> state, ReadOnlySpan<double> control)
    {
        Guard.Vector(state, _plant.DynamicStates);
        Guard.Vector(control, _plant.Controls);
        Span<double> given = stackalloc double[state.Length + control.Length];
        state.CopyTo(given);
        control.CopyTo(given[state.Length..]);
        _reset?.Run(given, Memory);
        given[..(_sensing is null ? state.Length : 0)].CopyTo(_room);
        _samples = 0;
    }

    /// <summary>Takes one sample, and writes the control to hold until the next.</summary>
    /// <param name="measured">
    /// The state; or, for a problem with measurements, the readings, with NaN for any that is missing.
    /// </param>
    /// <param name="p">
    /// The parameters, within their range; empty where there are none. With a preview, those of each of its samples in turn. An
    /// estimated one is only read in the first step, as a guess.
    /// </param>
    /// <param name="into">Receives the control; one entry for each.</param>
    /// <exception cref="ArgumentException">
    /// A vector has the wrong length, a parameter is outside its range, or the state is not finite or has no finite control. The
    /// controller then still remembers its last controls, and counts the sample.
    /// </exception>
    public void Step(ReadOnlySpan<double> measured, ReadOnlySpan<double> p, Span<double> into)
    {
        if (_plant.HasClock)
            _room[_inputs - 1] = _samples++ * _plant.SampleTime!.Value;
        if (_sensing is null)
            Guard.Vector(measured, _plant.DynamicStates);
        else
            Guard.Length(measured, _sensing.Count);
        _plant.RequirePreview(p, nameof(p));
        Guard.Length(into, _plant.Controls);
        measured.CopyTo(_room);
        p.CopyTo(_room.AsSpan(measured.Length));
        if (!TryStep(_room.AsSpan(0, _inputs), into))
            throw Law.NoControl((_sensing is null ? _room : Memory)[.._plant.States], nameof(measured));
    }

    /// <summary>One sample from all its inputs, with no check. False where the control is not finite.</summary>
    internal bool TryStep(ReadOnlySpan<double> inputs, Span<double> into)
    {
        inputs.CopyTo(_room);
        _runner.RunIn(_room);
        Span<double> control = _room.AsSpan(_inputs + _memory, _plant.Controls);
        foreach (double entry in control)
        {
            if (!double.IsFinite(entry))
                return false;
        }

        control.CopyTo(into);
        return true;
    }

    /// <summary>A reset that leaves the first plan to the first step.</summary>
    internal void Forget(ReadOnlySpan<double> control) =>
        _reset?.Run([.. Enumerable.Repeat(double.NaN, _plant.DynamicStates), .. control], Memory);
}
