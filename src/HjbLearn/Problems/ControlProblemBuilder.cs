using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn;

/// <summary>
/// Describes a <see cref="ControlProblem"/>. Each method returns a changed copy, and <see cref="Build"/> reports all mistakes at
/// once. Immutable and thread-safe.
/// </summary>
public sealed partial class ControlProblemBuilder
{
    private readonly ProblemDraft _draft;

    internal ControlProblemBuilder(ProblemDraft draft) => _draft = draft;

    /// <summary>Sets dx/dt. This or a step is required.</summary>
    /// <param name="dynamics">
    /// From the state and the control to one rate for each state. It must be smooth in the control.
    /// </param>
    public ControlProblemBuilder WithDynamics(Func<ExprVector, ExprVector, ExprVector> dynamics)
    {
        ArgumentNullException.ThrowIfNull(dynamics);
        return new(_draft with { Dynamics = (x, u, _) => dynamics(x, u) });
    }

    /// <summary>Sets dx/dt, for a plant with <see cref="WithParameters">parameters</see>.</summary>
    /// <param name="dynamics">
    /// From the state, the control and the parameters to one rate for each state. It must be smooth in the control.
    /// </param>
    public ControlProblemBuilder WithDynamics(Func<ExprVector, ExprVector, ExprVector, ExprVector> dynamics)
    {
        ArgumentNullException.ThrowIfNull(dynamics);
        return new(_draft with { Dynamics = (x, u, p) => dynamics(x, u, p.Value) });
    }

    /// <summary>
    /// Sets a discrete plant. The running cost is paid once a step, at its start. The sample time, 1 unless set, is the length of
    /// a step.
    /// </summary>
    /// <param name="step">From the state and the control to the next state.</param>
    public ControlProblemBuilder WithStep(Func<ExprVector, ExprVector, ExprVector> step)
    {
        ArgumentNullException.ThrowIfNull(step);
        return new(_draft with { Step = (x, u, _) => step(x, u) });
    }

    /// <summary>Sets a discrete plant with <see cref="WithParameters">parameters</see>.</summary>
    /// <param name="step">From the state, the control and the parameters to the next state.</param>
    public ControlProblemBuilder WithStep(Func<ExprVector, ExprVector, ExprVector, ExprVector> step)
    {
        ArgumentNullException.ThrowIfNull(step);
        return new(_draft with { Step = (x, u, p) => step(x, u, p.Value) });
    }

    /// <summary>
    /// Has each sample pay s‖Δu‖², where Δu is the change of the control since the last. It needs a sample time.
    /// </summary>
    /// <param name="weight">s, which must not be negative.</param>
    public ControlProblemBuilder WithMoveCost(double weight) =>
        WithMoveCost(Matrix<double>.Build.DenseDiagonal(_draft.Controls, weight));

    /// <summary>Has each sample pay ΔuᵀSΔu.</summary>
    /// <param name="weights">S, which must be symmetric and positive semidefinite.</param>
    public ControlProblemBuilder WithMoveCost(Matrix<double> weights)
    {
        ArgumentNullException.ThrowIfNull(weights);
        return new(_draft with { MoveCost = Matrix<double>.Build.DenseOfMatrix(weights) });
    }

    /// <summary>Limits the change of each control from one sample to the next, exactly. It needs a sample time.</summary>
    /// <param name="lower">The least Δu of each control, at most 0; negative infinity for no limit.</param>
    /// <param name="upper">The greatest Δu of each control, at least 0; positive infinity for no limit.</param>
    public ControlProblemBuilder WithMoveBounds(ReadOnlySpan<double> lower, ReadOnlySpan<double> upper) =>
        new(_draft with { MoveBounds = (lower.ToArray(), upper.ToArray()) });

    /// <summary>
    /// Says that a control acts some time after its state was read. Until the first arrives, the one given to
    /// a controller's <c>Reset</c> acts. The horizon begins when a control arrives. It needs a sample time.
    /// </summary>
    /// <param name="d">The delay. For a discrete plant it must be a whole number of steps.</param>
    public ControlProblemBuilder WithInputDelay(double d) => new(_draft with { Delay = d });

    /// <summary>
    /// Says that the <see cref="WithParameters">parameters</see> are known ahead, as a forecast or a path is. A controller's step
    /// is then given those of so many samples, one after another, the present first. Each holds for its sample, and the last from
    /// there on. It needs a sample time.
    /// </summary>
    /// <param name="samples">From 1 to 256.</param>
    public ControlProblemBuilder WithPreview(int samples) => new(_draft with { Preview = samples });

    /// <summary>Weights every cost at the time t by exp(-rate t). An infinite horizon then needs no equilibrium.</summary>
    /// <param name="rate">The discount for a unit of time, which must not be negative.</param>
    public ControlProblemBuilder WithDiscount(double rate) => new(_draft with { Discount = rate });

