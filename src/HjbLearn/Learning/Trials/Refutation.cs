namespace HjbLearn.Learning.Trials;

/// <summary>
/// Solves a start again from a closed-loop run. A run's cost bounds the value from above, so a label above it is a dearer local
/// minimum, and a run that succeeds from a start without a label is a guess that the solver lacked.
/// </summary>
/// <remarks>
/// A result depends on the law and the start alone. None goes into a checkpoint, whose labels depend on no law; a resumed run
/// fits the same law, and so finds them again.
/// </remarks>
internal static class Refutation
{
    /// <summary>
    /// Good to about 1e-6 in the cost, since the error at a step's end is of twice the order that is controlled.
    /// </summary>
    public const double RunTolerance = 1e-4;

    private const string Refuted = "A closed-loop run from it cost less than its label, and no optimal trajectory as cheap was " +
        "found. Raise SolverOptions.MaxSteps, or shrink the domain.";

    /// <summary>By ten tolerances, which is beyond the errors of both. A run that passes a limit bounds nothing.</summary>
    public static bool IsBeaten(Trial run, ILabeller labeller) => run.Violation.Size <= labeller.Slack
        && (run.Excess is null || run.Excess < -10 * Math.Max(RunTolerance, labeller.Tolerance));

    /// <summary>The optimum that a run leads to; null if there is none that the run does not beat.</summary>
    public static ISolution? Solve(FeedbackLaw law, Trial run, bool hessian, Sampler sampler)
    {
        ClosedLoop loop = new LoopSetup(law).Start(run.Start, RunTolerance, sampler.Token);
        loop.RunUntil(run.End.Time);
        return loop.Outcome == SimulationOutcome.Completed
            && sampler.Labeller.Search(run.Start, hessian, sampler.Token, loop.AsGuess()).Solution is { } found
            && !IsBeaten(run with { Value = found.Label.Value }, sampler.Labeller) ? found : null;
    }

    /// <summary>
    /// Runs a law from so many of the samples whose labels lie farthest above its fit, and from some rejected starts. A label
    /// that is beaten is replaced, or else rejected. Returns how many starts of the pool changed.
    /// </summary>
    public static int Correct(SamplePool pool, FeedbackLaw law, int count, RejectedStart[] rejected, Sampler sampler)
    {
        Sample[] suspects = [.. pool.Starts.Concat(pool.Visited)
            .Where(sample => law.Fitted.Domain.Reach(sample.State.AsSpan()) <= 1 + Box.RoundingSlack)
            .OrderByDescending(sample => sample.Value - law.Fitted.Evaluate(sample.State.AsSpan())).Distinct().Take(count)];
        Trial[] runs = Verification.Run(
            new LoopSetup(law) { GivesUp = true },
            [
                .. suspects.Select(sample => (sample.State.ToArray(), (double?)sample.Value)),
                .. rejected.Select(start => (start.State.ToArray(), (double?)null)),
            ],
            RunTolerance, sampler.Workers);

        bool hasHessians = pool.Starts.Any(sample => sample.HasHessian);
        int? directions = pool.Starts.DirectionCount is > 0 and int kept ? kept : null;
        Sample?[] labels = sampler.Workers.Map([.. runs.Index()], each =>
        {
            Sample? old = suspects.ElementAtOrDefault(each.Index);
            if (!IsBeaten(each.Item, sampler.Labeller))
                return old;
            bool hessian = old?.HasHessian ?? hasHessians;
            Sample? label = Solve(law, each.Item, hessian, sampler)?.Label;
            label = old is null ? label : label?.From(old.Origin);
            return hessian ? label?.WithDirections(directions, sampler.Plant) : label?.WithoutHessian();
        });

        Dictionary<Sample, Sample?> replaced = suspects.Zip(labels).Where(pair => pair.First != pair.Second).ToDictionary();
        Sample?[] rescued = labels[suspects.Length..];
        IEnumerable<Sample> Kept(Dataset data) => data.Select(old => replaced.GetValueOrDefault(old, old)).OfType<Sample>();
        IEnumerable<RejectedStart> refuted = pool.Starts
            .Where(old => replaced.GetValueOrDefault(old, old) is null).Select(old => new RejectedStart(old.State, Refuted));
        pool.Visited = new(Kept(pool.Visited));
        pool.Starts = new(
            Kept(pool.Starts).Concat(rescued.OfType<Sample>()),
            pool.Starts.Rejected.Except(rejected.Where((_, i) => rescued[i] is not null)).Concat(refuted));
        return replaced.Count + rescued.Count(label => label is not null);
    }
}
