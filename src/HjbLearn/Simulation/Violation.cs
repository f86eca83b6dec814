namespace HjbLearn.Simulation;

/// <summary>How far a run passes its limits.</summary>
/// <param name="Size">The most that it passes any by, as <see cref="Limits.Worst"/> measures it; 0 if it keeps them all.</param>
/// <param name="Limit">Which that is.</param>
internal readonly record struct Violation(double Size, int Limit)
{
    public Violation Max((double Size, int Limit) other) => other.Size > Size ? new(other.Size, other.Limit) : this;
}