    /// <summary>
    /// Says that the plant keeps c(x) = 0, as it does a quaternion's norm, and that the starts lie there. Call it once for each.
    /// </summary>
    /// <param name="invariant">From the state to c.</param>
    public ControlProblemBuilder WithInvariant(Func<ExprVector, Expr> invariant)
    {
        ArgumentNullException.ThrowIfNull(invariant);
        return new(_draft with { Invariants = [.. _draft.Invariants, (x, _) => invariant(x)] });
    }

    /// <summary>Says that the plant keeps c(x, p) = 0, for a problem with <see cref="WithParameters">parameters</see>.</summary>
    /// <param name="invariant">From the state and the parameters to c.</param>
    public ControlProblemBuilder WithInvariant(Func<ExprVector, ExprVector, Expr> invariant)
    {
        ArgumentNullException.ThrowIfNull(invariant);
        return new(_draft with { Invariants = [.. _draft.Invariants, (x, p) => invariant(x, p.Value)] });
    }

    /// <summary>Names the states, the controls and the parameters, for messages, reports, plots and C.</summary>
    /// <param name="states">One name for each state, or none.</param>
    /// <param name="controls">One name for each control, or none.</param>
    /// <param name="parameters">One name for each parameter, or none.</param>
    public ControlProblemBuilder WithNames(
        IReadOnlyList<string> states, IReadOnlyList<string>? controls = null, IReadOnlyList<string>? parameters = null)
    {
        ArgumentNullException.ThrowIfNull(states);
        return new(_draft with { Names = new([.. states], [.. controls ?? []], [.. parameters ?? []]) });
    }

    /// <summary>Sets the running cost of the state, ℓ(x). This or a whole running cost is required.</summary>
    /// <param name="cost">From the state to its cost for a unit of time.</param>
    public ControlProblemBuilder WithStateCost(Func<ExprVector, Expr> cost)
    {
        ArgumentNullException.ThrowIfNull(cost);
        return new(_draft with { StateCost = (x, _) => cost(x), RunningCost = null });
    }

    /// <summary>
    /// Sets the running cost of the state, ℓ(x, p), for a problem with <see cref="WithParameters">parameters</see>.
    /// </summary>
    /// <param name="cost">From the state and the parameters to the cost for a unit of time.</param>
    public ControlProblemBuilder WithStateCost(Func<ExprVector, ExprVector, Expr> cost)
    {
        ArgumentNullException.ThrowIfNull(cost);
        return new(_draft with { StateCost = (x, p) => cost(x, p.Value), RunningCost = null });
    }

    /// <summary>Sets the running cost of the control to β‖u - u*‖². This or the other overload is required.</summary>
    /// <param name="weight">β, which must be positive.</param>
    public ControlProblemBuilder WithControlCost(double weight) =>
        WithControlCost(Matrix<double>.Build.DenseDiagonal(_draft.Controls, weight));

    /// <summary>Sets the running cost of the control to (u - u*)ᵀR(u - u*).</summary>
    /// <param name="weights">R, which must be positive definite, and symmetric up to round-off.</param>
    public ControlProblemBuilder WithControlCost(Matrix<double> weights)
    {
        ArgumentNullException.ThrowIfNull(weights);
        return new(_draft with { ControlCost = Matrix<double>.Build.DenseOfMatrix(weights), RunningCost = null });
    }

    /// <summary>
    /// Sets the whole running cost L(x, u), in place of the state cost and the control cost. It is taken as written, and may be
    /// an economic one: see <see cref="WithInfiniteHorizon"/>.
    /// </summary>
    /// <param name="cost">
    /// From the state and the control to the cost for a unit of time: smooth, and strictly convex in the control.
    /// </param>
    public ControlProblemBuilder WithRunningCost(Func<ExprVector, ExprVector, Expr> cost)
    {
        ArgumentNullException.ThrowIfNull(cost);
        return new(_draft with { RunningCost = (x, u, _) => cost(x, u) });
    }

    /// <summary>Sets the whole running cost L(x, u, p), for a problem with <see cref="WithParameters">parameters</see>.</summary>
    /// <param name="cost">From the state, the control and the parameters to the cost for a unit of time.</param>
    public ControlProblemBuilder WithRunningCost(Func<ExprVector, ExprVector, ExprVector, Expr> cost)
    {
        ArgumentNullException.ThrowIfNull(cost);
        return new(_draft with { RunningCost = (x, u, p) => cost(x, u, p.Value) });
    }

