namespace HjbLearn.Learning;

/// <summary>The law to return if the time runs out. Keeping it changes nothing that the learning goes on from.</summary>
internal sealed class BestSoFar(LearningPlan plan, Sampler sampler)
{
    private TrialResults? _regulator;

    /// <summary>Whether there is a time limit. Without one, no law need be tried for its sake.</summary>
    public bool IsWanted => sampler.Deadline.IsSet;

    /// <summary>Null until a law has been fitted that does better than the regulator, as far as is known.</summary>
    public Findings? Findings
    {
        get => field?.Trial is { } trial && _regulator is not null && IsBetter(_regulator, trial) ? null : field;
        private set;
    }

    /// <summary>Keeps a law that has done better than all before it; or, where there is no trial, the latest.</summary>
    public void Offer(Findings findings)
    {
        if (!IsWanted || (findings.Trial is { } trial && Findings?.Trial is { } best && !IsBetter(trial, best)))
            return;
        Findings = findings is { Fault: null, Trial: { } runs }
            ? findings with { Fault = ClosedLoopWarnings.Fault(runs, plan.Starts.FillsDomain) }
            : findings;
    }

    /// <summary>Offers a law that the learning itself does not try.</summary>
    /// <param name="findings">The law.</param>
    /// <param name="starts">Where to try it from; null where there is no trial.</param>
    public void Try(Findings findings, ValidationStarts? starts)
    {
        if (starts is not null && plan.Problem.Plant.OperatingPoint is { Obstacles: [] })
            _regulator ??= starts.Run(LinearRegulator.For(plan.Problem));
        Offer(findings with { Trial = starts?.Run(findings.Fit.Law) });
    }

    /// <summary>Keeps the finished law, whatever was tried on the way.</summary>
    public void Settle(Findings findings) => (Findings, _regulator) = (findings, null);

    private static bool IsBetter(TrialResults one, TrialResults other) => Demerit(one).CompareTo(Demerit(other)) < 0;

    /// <summary>Trials may have had different numbers of starts.</summary>
    private static (double, double) Demerit(TrialResults trial) => ((double)trial.Failures / trial.Trials.Length, trial.Loss);
}
