namespace HjbLearn.Learning.Library;

/// <summary>Adds trajectories to a library in rounds, where its law loses or may do so.</summary>
/// <remarks>
/// <code>
/// 1. Draw new starts, most of them where the pieces are in doubt.
/// 2. Solve each from the trajectory of its best piece, which takes a fiftieth of a search. A few get the solver's own search
///    too, which finds the branches that the library does not have.
/// 3. Revise the pieces.
/// 4. Run the law from some of those starts. Where it still loses, solve from the states of its run that it knows least.
/// </code>
/// </remarks>
internal sealed class LibraryGrowth(TrajectoryLibrary library, Tracer tracer, Sampler sampler, NewPoints points)
{
    /// <summary>A round that foretells less excess cost than this on its new trajectories is the last.</summary>
    private const double Goal = 1e-5;

    /// <summary>Each round multiplies the starts by this, so the last costs more than all the others.</summary>
    private const int Growth = 3;

    /// <summary>The states that each start is drawn from.</summary>
    private const int Candidates = 8;

    /// <summary>One start in so many gets a search, and one in so many a run; but in a round at least so many do.</summary>
    private const int StartsPerSearch = 64, StartsPerRun = 16, LeastChecked = 8;

    /// <summary>The passes before the runs, and again after them. A branch spreads by one piece a pass.</summary>
    private const int Passes = 2;

    /// <summary>So many states of a run that loses become starts, and so many of one that fails its trial.</summary>
    private const int StartsPerLoss = 3, StartsPerFailure = 24;

    /// <summary>
    /// The starts that a problem is worth. Each state doubles those that it takes to place the kinks. From four states on time is
    /// the limit, and the work for a start grows as their square. Over a finite horizon each label takes a solve.
    /// </summary>
    public static int UsualStarts(Plant plant)
    {
        const int Least = 512, Most = 8192, Turning = 4, FiniteCost = 2;
        int starts = plant.States <= Turning ? Least << plant.States : Most * Turning * Turning / (plant.States * plant.States);
        return double.IsInfinity(plant.Horizon) ? starts : starts / FiniteCost;
    }

    /// <summary>Goes on until it reaches its goal, or so many starts have been tried.</summary>
    /// <param name="maxStarts">That number.</param>
    /// <param name="goal">The user's excess cost, if any. A forecast is uncertain, so it must come to half of that.</param>
    /// <param name="beforeRound">Is called when the library is in order, and about to grow.</param>
    public void Run(int maxStarts, double? goal, Action beforeRound)
    {
        bool reached = false;
        for (int tried = library.Starts; !reached && tried < maxStarts;)
        {
            beforeRound();
            sampler.Progress.NextRound();

            // A last round that would be small is joined to the one before.
            int total = 2 * Growth * tried > maxStarts ? maxStarts : Growth * tried;
            reached = Round(Draw(total - tried)) < (goal / 2 ?? Goal) && library.ValueTolerance is null;
            tried = total;
        }

        library.Finish();
    }

    /// <summary>
    /// Solves from states all along some runs that went wrong, outside the domain too, and from their starts. Each is led by the
    /// start's optimal trajectory, from the same time on.
    /// </summary>
    public void Mend(Run[] runs)
    {
        (double[] State, KnownRun Guess)[] states = [.. runs.SelectMany(run => run.Trial.Path
            .Where((at, i) => i % (1 + run.Trial.Path.Length / StartsPerFailure) == 0 && !tracer.Plant.IsOnLimit(at.State))
            .TakeWhile(at => at.Time < run.From.Optimum!.Guide.Times[^1] / 2)
            .Select(at => (at.State, run.From.Optimum!.Guide.From(at.Time))))];
        library.Add([.. sampler.Solve(states, at => (tracer.Follow(at.State, at.Guess) ?? Follow(at.State)) is { } found
            ? library.Trace(found, 1)
            : null).OfType<Entry[]>()]);
        Improve();
        library.Finish();
    }

    private WeightedState[] Draw(int count)
    {
        double[][] candidates = [.. points.Take(Candidates * count).Select(point => tracer.Turns.Wrap(point.State))];
        double[] doubts = sampler.Workers.Map(candidates, state => Math.Min(1, library.Ask(state).Doubt));
        return PrioritySampling.Draw([.. candidates.Select(state => new WeightedState(state, 1.0 / Candidates))], doubts, count);
    }

    /// <summary>Returns the excess cost that the pieces foretold on the round's trajectories.</summary>
    private double Round(WeightedState[] starts)
    {
        IEnumerable<int> Spread(int each) => Math.Max(1, Math.Min(each, starts.Length / LeastChecked)) is var stride
            ? Enumerable.Range(0, starts.Length / stride).Select(i => i * stride)
            : [];
        ISolution?[] solutions = sampler.Solve(starts, start => Follow(start.State));
        int[] checks = [.. Spread(StartsPerSearch)];
        IEnumerable<int> failed = Enumerable.Range(0, starts.Length).Where(i => solutions[i] is null).Take(checks.Length);
        Search([.. checks.Union(failed)], i => starts[i].State, solutions);

        int[] solved = [.. Enumerable.Range(0, starts.Length).Where(i => solutions[i] is not null)];
        double foretold = library.Add(sampler.Solve(solved, i => library.Trace(solutions[i]!, starts[i].Weight)));
        Improve();
        AddWhereRunsLose(
            [.. Spread(StartsPerRun).Intersect(solved).Select(i => (starts[i].State, (double?)solutions[i]!.Label.Value))]);
        Improve();
        return foretold;
    }

    private void Improve()
    {
        for (int pass = 0; pass < Passes; pass++)
            library.Improve();
    }

    private ISolution? Follow(double[] start) => tracer.Follow(start, library.Ask(start).Entry);

    /// <summary>Searches from some of the starts, and replaces the solutions that this beats.</summary>
    private void Search(int[] which, Func<int, double[]> start, ISolution?[] solutions)
    {
        foreach ((int i, ISolution? found) in which.Zip(sampler.Solve(which, i => tracer.Search(start(i)))))
            solutions[i] = tracer.Beats(found, solutions[i]?.Label.Value) ? found : solutions[i];
    }

    private void AddWhereRunsLose((double[] State, double? Value)[] starts)
    {
        IValueModel model = library.ModelOf(int.MaxValue);
        var law = FeedbackLaw.From(
            sampler.Labeller.Problem, new(model), model, LookAheadPlan.Shortest(tracer.Plant, isRegulator: false));
        double[][] states =
        [
            .. Verification.Run(
                    new LoopSetup(law) { GivesUp = true }, starts, Refutation.RunTolerance, sampler.Workers, keepPaths: true)
                .Where(run => run.Excess > Runs.HarmlessLoss)
                .SelectMany(run => run.Path.Select(visit => visit.State)
                    .Where(state => law.ValueFunction.Domain.Contains(tracer.Turns.Wrap(state)) && !tracer.Plant.IsOnLimit(state))
                    .Chunk(run.Path.Length / StartsPerLoss + 1).Select(part => part.MaxBy(state => library.Ask(state).Doubt)!)),
        ];
        Entry[]?[] traced =
            sampler.Solve(states, state => Follow(state) is { } found ? library.Trace(found, 1.0 / StartsPerLoss) : null);
        library.Add([.. traced.OfType<Entry[]>()]);
    }
}
