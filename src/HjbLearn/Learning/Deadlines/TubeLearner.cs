namespace HjbLearn.Learning.Deadlines;

/// <summary>A fit of V(x, t), with its law's runs from some starts, and its gradient's error along their optimal paths.</summary>
internal sealed record TubeFit(ValueFunction Function, Trial[] Runs, double? Error)
{
    /// <summary>A law that loses this much from a quarter of its starts has a V that no polynomial follows.</summary>
    private const double Hopeless = 0.1;

    /// <summary>
    /// What the control is read from. It differs where that had to be mended, at a cost to the function's accuracy.
    /// </summary>
    public IValueModel Policy { get; init; } = Function.Model;

    /// <summary>The mean excess cost; infinite where a run diverges. Without runs, the fit's own estimate stands in.</summary>
    public double Loss =>
        Runs is [] ? Math.Pow(Function.Report!.EstimatedH1 ?? 0, 2) : Runs.Average(run => Math.Abs(run.Excess ?? 0));

    public bool IsHopeless => 4 * Runs.Count(run => run.Excess > Hopeless) > Runs.Length;
}

/// <summary>Learns V(x, t) on the tube that the starts and modest disturbances reach.</summary>
/// <remarks>
/// <code>
/// 1. Label some starts, and states along and beside their trajectories.
/// 2. Fit V in their <see cref="Tube"/>, and run its law to the deadline.
/// 3. Unless the goals are met or nothing was gained, go on from 1 with twice the starts. Half of the new ones are those of many
///    whose runs cost least like what the fit foretold.
/// 4. While the law diverges from a guide, fit its control again with states from the beginning of that run.
/// </code>
/// </remarks>
internal sealed class TubeLearner(LearningPlan plan, Sampler sampler, SamplePool pool, TrialDesign design)
{
    /// <summary>
    /// The loss that is not worth a second round. The guides that lie on the domain's edge make it some ten times the mean over
    /// the domain. Each round takes longer than all before it, so the next is worth it only for the second number times the loss.
    /// </summary>
    private const double Harmless = 5e-7, Dearer = 16;

    /// <summary>A round must divide the loss by this, or be the last.</summary>
    private const double Gain = 1.5;

    /// <summary>The share of its terms that a fit may use where the law does not read it, or where the states are many.</summary>
    private const double Lean = 0.25;

    /// <summary>The error of a run that is measured, and of one that only picks a start.</summary>
    private const double RunTolerance = 1e-9, RoughTolerance = 1e-5;

    /// <summary>The starts that guide and that check, and the later labels of each.</summary>
    private const int Guides = 24, Checks = 48, Later = 2;

    /// <summary>Many states take so many times the starts at first, and half that at most.</summary>
    private const int Wider = 4;

    /// <summary>
    /// Step 4 is taken at most so often, with so many states of a run, within so many half-widths of the middle.
    /// </summary>
    private const int MostRepairs = 5, RepairStates = 6, RepairReach = 2;

    /// <summary>Step 3 picks one of so many starts.</summary>
    private const int Candidates = 8;

    private readonly SmoothFitter _fitter = new(plan, sampler);

    /// <summary>The last fit in a tube's coordinates, whose search the next goes on from.</summary>
    private ValueFunction? _last;

    /// <summary>The best so far; null before the first fit.</summary>
    public TubeFit? Best { get; private set; }

    /// <summary>The loss that the last round aimed at.</summary>
    public double Goal { get; private set; } = plan.CostTarget?.Excess ?? Harmless;

    /// <summary>Whether the states are so many that the fit is in learned coordinates.</summary>
    public bool IsWide => _fitter.FastStates >= SmoothFitter.LeastStates;

    /// <summary>Whether a fit's own law is run. One that needs a plan reads no fit.</summary>
    private bool IsTried => design.CanDraw && plan.WantsTrial && !sampler.Plant.NeedsPlan;

    private bool IsMeasured => IsTried || (design.CanDraw && plan.Target is not null);

    private int Breadth => IsWide && plan.IsOpenEnded ? Wider : 1;

    private int MostStarts => plan.MostStarts * Math.Max(1, Breadth / 2);

