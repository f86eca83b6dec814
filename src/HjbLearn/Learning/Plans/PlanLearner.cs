namespace HjbLearn.Learning.Plans;

/// <summary>Makes the law of a problem that is solved in stages, once its value function has been fitted.</summary>
/// <remarks>
/// <code>
/// 1. Choose the guesses, and run the best that is known from some guiding starts.
/// 2. Where the horizon is too long to plan, find how many stages come nearest to the optimum.
/// 3. Go down the <see cref="PlanLadder"/> from there.
/// 4. Check that law from starts that guided nothing. Those that it is found wanting at join the guides, and 2 begins
///    again. After a failure, the next law has at least twice the stages.
/// </code>
/// </remarks>
internal sealed class PlanLearner(LearningPlan plan, Sampler sampler, TrialDesign design, ValueFunction value)
{
    /// <summary>
    /// The mean loss that a quicker law may have. Where minima have rivals, MPC itself finds the best only by chance, and two
    /// sound laws differ by more.
    /// </summary>
    private const double Harmless = 1e-3, HarmlessAmongRivals = 2e-2;

    /// <summary>
    /// The runs are so many over the root of one's operations, which is a second's worth for a small job and a minute's for a
    /// large one; within the bounds that follow.
    /// </summary>
    private const double GuideBudget = 2e5, CheckBudget = 8e5;

    private const int LeastGuides = 16, MostGuides = 96, LeastChecks = 48, MostChecks = 512;

    /// <summary>A limit is passed from few starts, so a check then has so many times the runs.</summary>
    private const int MoreWithLimits = 3;

    /// <summary>The most checks, where runs are dear and where they are not. The last is of converged MPC itself.</summary>
    private const int FewRounds = 3, ManyRounds = 5;

    /// <summary>Where many starts are hopeless, a check draws up to so many times as many.</summary>
    private const double MostSpare = 4;

    /// <summary>The operations that simulating one sample is worth.</summary>
    private const double SampleWork = 4e4;

    /// <summary>The most points of runs that a scheme is measured at.</summary>
    private const int MostProbes = 256;

    /// <summary>A law keeps so many guesses, for where the first finds no plan.</summary>
    private const int PlainGuesses = 4;

    /// <summary>Step 2 begins with so many stages, and doubles them until it has the second number times the best.</summary>
    private const int FirstStages = 16, Patience = 4;

    /// <summary>Until that, a plan goes so many stages beyond any preview.</summary>
    private const int Beyond = 63;

    private readonly SampledLabeller _labeller = (SampledLabeller)sampler.Labeller;
    private readonly ControlProblem _undelayed = new(plan.Problem.Plant.Stepped(plan.Problem.Plant.Stepping! with { Delay = 0 }));
    private PlanLadder? _ladder;

    /// <summary>The best plan so far: before any trial, MPC with the plain guesses.</summary>
    public RecedingPlan Best => _ladder?.Best ?? Top;

    public FeedbackLaw Law => FeedbackLaw.From(plan.Problem, value, Best, Top.Model.Scheme);

    private Plant Plant => _undelayed.Plant;

    /// <summary>Whether the whole horizon is short enough to be planned at each sample.</summary>
    private bool IsWhole => double.IsFinite(Plant.Horizon) && _labeller.Solver.Stages <= RecedingPlan.MostStages;

    /// <summary>Whether MPC is the best that is known. The optimum is that of parameters that stay as they are.</summary>
    private bool IsReceding => IsWhole || Plant.Preview > 1;

    private RecedingPlan Top
    {
        get => field ??= new(
            Model(visited: null), IsWhole ? _labeller.Solver.Stages : Math.Min(Plant.Preview + Beyond, RecedingPlan.MostStages),
            (IsWhole ? null : _labeller.Solver.RegulatorTail) ?? PlanTail.Terminal(Plant),
            [.. Guess.For(Plant, _labeller.Solver.Stages).Take(PlainGuesses)]);
        set;
    }

    /// <summary>What stands beside a law until there is a fit.</summary>
    public static ValueFunction NoValue(Plant plant) =>
        new(new PolynomialModel(new(IndexSet.TotalDegree(plant.States, 0), plant.Domain, 0, [0], byMean: true)));

