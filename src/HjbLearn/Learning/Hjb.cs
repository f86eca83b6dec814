namespace HjbLearn;

/// <summary>
/// Learns a feedback law for a problem: <c>Hjb.For(problem).Learn()</c>. Immutable and thread-safe; each <c>With</c> method
/// returns a changed copy. One seed gives the same bits on any number of threads.
/// </summary>
public sealed class Hjb
{
    private const int MaxSamplesAlong = 1000;

    private readonly LearningPlan _plan;

    private Hjb(LearningPlan plan) => _plan = plan;

    /// <summary>Starts from the defaults, which need no tuning.</summary>
    /// <param name="problem">The problem.</param>
    public static Hjb For(ControlProblem problem)
    {
        ArgumentNullException.ThrowIfNull(problem);
        return new(new LearningPlan(problem));
    }

    /// <summary>
    /// Sets how many starts to label: the first scrambled Sobol points of the domain, or the first of
    /// <see cref="WithStarts(Box, Func{double[], double[]})"/>. Rejected starts count.
    /// </summary>
    /// <param name="n">The number of starts. With a target to reach, it is the size of the first round.</param>
    public Hjb WithSamples(int n) => new(_plan with
    {
        Samples = Dataset.RequireRoom(Guard.AtLeast(n, 1), _plan.Problem.Plant.States, nameof(n), directions: 0),
    });

    /// <summary>
    /// Draws the starts from a family of states in place of the domain, such as smooth fields for a partial differential
    /// equation. Rounds, trials, shards and checkpoints all draw from it. The law then holds for these starts and where they
    /// lead, in or out of the domain.
    /// </summary>
    /// <param name="coefficients">The box that scrambled Sobol points are drawn from.</param>
    /// <param name="toState">
    /// From a point of the box to a state, followed by any parameters. It must depend on its argument alone. A run calls it
    /// from one thread at a time, for some thousands of points.
    /// </param>
    /// <exception cref="ArgumentException">
    /// A state is of the wrong length or not finite, or the function repeats itself. It is tried here, and checked at each call.
    /// </exception>
    public Hjb WithStarts(Box coefficients, Func<double[], double[]> toState)
    {
        ArgumentNullException.ThrowIfNull(coefficients);
        ArgumentNullException.ThrowIfNull(toState);
        return With(_plan.Sampling with { Starts = StartSource.Of(_plan.Problem.Plant, coefficients, toState) });
    }

    /// <summary>
    /// Takes the starts from a list, in its order and whatever the seed: all of them, unless <see cref="WithSamples"/> or a
    /// target says otherwise. <see cref="Learn"/> tries its law from those that it does not fit, and keeps a fifth back for that
    /// if too few are left over.
    /// </summary>
    /// <param name="states">The states, each followed by any parameters. They are copied.</param>
    /// <exception cref="ArgumentException">The list is empty, or a state is of the wrong length or not finite.</exception>
    public Hjb WithStarts(IEnumerable<double[]> states)
    {
        ArgumentNullException.ThrowIfNull(states);
        return With(_plan.Sampling with { Starts = StartSource.Of(_plan.Problem.Plant, states) });
    }

    /// <summary>
    /// Has each start give further samples, spread along its optimal trajectory. They meet the solver's tolerance, and cost far
    /// less than starts do. Each knows its <see cref="Sample.Trajectory"/>. A polynomial is fitted to those within its box.
    /// </summary>
    /// <param name="count">
    /// The most for each start, up to 1,000. Unless it is set there are none, but <see cref="Learn"/> takes about five of
    /// lower accuracy along the trajectories from a user's own starts, and towards a deadline.
    /// </param>
    /// <exception cref="InvalidOperationException">The horizon is finite, and no deadline.</exception>
    public Hjb WithSamplesAlong(int count) =>
        Guard.Between(count, 0, MaxSamplesAlong) == 0 || double.IsInfinity(_plan.Problem.Horizon) || _plan.Problem.HasDeadline
            ? With(_plan.Sampling with { SamplesAlong = count })
            : throw new InvalidOperationException(
                "Over a finite horizon only the start of a trajectory has the whole horizon left, so no later state of it is a " +
                "sample. Call WithSamples for more starts, or WithInfiniteHorizon().");

