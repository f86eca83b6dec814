namespace HjbLearn.Learning.Planning;

/// <summary>The samples of one call: those supplied and those labelled so far, each as it was last corrected.</summary>
internal sealed class SamplePool(LearningPlan plan, Sampler sampler)
{
    /// <summary>If most of this many starts fail, solving the others is a waste of time.</summary>
    private const int FirstLook = 24;

    /// <summary>Checkpoint keys from here up are those of the states of runs.</summary>
    private const int FirstVisitKey = 1 << 30;

    private readonly NewPoints _points = new(plan.Starts, plan.Sampling.Seed, plan.Data);
    private int _visits;

    /// <summary>The starts, with any samples along their trajectories.</summary>
    public Dataset Starts { get => field = sampler.Exchange.Corrected(field); set; } =
        plan.Data ?? new([], [], sampler.Plant.States);

    /// <summary>The states of runs.</summary>
    public Dataset Visited { get => field = sampler.Exchange.Corrected(field); set; } = new([]);

    /// <summary>The number of starts. Rejected ones count.</summary>
    public int Count => Starts.StartCount;

    /// <summary>Whether a list has been used up.</summary>
    public bool IsExhausted => _points.IsExhausted;

    /// <summary>The number of labels that were solved again from a law's runs.</summary>
    public int Refuted { get; set; }

    /// <summary>
    /// Why the supplied samples seem to be of another problem; null if they do not. Solving some of those again would leave a
    /// mixture of the two.
    /// </summary>
    public string? Doubt { get; private set; }

    /// <summary>Solves five supplied samples again. Most must disagree, since one may have found another minimum.</summary>
    public void CheckSupplied()
    {
        // Far above the errors of a loose solver or a rough quadrature, and below those of a changed weight or horizon.
        const double Mismatch = 0.02;
        int count = Math.Min(5, Starts.Count);
        double? Solve(Sample at) => sampler.Labeller.Search([.. at.State], hessian: false, sampler.Token).Solution?.Label.Value;
        (Sample Given, double? Value)[] wrong = [.. Enumerable.Range(0, count)
            .Select(i => Starts[(int)((long)i * Starts.Count / count)]).Select(given => (given, Value: Solve(given)))
            .Where(each => each.Value is { } value && Math.Abs(value - each.given.Value) > Mismatch * Math.Abs(value))];
        Doubt = 2 * wrong.Length <= count ? null
            : $"The given samples do not seem to be of this problem: one has {wrong[0].Given}, where the solver finds " +
                $"{Show.Number(wrong[0].Value!.Value)}. Check the order and units of the states, the weights and the horizon.";
    }

    public Dataset Shard(int index, int count, int total)
    {
        (int from, int to) = ((int)((long)total * index / count), (int)((long)total * (index + 1) / count));
        return Label([.. Enumerable.Range(from, to - from).Select(_points.At)
            .Select((point, i) => new Start(point.Index, point.State, KeepsHessian(from + i, total)))]);
    }

    /// <summary>Labels further starts until there are so many, and returns the new ones.</summary>
    /// <param name="total">The number of starts.</param>
    /// <param name="preview">Is shown 8 starts, 32, 128 and so on as soon as they are labelled, up to half of all.</param>
    /// <exception cref="LearningFailedException">A law is wanted, and too many starts are rejected.</exception>
    public Dataset AddStarts(int total, Action<Dataset>? preview = null)
    {
        DrawnStart[] drawn = _points.Take(Math.Max(0, total - Count));
        Start[] starts = [.. drawn.Select((point, i) => new Start(point.Index, point.State, KeepsHessian(i, drawn.Length)))];
        int had = Count, done = 0, firstLook = plan.Learns && had == 0 ? Math.Min(FirstLook, starts.Length) : 0;
        Dataset added = new([], [], Starts.StateCount);
        void LabelUntil(int end)
        {
            if (done < firstLook && firstLook < end)
                LabelUntil(firstLook);
            if (end <= done)
                return;
            Dataset part = sampler.Label(starts[done..end]);
            (added, Starts, done) = (added.Concat(part), Starts.Concat(part), end);
            sampler.Token.ThrowIfCancellationRequested();
            if (done == firstLook)
                Rejections.RequireAtMost(Rejections.Hopeless, added);
        }

        sampler.Progress.Begin(LearningStage.Sampling, starts.Length);
        for (long size = 8; preview is not null && 2 * size <= had + starts.Length; size *= 4)
        {
            LabelUntil((int)size - had);
            preview(size < had ? Starts.Take((int)size) : Starts);
            sampler.Progress.Report(new(LearningStage.Sampling, done, starts.Length));
        }

        LabelUntil(starts.Length);

        // Not after each part, or the result would depend on whether there are previews.
        added = sampler.Correct(added);
        sampler.Token.ThrowIfCancellationRequested();
        Rejections.RequireAtMost(plan.MostRejected, Starts);
        return added;
    }

    /// <summary>Labels some starts that were picked for what a law does from them.</summary>
    public void AddStarts(double[][] picked)
    {
        Dataset added =
            Label([.. picked.Select((state, i) => new Start(FirstVisitKey + _visits++, state, KeepsHessian(i, picked.Length)))]);
        Starts = Starts.Concat(added);
        sampler.Token.ThrowIfCancellationRequested();
    }

    /// <summary>Labels some states of runs, and keeps those whose values are below a ceiling. Returns their number.</summary>
    public int AddVisits((double[] State, SampleOrigin Origin)[] states, double ceiling)
    {
        Sample[] kept = [.. Label([.. states.Select((each, i) =>
            new Start(FirstVisitKey + _visits++, each.State, KeepsHessian(i, states.Length), each.Origin))])
            .Where(sample => sample.Value <= ceiling)];
        sampler.Token.ThrowIfCancellationRequested();
        Visited = Visited.Concat(new(kept));
        return kept.Length;
    }

    private bool KeepsHessian(int place, int total) => place < Dataset.HessianCount(plan.Sampling.HessianFraction, total);

    private Dataset Label(Start[] starts)
    {
        sampler.Progress.Begin(LearningStage.Sampling, starts.Length);
        return sampler.Correct(sampler.Label(starts));
    }
}
