using System.Buffers;
using System.Runtime.CompilerServices;

namespace HjbLearn;

/// <summary>
/// A feedback law: the control that minimises the Hamiltonian at ∇V(x), within the bounds and the limits. For the usual cost that
/// is u* - ½R⁻¹g(x)ᵀ∇V(x). Immutable and safe to use from many threads.
/// </summary>
/// <remarks>
/// Outside the box of its <see cref="ValueFunction"/>, a law from <see cref="Regression.Auto"/> turns smoothly into one that
/// grows linearly. A law from <see cref="Regression.Ridge"/> follows its polynomial there, as the paper's does. With a
/// sample time, the control is instead the one that minimises the cost of a hold plus the value at its end.
/// </remarks>
public sealed partial class FeedbackLaw
{
    /// <summary>16 KB of stack: a few registers' worth of states in any usual dimension.</summary>
    private const int MaxStackDoubles = 2048;

    /// <summary>The states of a batch that are taken together; a multiple of every vector width.</summary>
    private const int Group = 32;

    /// <summary>The law that minimises the problem's Hamiltonian, or the cost of a hold, with a model of V.</summary>
    /// <param name="problem">The problem.</param>
    /// <param name="function">Its continuous value function.</param>
    /// <param name="policy">The model that the control is read from, where that is a smaller one than the function's.</param>
    /// <param name="effort">How hard a held law looks for its control; null for the usual.</param>
    internal static FeedbackLaw From(
        ControlProblem problem, ValueFunction function, IValueModel? policy = null, HoldEffort? effort = null)
    {
        policy ??= function.Model;
        HeldControl? hold = problem.SampleTime is null ? null : HoldDesign.For(problem.Plant, policy, effort ?? HoldEffort.Usual);
        return new(problem, function, null, hold, policy);
    }