    /// <summary>Chooses the scrambling of the starts; 0 unless set. Use another seed for samples to validate on.</summary>
    /// <param name="seed">Any number.</param>
    public Hjb WithSeed(int seed) => With(_plan.Sampling with { Seed = seed });

    /// <summary>
    /// Keeps the Hessians of only the first ⌊ρN⌋ of N starts, in each round. The others are labelled a little faster.
    /// </summary>
    /// <param name="fraction">
    /// The share ρ, from 0 to 1; 1 unless set. It applies to the samples of <see cref="WithData"/> too.
    /// </param>
    public Hjb WithHessianFraction(double fraction) =>
        With(_plan.Sampling with { HessianFraction = Guard.Between(fraction, 0, 1) });

    /// <summary>
    /// Keeps each new Hessian along a few directions only: those in which it differs most from the regulator's. A sample then
    /// takes memory in proportion to the states, and not to their square. Only a fit in learned coordinates can use them.
    /// </summary>
    /// <param name="count">
    /// The number of directions; as many as there are states, for whole Hessians. Unless it is set they are whole, but with a
    /// user's own starts in more than 96 states there are 24.
    /// </param>
    public Hjb WithHessianDirections(int count) => With(_plan.Sampling with { HessianDirections = Guard.AtLeast(count, 1) });

    /// <summary>
    /// Supplies samples that are already labelled. No start is added to them, unless <see cref="WithSamples"/> or a target
    /// asks for more than there are; but see <see cref="WithTrajectorySamples"/>. Added starts are new: none repeats one of
    /// these, even a rounded one.
    /// </summary>
    /// <param name="dataset">Samples of this problem's value function.</param>
    public Hjb WithData(Dataset dataset)
    {
        ArgumentNullException.ThrowIfNull(dataset);
        Rejections.RequireAtMost(dataset.Count > 0 ? 1 : 0, dataset);
        Dataset.RequireSamples(dataset, _plan.Problem.Plant.States);
        dataset.RequireParameters(_plan.Problem.Plant);
        return new(_plan with { Data = dataset });
    }

    /// <summary>Sets how the polynomial is fitted; <see cref="Regression.Auto"/> unless set.</summary>
    /// <param name="regression">The recipe.</param>
    public Hjb WithRegression(Regression regression)
    {
        ArgumentNullException.ThrowIfNull(regression);
        return regression.Settings.IndexSet is not { } basis || basis.Dimension == _plan.Problem.Plant.States
            ? new(_plan with { Regression = regression })
            : throw new ArgumentException(
                $"regression must have an index set in {_plan.Problem.Plant.States} states, as the problem has, but has one in " +
                $"{basis.Dimension}.",
                nameof(regression));
    }

    /// <summary>
    /// Sets whether <see cref="Learn"/> tries its fits in closed loop from fresh starts, and learns from that: it labels states
    /// along the runs that lose most, solves again the starts whose labels a run beats, and tries other kinds of model. It is on
    /// with <see cref="Regression.Auto"/> and off with <see cref="Regression.Ridge"/>, unless set.
    /// </summary>
    /// <param name="enabled">False to fit the domain's samples and no others.</param>
    public Hjb WithTrajectorySamples(bool enabled) => new(_plan with { TrajectorySamples = enabled });

    /// <summary>Sets the tolerance and the budget of each solve.</summary>
    /// <param name="options">The settings.</param>
    public Hjb WithSolverOptions(SolverOptions options)
    {
        ArgumentNullException.ThrowIfNull(options);
        return With(_plan.Sampling with { Solver = options });
    }

    /// <summary>Limits the threads; one a core unless set.</summary>
    /// <param name="maxThreads">The limit, at least 1.</param>
    public Hjb WithMaxThreads(int maxThreads) => With(_plan.Sampling with { MaxThreads = Guard.AtLeast(maxThreads, 1) });

