namespace HjbLearn.Pontryagin.Search;

/// <summary>How many further guesses a <see cref="Multistart"/> tries.</summary>
/// <param name="Pushes">The pushes.</param>
/// <param name="RouteEffort">The share of the route search's full work.</param>
/// <param name="Routes">The best routes that are descended from.</param>
/// <param name="IsImpatient">Whether slow descents are dropped once several guesses agree on the cheapest minimum.</param>
internal sealed record SearchBreadth(int Pushes, double RouteEffort, int Routes, bool IsImpatient = false)
{
    public static SearchBreadth Full { get; } = new(3 * Guesses.PushesInSet, 1, 8);

    public static SearchBreadth Usual { get; } = Full with { IsImpatient = true };

    /// <summary>A survey need only find that there are rivals, not the best of them.</summary>
    public static SearchBreadth Survey { get; } = new(2 * Guesses.PushesInSet, 0.25, 2);

    /// <summary>The survey of a model so large that one start is all it can afford.</summary>
    public static SearchBreadth Narrow { get; } = Survey with { Pushes = Guesses.PushesInSet };
}