    /// <summary>
    /// Limits the states. The law anticipates the limits and enforces them, as far as the control bounds allow.
    /// </summary>
    /// <param name="lower">The least value of each state; negative infinity for no limit.</param>
    /// <param name="upper">The greatest value of each state; positive infinity for no limit.</param>
    public ControlProblemBuilder WithStateBounds(ReadOnlySpan<double> lower, ReadOnlySpan<double> upper) =>
        new(_draft with { StateBounds = (lower.ToArray(), upper.ToArray()) });

    /// <summary>
    /// Adds the limit c(x, u) ≤ 0; call it once for each. Where they conflict, those that read a control come first, then the
    /// state bounds, then the others in the order given.
    /// </summary>
    /// <param name="constraint">From the state and the control to c. The controls that it allows must form a convex set.</param>
    public ControlProblemBuilder WithConstraint(Func<ExprVector, ExprVector, Expr> constraint)
    {
        ArgumentNullException.ThrowIfNull(constraint);
        return new(_draft with { Constraints = [.. _draft.Constraints, (x, u, _) => constraint(x, u)] });
    }

    /// <summary>Adds the limit c(x, u, p) ≤ 0, for a problem with <see cref="WithParameters">parameters</see>.</summary>
    /// <param name="constraint">From the state, the control and the parameters to c.</param>
    public ControlProblemBuilder WithConstraint(Func<ExprVector, ExprVector, ExprVector, Expr> constraint)
    {
        ArgumentNullException.ThrowIfNull(constraint);
        return new(_draft with { Constraints = [.. _draft.Constraints, (x, u, p) => constraint(x, u, p.Value)] });
    }

    /// <summary>Sets the cost ψ(x(T)) of the state at the end of a finite horizon. There is none unless set.</summary>
    /// <param name="cost">From the final state to its cost.</param>
    public ControlProblemBuilder WithTerminalCost(Func<ExprVector, Expr> cost)
    {
        ArgumentNullException.ThrowIfNull(cost);
        return new(_draft with { TerminalCost = (x, _) => cost(x) });
    }

    /// <summary>Sets the cost ψ(x(T), p) at the end, for a problem with <see cref="WithParameters">parameters</see>.</summary>
    /// <param name="cost">From the final state and the parameters to the cost.</param>
    public ControlProblemBuilder WithTerminalCost(Func<ExprVector, ExprVector, Expr> cost)
    {
        ArgumentNullException.ThrowIfNull(cost);
        return new(_draft with { TerminalCost = (x, p) => cost(x, p.Value) });
    }

    /// <summary>
    /// Declares parameters, such as set points, masses or loads. One law serves all their values, which are given at each call.
    /// It plans as if they stayed as they are.
    /// </summary>
    /// <param name="range">The values that each may take.</param>
    public ControlProblemBuilder WithParameters(Box range)
    {
        ArgumentNullException.ThrowIfNull(range);
        SizeLimits.Dimension(_draft.States + range.Dimension, 1, "states and parameters");
        return new(_draft with { ParameterRange = range });
    }

    /// <summary>
    /// Says that the state is read every h, and its control is held until the next. The law is made for that, and its trials and
    /// simulations hold the control too. The cost stays the integral over continuous time.
    /// </summary>
    /// <param name="h">The sample time, in the model's unit of time.</param>
    public ControlProblemBuilder WithSampleTime(double h) => new(_draft with { SampleTime = h });

    /// <summary>
    /// Says that some states are angles, with the period 2π. The dynamics, the costs and the constraints must repeat with them.
    /// The law then does too, and trajectories, evidence and plots keep them within one turn. A domain that spans a turn or more
    /// becomes the turn about the equilibrium.
    /// </summary>
    /// <param name="states">Their indices, counted from 0.</param>
    public ControlProblemBuilder WithAngles(params int[] states)
    {
        ArgumentNullException.ThrowIfNull(states);
        return new(_draft with { Angles = [.. states] });
    }

    /// <summary>Sets a finite horizon. This or <see cref="WithInfiniteHorizon"/> is required.</summary>
    /// <param name="horizon">T, in the model's unit of time.</param>
    public ControlProblemBuilder WithHorizon(double horizon) =>
        new(_draft with { Horizon = horizon, IsInfinite = false, HasDeadline = false });

    /// <summary>
    /// Sets a deadline, in place of a horizon that recedes: the job ends then, and the law reads the time. The domain holds the
    /// starts at the time 0. Any lambda may use <see cref="Expr.Time"/>.
    /// </summary>
    /// <param name="deadline">T, in the model's unit of time.</param>
    public ControlProblemBuilder WithDeadline(double deadline) =>
        new(_draft with { Horizon = deadline, IsInfinite = false, HasDeadline = true });

