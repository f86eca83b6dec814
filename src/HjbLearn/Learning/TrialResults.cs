namespace HjbLearn.Learning;

/// <summary>How a law did from the validation starts.</summary>
/// <param name="Law">The law.</param>
/// <param name="Trials">One run for each start.</param>
internal sealed record TrialResults(FeedbackLaw Law, Trial[] Trials)
{
    public int Diverged => Trials.Count(trial => double.IsInfinity(trial.Excess));

    /// <summary>
    /// The mean of ln(J/V) over the runs that finished: the excess cost where that is small, and not ruled by one outlier.
    /// </summary>
    public double Loss => Trials.Sum(LossOf) / Trials.Length;

    public static double LossOf(Trial trial) => double.IsInfinity(trial.Excess) ? 0 : Math.Log(1 + Math.Max(trial.Excess, 0));

    /// <summary>Whether it diverges less often, or as often and at a loss lower by the given share.</summary>
    public bool Beats(TrialResults other, double margin) =>
        Diverged < other.Diverged || (Diverged == other.Diverged && Loss < (1 - margin) * other.Loss);
}
