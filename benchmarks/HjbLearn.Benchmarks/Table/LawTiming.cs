namespace HjbLearn.Benchmarks;

internal static class LawTiming
{
    private const int Rounds = 201;

    /// <summary>
    /// The seconds for one control of each of two laws. They take turns, so that a change in the processor's speed falls on both,
    /// and the round with the median ratio is given.
    /// </summary>
    public static (double First, double Second) Compare(FeedbackLaw first, FeedbackLaw second, Dataset states)
    {
        var control = new double[first.Problem.ControlCount];
        double PerState(FeedbackLaw law) => Timing.Seconds(() =>
        {
            for (int i = 0; i < states.Count; i++)
                law.Control(states[i].State.AsSpan(), control);
        }) / states.Count;

        Timing.WarmUp(() => _ = PerState(first) + PerState(second));
        return Enumerable.Range(0, Rounds).Select(_ => (PerState(first), PerState(second)))
            .OrderBy(round => round.Item1 / round.Item2).ElementAt(Rounds / 2);
    }
}
