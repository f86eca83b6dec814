namespace HjbLearn.Benchmarks;

/// <summary>The seconds for one control, at the states of a dataset.</summary>
internal static class LawTiming
{
    private const int Rounds = 201;

    public static double Quickest(FeedbackLaw law, Dataset states) =>
        Enumerable.Range(0, Rounds).Min(_ => PerState(law, states));

    /// <summary>
    /// Two laws take turns, so that a change in the processor's speed falls on both. The round with the median ratio counts.
    /// </summary>
    public static (double First, double Second) Compare(FeedbackLaw first, FeedbackLaw second, Dataset states)
    {
        (double, double) Round() => (PerState(first, states), PerState(second, states));
        Timing.WarmUp(() => Round());
        return Enumerable.Range(0, Rounds).Select(_ => Round()).OrderBy(round => round.Item1 / round.Item2).ElementAt(Rounds / 2);
    }

    /// <summary>Writes the control at a state that is followed by any parameters.</summary>
    public static void Control(FeedbackLaw law, ReadOnlySpan<double> point, Span<double> into)
    {
        int n = law.Problem.StateCount;
        if (point.Length == n)
            law.Control(point, into);
        else
            law.Control(point[..n], point[n..], into);
    }

    private static double PerState(FeedbackLaw law, Dataset states)
    {
        var control = new double[law.Problem.ControlCount];
        return Timing.Seconds(() =>
        {
            for (int i = 0; i < states.Count; i++)
                Control(law, states[i].State.AsSpan(), control);
        }) / states.Count;
    }
}