    /// <summary>Learns, and returns what the last check found.</summary>
    public PlanCheck Learn()
    {
        double[][] drawn = design.MixedGuides();
        bool hasRivals = _labeller.HasRivals(sampler.Token);
        Top = Top with { Restarts = hasRivals };
        Top = IsReceding ? Guessing(Top, drawn) : Top;

        // The first runs show where the plant goes, and so how finely it must be predicted.
        (PlanTrial trial, PlanRunResult[] pilots) = Pilot(drawn);
        if (pilots.Length > 0 && Top with { Model = Model(PlanTrial.Visited(pilots, MostProbes)) } is var finer
            && finer.SweepWork > Top.SweepWork)
        {
            Top = finer;
            (trial, pilots) = Pilot(drawn);
        }

        int count = Affordable(GuideBudget, pilots, Top, LeastGuides, MostGuides);
        List<double[]> guides = [.. drawn.Chunk(LeastGuides).SelectMany(some => some.Zip(trial.Best(some)))
            .Where(each => each.Second is not null).Take(count).Select(each => each.First)];
        double spare = Math.Min((double)LeastGuides / pilots.Length, MostSpare);
        double goal = plan.CostTarget?.Excess ?? (hasRivals ? HarmlessAmongRivals : Harmless);
        double[][] visited = PlanTrial.Visited(trial.Best([.. guides])!, MostProbes);
        var learned = new Lazy<LearnedTails>(() => new(visited, [.. drawn.Where(trial.MayStart)], Top.Guesses, sampler));
        Lazy<PlanTail?>[] tails =
        [
            new(Top.Tail), new(() => Top.Tail == _labeller.Solver.RegulatorTail ? null : _labeller.Solver.RegulatorTail),
            new(() => learned.Value.Broad()), new(() => learned.Value.Close()),
        ];
        for (int checks = 1, leastStages = 1, mostChecks = count > LeastGuides ? ManyRounds : FewRounds; ; checks++)
        {
            (PlanRunResult[] runs, double allowed) =
                (pilots, goal + (IsReceding || guides.Count == 0 ? 0 : Climb(trial, guides, goal)));
            bool Passes(RecedingPlan candidate)
            {
                sampler.Progress.Begin(LearningStage.Trial, guides.Count);
                PlanRunResult[]? passing = trial.Passing(Undelayed(candidate), guides, allowed);
                return (runs = passing ?? runs) == passing;
            }

            _ladder = new(Top, Passes, visited, tails);
            if (guides.Count > 0 && checks < mostChecks)
                _ladder.Descend(leastStages);
            FeedbackLaw law = Undelayed(Best);
            int more = Plant.Limits is null ? 1 : MoreWithLimits;
            double[][] fresh =
                design.Fresh((int)(spare * Affordable(more * CheckBudget, runs, Best, LeastChecks, more * MostChecks)));
            var check = PlanCheck.Of(trial, law, fresh, (int)(spare * count), allowed, checks);
            if (check.Wanting is [] || checks == mostChecks || (IsReceding && Best == Top))
                return check;
            leastStages = check.Failed is [] ? leastStages : 2 * Best.Stages;
            guides.InsertRange(0, check.Wanting.Select(run => run.Trial.Start));
        }
    }

    /// <summary>
    /// Step 2. Returns the loss that no more stages avoid, which is that of the rough model or of a poor minimum; 0 if the goal
    /// is met, or every plan fails.
    /// </summary>
    private double Climb(PlanTrial trial, List<double[]> guides, double goal)
    {
        (Func<PlanRunResult, double> loss, double least) = (trial.Loss(trial.Best([.. guides])!), double.PositiveInfinity);
        for (int stages = FirstStages; stages <= RecedingPlan.MostStages && least > goal; stages *= 2)
        {
            RecedingPlan longer = Guessing(Top with { Stages = stages }, guides);
            double lost = trial.Passing(Undelayed(longer), guides, Math.Min(least - goal / 2, Math.Sqrt(double.MaxValue)))
                ?.Average(loss) ?? double.PositiveInfinity;
            if (lost <= least)
                (Top, least) = (longer, lost);
            else if (stages >= Patience * Top.Stages)
                break;
        }

        return least > goal && double.IsFinite(least) ? least : 0;
    }

    private static int Affordable(double budget, PlanRunResult[] runs, RecedingPlan by, int least, int most) => (int)Math.Clamp(
        budget / Math.Sqrt(runs.Select(run => run.Sweeps * by.SweepWork + run.Samples * SampleWork).DefaultIfEmpty(1).Average()),
            least, most);

    private RecedingPlan Guessing(RecedingPlan candidate, IEnumerable<double[]> starts)
    {
        const double Worthwhile = 2e-3;
        Guess[] all = _labeller.Guesses(candidate.Stages, sampler.Token);
        SolvedPlan[][] found = sampler.Solve([.. starts.Take(LeastGuides)], SolvedPlan[] (double[] start) =>
            [.. all.Select(guess => _labeller.Solver.Try(start, guess, isFirstFree: false, sampler.Token, candidate.Stages))]);
        return GuessChoice.For(candidate, all, found, candidate.Model.CostUnit, Worthwhile, PlainGuesses);
    }

    private PlanRunResult? Optimum(double[] start)
    {
        SolvedPlan solved = _labeller.Solve(start, isFirstFree: false, sampler.Token);
        TimedState[] path =
            [.. Enumerable.Range(0, solved.Stages).Select(k => new TimedState(k * Plant.SampleTime!.Value, solved.Point(k)))];
        return solved.IsSound ? PlanRunResult.Of(start, solved.Cost, path, solved.Plan[(int)Dial.Sweeps]) : null;
    }

    private (PlanTrial Trial, PlanRunResult[] Runs) Pilot(double[][] starts)
    {
        var trial = new PlanTrial(_undelayed, sampler, Optimum, IsReceding ? Undelayed(Top) : null);
        return (trial, [.. trial.Best([.. starts.Take(LeastGuides)]).OfType<PlanRunResult>()]);
    }

    private StageModel Model(double[][]? visited) => new(Plant, PlanSchemes.For(Plant, PlanSchemes.Sound, visited));

    private FeedbackLaw Undelayed(RecedingPlan candidate) => FeedbackLaw.From(_undelayed, value, candidate, across: null);
}
