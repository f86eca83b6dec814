namespace HjbLearn.Learning.Deadlines;

/// <summary>Makes a law that plans the whole rest of a job with a deadline, in as few stages as pass a trial.</summary>
/// <remarks>
/// <code>
/// 1. Choose the guesses. Find the optimum from some guiding starts, and from disturbed states in mid-flight.
/// 2. Double the stages until the goal is met, or more no longer help.
/// 3. Take a rougher prediction and an earlier stop, where they pass too.
/// 4. Check that law from starts that guided nothing. Those that it is found wanting at join the guides, and 2 begins again.
/// </code>
/// </remarks>
/// <param name="plan">The user's settings.</param>
/// <param name="sampler">Has the labeller and the threads.</param>
/// <param name="design">Draws the starts.</param>
/// <param name="samples">Those that are labelled, some of them in mid-flight.</param>
/// <param name="value">What stands beside the law.</param>
internal sealed class TimedPlanLearner(
    LearningPlan plan, Sampler sampler, TrialDesign design, Dataset samples, ValueFunction value)
{
    /// <summary>The mean loss that a quicker law may have.</summary>
    private const double Harmless = 5e-4;

    /// <summary>
    /// The guiding starts, as many again in mid-flight; and the starts of a check, where a law can fail and where not.
    /// </summary>
    private const int Guides = 16, Checks = 96, SmoothChecks = 48, MostChecks = 3;

    /// <summary>
    /// Step 2 begins with so many stages, and ends at so many times the best. A law that is not tried has the last.
    /// </summary>
    private const int FirstStages = 4, Patience = 4, UntriedStages = 64;

    /// <summary>So many guesses are tried from so many starts, with so many stages.</summary>
    private const int Guesses = 24, GuessStarts = 128, GuessStages = 16;

    /// <summary>
    /// A law keeps at most the first number of those, with the second for each start. One that is not tried keeps the third.
    /// </summary>
    private const int MostCompared = 12, Cover = 3, PlainGuesses = 4;

    /// <summary>The most points of runs that a scheme is measured at.</summary>
    private const int MostProbes = 128;

    /// <summary>A soft terminal constraint is missed by this distance under a typical multiplier.</summary>
    private const double Miss = 1e-6;

    private readonly ControlProblem _undelayed = plan.Problem.Plant.Stepping is { } stepping
        ? new(plan.Problem.Plant.Stepped(stepping with { Delay = 0 }))
        : plan.Problem;

    private double[][]? _visited;

    /// <summary>The plan whose guesses were chosen; null until then.</summary>
    private RecedingPlan? _guessing;

    /// <summary>The best plan so far.</summary>
    public RecedingPlan Best { get => field ??= Plan(Math.Min(UntriedStages, MostStages)); private set; }

    public FeedbackLaw Law => FeedbackLaw.From(plan.Problem, value, Best, Best.Model.Scheme);

    private Plant Plant => _undelayed.Plant;

    private DeadlineLabeller Labeller => (DeadlineLabeller)sampler.Labeller;

    private int MostStages =>
        Plant.SampleTime is null ? UntriedStages : Math.Min(TimeToGo.SamplesAfter(Plant, 0), RecedingPlan.MostStages);

    /// <summary>A multiplier is about as large as V, or as its change over a half-width.</summary>
    private double Multiplier => samples.Starts.Select(start => start.Gradient.Take(Plant.DynamicStates)
        .Select((slope, a) => slope * Plant.Domain.HalfWidth(a)).Append(start.Value).Max(Math.Abs)).DefaultIfEmpty().Average();

    /// <summary>Learns, and returns what the last check found.</summary>
    public PlanCheck Learn()
    {
        var trial = new PlanTrial(_undelayed, sampler, Optimum);
        IEnumerable<double[]> later = samples.Where(sample => sample.State[^1] > 0).Index()
            .OrderBy(each => PositionHash.Bits(-8, each.Index)).Select(each => each.Item.State.ToArray());
        double[][] starts = design.MixedGuides(), drawn = [.. starts.Take(Guides), .. later.Take(Guides)];
        List<double[]> guides = [.. trial.Best(drawn).OfType<PlanRunResult>().Select(best => best.Trial.Start)];
        _visited = guides is [] ? null : PlanTrial.Visited(trial.Best([.. guides])!, MostProbes);
        double goal = plan.CostTarget?.Excess ?? Harmless;
        _guessing = guides is [] ? null : Guessing([.. starts.Where(trial.MayStart).Take(GuessStarts)], goal);
        for (int checks = 1, least = Plant.IsDiscrete ? MostStages : FirstStages; ; checks++)
        {
            double allowed = guides is [] ? goal : Search(trial, guides, least, goal);
            double[][] fresh = design.Fresh(Plant is { Limits: null, Ends: null } ? SmoothChecks : Checks);
            var check = PlanCheck.Of(trial, Undelayed(Best), fresh, SmoothChecks, allowed, checks);
            if (check.Wanting is [] || checks == MostChecks)
                return check;
            least = check.Failed is [] ? least : 2 * Best.Stages;
            guides.InsertRange(0, check.Wanting.Select(run => run.Trial.Start));
        }
    }

    /// <summary>Steps 2 and 3. Returns the loss that is allowed: the goal, and what no plan avoids.</summary>
    private double Search(PlanTrial trial, List<double[]> guides, int fewest, double goal)
    {
        (Func<PlanRunResult, double> loss, double least) = (trial.Loss(trial.Best([.. guides])!), double.PositiveInfinity);
        bool Take(RecedingPlan candidate, double allowed)
        {
            sampler.Progress.Begin(LearningStage.Trial, guides.Count);
            PlanRunResult[]? runs = trial.Passing(Undelayed(candidate), guides, allowed);
            (Best, least) = runs is null ? (Best, least) : (candidate, runs.Average(loss));
            return runs is not null;
        }

        for (int stages = Math.Min(fewest, MostStages); ; stages = Math.Min(2 * stages, MostStages))
        {
            RecedingPlan candidate = Plan(stages);
            Take(candidate, Math.Min(Math.Max(goal, least - goal), Math.Sqrt(double.MaxValue)));
            Best = double.IsFinite(least) ? Best : candidate;
            if (least <= goal || stages == MostStages || stages >= Patience * Best.Stages)
                break;
        }

        if (double.IsInfinity(least))
            return goal;
        double allowed = least > goal ? least + goal : goal;
        if (Plant.SampleTime is not null)
        {
            Plant paced = Best.Model.Plant;
            RecedingPlan rough = Best with { Model = new(paced, PlanSchemes.For(paced, PlanSchemes.Rough)) };
            if (rough.SweepWork < Best.SweepWork)
                Take(rough, allowed);
            Take(Best with { Tolerance = RecedingPlan.Early }, allowed);
        }

        return allowed;
    }

    private RecedingPlan Plan(int stages)
    {
        var stretch = new TimeToGo(Plant, stages);
        double[] Paced(double[] point) =>
            [.. stretch.Start(point[..Plant.States], stretch.Plant.Horizon), .. point[Plant.States..]];
        Scheme? scheme = stretch.HasRamps
            ? PlanSchemes.For(stretch.Plant, PlanSchemes.Sound)! with { IsFourthOrder = true }
            : PlanSchemes.For(stretch.Plant, PlanSchemes.Sound, _visited is null ? null : [.. _visited.Select(Paced)]);
        IEnumerable<Guess> guesses = _guessing is { } chosen
            ? chosen.Guesses.Select(guess => guess with { Pace = guess.Pace * chosen.Stages / stages })
            : Guess.For(stretch.Plant, stages).Take(PlainGuesses);
        return new(new(stretch.Plant, scheme, isExact: stretch.HasRamps), stages, PlanTail.Terminal(stretch.Plant), [.. guesses])
        {
            Compared = _guessing?.Compared ?? 1,
            Restarts = _guessing?.Compared > 1,
            Stretch = stretch,
            Softness = Miss / (Multiplier > 0 ? Multiplier : Plant.CostScale * Plant.Horizon),
        };
    }

    /// <summary>Solves from each guess, with stages of one length.</summary>
    private RecedingPlan? Guessing(double[][] starts, double goal)
    {
        RecedingPlan pilot = Plan(Plant.IsDiscrete ? MostStages : Math.Min(GuessStages, MostStages));
        (TimeToGo stretch, Plant paced) = (pilot.Stretch!, pilot.Model.Plant);
        var machine = new PlanMachine(new(pilot.Model, pilot.Stages), pilot.Tail, SampledSolver.Roughly);
        Guess[] all = [.. Guess.For(paced, pilot.Stages).Take(Guesses)];
        SolvedPlan Solve(double[] start, Guess guess)
        {
            double[] own = stretch.Start(start, paced.Horizon), point = [.. own, .. paced.Clip(paced.Trim)];
            double[] seeded = machine.Seed(point, guess);
            for (int k = 0; k < pilot.Stages; k++)
                stretch.Arrange(start, k, 0, own[^1])[paced.DynamicStates..].CopyTo(seeded, machine.Layout.PreviewAt(k));
            return machine.Improve(point, seeded, isFirstFree: false, sampler.Token);
        }

        SolvedPlan[][] found = sampler.Solve(starts, start => Array.ConvertAll(all, guess => Solve(start, guess)));
        return starts is [] ? null : GuessChoice.For(pilot, all, found, double.Epsilon, goal / 2, MostCompared, Cover);
    }

    private PlanRunResult? Optimum(double[] start) => Labeller.Least(start, sampler.Token) is var (cost, path)
        ? PlanRunResult.Of(start, cost, [.. path.Select(point => new TimedState(point[Plant.States - 1], point))], sweeps: 0)
        : null;

    private FeedbackLaw Undelayed(RecedingPlan candidate) => FeedbackLaw.From(_undelayed, value, candidate, across: null);
}
