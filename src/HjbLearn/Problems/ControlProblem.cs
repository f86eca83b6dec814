using System.Collections.Immutable;

namespace HjbLearn;

/// <summary>
/// Minimise ∫ L(x, u) dt + ψ(x(T)) subject to dx/dt = f(x, u) and any limits, from any start in a box. Usually
/// L = ℓ(x) + (u - u*)ᵀR(u - u*). Immutable and thread-safe.
/// </summary>
public sealed class ControlProblem
{
    internal ControlProblem(Plant plant) => Plant = plant;

    /// <summary>The number of states.</summary>
    public int StateCount => Plant.DynamicStates;

    /// <summary>The number of controls.</summary>
    public int ControlCount => Plant.Controls;

    /// <summary>The number of parameters; 0 where there are none.</summary>
    public int ParameterCount => Plant.GivenParameters;

    /// <summary>How many numbers a controller's step reads: the readings, or without measurements the states.</summary>
    public int MeasurementCount => Plant.Sensing?.Count ?? StateCount;

    /// <summary>The values that the parameters may take; null where there are none.</summary>
    public Box? ParameterRange => Plant.ParameterRange;

    /// <summary>How long each control is held; null where the control is continuous.</summary>
    public double? SampleTime => Plant.SampleTime;

    /// <summary>Whether the plant is given by its step, and not by its rates.</summary>
    public bool IsDiscrete => Plant.IsDiscrete;

    /// <summary>The time from reading a state until its control acts.</summary>
    public double InputDelay => Plant.Stepping?.Delay ?? 0;

    /// <summary>The samples whose parameters a controller is given at each step; 1 without a preview.</summary>
    public int Preview => Plant.Preview;

    /// <summary>The discount for a unit of time; 0 for none.</summary>
    public double Discount => Plant.Discount;

    /// <summary>The name of each state: the one given, or else as in "x[0]".</summary>
    public ImmutableArray<string> StateNames => [.. Enumerable.Range(0, StateCount).Select(Plant.Names.State)];

    /// <summary>The name of each control: the one given, or else as in "u[0]".</summary>
    public ImmutableArray<string> ControlNames => [.. Enumerable.Range(0, ControlCount).Select(Plant.Names.Control)];

    /// <summary>The name of each parameter: the one given, or else as in "p[0]".</summary>
    public ImmutableArray<string> ParameterNames => [.. Enumerable.Range(0, ParameterCount).Select(Plant.Names.Parameter)];

    /// <summary>The indices of the states that are angles, in rising order.</summary>
    public ImmutableArray<int> Angles => [.. Plant.Angles];

    /// <summary>The horizon T; <see cref="double.PositiveInfinity"/> for an infinite one.</summary>
    public double Horizon => Plant.Horizon;

    /// <summary>
    /// Whether <see cref="Horizon"/> is a deadline. Wherever the parameters are appended to a state, the time then follows them.
    /// </summary>
    public bool HasDeadline => Plant.HasClock;

    /// <summary>The box of starts that a law is learned for. Its widths also tell the solver each state's scale.</summary>
    public Box Domain => Plant.StateDomain;

    /// <summary>
    /// The set point: the one stated or solved for, or else the origin if that is an equilibrium. Empty where there is none. With
    /// parameters it is that of the middle of their range; <see cref="At"/> gives the others.
    /// </summary>
    public ImmutableArray<double> EquilibriumState => [.. Plant.Equilibrium?[..StateCount] ?? []];

    /// <summary>The trim control u* of <see cref="EquilibriumState"/>; zero unless stated or solved for.</summary>
    public ImmutableArray<double> EquilibriumControl => [.. Plant.Trim];

    /// <summary>The least value of each control; negative infinity where there is no limit.</summary>
    public ImmutableArray<double> LowerControlBounds => [.. Plant.Lower];

    /// <summary>The greatest value of each control; positive infinity where there is no limit.</summary>
    public ImmutableArray<double> UpperControlBounds => [.. Plant.Upper];

