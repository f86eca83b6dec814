using System.Collections.Immutable;

namespace HjbLearn;

/// <summary>Why a start could not be solved.</summary>
public enum SolveFailureKind
{
    /// <summary>No minimum was found to the tolerance within the budget.</summary>
    NoConvergence,

    /// <summary>The dynamics or the cost are NaN or infinite at the start.</summary>
    UndefinedModel,

    /// <summary>The start or the trajectory meets a point where the model has no derivative.</summary>
    NotDifferentiable,

    /// <summary>The state runs off to infinity under every control tried.</summary>
    Escape,

    /// <summary>The trajectory has a conjugate point, so it is no minimum, and none was found nearby.</summary>
    ConjugatePoint,

    /// <summary>The start is beyond a limit, or no control was found that keeps it from crossing one.</summary>
    BeyondLimits,

    /// <summary>The Hamiltonian has several minima in the control, or none.</summary>
    AmbiguousControl,
}

/// <summary>The optimal control problem could not be solved from a start.</summary>
public sealed class SolveFailedException : Exception
{
    internal SolveFailedException(ReadOnlySpan<double> start, SolveFailure failure)
        : base($"No optimal trajectory from x = {Show.Vector(start)}. {failure.Reason}") =>
        (Start, Kind, Reason) = ([.. start], failure.Kind, failure.Reason);

    /// <summary>The start.</summary>
    public ImmutableArray<double> Start { get; }

    /// <summary>The kind of cause.</summary>
    public SolveFailureKind Kind { get; }

    /// <summary>The cause and its remedy, in words.</summary>
    public string Reason { get; }
}
