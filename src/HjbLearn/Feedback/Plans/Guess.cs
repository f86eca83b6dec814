namespace HjbLearn.Feedback.Plans;

/// <summary>
/// A plan to start from where there is none: controls on a wave, and perhaps gains that hold the plant near a point.
/// </summary>
/// <param name="IsAtRest">
/// Whether that point is the equilibrium, whose gains are the regulator's. Otherwise it is the start.
/// </param>
/// <param name="HasGains">Without them the controls are applied as they are.</param>
/// <param name="Swing">The wave's height, in spans of a control. Without one, the controls stay at the trim or the last.</param>
/// <param name="Pace">Its angle from one stage to the next.</param>
/// <param name="Phase">Its angle at the first.</param>
internal sealed record Guess(bool IsAtRest, bool HasGains, double Swing = 0, double Pace = 0, double Phase = 0)
{
    public const int Length = 5;

    /// <summary>The slowest wave has so few turns in a horizon, and the fastest so many.</summary>
    private const double LeastTurns = 0.25, MostTurns = 8;

    /// <summary>
    /// The end of a job with a deadline draws a guess to its nearest solution. Only waves of so many times the height find
    /// others.
    /// </summary>
    private const double Bolder = 4;

    public double[] Numbers => [IsAtRest ? 1 : 0, HasGains ? 1 : 0, Swing, Pace, Phase];

    /// <summary>
    /// An endless list for a horizon of so many stages, with the plain ones first. Each wave is followed by its opposite.
    /// </summary>
    public static IEnumerable<Guess> For(Plant plant, int stages)
    {
        if (plant.Equilibrium is not null)
            yield return new(IsAtRest: true, HasGains: true);
        yield return new(IsAtRest: false, HasGains: false);
        yield return new(IsAtRest: false, HasGains: true);
        bool isPaced = plant.Stepping?.SamplesAtFullPace is not null;
        for (int i = 0; ; i++)
        {
            double turns = LeastTurns * Math.Pow(MostTurns / LeastTurns, i / 2 * (Math.Sqrt(5) - 1) / 2 % 1);
            double phase = Math.PI * (i % 2 + PositionHash.Uniform(0, i / 2));
            double swing = (0.1 + 0.5 * PositionHash.Uniform(1, i / 2)) * (isPaced && i / 2 % 3 < 2 ? Bolder : 1);
            yield return new(false, false, swing, Math.Tau * turns / stages, phase);
        }
    }
}