    /// <summary>Asks that some residuals be 0 at the <see cref="WithDeadline">deadline</see>. Each call adds its own.</summary>
    /// <param name="residuals">From the final state to them.</param>
    public ControlProblemBuilder WithTerminalConstraint(Func<ExprVector, ExprVector> residuals)
    {
        ArgumentNullException.ThrowIfNull(residuals);
        return new(_draft with { Ends = [.. _draft.Ends, (x, _) => residuals(x)] });
    }

    /// <summary>The same for a problem with <see cref="WithParameters">parameters</see>.</summary>
    /// <param name="residuals">From the final state and the parameters to what must be 0.</param>
    public ControlProblemBuilder WithTerminalConstraint(Func<ExprVector, ExprVector, ExprVector> residuals)
    {
        ArgumentNullException.ThrowIfNull(residuals);
        return new(_draft with { Ends = [.. _draft.Ends, (x, p) => residuals(x, p.Value)] });
    }

    /// <summary>
    /// Asks for regulation to the equilibrium over all time. It must be the steady state of least cost, and the linearised
    /// problem stabilisable and detectable. What staying there costs is taken off the running cost, which need not be least
    /// there. The plant may conserve a quantity, such as a quaternion's norm or a constant reference, if each of its values has
    /// an equilibrium that costs the same.
    /// </summary>
    public ControlProblemBuilder WithInfiniteHorizon() =>
        new(_draft with { Horizon = double.PositiveInfinity, IsInfinite = true, HasDeadline = false });

    /// <summary>Sets the box of starts. This or the other overload is required.</summary>
    /// <param name="domain">The states that the law is to serve.</param>
    public ControlProblemBuilder WithDomain(Box domain)
    {
        ArgumentNullException.ThrowIfNull(domain);
        return WithDomain(domain.Lower.AsSpan(), domain.Upper.AsSpan());
    }

    /// <summary>Sets the box of starts by its corners.</summary>
    /// <param name="lower">The least value of each state.</param>
    /// <param name="upper">The greatest value of each state.</param>
    public ControlProblemBuilder WithDomain(ReadOnlySpan<double> lower, ReadOnlySpan<double> upper) =>
        new(_draft with { Domain = (lower.ToArray(), upper.ToArray()) });

    /// <summary>Limits the controls; equal bounds fix one. They come before any other limit.</summary>
    /// <param name="lower">The least value of each control; negative infinity for no limit.</param>
    /// <param name="upper">The greatest value of each control; positive infinity for no limit.</param>
    public ControlProblemBuilder WithControlBounds(ReadOnlySpan<double> lower, ReadOnlySpan<double> upper) =>
        new(_draft with { Bounds = (lower.ToArray(), upper.ToArray()) });

    /// <summary>
    /// Sets the point to regulate to. The control cost is then measured from the trim control. The state cost is taken as
    /// written, so let no other steady state cost less. Without this call the origin is the equilibrium, if it is one.
    /// </summary>
    /// <param name="state">The set point x*.</param>
    /// <param name="control">The trim control u* that holds the plant there.</param>
    public ControlProblemBuilder WithEquilibrium(ReadOnlySpan<double> state, ReadOnlySpan<double> control) =>
        new(_draft with { Equilibrium = (state.ToArray(), control.ToArray()), IsGuess = false, MovingEquilibrium = null });

    /// <summary>Sets the point to regulate to, for each value of the <see cref="WithParameters">parameters</see>.</summary>
    /// <param name="state">From the parameters to the set point x*.</param>
    /// <param name="control">From the parameters to the trim control u*.</param>
    public ControlProblemBuilder WithEquilibrium(Func<ExprVector, ExprVector> state, Func<ExprVector, ExprVector> control)
    {
        ArgumentNullException.ThrowIfNull(state);
        ArgumentNullException.ThrowIfNull(control);
        return new(_draft with { Equilibrium = null, IsGuess = false, MovingEquilibrium = (state, control) });
    }

    /// <summary>
    /// Has the equilibrium solved for, for each value of the parameters: the steady state near a guess that has the
    /// least state cost or running cost within the control bounds, and of equals the nearest.
    /// </summary>
    /// <param name="state">Roughly the set point, in the middle of the parameters' range.</param>
    /// <param name="control">Roughly its trim control.</param>
    public ControlProblemBuilder WithEquilibriumNear(ReadOnlySpan<double> state, ReadOnlySpan<double> control) =>
        new(_draft with { Equilibrium = (state.ToArray(), control.ToArray()), IsGuess = true, MovingEquilibrium = null });

    /// <summary>Runs the lambdas once on symbols, checks everything, and returns the problem.</summary>
    /// <exception cref="InvalidProblemException">Something is missing or wrong; the message lists it all.</exception>
    public ControlProblem Build() => new(_draft.Define());
}
