using System.Collections.Concurrent;

namespace HjbLearn.Learning.Plans;

/// <summary>A law's run, with the sweeps that it took for each sample.</summary>
internal sealed record PlanRunResult(Trial Trial, int Samples, double Sweeps)
{
    public bool Fails => Trial.Diverged || Trial.Violation.Size > Limits.Tolerance || Trial.Miss > Plant.Arrived;

    /// <summary>That of an optimum, whose path has the control after each state.</summary>
    public static PlanRunResult Of(double[] start, double cost, TimedState[] path, double sweeps) =>
        new(new(start, null, 0, cost, path[^1], new(start, start)) { Path = path }, path.Length, sweeps);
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
/// <param name="sampler">Has the threads.</param>
/// <param name="optimum">Finds the optimum from a start; null where there is none.</param>
/// <param name="mpc">Converged MPC, to compare with in place of that.</param>
internal sealed class PlanTrial(
    ControlProblem problem, Sampler sampler, Func<double[], PlanRunResult?> optimum, FeedbackLaw? mpc = null)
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

    /// <summary>So many scattered points of some runs.</summary>
    public static double[][] Visited(PlanRunResult[] runs, int most) => [.. runs.SelectMany(run => run.Trial.Path).Index()
        .OrderBy(each => PositionHash.Bits(-8, each.Index)).Take(most).Select(each => each.Item.State)];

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
    /// What a run costs beyond the best, as a share of that; infinite if it fails. Of a cost that has no end, only as much counts
    /// as it varies by, so that a constant in it hides nothing.
    /// </summary>
    public Func<PlanRunResult, double> Loss(PlanRunResult[] best)
    {
        double unit = Plant.HasClock ? double.PositiveInfinity
            : Range * Plant.CostScale * (Plant.IsDiscrete ? 1 : Plant.SampleTime!.Value);
        double Size(PlanRunResult run, double cost) => Math.Min(Math.Abs(cost), unit * run.Samples);
        double floor = LeastShare * best.Select(run => Size(run, run.Trial.Cost)).DefaultIfEmpty().Average() + double.Epsilon;
        return run => run.Fails ? double.PositiveInfinity
            : Math.Max(-MostGain, (run.Trial.Cost - run.Trial.Value!.Value) / Math.Max(Size(run, run.Trial.Value.Value), floor));
    }

    private PlanRunResult? FindBest(double[] start) => !MayStart(start) ? null
        : mpc is null ? optimum(start)
        : Run(mpc, start, value: null, dearest: 0) is { Fails: false } run ? run
        : null;

    /// <summary>The dearest known cost tells when an endless run is lost. MPC's path has the control after each state.</summary>
    private PlanRunResult Run(FeedbackLaw law, double[] start, double? value, double dearest)
    {
        var setup = new LoopSetup(law) { GivesUp = true, Schedule = Plant.Preview > 1 ? Forecasts.From(start, Plant) : null };
        var loop = (HeldLoop)setup.Start(start, Accuracy, sampler.Token);
        (double h, double scale) = (law.Hold!.Value, Math.Max(dearest, Math.Abs(value ?? 0)));
        bool isEndless = mpc is null && double.IsInfinity(Plant.Horizon);
        int stages =
            Math.Clamp(SampledSolver.StagesOf(Plant, h), Math.Max(Plant.Preview, LeastSamples / 2), RecedingPlan.MostStages);
        if (!isEndless)
            loop.RunUntil(mpc is null ? Plant.Horizon - (Plant.HasClock ? start[^1] : 0) : 2 * stages * h);
        double cost = isEndless ? SteppedRun.Cost(loop, Math.Max(scale, Plant.CostScale * h))
            : mpc is null || !double.IsFinite(loop.Cost) ? loop.Cost
            : loop.Paid;
        var trial = new Trial(start, value, Plant.CostScale * h, cost, new(loop.Time, loop.Point(loop.Time)), loop.Reach())
        {
            Violation = loop.Violation(),
            Miss = loop.Miss ?? 0,
            Path = law != mpc ? []
                : [.. loop.Times.Select(time => new TimedState(time, [.. loop.Point(time), .. loop.Control(time)]))],
        };
        sampler.Progress.Advance();
        return new(trial, loop.Times.Count, loop.Controller!.Memory[PlanStep.SweepsAt(Plant)]);
    }
}
