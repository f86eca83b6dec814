namespace HjbLearn.Learning.Trials;

/// <summary>One run of a trial. It is measured against the optimum that is known now, which a later run may improve.</summary>
internal sealed class Run(TrialStart from, Trial trial, double tolerance = Limits.Tolerance)
{
    public TrialStart From => from;

    public Trial Trial => trial with { Value = from.Optimum?.Label.Value };

    /// <summary>Whether it passes a limit by more than is tolerated, from a start whose optimal trajectory keeps them.</summary>
    public bool Violates => from.Optimum is not null && trial.Violation.Size > tolerance;

    /// <summary>Whether it does that, or diverges from a start that an optimal trajectory brings home.</summary>
    public bool Fails => Violates || (from.Optimum is not null && trial.Diverged);
}

/// <summary>How a law did from some starts. It is run from each, labelled or not.</summary>
internal sealed record Runs(FeedbackLaw Law, Run[] All)
{
    /// <summary>A share of the cost below this does no harm: no model is known so well.</summary>
    public const double HarmlessLoss = 1e-3;

    private const double MaxHolds = 1.5e6;

    public IEnumerable<Trial> Trials => All.Select(run => run.Trial);

    public IEnumerable<Run> Labelled => All.Where(run => run.From.Optimum is not null);

    public int Failures => All.Count(run => run.Fails);

    /// <summary>The mean of ln(J/V): the excess cost where that is small, and not ruled by one outlier.</summary>
    public double Loss => Labelled.Select(run => LossOf(run.Trial)).DefaultIfEmpty().Average();

    /// <summary>How often they could be made within the holds that a trial may have, which take some seconds.</summary>
    public double Affordable(double sampleTime) => MaxHolds / (Trials.Sum(run => run.End.Time) / sampleTime);

    public VerificationReport Summary => Verification.Summarise([.. Trials], Law.Problem.Plant);

    /// <summary>Runs a law, as a stage of its own.</summary>
    public static Runs Of(FeedbackLaw law, IEnumerable<TrialStart> starts, Sampler sampler)
    {
        TrialStart[] from = [.. starts];
        sampler.Progress.Begin(LearningStage.Trial, from.Length);
        Trial[] trials = Verification.Run(
            new LoopSetup(law) { GivesUp = true }, [.. from.Select(start => (start.State, start.Optimum?.Label.Value))],
            Refutation.RunTolerance, sampler.Workers, keepPaths: true, sampler.Progress.Advance);
        if (law.Problem.SampleTime is not null)
            sampler.Workers.Run(from.Length, sampler.Workers.Threads, i => from[i].Excuse(law, trials[i], sampler));
        return new(law, [.. from.Zip(trials, (start, trial) => new Run(start, trial))
            .Where(run => !(law.Problem.SampleTime is not null && run.From.IsBeyondHold))]);
    }

    /// <summary>A run that diverged counts as a failure, and not as a loss.</summary>
    public static double LossOf(Trial trial) => trial.Diverged ? 0 : Math.Log(1 + Math.Max(trial.Excess ?? 0, 0));

    /// <summary>Solves again the starts whose labels these runs refute.</summary>
    public Runs Correct(Sampler sampler)
    {
        sampler.Workers.Run(All.Length, sampler.Workers.Threads, i => All[i].From.Learn(Law, All[i].Trial, sampler));
        return this;
    }

    /// <summary>The same, where a limit may be passed by so much.</summary>
    public Runs Allowing(double violation) => this with { All = [.. All.Select(run => new Run(run.From, run.Trial, violation))] };

    /// <summary>These runs, and the same law's from any other starts.</summary>
    public Runs Concat(Runs? other) => this with { All = [.. All, .. other?.All ?? []] };

    /// <summary>Those of these runs whose starts some others have too.</summary>
    public Runs Among(Runs other) => this with { All = [.. All.IntersectBy(other.All.Select(run => run.From), run => run.From)] };
}
