namespace HjbLearn.Learning.Deadlines;

/// <summary>A law for a deadline, with its runs from the guiding starts.</summary>
internal sealed record TimedContender(FeedbackLaw Law, int Degree, Trial[] Runs)
{
    /// <summary>Infinite where a run diverges.</summary>
    public double Loss => Runs.Select(run => Math.Abs(run.Excess ?? 0)).DefaultIfEmpty().Average();
}

/// <summary>Learns V(x, t) on the tube that the starts and modest disturbances reach.</summary>
/// <remarks>
/// <code>
/// 1. Label some starts, and states beside their trajectories.
/// 2. Fit V in a still <see cref="Tube"/> and in a moving one, and run each law to the deadline. A far worse one drops out.
/// 3. Unless the goal is met or nothing was gained, go on from 1 with twice the starts.
/// </code>
/// </remarks>
internal sealed class DeadlineLearner(LearningPlan plan, Sampler sampler, SamplePool pool, TrialDesign design)
{
    /// <summary>A mean excess cost that the errors of the labels and of the runs would hide.</summary>
    private const double Harmless = 3e-8;

    /// <summary>A round must divide the loss by the first factor. A tube drops out that loses the second times the best.</summary>
    private const double Gain = 1.5, Behind = 10;

    private const double RunTolerance = 1e-9;

    private const int MovingDegree = 4, Guides = 32;

    /// <summary>The best so far; null before the first fit.</summary>
    public TimedContender? Best { get; private set; }

    public double Goal => plan.CostTarget?.Excess ?? Harmless;

    public void Learn()
    {
        (int[] degrees, double before) = ([0, MovingDegree], double.PositiveInfinity);
        (double[], double?)[] guides = design.CanDraw && plan.WantsTrial ? Labelled([.. design.Guides().Index()
            .OrderBy(each => each.Index % Math.Max(1, design.EvenGuides)).Take(Guides).Select(each => each.Item)]) : [];
        for (int starts = plan.FirstStarts; ; starts = Math.Min(2 * pool.Count, plan.MostStarts))
        {
            pool.AddStarts(starts);
            Rejections.RequireSome(pool.Starts);
            TimedContender[] round = [.. degrees.Select(degree => Try(degree, guides))];
            Best = round.Append(Best).OfType<TimedContender>().MinBy(each => each.Loss)!;
            degrees = [.. round.Where(each => !(each.Loss > Behind * round.Min(other => other.Loss))).Select(each => each.Degree)];
            if (plan.IsCounted || pool.IsExhausted || pool.Count >= plan.MostStarts || Best.Loss <= Goal
                || (Gain * Best.Loss > before && plan.CostTarget is null))
            {
                return;
            }

            before = Best.Loss;
        }
    }

    /// <summary>The best law's runs from starts that guided nothing.</summary>
    public Trial[] Check(int count) => design.CanDraw && plan.WantsTrial ? Run(Best!.Law, Labelled(design.Fresh(count))) : [];

    private TimedContender Try(int degree, (double[], double?)[] guides)
    {
        sampler.Progress.Begin(LearningStage.Fitting, 1);
        Regression regression = (plan.Regression ?? Regression.Auto()).WithMaxThreads(sampler.Workers.Threads);
        ValueFunction fit = new Tube(sampler.Plant, pool.Starts, degree).Fit(regression, pool.Starts, sampler.Token);
        var law = FeedbackLaw.From(plan.Problem, fit, fit.Model, ahead: null);
        var contender = new TimedContender(law, degree, Run(law, guides));
        if (Environment.GetEnvironmentVariable("TR") is not null) Console.WriteLine($"{DateTime.Now:mm:ss.f} deg {degree} n {pool.Count}/{pool.Starts.Count} terms {fit.Report!.TermCount} H1 {fit.Report.EstimatedH1:G2} loss {contender.Loss:G2}"); //TRACE
        return contender;
    }

    private (double[], double?)[] Labelled(double[][] starts) => [.. sampler
        .Solve(starts, start => (start, sampler.Labeller.Search(start, hessian: false, sampler.Token).Solution?.Label.Value))
        .Where(each => each.Value is not null)];

    private Trial[] Run(FeedbackLaw law, (double[], double?)[] starts)
    {
        sampler.Progress.Begin(LearningStage.Trial, starts.Length);
        return Verification.Run(new(law), starts, RunTolerance, sampler.Workers, afterEach: () => sampler.Progress.Advance());
    }
}