    /// <summary>The least value of each state; negative infinity where there is no limit.</summary>
    public ImmutableArray<double> LowerStateBounds =>
        [.. Plant.Limits?.Lower ?? Enumerable.Repeat(double.NegativeInfinity, StateCount)];

    /// <summary>The greatest value of each state; positive infinity where there is no limit.</summary>
    public ImmutableArray<double> UpperStateBounds =>
        [.. Plant.Limits?.Upper ?? Enumerable.Repeat(double.PositiveInfinity, StateCount)];

    internal Plant Plant { get; }

    /// <summary>Starts the description of a problem.</summary>
    /// <param name="states">The number of states, from 1 to 2048.</param>
    /// <param name="controls">The number of controls, from 1 to 2048.</param>
    /// <exception cref="ArgumentOutOfRangeException">A number is out of range.</exception>
    public static ControlProblemBuilder Create(int states, int controls) =>
        new(new ProblemDraft(
            SizeLimits.Dimension(states, 1, nameof(states)), SizeLimits.Dimension(controls, 1, nameof(controls))));

    /// <summary>The ordinary problem that has the given parameters.</summary>
    /// <param name="p">The parameters, within their range.</param>
    /// <exception cref="ArgumentException">They are of the wrong length, or outside their range.</exception>
    public ControlProblem At(params ReadOnlySpan<double> p)
    {
        Plant.RequireParameters(p, nameof(p));
        return p.IsEmpty ? this : new(Plant.At(p));
    }

    /// <summary>Evaluates dx/dt, followed by a 0 for each parameter; or a discrete plant's next state and parameters.</summary>
    /// <param name="x">The state, followed by the parameters if there are any.</param>
    /// <param name="u">The control.</param>
    /// <exception cref="ArgumentException">A vector has the wrong length, or the model has no finite value there.</exception>
    public double[] Dynamics(ReadOnlySpan<double> x, ReadOnlySpan<double> u)
    {
        double[] rates = Evaluate(x, u)[..^1];
        if (IsDiscrete)
            Vectors.AddScaled(1, x, rates);
        return rates;
    }

    /// <summary>Evaluates the running cost; over an infinite horizon, less what it is at the equilibrium.</summary>
    /// <param name="x">The state, followed by the parameters if there are any.</param>
    /// <param name="u">The control.</param>
    /// <exception cref="ArgumentException">A vector has the wrong length, or the model has no finite value there.</exception>
    public double RunningCost(ReadOnlySpan<double> x, ReadOnlySpan<double> u) => Evaluate(x, u)[^1];

    /// <summary>Evaluates each constraint, in the order given. One is kept where it is at most 0.</summary>
    /// <param name="x">The state, followed by the parameters if there are any.</param>
    /// <param name="u">The control.</param>
    /// <exception cref="ArgumentException">A vector has the wrong length, or a constraint has no finite value there.</exception>
    public double[] Constraints(ReadOnlySpan<double> x, ReadOnlySpan<double> u)
    {
        Plant.RequirePoint(x, nameof(x));
        Guard.Vector(u, ControlCount);
        double[] values = Plant.Limits?.Constraints.Evaluate([.. x, .. u]) ?? [];
        return values.All(double.IsFinite)
            ? values
            : throw new ArgumentException(
                $"x must lie where the constraints are defined, but they are {Show.Vector(values)} there.", nameof(x));
    }

    /// <inheritdoc/>
    public override string ToString() =>
        $"{StateCount} states, {ControlCount} controls, {(HasDeadline ? "deadline" : "horizon")} {Show.Number(Horizon)}, " +
        $"domain {Domain}" +
        (ParameterRange is null ? "" : $", parameters {ParameterRange}") +
        (Angles.IsEmpty ? "" : $", periodic in {Plant.Names.Where(StateCount, Angles.Contains)}") +
        (SampleTime is { } h ? $", sample time {Show.Number(h)}" : "");

    private double[] Evaluate(ReadOnlySpan<double> x, ReadOnlySpan<double> u)
    {
        Plant.RequirePoint(x, nameof(x));
        Guard.Vector(u, ControlCount);
        return Plant.Evaluate(x, u);
    }
}
