using System.Collections.Immutable;

namespace HjbLearn;

/// <summary>A problem is incomplete or inconsistent. The message lists every mistake found.</summary>
public sealed class InvalidProblemException : ArgumentException
{
    internal InvalidProblemException(IReadOnlyList<string> mistakes)
        : base(mistakes.Count == 1
            ? mistakes[0]
            : $"The problem has {mistakes.Count} mistakes:"
                + string.Concat(mistakes.Select(m => $"{Environment.NewLine}- {m}"))) =>
        Mistakes = [.. mistakes];

    /// <summary>The mistakes, each with its remedy.</summary>
    public ImmutableArray<string> Mistakes { get; }

    internal static void ThrowIfAny(IReadOnlyList<string> mistakes)
    {
        if (mistakes.Count > 0)
            throw new InvalidProblemException(mistakes);
    }
}