    /// <summary>
    /// Reports the progress of sampling, of fitting and of the closed-loop trials. Where nothing has changed for about a second,
    /// the last report is repeated.
    /// </summary>
    /// <param name="progress">Receives the reports, in order and one at a time, on any thread.</param>
    public Hjb WithProgress(IProgress<LearningProgress> progress)
    {
        ArgumentNullException.ThrowIfNull(progress);
        return With(_plan.Sampling with { Progress = progress });
    }

    /// <summary>
    /// Shows progress on standard error: as a bar on a terminal, and as plain lines, at most about one a second, where that is
    /// redirected. A listener of <see cref="WithProgress"/> is still told.
    /// </summary>
    public Hjb WithConsoleProgress() => With(_plan.Sampling with { ShowsProgress = true });

    /// <summary>
    /// Limits the time of each call. When it is up, <see cref="Learn"/> returns the best law that it has tried, which at first is
    /// <see cref="FeedbackLaw.Lqr"/>, and <see cref="LawReport.WasCutShort"/> says so; <see cref="Generate"/> returns the starts
    /// that it has labelled. This is the one setting under which a result depends on a clock. A call that ends in time gives
    /// the same bits as without it.
    /// </summary>
    /// <param name="limit">The time. Finishing the law comes on top, and usually takes a fraction of a second.</param>
    public Hjb WithTimeLimit(TimeSpan limit) => limit > TimeSpan.Zero || limit == Timeout.InfiniteTimeSpan
        ? With(_plan.Sampling with { TimeLimit = limit > TimeSpan.Zero ? limit : null })
        : throw new ArgumentOutOfRangeException(nameof(limit), $"limit must be positive, but is {limit}.");

    /// <summary>
    /// Has <see cref="Learn"/> return the best law, of any kind, whose <see cref="FeedbackLaw.SizeInBytes"/> is at most this. If
    /// none is so small, it throws, and says what the smallest would take.
    /// </summary>
    /// <param name="bytes">The most that the law's tables may take in single-precision C.</param>
    public Hjb WithMaxLawSize(long bytes) => bytes > 0
        ? new(_plan with { MaxLawSize = bytes })
        : throw new ArgumentOutOfRangeException(nameof(bytes), $"bytes must be at least 1, but is {bytes}.");

    /// <summary>
    /// Adds starts in rounds until the law's mean excess cost in its closed-loop trial is small enough, and no run fails. What a
    /// finite horizon or a sample time costs even an exact fit is left out. <see cref="LawReport.ReachedTarget"/> says whether
    /// it got there. With <see cref="UntilError"/> too, both targets must be met.
    /// </summary>
    /// <param name="e">The target for J/V − 1, such as 1e-4 for a cost within 0.01% of the optimum.</param>
    /// <param name="maxSamples">The most starts to label, at least 2.</param>
    public Hjb UntilExcessCost(double e, int maxSamples = 2048) =>
        new(_plan with { CostTarget = (Guard.Positive(e), Guard.AtLeast(maxSamples, 2)) });

    /// <summary>
    /// Adds starts in rounds until the fit's gradient error, on starts that it has not seen, is small enough. The law is then
    /// fitted to all of them. <see cref="LawReport.ReachedTarget"/> says whether it got there.
    /// </summary>
    /// <param name="relativeGradientError">The target, such as 1e-3.</param>
    /// <param name="maxSamples">The most starts to label, at least 2.</param>
    public Hjb UntilError(double relativeGradientError, int maxSamples = 2048) =>
        new(_plan with { Target = (Guard.Positive(relativeGradientError), Guard.AtLeast(maxSamples, 2)) });

