namespace HjbLearn.Learning.Deadlines;

/// <summary>A fit of V(x, t), with its law's runs from some starts, and its gradient's error along their optimal paths.</summary>
internal sealed record TubeFit(ValueFunction Function, Trial[] Runs, double? Error)
{
    /// <summary>The mean excess cost; infinite where a run diverges. Without runs, the fit's own estimate stands in.</summary>
    public double Loss =>
        Runs is [] ? Math.Pow(Function.Report!.EstimatedH1 ?? 0, 2) : Runs.Average(run => Math.Abs(run.Excess ?? 0));
}

/// <summary>Learns V(x, t) on the tube that the starts and modest disturbances reach.</summary>
/// <remarks>
/// <code>
/// 1. Label some starts, and states beside their trajectories.
/// 2. Fit V in their <see cref="Tube"/>, and run its law to the deadline.
/// 3. Unless the goals are met or nothing was gained, go on from 1 with twice the starts.
/// </code>
/// </remarks>
internal sealed class TubeLearner(LearningPlan plan, Sampler sampler, SamplePool pool, TrialDesign design)
{
    /// <summary>
    /// The loss that is not worth a second round. The guides that lie on the domain's edge make it some ten times the mean over
    /// the domain. Each round takes longer than all before it, so the next is worth it only for the second number times the loss.
    /// </summary>
    private const double Harmless = 3e-7, Dearer = 16;

    /// <summary>A round must divide the loss by the first number. After one that loses the second, no more would help.</summary>
    private const double Gain = 1.5, Hopeless = 1;

    /// <summary>The share of its terms that a fit may use where the law does not read it.</summary>
    private const double Beside = 0.2;

    private const double RunTolerance = 1e-9;

    /// <summary>The starts that guide and that check, and the later labels of each.</summary>
    private const int Guides = 24, Checks = 48, Later = 2;

    /// <summary>The best so far; null before the first fit.</summary>
    public TubeFit? Best { get; private set; }

    /// <summary>The loss that the last round aimed at.</summary>
    public double Goal { get; private set; } = plan.CostTarget?.Excess ?? Harmless;

    /// <summary>Whether a fit's own law is run. One that needs a plan reads no fit.</summary>
    private bool IsTried => design.CanDraw && plan.WantsTrial && !sampler.Plant.NeedsPlan;

    private bool IsMeasured => IsTried || (design.CanDraw && plan.Target is not null);

    public void Learn()
    {
        Sample[] guides = IsMeasured ? Labels([.. design.MixedGuides().Take(Guides)]) : [];
        Regression regression = (plan.Regression ?? Regression.Auto()).With(settings => settings with
        {
            MaxThreads = settings.MaxThreads ?? plan.Sampling.MaxThreads,
            Effort = sampler.Plant.NeedsPlan && plan.Target is null ? Beside : 1,
        });
        for (int starts = plan.FirstStarts; ; starts = Math.Min(2 * pool.Count, plan.MostStarts))
        {
            pool.AddStarts(starts);
            Rejections.RequireSome(pool.Starts);
            RequireLaterSamples();
            sampler.Progress.Begin(LearningStage.Fitting, 1);
            TubeFit fit = Measure(new Tube(sampler.Plant, pool.Starts).Fit(regression, sampler.Token), guides);
            bool stalls = plan.IsOpenEnded && (Gain * fit.Loss >= Best?.Loss || fit.Loss > Hopeless);
            Best = (plan.Target is null ? fit.Loss > Best?.Loss : fit.Error > Best?.Error) ? Best! : fit;
            bool isMet = !(Best.Error > plan.Target?.Error) && (Best.Loss <= Goal || plan is { Target: not null, CostTarget: null });
            if (isMet || stalls || plan.IsCounted || pool.IsExhausted || pool.Count >= plan.MostStarts)
                return;
            Goal *= plan.CostTarget is null ? Dearer : 1;
        }
    }

    /// <summary>The best fit, as it does from starts that guided nothing.</summary>
    public TubeFit Check() => Measure(Best!.Function, IsMeasured ? Labels(design.Fresh(Checks)) : []);

    public FeedbackLaw Law(ValueFunction function) => FeedbackLaw.From(plan.Problem, function, function.Model, ahead: null);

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

    private TubeFit Measure(ValueFunction function, Sample[] labels)
    {
        (double[], double?)[] starts =
            [.. labels.Where(label => IsTried && label.Time == 0).Select(label => (label.State.ToArray(), (double?)label.Value))];
        Tr.Line($"fitted n {pool.Count}/{pool.Starts.Count} terms {function.Report!.TermCount} H1 {function.Report.EstimatedH1:G2}"); //TRACE
        sampler.Progress.Begin(LearningStage.Trial, starts.Length);
        Trial[] runs = starts is [] ? [] : Verification.Run(
            new(Law(function)), starts, RunTolerance, sampler.Workers, afterEach: () => sampler.Progress.Advance());
        Tr.Line($"   loss {runs.Select(r => r.Excess ?? 0).DefaultIfEmpty().Average():G2} err {(labels is [] ? 0 : function.Errors(new(labels)).H1):G2}"); //TRACE
        return new(function, runs, labels is [] ? null : function.Errors(new(labels)).H1);
    }

    private Sample[] Labels(double[][] starts) => [.. sampler.Solve(starts, Sample[] (start) =>
        sampler.Labeller.Search(start, hessian: false, sampler.Token).Solution is { } found
            ? [found.Label, .. found.Along(Later, hessians: false, sampler.Token)]
            : []).SelectMany(labels => labels)];
}
