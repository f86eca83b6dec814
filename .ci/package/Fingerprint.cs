using HjbLearn;

internal static class Fingerprint
{
    /// <summary>Every bit of a law's control inside and outside its domain, and of a run of its closed loop.</summary>
    public static string Of(FeedbackLaw law)
    {
        ClosedLoopTrajectory run = law.Simulate([0.5, -0.25], 3);
        double[] numbers = [.. law.Control([0.3, 0.1]), .. law.Control([-0.9, 2]), .. run.State(3), run.Cost];
        return string.Join(' ', numbers.Select(number => FormattableString.Invariant($"{number:R}")));
    }
}
