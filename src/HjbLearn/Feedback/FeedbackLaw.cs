using System.Runtime.CompilerServices;

namespace HjbLearn;

/// <summary>
/// A feedback law: the control that minimises the Hamiltonian at ∇V(x), within the bounds and the limits. For the usual cost that
/// is u* - ½R⁻¹g(x)ᵀ∇V(x). Immutable and safe to use from many threads.
/// </summary>
/// <remarks>
/// Outside the box of its <see cref="ValueFunction"/>, a law from <see cref="Regression.Auto"/> turns smoothly into one that
/// grows linearly. A law from <see cref="Regression.Ridge"/> follows its polynomial there, as the paper's does. With limits
/// on the state or a sample time, the law plans a few held controls with V as their terminal cost, and gives the first.
/// </remarks>
public sealed partial class FeedbackLaw
{
    /// <param name="problem">The problem.</param>
    /// <param name="function">Its continuous value function.</param>
    /// <param name="policy">See <see cref="Policy"/>.</param>
    /// <param name="program">See <see cref="Program"/>.</param>
    /// <param name="correction">See <see cref="Correction"/>.</param>
    internal FeedbackLaw(ControlProblem problem, ValueFunction function, IValueModel policy, Routine program, Tape? correction)
    {
        (Problem, Fitted, Policy, Program, Correction) = (problem, function.For(problem.Plant), policy, program, correction);
        ValueFunction = correction is null
            ? Fitted
            : new ValueFunction(new CorrectedModel(function.Model, correction)) { Report = function.Report }.For(problem.Plant);
        Step = problem.Plant.Stepping is not null || problem.HasDeadline ? ControllerMemory.StepOf(program) : null;
        StateController = Step is null ? new(program, null) : new(Step, ControllerMemory.Reset(problem.Plant, Step));
    }

    /// <summary>The problem that the law is for.</summary>
    public ControlProblem Problem { get; }

    /// <summary>
    /// The function whose gradient gives the control, of the state followed by any parameters. With a sample time it includes the
    /// quadratic that holding adds to the cost.
    /// </summary>
    public ValueFunction ValueFunction { get; }

    /// <summary>The value function of the continuous problem, which is what samples are labelled with.</summary>
    internal ValueFunction Fitted { get; }

    /// <summary>
    /// All that the control does, from the state followed by any parameters. It is what is run, stored and printed.
    /// </summary>
    internal Routine Program { get; }

    /// <summary>
    /// The part of that which takes one sample with a <see cref="ControllerMemory"/>; null where it keeps nothing.
    /// </summary>
    internal Routine? Step { get; }

    /// <summary>
    /// The model that the program's costate was written from, which may have fewer terms than the value function. It is kept to
    /// be written in another form: at fixed parameters, or on another box for single precision.
    /// </summary>
    internal IValueModel Policy { get; }

    /// <summary>From the state to what holding adds to the value; null where that is nothing, or is not known.</summary>
    internal Tape? Correction { get; }

    /// <summary>The size of the tables that <see cref="ExportC"/> writes in single precision. Their code comes on top.</summary>
    public long SizeInBytes => Program.TableBytes;

    /// <summary>
    /// How long a run holds its control; null for not at all. A plan that is not held is too dear to make anew for each stage of
    /// an integrator, so a run holds it for a thousandth of the job, which costs some millionths.
    /// </summary>
    internal double? Hold => Problem.SampleTime ?? (Step is null ? null : Problem.Horizon / 1000);

    /// <summary>Whether it has a look-ahead, whose iterations may end early and so leave small jumps in its control.</summary>
    internal bool LooksAhead => LooksFar || Calls(LookAhead.Near);

    /// <summary>Whether that has several stages, which makes a control slow.</summary>
    internal bool LooksFar => Calls(LookAhead.Far);

    /// <summary>Its controller, where that is given the state.</summary>
    internal ControllerRoutines StateController { get; private init; }

    /// <summary>The routine of its estimator; null where it has none.</summary>
    internal Routine? Filter =>
        Problem.Plant.Sensing is { } sensing ? field ??= sensing.Filter ?? KalmanFilter.For(Problem.Plant) : null;

    /// <summary>Its controller as a user runs it, with any filter.</summary>
    internal ControllerRoutines WholeController =>
        field ??= Filter is null ? StateController : FilteredController.Of(Problem.Plant, Filter, StateController);

    private Runner Runner => field ??= Step is null ? StateController.StepRunner : new(Program);

