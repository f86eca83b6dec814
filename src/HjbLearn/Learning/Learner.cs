namespace HjbLearn.Learning;

/// <summary>One call of <see cref="Hjb.Learn"/> or <see cref="Hjb.Generate"/>.</summary>
internal sealed class Learner : IDisposable
{
    /// <summary>
    /// Where nothing says how many samples to take. The control is then right to about 0.1%, and its cost far closer.
    /// </summary>
    private const double DefaultError = 1e-3;

    /// <summary>Keeps the default's fits to some tens of seconds.</summary>
    private const int DefaultMaxSamples = 512;

    /// <summary>If three quarters of this many starts fail, solving the others is a waste of time.</summary>
    private const int FirstLook = 24;

    private readonly LearningPlan _plan;
    private readonly Sampler _sampler;
    private readonly LawFitter _fitter;
    private readonly CancellationToken _cancellationToken;
    private Dataset _data;

    public Learner(LearningPlan plan, CancellationToken cancellationToken)
    {
        (_plan, _cancellationToken) = (plan, cancellationToken);
        _data = plan.Data ?? new Dataset([], [], plan.Problem.StateCount);
        _sampler = new Sampler(plan.Problem, plan.Sampling, cancellationToken);
        _fitter = new LawFitter(plan, _sampler, cancellationToken);
    }

    private int Tried => _data.StartCount;

    private (double Error, int MaxSamples)? Target =>
        _plan.Target ?? (_plan.Samples is null && _plan.Data is null ? (DefaultError, DefaultMaxSamples) : null);

    public Dataset Generate()
    {
        if (_plan.Shard is var (index, count))
        {
            int total = _plan.Samples!.Value;
            Start[] starts = _sampler.Draw(
                (int)((long)total * index / count), (int)((long)total * (index + 1) / count), (0, total));
            _sampler.Expect(starts.Length);
            return _sampler.Label(starts);
        }

        if (Target is { } target)
            Grow(target.Error, target.MaxSamples);
        else
            Add(_plan.Samples ?? 0, mustSucceed: false);
        return _data;
    }

    public FeedbackLaw Learn()
    {
        double? error = null;
        if (Target is { } target)
            error = Grow(target.Error, target.MaxSamples);
        else
            Add(_plan.Samples ?? 0, mustSucceed: true);

        (FeedbackLaw law, LawReport report) = _fitter.Finish(
            _data, new LawReport { TargetError = Target?.Error, HeldOutError = error });
        if (_plan.Target is { } wanted && report.ReachedTarget == false)
        {
            string measured = report.HeldOutError is { } last
                ? $"was {Show.Scientific(last)}"
                : "could not be measured on new starts";
            report = report.Warn(
                $"The target error of {Show.Scientific(wanted.Error)} was not reached: with {Tried} starts the gradient " +
                $"error {measured}. Raise maxSamples or shrink the domain; if the error has stopped falling, the value " +
                "function is not smooth.");
        }

        if (_plan.Data is { } given && DataCheck.Disagreement(given, _sampler.Solver, _cancellationToken) is { } doubt)
            report = report.Warn(doubt);
        if (_data.Rejected.Length > 0)
            report = report.Warn($"The law is a guess near its rejected starts. {Rejections.Summarise(_data, " ")}");
        return law.With(LocalStability.Describe(law, report with { Rejected = _data.Rejected }));
    }

    public void Dispose() => _sampler.Dispose();

    /// <summary>Labels further starts until there are so many, and returns the new ones.</summary>
    private Dataset Add(int total, bool mustSucceed)
    {
        Start[] starts = total > Tried ? _sampler.Draw(Tried, total, (Tried, total)) : [];
        _sampler.Expect(starts.Length);
        int first = mustSucceed && Tried == 0 ? Math.Min(FirstLook, starts.Length) : 0;
        Dataset added = _sampler.Label(new(starts, 0, first));
        Rejections.RequireAtMost(0.75, added);
        added = added.Concat(_sampler.Label(new(starts, first, starts.Length - first)));
        _data = _data.Concat(added);
        if (mustSucceed)
            Rejections.RequireAtMost(Rejections.MaxShare, _data);
        return added;
    }

    /// <summary>Each round fits the samples so far, and measures that fit on new starts, which then join the others.</summary>
    /// <returns>The last error measured.</returns>
    private double? Grow(double target, int maxSamples)
    {
        Add(Math.Min(_plan.Samples ?? (Tried > 0 ? 0 : 32), maxSamples / 2), mustSucceed: true);
        double? error = null;
        for (bool done = false; !done && Tried < maxSamples;)
        {
            FittedLaw fit = _fitter.Fit(_data);

            // A fit that knows itself far from the target skips a doubling.
            long next = (fit.Law.ValueFunction.Report?.EstimatedH1 > 10 * target ? 4L : 2L) * Tried;
            Dataset fresh = Add((int)Math.Min(Math.Max(next, Tried + 16), maxSamples), mustSucceed: true);
            error = fit.ErrorOn(fresh) ?? error;

            // Covering the trajectories makes the box wider and the fit harder, so the first cover calls for another measurement.
            done = error <= target && (_fitter.IsCovering || !_fitter.Cover(fit.Law, _data));
        }

        return error;
    }
}
