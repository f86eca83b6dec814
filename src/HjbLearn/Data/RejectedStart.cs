using System.Collections.Immutable;

namespace HjbLearn;

/// <summary>A start that could not be labelled, and why. Immutable.</summary>
public sealed class RejectedStart
{
    internal RejectedStart(ImmutableArray<double> state, string reason)
    {
        // Files tell a rejected start from a sample by its reason, so there must be one.
        ArgumentException.ThrowIfNullOrWhiteSpace(reason);
        State = state;
        Reason = reason;
    }

    /// <summary>The start.</summary>
    public ImmutableArray<double> State { get; }

    /// <summary>Why it has no label.</summary>
    public string Reason { get; }

    /// <summary>
    /// Whether the start is beyond a limit, is bound to cross one, or cannot meet the terminal constraint. That is no failure of
    /// the solver.
    /// </summary>
    public bool IsBeyondLimits => Says(Limits.CannotBeKept) || CannotArrive;

    internal bool CannotArrive => Says(Plant.CannotArrive);

    /// <inheritdoc/>
    public override string ToString() => $"{Show.Vector(State.AsSpan())}: {Reason}";

    /// <summary>Files store only the reason, and an editor may have made its spaces non-breaking.</summary>
    private bool Says(string opening) => Reason.Replace('\u00A0', ' ').StartsWith(opening, StringComparison.Ordinal);
}