    /// <summary>The law of a model of V, which keeps the limits whatever that is.</summary>
    /// <param name="problem">The problem.</param>
    /// <param name="function">Its continuous value function.</param>
    /// <param name="policy">The model that the control is read from, where that is a smaller one than the function's.</param>
    internal static FeedbackLaw From(ControlProblem problem, ValueFunction function, IValueModel? policy = null) =>
        From(problem, function, policy ?? function.Model, LookAheadPlan.Safe(problem.Plant, isRegulator: false));

    /// <summary>The same with a given look-ahead, or with none.</summary>
    internal static FeedbackLaw From(
        ControlProblem problem, ValueFunction function, IValueModel policy, LookAheadPlan? ahead, bool isRegulator = false)
    {
        ModelKind kind = isRegulator ? ModelKind.Regulator
            : function.Report is { Anchored: true } && policy.Core is not PolynomialModel { Chart: null } ? ModelKind.Anchored
            : ModelKind.Plain;
        var guidance = new Guidance(problem.Plant, policy, kind, isWhole: ahead?.Optimises ?? false);
        Tape? correction = policy == function.Model || problem.SampleTime is null
            ? guidance.Correction
            : new LocalTable(problem.Plant.Rotated, function.Model, isRegulator || double.IsInfinity(problem.Horizon)).Correction;
        return new(problem, function, policy, LawProgram.Of(problem.Plant, guidance, ahead), correction);
    }

    /// <summary>The law that follows a plan, with a value function beside it.</summary>
    /// <param name="problem">It is solved in stages.</param>
    /// <param name="function">Its value function.</param>
    /// <param name="plan">The plan.</param>
    /// <param name="across">What the state is predicted by across a delay.</param>
    internal static FeedbackLaw From(ControlProblem problem, ValueFunction function, RecedingPlan plan, Scheme? across) => new(
        problem, function, function.Model, LawProgram.FirstSample(problem.Plant, PlanStep.For(problem.Plant, plan, across)),
            null);

    /// <summary>
    /// A controller that runs this law one sample at a time. A law needs it where its problem has moves, a delay or
    /// measurements; and one that plans is far quicker with it.
    /// </summary>
    /// <exception cref="InvalidOperationException">
    /// The problem has a deadline, and no sample time to count the time by.
    /// </exception>
    public FeedbackController CreateController() => Problem is { HasDeadline: true, SampleTime: null }
        ? throw new InvalidOperationException(
            "The law has a deadline and no sample time, so a controller could not tell the time. Call ControlAt(t, x), or give " +
            "the problem a sample time.")
        : new(this, senses: true);

    /// <summary>The control at a state.</summary>
    /// <param name="x">The state.</param>
    /// <exception cref="ArgumentException">The state is of the wrong length, is not finite, or has no finite control.</exception>
    /// <exception cref="InvalidOperationException">The law has parameters, or needs a controller.</exception>
    public double[] Control(ReadOnlySpan<double> x)
    {
        var control = new double[Problem.ControlCount];
        Control(x, control);
        return control;
    }

    /// <summary>Writes the control at a state, without allocating or locking.</summary>
    /// <param name="x">The state.</param>
    /// <param name="into">Receives the control; one entry for each.</param>
    /// <exception cref="ArgumentException">
    /// A vector has the wrong length, or the state is not finite or has no finite control.
    /// </exception>
    /// <exception cref="InvalidOperationException">The law has parameters, or needs a controller.</exception>
    public void Control(ReadOnlySpan<double> x, Span<double> into)
    {
        RequireNoParameters();
        Guard.Vector(x, Problem.Plant.States);
        Guard.Length(into, Problem.ControlCount);
        if (!TryControl(x, into))
            throw NoControl(x, nameof(x));
    }

    /// <summary>Writes the control at a state, for the given parameters, without allocating or locking.</summary>
    /// <param name="x">The state.</param>
    /// <param name="p">The parameters, within their range.</param>
    /// <param name="into">Receives the control; one entry for each.</param>
    /// <exception cref="ArgumentException">
    /// A vector has the wrong length, a parameter is outside its range, or the state is not finite or has no finite control.
    /// </exception>
    /// <exception cref="InvalidOperationException">The law needs a controller.</exception>
    public void Control(ReadOnlySpan<double> x, ReadOnlySpan<double> p, Span<double> into)
    {
        RequireNoClock();
        ControlAt(0, x, p, into);
    }

    /// <summary>
    /// The control at a time and a state. After its deadline a law goes on as in its last moment; but one with a terminal
    /// constraint gives the trim.
    /// </summary>
    /// <param name="t">The time since the job began. A law without a deadline does not read it.</param>
    /// <param name="x">The state.</param>
    /// <exception cref="ArgumentException">The time is negative, or an argument is not finite or of the wrong length.</exception>
    /// <exception cref="InvalidOperationException">The law needs a controller.</exception>
    public double[] ControlAt(double t, ReadOnlySpan<double> x)
    {
        var control = new double[Problem.ControlCount];
        ControlAt(t, x, [], control);
        return control;
    }

