namespace HjbLearn.Learning;

/// <summary>
/// Solves a start again from a closed-loop run. A run's cost bounds the value from above, so a label above it is a dearer local
/// minimum, and a run that succeeds from a start without a label is a guess that the solver lacked.
/// </summary>
/// <remarks>
/// A result depends on the law and the start alone. None goes into a checkpoint, whose labels depend on no law; a resumed run
/// fits the same law, and so finds them again.
/// </remarks>
internal sealed class Relabeller(PontryaginSolver solver, Workers workers)
{
    private const string Refuted = "A closed-loop run from it cost less than its label, and no optimal trajectory as cheap was " +
        "found. Raise SolverOptions.MaxSteps, or shrink the domain.";

    /// <summary>A run beats a label by more than the errors of both if it does so by ten times their tolerances.</summary>
    private readonly double _margin = 10 * Math.Max(ValidationStarts.Tolerance, solver.Options.Tolerance);

    /// <summary>A run that passes a limit bounds nothing.</summary>
    public bool IsBeaten(Trial trial) =>
        trial.Violation.Size <= Hardening.Kept && (trial.Excess is null || trial.Excess < -_margin);

    /// <summary>The optimum that a run leads to; null if there is none that the run does not beat.</summary>
    public Solution? Solve(FeedbackLaw law, Trial trial, Wanted wanted)
    {
        ClosedLoop loop = new LoopSetup(law).Start(trial.Start, ValidationStarts.Tolerance, workers.CancellationToken);
        loop.RunUntil(trial.End.Time);
        return loop.Outcome == SimulationOutcome.Completed
            && solver.TrySolve(trial.Start, wanted, out _, workers.CancellationToken, loop.AsGuess()) is { } solution
            && !IsBeaten(trial with { Value = solution.Value }) ? solution : null;
    }

    /// <summary>
    /// Runs a law from its own rejected starts, and from the samples whose labels lie farthest above its fit. A label that is
    /// beaten is replaced, or else rejected.
    /// </summary>
    /// <param name="fit">The law and its samples.</param>
    /// <param name="maxRuns">The most samples to run from, and the most rejected starts.</param>
    /// <param name="isRough">Whether the fit may have bent to a wrong label, so that one which it matches is suspect too.</param>
    /// <returns>The samples to fit, and how many starts changed.</returns>
    public (Dataset Starts, Dataset Repairs, int Changed) Correct(FittedLaw fit, int maxRuns, bool isRough)
    {
        double Surplus(Sample sample) => sample.Value - fit.Law.ValueFunction.Evaluate(sample.State.AsSpan());
        Sample[] suspects =
        [
            .. fit.Samples.Where(sample => fit.Box.Reach(sample.State.AsSpan()) <= 1 + Box.RoundingSlack)
                .Where(sample => isRough || Surplus(sample) > _margin * Math.Abs(sample.Value))
                .OrderByDescending(Surplus).Take(maxRuns),
        ];
        RejectedStart[] rejected = [.. fit.Starts.Rejected.Take(maxRuns)];
        Trial[] trials = Verification.Run(
            new LoopSetup(fit.Law),
            [
                .. suspects.Select(sample => (sample.State.ToArray(), (double?)sample.Value)),
                .. rejected.Select(start => (start.State.ToArray(), (double?)null)),
            ],
            ValidationStarts.Tolerance,
            workers);

        int[] beaten = [.. Enumerable.Range(0, trials.Length).Where(i => IsBeaten(trials[i]))];
        bool hasHessians = fit.Starts.Any(sample => sample.HasHessian);
        int? directions = fit.Starts.DirectionCount is > 0 and int count ? count : null;
        var labels = new Sample?[trials.Length];
        workers.Run(beaten.Length, workers.Threads, k =>
        {
            int i = beaten[k];
            Sample? old = suspects.ElementAtOrDefault(i);
            bool hessian = old?.HasHessian ?? hasHessians;
            if (Solve(fit.Law, trials[i], hessian ? Wanted.Hessian : Wanted.Nothing) is { } found)
            {
                labels[i] = new Sample(
                    [.. trials[i].Start], found.Value, [.. found.Gradient], hessian ? [.. found.PackedHessian] : [], old?.Origin)
                    .WithDirections(directions, solver.Problem.Plant);
            }
        });

        Dictionary<Sample, Sample?> replaced =
            beaten.Where(i => i < suspects.Length).DistinctBy(i => suspects[i]).ToDictionary(i => suspects[i], i => labels[i]);
        Sample?[] rescued = labels[suspects.Length..];
        IEnumerable<Sample> Kept(Dataset data) => data.Select(old => replaced.GetValueOrDefault(old, old)).OfType<Sample>();
        IEnumerable<RejectedStart> refuted = fit.Starts
            .Where(old => replaced.GetValueOrDefault(old, old) is null).Select(old => new RejectedStart(old.State, Refuted));
        var starts = new Dataset(
            Kept(fit.Starts).Concat(rescued.OfType<Sample>()),
            fit.Starts.Rejected.Where((_, i) => rescued.ElementAtOrDefault(i) is null).Concat(refuted));
        return (starts, new Dataset(Kept(fit.Repairs)), replaced.Count + rescued.Count(label => label is not null));
    }
}