    /// <param name="problem">The problem.</param>
    /// <param name="function">Its continuous value function.</param>
    /// <param name="minimiser">Null for the plant's own.</param>
    /// <param name="hold">Null to have it designed, if the problem has a sample time.</param>
    /// <param name="policy">Null for the function's own model.</param>
    internal FeedbackLaw(
        ControlProblem problem, ValueFunction function, HamiltonianMinimiser? minimiser = null, HeldControl? hold = null,
        IValueModel? policy = null)
    {
        Policy = policy ?? function.Model;
        Plant plant = problem.Plant;
        (Problem, Fitted, Minimiser) = (problem, function.For(plant), minimiser ?? plant.Minimiser);
        HoldEffort effort = Minimiser.IsLinear ? HoldEffort.None : HoldEffort.Usual;
        Hold = hold ?? (plant.SampleTime is null ? null : HoldDesign.For(plant, function.Model, effort));
        ValueFunction = Hold?.Correction is { } correction
            ? new ValueFunction(new CorrectedModel(function.Model, correction)) { Report = function.Report }.For(plant)
            : Fitted;
        Steering = Hold is null ? Policy.ForControl(plant) : Policy;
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

    /// <summary>How many times a control reads the value model.</summary>
    internal int Readings => Hold?.Program.Probes ?? 1;

    private IValueModel Policy { get; }

    /// <summary>The form of that function whose costates give the control.</summary>
    internal IValueModel Steering { get; }

    /// <summary>Null where the problem has no sample time.</summary>
    internal HeldControl? Hold { get; }

    /// <summary>The plant's own, except in a linear-quadratic regulator.</summary>
    internal HamiltonianMinimiser Minimiser { get; }

    /// <summary>What finishes each control; null where clipping does.</summary>
    internal ControlSearch? Search => Hold is null ? Minimiser.Search : Hold.Search;

    /// <summary>The control at a state.</summary>
    /// <param name="x">The state.</param>
    /// <exception cref="ArgumentException">The state is of the wrong length, is not finite, or has no finite control.</exception>
    /// <exception cref="InvalidOperationException">The law has parameters.</exception>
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
    /// <exception cref="InvalidOperationException">The law has parameters.</exception>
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
    [SkipLocalsInit]
    public void Control(ReadOnlySpan<double> x, ReadOnlySpan<double> p, Span<double> into)
    {
        Guard.Vector(x, Problem.StateCount);
        Problem.Plant.RequireParameters(p, nameof(p));
        Guard.Length(into, Problem.ControlCount);
        Span<double> point = stackalloc double[x.Length + p.Length];
        x.CopyTo(point);
        p.CopyTo(point[x.Length..]);
        if (!TryControl(point, into))
            throw NoControl(point, nameof(x));
    }

    /// <summary>
    /// Writes the controls at many states: the same bits as one at a time, on one thread. Without a sample time or a conserved
    /// quantity it is several times faster.
    /// </summary>
    /// <param name="states">The states, one after another.</param>
    /// <param name="into">Receives the controls, one after another. It must not overlap the states.</param>
    /// <exception cref="ArgumentException">
    /// The lengths do not match, or a state is not finite or has no finite control.
    /// </exception>
    /// <exception cref="InvalidOperationException">The law has parameters.</exception>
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
    [SkipLocalsInit]
    internal int TryControls(ReadOnlySpan<double> states, Span<double> into)
    {
        int n = Problem.Plant.States, m = Problem.ControlCount, count = states.Length / n, done = 0;
        if (Hold is not null)
        {
            while (done < count && TryControl(states.Slice(done * n, n), into.Slice(done * m, m)))
                done++;
            return done;
        }

        int length = (Math.Min(Group, count) + 2) * n;
        double[]? rented = length > MaxStackDoubles ? ArrayPool<double>.Shared.Rent(length) : null;
        Span<double> room = rented ?? stackalloc double[length], point = room[..(2 * n)], costates = room[(2 * n)..];
        for (; done < count; done++)
        {
            if (done % Group == 0 && Math.Min(Group, count - done) * n is var entries)
                Steering.Costates(states.Slice(done * n, entries), costates[..entries]);
            states.Slice(done * n, n).CopyTo(point);
            costates.Slice(done % Group * n, n).CopyTo(point[n..]);
            if (!Minimiser.Apply(point, into.Slice(done * m, m)))
                break;
        }

        if (rented is not null)
            ArrayPool<double>.Shared.Return(rented);
        return done;
    }

    /// <summary>The control at a state that is followed by its parameters.</summary>
    internal double[] ControlAt(ReadOnlySpan<double> x)
    {
        var control = new double[Problem.ControlCount];
        return TryControl(x, control) ? control : throw NoControl(x, nameof(x));
    }

    /// <summary>Writes the control, which may overlap the state, with no check. False where it is not finite.</summary>
    [SkipLocalsInit]
    internal bool TryControl(ReadOnlySpan<double> x, Span<double> control)
    {
        if (Hold is not null)
            return Hold.Apply(Steering, x, control);
        int n = x.Length;
        double[]? rented = 2 * n > MaxStackDoubles ? ArrayPool<double>.Shared.Rent(2 * n) : null;
        Span<double> point = rented ?? stackalloc double[2 * n];
        x.CopyTo(point);
        Steering.Costates(x, point.Slice(n, n));
        bool finite = Minimiser.Apply(point, control);
        if (rented is not null)
            ArrayPool<double>.Shared.Return(rented);
        return finite;
    }

    private void RequireNoParameters()
    {
        if (Problem.Plant.Parameters > 0)
        {
            throw new InvalidOperationException(
                $"The law has {Problem.ParameterCount} parameters, and its control depends on them. Call Control(x, p, into), " +
                "or fix them with At(p).");
        }
    }

    private ArgumentOutOfRangeException NoControl(ReadOnlySpan<double> x, string name) =>
        new(name, $"{name} must lie where the law is defined, near its domain {Problem.Domain}, but " +
            $"{Problem.Plant.DescribeSingularity(x)}.");
}
