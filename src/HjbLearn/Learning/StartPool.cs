namespace HjbLearn.Learning;

/// <summary>The starts of one call: those that were supplied, and those labelled so far.</summary>
internal sealed class StartPool(LearningPlan plan, Sampler sampler)
{
    /// <summary>If three quarters of this many starts fail, solving the others is a waste of time.</summary>
    private const int FirstLook = 24;

    /// <summary>Previews begin at so many starts, and grow by this factor. Together they cost less than a fit.</summary>
    private const int FirstPreview = 8, PreviewGrowth = 4;

    private readonly NewPoints _points = new(plan.Starts, plan.Sampling.Seed, plan.Data);

    /// <summary>With the corrections of all later starts, those of repairs too.</summary>
    public Dataset Data { get => field = sampler.Corrected(field); private set; } =
        plan.Data ?? new([], [], plan.Problem.Plant.States);

    /// <summary>Rejected starts count.</summary>
    public int Count => Data.StartCount;

    /// <summary>Whether a list has been used up.</summary>
    public bool IsExhausted => _points.IsExhausted;

    public Dataset Shard(int index, int count, int total)
    {
        int First(int shard) => (int)((long)total * shard / count);
        Start[] starts = sampler.Draw(_points, First(index), First(index + 1), total);
        sampler.Expect(starts.Length);
        return sampler.Exchange(sampler.Label(starts));
    }

    /// <summary>Labels further starts until there are so many, and returns the new ones.</summary>
    /// <param name="total">The number of starts.</param>
    /// <param name="mustSucceed">Whether too many rejected starts are an error.</param>
    /// <param name="preview">Is shown the first few starts, and then ever more, as soon as they are labelled.</param>
    public Dataset Add(int total, bool mustSucceed, Action<Dataset>? preview = null)
    {
        Start[] starts = sampler.Draw(_points, Math.Max(0, total - Count));
        int had = Count, done = 0, firstLook = mustSucceed && had == 0 ? Math.Min(FirstLook, starts.Length) : 0;
        Dataset added = new([], [], Data.StateCount);
        void LabelUntil(int end)
        {
            if (done < firstLook && firstLook < end)
                LabelUntil(firstLook);
            if (end <= done)
                return;
            Dataset part = sampler.Label(new(starts, done, end - done));
            (added, Data, done) = (added.Concat(part), Data.Concat(part), end);
            sampler.Workers.CancellationToken.ThrowIfCancellationRequested();
            if (done == firstLook)
                Rejections.RequireAtMost(0.75, added);
        }

        sampler.Expect(starts.Length);
        for (long size = FirstPreview; preview is not null && 2 * size <= had + starts.Length; size *= PreviewGrowth)
        {
            LabelUntil((int)size - had);
            preview(size < had ? Data.Take((int)size) : Data);
            sampler.Progress.Report(new(LearningStage.Sampling, done, starts.Length));
        }

        LabelUntil(starts.Length);

        // Not after each part, or the result would depend on whether there are previews.
        added = sampler.Exchange(added);
        sampler.Workers.CancellationToken.ThrowIfCancellationRequested();
        if (mustSucceed)
            Rejections.RequireAtMost(Rejections.MaxShare, Data);
        return added;
    }
}