    /// <summary>
    /// Keeps each finished sample in a file. After a kill at any moment the same call resumes, and ends with the same dataset.
    /// The file also serves a run with more samples, and is refused by one with another problem, seed, choice of labels or solver
    /// options.
    /// </summary>
    /// <param name="path">The file, which is created if need be and never deleted. Each shard needs its own.</param>
    public Hjb WithCheckpoint(string path)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        return With(_plan.Sampling with { Checkpoint = path });
    }

    /// <summary>
    /// Makes <see cref="Generate"/> label only one block of the starts. The blocks, joined in order with
    /// <see cref="Dataset.Concat(IEnumerable{Dataset})"/>, are exactly the unsharded dataset, unless the problem has several
    /// local minima: only the starts of one shard then correct each other's labels.
    /// </summary>
    /// <param name="index">Which block, counted from 0.</param>
    /// <param name="count">The number of blocks.</param>
    public Hjb WithShard(int index, int count)
    {
        Guard.Between(index, 0, Guard.AtLeast(count, 1) - 1);
        return new(_plan with { Shard = (index, count) });
    }

    /// <summary>
    /// Labels the starts. Those that cannot be solved are in <see cref="Dataset.Rejected"/>, with their reasons, however many
    /// they are. With no word on how many samples to take, it adds them in rounds until the gradient error is 1e-3.
    /// </summary>
    /// <param name="cancellationToken">Stops the work within about a second.</param>
    /// <exception cref="InvalidOperationException">
    /// The settings contradict each other, a list has too few starts, or the checkpoint is another run's.
    /// </exception>
    /// <exception cref="InsufficientMemoryException">The samples, or one solve, would not fit in memory.</exception>
    public Dataset Generate(CancellationToken cancellationToken = default)
    {
        LearningPlan settled = Planner.Settle(_plan, learns: false);
        if (_plan.Shard is not null && (settled.Samples is null || _plan.MaxSamples is not null || _plan.Data is not null
            || _plan.Sampling.TimeLimit is not null))
        {
            throw new InvalidOperationException(
                "A shard is a block of a fixed number of new starts. Call WithSamples(n), and none of UntilError, " +
                "UntilExcessCost, WithData and WithTimeLimit.");
        }

        using var threads = MathNetThreads.Limit(_plan.Sampling.MaxThreads);
        return _plan.Cluster?.Generate(settled, Run, cancellationToken) ?? Run(settled, cancellationToken);

        static Dataset Run(LearningPlan plan, CancellationToken cancellationToken)
        {
            using var sampler = new Sampler(plan.Problem, plan.Sampling, cancellationToken);
            return new Learner(plan, sampler).Generate();
        }
    }

    /// <summary>
    /// Labels the starts, fits the value function and returns the law: a polynomial, in the states or in learned coordinates, or
    /// local pieces where V has kinks. With no word on how many samples to take, it adds them in rounds until the excess cost is
    /// a thousandth of <see cref="FeedbackLaw.Lqr"/>'s, or more no longer help. Read the law's <see cref="FeedbackLaw.Report"/>.
    /// </summary>
    /// <inheritdoc cref="Generate" path="/param|/exception"/>
    /// <exception cref="LearningFailedException">
    /// More than a fifth of the starts could not be solved; or the best law diverges or passes a limit from a start where the
    /// optimum does not.
    /// </exception>
    public FeedbackLaw Learn(CancellationToken cancellationToken = default)
    {
        if (_plan.Shard is { Count: > 1 })
        {
            throw new InvalidOperationException(
                "A shard is only part of the data. Call Generate() for each, join them with Dataset.Concat, and pass that to " +
                "WithData.");
        }

        LearningPlan settled = Planner.Settle(_plan, learns: true);
        SmallestLaws.RequireRoom(_plan.Problem, _plan.MaxLawSize);
        using var threads = MathNetThreads.Limit(_plan.Sampling.MaxThreads);
        return _plan.Cluster?.Learn(settled, Run, cancellationToken) ?? Run(settled, cancellationToken);

        static FeedbackLaw Run(LearningPlan plan, CancellationToken cancellationToken)
        {
            using var sampler = new Sampler(plan.Problem, plan.Sampling, cancellationToken);
            return new Learner(plan, sampler).Learn();
        }
    }

    internal Hjb On(ICluster cluster) => new(_plan with { Cluster = cluster });

    internal Hjb By(TimeProvider clock) => With(_plan.Sampling with { Clock = clock });

    private Hjb With(SamplingSettings sampling) => new(_plan with { Sampling = sampling });
}
