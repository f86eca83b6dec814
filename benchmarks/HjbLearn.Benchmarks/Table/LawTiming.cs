namespace HjbLearn.Benchmarks;

internal static class LawTiming
{
    private const int Rounds = 201;

    /// <summary>
    /// The seconds for one control of each of two laws. They take turns, so that a change in the processor's speed falls on both,
    /// and the round with the median ratio is given. The second is timed at other states, if those are given.
    /// </summary>
    public static (double First, double Second) Compare(
        FeedbackLaw first, FeedbackLaw second, Dataset states, Dataset? others = null)
    {
        var control = new double[Math.Max(first.Problem.ControlCount, second.Problem.ControlCount)];
        double PerState(FeedbackLaw law, Dataset at) => Timing.Seconds(() =>
        {
            for (int i = 0; i < at.Count; i++)
                law.Control(at[i].State.AsSpan(), control.AsSpan(0, law.Problem.ControlCount));
        }) / at.Count;

        (double, double) Round() => (PerState(first, states), PerState(second, others ?? states));
        Timing.WarmUp(() => Round());
        return Enumerable.Range(0, Rounds).Select(_ => Round()).OrderBy(round => round.Item1 / round.Item2).ElementAt(Rounds / 2);
    }
}
