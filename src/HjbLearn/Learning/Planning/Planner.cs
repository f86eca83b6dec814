namespace HjbLearn.Learning.Planning;

/// <summary>Settles what depends on several of a user's settings together, and refuses those that cannot be met.</summary>
internal static class Planner
{
    /// <summary>
    /// A few more than there can be coordinates. Their 48n numbers are fewer than a whole Hessian's from 96 states on.
    /// </summary>
    public const int UsualDirections = 24;

    /// <summary>
    /// One in so many of a list's starts is kept back, within the other two. A trial and a check need one each.
    /// </summary>
    private const int KeptBackStride = 5, LeastKeptBack = 2, MostKeptBack = 72;

    /// <summary>A law that plans reads no value function, so by default it gets only a rough one.</summary>
    private const int PlannedSamples = 32;

    /// <param name="plan">As the user made it.</param>
    /// <param name="learns">Whether a law is wanted, and not only samples.</param>
    /// <exception cref="InvalidOperationException">A list has too few starts.</exception>
    /// <exception cref="InsufficientMemoryException">The samples would not fit in memory.</exception>
    public static LearningPlan Settle(LearningPlan plan, bool learns)
    {
        (SamplingSettings sampling, Plant plant) = (plan.Sampling, plan.Problem.Plant);
        bool projects = sampling.Starts is not null && !plant.HasClock && plan.AllowsAnyModel;
        int? directions = sampling.HessianDirections ?? (projects && plant.States > 4 * UsualDirections ? UsualDirections : null);
        bool isPlanned = plant.NeedsPlan && learns && plan is { Samples: null, Data: null, Target: null };
        plan = plan with
        {
            Learns = learns,
            Samples = isPlanned && sampling.Starts?.Listed is null ? PlannedSamples : plan.Samples,
            Data = plan.Data?.WithHessianFraction(sampling.HessianFraction),
            Sampling = sampling with
            {
                HessianDirections = directions < plant.States ? directions : null,

                // A closed loop leaves a user's own starts at once, and only their trajectories show where it goes.
                TakesRoughSamplesAlong = learns && sampling.SamplesAlong is null
                    && (plant.HasClock || (projects && plan.MayRepair && double.IsInfinity(plant.Horizon))),
            },
        };
        plan = sampling.Starts?.Listed is { } listed ? Divide(plan, listed, learns) : plan;
        RequireRoom(plan);
        return plan;
    }

    /// <summary>
    /// Divides a list between the fit and the trials. These take what the fit leaves, and more if that is too little.
    /// </summary>
    private static LearningPlan Divide(LearningPlan plan, DrawnStart[] listed, bool learns)
    {
        var known = new KnownStates(plan.Data, domain: null);
        HashSet<int> supplied = [.. listed.Where(start => known.Claim(start.State)).Select(start => start.Index)];
        int had = plan.Data?.StartCount ?? 0, available = had + listed.Length - supplied.Count;
        if (plan.Samples > available)
        {
            throw new InvalidOperationException(
                $"There are too few starts: WithSamples asks for {plan.Samples}, but WithStarts" +
                $"{(had > 0 ? " and WithData have" : " has")} only {available}. List more, or leave out WithSamples " +
                "to use them all.");
        }

        StartSource source = plan.Starts;
        plan = plan with { Samples = plan.Samples ?? (plan.IsOpenEnded ? listed.Length : null) };
        if (plan.CostTarget is null && !(learns && (plan.WantsTrial || plan.Target is not null)))
            return plan with { KeptBack = source.Only([]) };

        listed = [.. listed.DistinctBy(start => SampleOrigin.OfStart(start.State))];
        int wanted = Math.Clamp(listed.Length / KeptBackStride, LeastKeptBack, MostKeptBack);
        if (listed.Length < LeastKeptBack + Math.Max(0, KeptBackStride - LeastKeptBack - had))
        {
            throw new InvalidOperationException(
                $"There are too few starts: WithStarts has {listed.Length} different ones, and Learn() needs {KeptBackStride}, " +
                "since it keeps some back to try the law from. List more; or call WithTrajectorySamples(false), for a law " +
                "without evidence.");
        }

        int toLabel = Math.Max(0, Math.Max(plan.Samples ?? 0, plan.MaxSamples ?? 0) - had);
        DrawnStart[] spare = [.. listed.Where(start => !supplied.Contains(start.Index)).Skip(toLabel)];
        DrawnStart[] used = [.. listed.ExceptBy(spare.Select(start => start.Index), start => start.Index)];
        int lacking = Math.Max(0, wanted - spare.Length);
        DrawnStart[] taken = [.. Enumerable.Range(1, lacking).Select(i => used[(int)((long)i * used.Length / lacking) - 1])];
        return plan with
        {
            Sampling = plan.Sampling with { Starts = source.Only(used.Except(taken)) },
            KeptBack = source.Only(spare.Concat(taken).OrderBy(start => PositionHash.Bits(-7, start.Index))),
            Data = plan.Data is { } data && lacking > 0 ? Without(data, taken) : plan.Data,
            Notes = lacking > 0 ? [$"{lacking} of the listed starts were kept out of the fit, to try the law from."] : [],
        };
    }

    /// <summary>Drops the trajectories and rejected starts that a trial would recognise any of these starts in.</summary>
    private static Dataset Without(Dataset data, DrawnStart[] starts)
    {
        var known = new KnownStates(data, domain: null);
        HashSet<string> copies = [.. starts.SelectMany(start => known.Copies(start.State)).Select(state => Key(state))];
        var seen = new Dataset(data.Where(sample => copies.Contains(Key(sample.State)))
            .Concat(starts.Select(start => new Sample(start.State, 0))));
        return new(data.HeldOutFrom(seen), data.Rejected.Where(start => !copies.Contains(Key(start.State))), data.StateCount);

        static string Key(IEnumerable<double> state) => string.Join(' ', state);
    }

    private static void RequireRoom(LearningPlan plan)
    {
        SamplingSettings sampling = plan.Sampling;
        int n = plan.Problem.Plant.States;
        int along = sampling.TakesRoughSamplesAlong ? Start.RoughSamples : sampling.SamplesAlong ?? 0;

        // Rounds may stop at any size, so only those that are sure to be labelled count.
        double starts = (double)(plan.Samples ?? LearningPlan.FirstRound) / (plan.Shard?.Count ?? 1);
        double whole = Dataset.BytesEach(n, sampling.HessianDirections ?? n), none = Dataset.BytesEach(n, 0);
        double needed = starts * (1 + along) * (none + sampling.HessianFraction * (whole - none));
        if (needed > SizeLimits.AvailableBytes)
        {
            throw new InsufficientMemoryException(
                $"The samples of {Math.Ceiling(starts)} starts in {n} states need " +
                $"{SizeLimits.Shortfall(needed, SizeLimits.AvailableBytes)}. Take fewer, or keep less of their Hessians with " +
                "WithHessianDirections or WithHessianFraction.");
        }
    }
}
