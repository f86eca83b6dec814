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

    /// <summary>Whether the start is beyond a limit, or bound to cross one. That is no failure of the solver.</summary>
    public bool IsBeyondLimits =>
        // Files store only the reason, and an editor may have made its spaces non-breaking.
        Reason.Replace('\u00A0', ' ').StartsWith(Limits.CannotBeKept, StringComparison.Ordinal);

    /// <inheritdoc/>
    public override string ToString() => $"{Show.Vector(State.AsSpan())}: {Reason}";
}