    public void Learn()
    {
        Sample[] guides = IsMeasured ? Labels([.. design.MixedGuides().Take(Guides)]) : [];
        for (int starts = plan.FirstStarts * Breadth; ; Goal *= plan.CostTarget is null ? Dearer : 1)
        {
            pool.AddStarts(starts);
            Rejections.RequireSome(pool.Starts);
            RequireLaterSamples();
            TubeFit fit = Measure(new(Fit(), [], null), guides);
            bool stalls = plan.IsOpenEnded && (fit.IsHopeless || (double.IsFinite(fit.Loss) && Gain * fit.Loss > Best?.Loss));
            Best = (plan.Target is null ? fit.Loss > Best?.Loss : fit.Error > Best?.Error) ? Best! : fit;
            bool isMet = !(Best.Error > plan.Target?.Error)
                && (Best.Loss <= Goal || plan is { Target: not null, CostTarget: null });
            if (isMet || stalls || plan.IsCounted || pool.IsExhausted || pool.Count >= MostStarts)
                break;
            starts = Math.Min(2 * pool.Count, MostStarts);
            if (IsTried && plan.Starts.Listed is null)
                pool.AddStarts(Surprises(fit, (starts - pool.Count) / 2));
        }

        for (int repairs = 0; repairs < MostRepairs && Best is { Loss: double.PositiveInfinity, IsHopeless: false }; repairs++)
        {
            pool.AddStarts([.. Best.Runs.Where(run => run.Diverged).SelectMany(Beginning)]);
            Best = Measure(Best with { Policy = Fit().Model }, guides);
        }
    }

    /// <summary>The best fit, as it does from starts that guided nothing, and from any guides that it diverges from.</summary>
    public TubeFit Check()
    {
        TubeFit fit = Measure(Best!, IsMeasured ? Labels(design.Fresh(Checks)) : []);
        return fit with { Runs = [.. fit.Runs, .. Best!.Runs.Where(run => run.Diverged)] };
    }

    public FeedbackLaw Law(TubeFit fit) => FeedbackLaw.From(plan.Problem, fit.Function, fit.Policy, ahead: null);

    /// <summary>Starts alone say nothing of later times, so supplied ones are joined by some with their trajectories.</summary>
    private void RequireLaterSamples()
    {
        bool Lacks() => !sampler.Plant.NeedsPlan && pool.Starts.All(sample => sample.State[^1] == 0);
        if (Lacks() && plan.Sampling.SamplesAlong is not 0)
            pool.AddStarts(pool.Count + LearningPlan.FirstRound);
        if (Lacks())
        {
            throw new LearningFailedException(
                "Every sample is at the time 0, and a law with a deadline needs later ones. Leave out WithSamplesAlong(0), or " +
                "give WithData samples that were generated with some along their trajectories.",
                pool.Starts);
        }
    }

    private ValueFunction Fit()
    {
        var tube = new Tube(sampler.Plant, pool.Starts);
        double effort = (sampler.Plant.NeedsPlan || IsWide) && plan.Target is null ? Lean : 1;
        _last = IsWide && _fitter.MayProject(tube.Samples, tube.Box)
            ? _fitter.InCoordinates(tube.Samples, tube.Box, effort, _last, _last?.Report!.EstimatedH1)
            : _fitter.InStates(tube.Samples, tube.Box, effort, _last);
        return tube.InStates(_last);
    }

    private double[][] Surprises(TubeFit fit, int count) =>
        [.. Run(fit, [.. design.Fresh(Candidates * count).Select(start => (start, default(double?)))], RoughTolerance)
            .OrderByDescending(run => Math.Abs(run.Cost - fit.Policy.Evaluate(run.Start, new double[run.Start.Length])))
            .Take(count).Select(run => run.Start)];

    private IEnumerable<double[]> Beginning(Trial run)
    {
        double[][] near = [.. run.Path.Select(point => point.State).TakeWhile(x => sampler.Plant.Domain.Reach(x) < RepairReach)];
        return near.Where((_, i) => i % (1 + near.Length / RepairStates) == 0);
    }

    private TubeFit Measure(TubeFit fit, Sample[] labels)
    {
        (double[], double?)[] starts =
            [.. labels.Where(label => IsTried && label.Time == 0).Select(label => (label.State.ToArray(), (double?)label.Value))];
        double? error = labels is [] ? null : fit.Function.Errors(new(labels)).H1;
        return fit with { Runs = Run(fit, starts, RunTolerance), Error = error };
    }

    private Trial[] Run(TubeFit fit, (double[], double?)[] starts, double tolerance)
    {
        sampler.Progress.Begin(LearningStage.Trial, starts.Length);
        bool keepPaths = tolerance == RunTolerance;
        return starts is [] ? []
            : Verification.Run(new(Law(fit)), starts, tolerance, sampler.Workers, keepPaths, () => sampler.Progress.Advance());
    }

    private Sample[] Labels(double[][] starts) => [.. sampler.Solve(starts, Sample[] (start) =>
        sampler.Labeller.Search(start, hessian: false, sampler.Token).Solution is { } found
            ? [found.Label, .. found.Along(Later, hessians: false, sampler.Token)]
            : []).SelectMany(labels => labels)];
}
