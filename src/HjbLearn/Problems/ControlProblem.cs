using System.Collections.Concurrent;
using System.Collections.Immutable;

namespace HjbLearn;

/// <summary>
/// Minimise ∫ ℓ(x) + (u - u*)ᵀR(u - u*) dt + ψ(x(T)) subject to dx/dt = f(x) + g(x)u, from any start in a box. Immutable and
/// thread-safe.
/// </summary>
public sealed class ControlProblem
{
    private readonly Lazy<Kernel> _rates;
    private readonly ConcurrentDictionary<Type, object> _derived = new();

    internal ControlProblem(Plant definition)
    {
        Definition = definition;
        _rates = new(() =>
        {
            var model = new PlantGraph(definition);
            return model.Graph.Compile(StateCount + ControlCount, [.. model.Dynamics, model.RunningCost]);
        });
    }

    /// <summary>The number of states.</summary>
    public int StateCount => Definition.States;

    /// <summary>The number of controls.</summary>
    public int ControlCount => Definition.Controls;

    /// <summary>The horizon T; <see cref="double.PositiveInfinity"/> for an infinite one.</summary>
    public double Horizon => Definition.Horizon;

    /// <summary>The box of starts that a law is learned for. Its widths also tell the solver each state's scale.</summary>
    public Box Domain => Definition.Domain;

    /// <summary>The set point: the one stated, or else the origin if that is an equilibrium. Empty where there is none.</summary>
    public ImmutableArray<double> EquilibriumState => [.. Definition.Equilibrium ?? []];

    /// <summary>The trim control u*; zero unless stated.</summary>
    public ImmutableArray<double> EquilibriumControl => [.. Definition.Trim];

    /// <summary>The least value of each control; negative infinity where there is no limit.</summary>
    public ImmutableArray<double> LowerControlBounds => [.. Definition.Lower];

    /// <summary>The greatest value of each control; positive infinity where there is no limit.</summary>
    public ImmutableArray<double> UpperControlBounds => [.. Definition.Upper];

    internal Plant Definition { get; }

    /// <summary>From the state and control to dx/dt and the running cost.</summary>
    internal Kernel Rates => _rates.Value;

    /// <summary>Starts the description of a problem.</summary>
    /// <param name="states">The number of states.</param>
    /// <param name="controls">The number of controls.</param>
    public static ControlProblemBuilder Create(int states, int controls) =>
        new(new ProblemDraft(Guard.AtLeast(states, 1), Guard.AtLeast(controls, 1)));

    /// <summary>Evaluates dx/dt = f(x) + g(x)u.</summary>
    /// <param name="x">The state.</param>
    /// <param name="u">The control.</param>
    /// <exception cref="ArgumentException">A vector has the wrong length, or the model has no finite value there.</exception>
    public double[] Dynamics(ReadOnlySpan<double> x, ReadOnlySpan<double> u) => Evaluate(x, u)[..^1];

    /// <summary>Evaluates ℓ(x) + (u - u*)ᵀR(u - u*).</summary>
    /// <param name="x">The state.</param>
    /// <param name="u">The control.</param>
    /// <exception cref="ArgumentException">A vector has the wrong length, or the model has no finite value there.</exception>
    public double RunningCost(ReadOnlySpan<double> x, ReadOnlySpan<double> u) => Evaluate(x, u)[^1];

    /// <inheritdoc/>
    public override string ToString() =>
        $"{StateCount} states, {ControlCount} controls, horizon {Show.Number(Horizon)}, domain {Domain}";

    /// <summary>Keeps what a later layer compiles from this problem, so that it is compiled once.</summary>
    internal T Derived<T>(Func<Plant, T> make)
        where T : class => (T)_derived.GetOrAdd(typeof(T), _ => make(Definition));

    internal double TerminalCost(ReadOnlySpan<double> x) => Definition.Model.Evaluate([.. x, .. Definition.Trim])[^1];

    /// <summary>Says what has no value or derivative at a state, for a message.</summary>
    internal string Blame(ReadOnlySpan<double> x) =>
        $"{Singularities.At(Definition.Model, [.. x, .. Definition.Trim]) ?? "the model overflows"} at x = {Show.Vector(x)}";

    private double[] Evaluate(ReadOnlySpan<double> x, ReadOnlySpan<double> u)
    {
        Guard.Vector(x, StateCount);
        Guard.Vector(u, ControlCount);
        double[] inputs = [.. x, .. u], outputs = new double[StateCount + 1];
        Rates(in inputs[0], ref outputs[0]);
        return outputs.All(double.IsFinite)
            ? outputs
            : throw new ArgumentException($"x must lie where the model is defined, but {Blame(x)}.", nameof(x));
    }
}