    /// <summary>Writes the control at a time and a state, for the given parameters, without allocating or locking.</summary>
    /// <param name="t">The time since the job began. A law without a deadline does not read it.</param>
    /// <param name="x">The state.</param>
    /// <param name="p">The parameters, within their range; empty where there are none.</param>
    /// <param name="into">Receives the control; one entry for each.</param>
    /// <inheritdoc cref="ControlAt(double, ReadOnlySpan{double})" path="/exception"/>
    [SkipLocalsInit]
    public void ControlAt(double t, ReadOnlySpan<double> x, ReadOnlySpan<double> p, Span<double> into)
    {
        RequireNoMemory();
        Guard.NonNegative(t);
        Guard.Vector(x, Problem.StateCount);
        Problem.Plant.RequireParameters(p, nameof(p));
        Guard.Length(into, Problem.ControlCount);
        Span<double> point = stackalloc double[Problem.Plant.States];
        point[^1] = t;
        x.CopyTo(point);
        p.CopyTo(point[x.Length..]);
        if (!TryControl(point, into))
            throw NoControl(point, nameof(x));
    }

    /// <summary>
    /// Writes the controls at many states: the same bits as one at a time, on one thread. For a law of many terms it is
    /// several times faster.
    /// </summary>
    /// <param name="states">The states, one after another.</param>
    /// <param name="into">Receives the controls, one after another. It must not overlap the states.</param>
    /// <exception cref="ArgumentException">
    /// The lengths do not match, or a state is not finite or has no finite control.
    /// </exception>
    /// <exception cref="InvalidOperationException">The law has parameters, or needs a controller.</exception>
    public void ControlBatch(ReadOnlySpan<double> states, Span<double> into)
    {
        RequireNoParameters();
        int n = Problem.Plant.States, m = Problem.ControlCount;
        if (states.Length % n != 0)
        {
            throw new ArgumentException(
                $"states must hold whole states of {n} entries, one after another, but has length {states.Length}.",
                nameof(states));
        }

        Guard.Finite(states);
        Guard.Length(into, checked(states.Length / n * m));
        if (states.Overlaps(into))
            throw new ArgumentException("into must not overlap states, but does. Give it an array of its own.", nameof(into));

        if (TryControls(states, into) is var done && done < states.Length / n)
            throw NoControl(states.Slice(done * n, n), nameof(states));
    }

    /// <summary>Writes the controls at many states, with no check, until one is not finite. Returns how many were.</summary>
    internal int TryControls(ReadOnlySpan<double> states, Span<double> into) => Runner.RunBatch(states, into);

    /// <summary>The control at a state that is followed by its parameters.</summary>
    internal double[] ControlAt(ReadOnlySpan<double> x)
    {
        var control = new double[Problem.ControlCount];
        return TryControl(x, control) ? control : throw NoControl(x, nameof(x));
    }

    /// <summary>Writes the control, which may overlap the state, with no check. False where it is not finite.</summary>
    internal bool TryControl(ReadOnlySpan<double> x, Span<double> control) => Runner.Run(x, control);

    /// <summary>This law with its machine code made, so that its first control is as quick as any.</summary>
    internal FeedbackLaw Compiled()
    {
        _ = Runner;
        return this;
    }

    private bool Calls(string name) => Program.Name == name || Program.Steps.Any(step => step.Callee?.Name == name);

    private void RequireNoMemory()
    {
        if (Problem.Plant.Stepping is { NeedsMemory: true } stepping)
        {
            throw new InvalidOperationException(
                $"The law's control depends on those before it, since its problem has " +
                $"{(stepping.HasMoves ? "moves" : "a delay")}. " +
                "Call CreateController(), and then Reset once and Step at each sample.");
        }
    }

    private void RequireNoClock()
    {
        if (Problem.HasDeadline)
        {
            throw new InvalidOperationException(
                "The law has a deadline, so its control depends on the time. Call ControlAt(t, x), or with a sample time " +
                "CreateController().");
        }
    }

    private void RequireNoParameters()
    {
        RequireNoClock();
        RequireNoMemory();
        if (Problem.Plant.Parameters > 0)
        {
            throw new InvalidOperationException(
                $"The law has {Problem.ParameterCount} parameters, and its control depends on them. Call Control(x, p, into), " +
                "or fix them with At(p).");
        }
    }

    internal ArgumentOutOfRangeException NoControl(ReadOnlySpan<double> x, string name) =>
        new(name, $"{name} must lie where the law is defined, near its domain {Problem.Domain}, but " +
            $"{Problem.Plant.DescribeSingularity(x)}.");
}
