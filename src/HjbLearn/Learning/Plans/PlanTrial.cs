using System.Collections.Concurrent;

namespace HjbLearn.Learning.Plans;

/// <summary>A law's run, with the sweeps that it took for each sample.</summary>
internal sealed record PlanRunResult(Trial Trial, int Samples, double Sweeps)
{
    public bool Fails => Trial.Diverged || Trial.Violation.Size > Limits.Tolerance;
}

/// <summary>Runs laws that plan against the best that is known from the same starts. Thread-safe.</summary>
/// <remarks>
/// Over a finite horizon that is receding-horizon MPC, solved to convergence at every sample, on a run of twice the horizon: an
/// economic job has no end at which its open-loop optimum would mean much. Over an infinite horizon, or one too long to plan at
/// each sample, it is the optimum. A start from which that itself fails counts against no law.
/// </remarks>
/// <param name="problem">
/// It has no delay. A controller predicts across one, so the starts are those where a control arrives.
/// </param>
/// <param name="labeller">Finds the optimum.</param>
/// <param name="sampler">Has the threads.</param>
/// <param name="mpc">Converged MPC; null to compare with the optimum.</param>
internal sealed class PlanTrial(ControlProblem problem, SampledLabeller labeller, Sampler sampler, FeedbackLaw? mpc)
{
    /// <summary>A run against MPC has at least so many samples.</summary>
    private const int LeastSamples = 40;

    /// <summary>The relative error of a run's steps, which is well within the limits' tolerance.</summary>
    private const double Accuracy = 1e-7;

    /// <summary>
    /// A run's loss is relative to at least this share of the mean cost, so that none near the set point rules.
    /// </summary>
    private const double LeastShare = 0.1;

    /// <summary>A running cost ranges over about so many times its typical departure.</summary>
    private const double Range = 4;

    /// <summary>
    /// A law may beat the best that is known, since V sees beyond MPC's horizon. A run counts as gaining at most the first share,
    /// and gains offset losses of at most the second number times the goal.
    /// </summary>
    private const double MostGain = 0.1, Offset = 3;

    /// <summary>The runs that are made between two looks at whether a law has already lost.</summary>
    private const int Batch = 4;

    private readonly ConcurrentDictionary<double[], PlanRunResult?> _best = new(ReferenceEqualityComparer.Instance);

    public string Rival => mpc is null ? "the optimum" : "converged receding-horizon MPC";

    private Plant Plant => problem.Plant;

    /// <summary>Whether a state is within the limits.</summary>
    public bool MayStart(double[] start) => !(Plant.Limits?.Worst([.. start, .. Plant.Trim], statesOnly: true).Value > 0);

    /// <summary>The best that is known from each start; null where that diverges or passes a limit.</summary>
    public PlanRunResult?[] Best(double[][] starts) => sampler.Solve(starts, start => _best.GetOrAdd(start, FindBest));

    /// <summary>A law's runs from some starts. Those whose best is known have its cost as their value.</summary>
    public PlanRunResult[] Run(FeedbackLaw law, double[][] starts)
    {
        double dearest = _best.Values.Select(best => Math.Abs(best?.Trial.Cost ?? 0)).DefaultIfEmpty().Max();
        return sampler.Workers.Map(starts, start => Run(law, start, _best.GetValueOrDefault(start)?.Trial.Cost, dearest));
    }

    /// <summary>
    /// The runs of a law that never fails and loses at most so much on average; null for any other, as soon as that is plain.
    /// A start that it is found wanting at moves to the front of the list, to be tried first the next time.
    /// </summary>
    public PlanRunResult[]? Passing(FeedbackLaw law, List<double[]> starts, double goal)
    {
        (List<PlanRunResult> runs, Func<PlanRunResult, double> loss) = ([], Loss(Best([.. starts])!));
        foreach (double[][] batch in starts.Chunk(Batch).ToArray())
        {
            runs.AddRange(Run(law, batch));
            if (runs.Sum(run => Math.Max(0, loss(run))) <= Offset * goal * starts.Count)
                continue;
            double[] worst = runs.MaxBy(loss)!.Trial.Start;
            starts.Remove(worst);
            starts.Insert(0, worst);
            return null;
        }

        return runs.Sum(loss) <= goal * starts.Count ? [.. runs] : null;
    }

    /// <summary>
    /// What a run costs beyond the best, as a share of that; infinite if it fails. Of an economic cost, only as much counts as
    /// the cost varies by, so that a constant in it hides nothing.
    /// </summary>
    public Func<PlanRunResult, double> Loss(PlanRunResult[] best)
    {
        double unit = Range * Plant.CostScale * (Plant.IsDiscrete ? 1 : Plant.SampleTime!.Value);
        double Size(PlanRunResult run, double cost) => Math.Min(Math.Abs(cost), unit * run.Samples);
        double floor = LeastShare * best.Select(run => Size(run, run.Trial.Cost)).DefaultIfEmpty().Average() + double.Epsilon;
        return run => run.Fails ? double.PositiveInfinity
            : Math.Max(-MostGain, (run.Trial.Cost - run.Trial.Value!.Value) / Math.Max(Size(run, run.Trial.Value.Value), floor));
    }

    private PlanRunResult? FindBest(double[] start)
    {
        if (!MayStart(start))
            return null;
        if (mpc is not null)
            return Run(mpc, start, value: null, dearest: 0) is { Fails: false } run ? run : null;
        SolvedPlan solved = labeller.Solve(start, isFirstFree: false, sampler.Token);
        TimedState[] path =
            [.. Enumerable.Range(0, solved.Stages).Select(k => new TimedState(k * Plant.SampleTime!.Value, solved.Point(k)))];
        return !solved.IsSound ? null
            : new(new(start, null, 0, solved.Cost, path[^1], new(start, start)) { Path = path }, solved.Stages,
                solved.Plan[(int)Dial.Sweeps]);
    }

    /// <summary>The dearest known cost tells when an endless run is lost. MPC's path has the control after each state.</summary>
    private PlanRunResult Run(FeedbackLaw law, double[] start, double? value, double dearest)
    {
        var setup = new LoopSetup(law) { GivesUp = true, Schedule = Plant.Preview > 1 ? Forecasts.From(start, Plant) : null };
        var loop = (HeldLoop)setup.Start(start, Accuracy, sampler.Token);
        (double h, double scale) = (Plant.SampleTime!.Value, Math.Max(dearest, Math.Abs(value ?? 0)));
        bool isEndless = mpc is null && double.IsInfinity(Plant.Horizon);
        int stages = Math.Clamp(labeller.Solver.Stages, Math.Max(Plant.Preview, LeastSamples / 2), RecedingPlan.MostStages);
        if (!isEndless)
            loop.RunUntil(mpc is null ? Plant.Horizon : 2 * stages * h);
        double cost = isEndless ? SteppedRun.Cost(loop, Math.Max(scale, Plant.CostScale * h))
            : mpc is null || !double.IsFinite(loop.Cost) ? loop.Cost
            : loop.Paid;
        var trial = new Trial(start, value, Plant.CostScale * h, cost, new(loop.Time, loop.Point(loop.Time)), loop.Reach())
        {
            Violation = loop.Violation(),
            Path = law != mpc ? []
                : [.. loop.Times.Select(time => new TimedState(time, [.. loop.Point(time), .. loop.Control(time)]))],
        };
        sampler.Progress.Advance();
        return new(trial, loop.Times.Count, loop.Controller!.Memory[PlanStep.SweepsAt(Plant)]);
    }
}
