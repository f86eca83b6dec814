namespace HjbLearn.Feedback.Holding;

/// <summary>How hard a held law looks for its control.</summary>
/// <param name="IsInformed">Whether the first guess has the continuous law's nonlinear part, which costs a reading of V.</param>
/// <param name="Steps">The Gauss–Newton steps, each with a reading of V.</param>
/// <param name="Tolerance">The error allowed in predicting a hold, as a share of its move.</param>
/// <param name="Coverage">The share of the domain on which that holds. From the rest the plant may escape within a hold.</param>
internal sealed record HoldEffort(bool IsInformed, int Steps, double Tolerance, double Coverage)
{
    /// <summary>
    /// A hold loses in proportion to the square of its move, and the prediction to the square of its error, so this tolerance
    /// adds about a thousandth to the loss.
    /// </summary>
    public static HoldEffort Usual { get; } = new(IsInformed: false, Steps: 2, Tolerance: 0.01, Coverage: 0.9);

    /// <summary>The discrete regulator alone.</summary>
    public static HoldEffort None { get; } = Usual with { Steps = 0 };

    /// <summary>For a hold that is long beside the plant's nonlinearity, in rising order of their work.</summary>
    public static HoldEffort[] Greater { get; } =
        [Usual with { IsInformed = true }, new(IsInformed: true, Steps: 6, Tolerance: 1e-3, Coverage: 1)];
}
