namespace HjbLearn.Simulation;

/// <summary>A closed-loop run, beside the optimal cost of its start.</summary>
/// <param name="Start">The start.</param>
/// <param name="Value">Its optimal cost V; null where it has no label.</param>
/// <param name="Floor">The least cost that an excess is taken relative to.</param>
/// <param name="Cost">The run's cost J; infinite where it diverged.</param>
/// <param name="End">When and where it ended.</param>
/// <param name="Reach">How far its states went.</param>
internal sealed record Trial(double[] Start, double? Value, double Floor, double Cost, TimedState End, Extent Reach)
{
    /// <summary>The states that it passed through; empty unless they were asked for.</summary>
    public TimedState[] Path { get; init; } = [];

    public Violation Violation { get; init; }

    /// <summary>How far it ended from a terminal constraint.</summary>
    public double Miss { get; init; }

    public bool Diverged => double.IsInfinity(Cost);

    /// <summary>The <see cref="Storage"/> of an economic cost at the start, which is part of every run's cost.</summary>
    public double Stored { get; init; }

    /// <summary>The size of the optimal cost without that; null where the start has no label.</summary>
    public double? Size => Value is { } value ? Math.Abs(value - Stored) : null;

    /// <summary>
    /// J - V over that size; infinite where the loop diverged, and otherwise null where the start has no label.
    /// </summary>
    public double? Excess => Diverged ? double.PositiveInfinity : (Cost - Value) / Math.Max(Size ?? 0, Floor);
}
