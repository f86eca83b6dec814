namespace HjbLearn;

/// <summary>One call of <see cref="Hjb.Learn"/> or <see cref="Hjb.Generate"/>.</summary>
internal sealed class Learner : IDisposable
{
    /// <summary>The control is then right to a few tenths of a percent, and its cost to about the square of that.</summary>
    private const double DefaultError = 3e-3;

    /// <summary>If three quarters of this many starts fail, solving the others is a waste of time.</summary>
    private const int FirstLook = 24;

    private readonly LearningPlan _plan;
    private readonly Regression _regression;
    private readonly Sampler _sampler;
    private readonly CancellationToken _cancellationToken;
    private Dataset _data;
    private int _starts;
    private LawReport _report = new();
    private (Sample? Label, string? Obstacle)? _anchor;

    public Learner(LearningPlan plan, CancellationToken cancellationToken)
    {
        (_plan, _cancellationToken, _starts) = (plan, cancellationToken, plan.GivenStarts);
        _regression = plan.Regression ?? Regression.Auto();
        if (plan.Sampling.MaxThreads is { } threads && _regression.Settings.MaxThreads is null)
            _regression = _regression.WithMaxThreads(threads);
        if (plan.Sampling.Progress is { } progress && _regression.Settings.Progress is null)
            _regression = _regression.WithProgress(progress);
        if (_regression.Settings.IndexSet is { } basis && basis.Dimension != Problem.StateCount)
        {
            throw new InvalidOperationException(
                $"The regression's index set must be for {Problem.StateCount} states, as the problem has, but is for {basis.Dimension}.");
        }

        _data = plan.Data ?? new Dataset([], [], Problem.StateCount);
        _sampler = new Sampler(Problem, plan.Sampling, cancellationToken);
    }

    private ControlProblem Problem => _plan.Problem;

    /// <summary>The user's target; or, where nothing says how many samples to take, one whose fits stay within about a minute.</summary>
    private (double Error, int MaxSamples)? Target =>
        _plan.Target ?? (_plan.Samples is null && _plan.Data is null ? (DefaultError, 512) : null);

    public Dataset Generate()
    {
        if (_plan.Shard is var (index, count))
        {
            int total = _plan.Samples!.Value;
            Start[] starts = _sampler.Draw((int)((long)total * index / count), (int)((long)total * (index + 1) / count), (0, total));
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
        if (Target is { } target)
            Grow(target.Error, target.MaxSamples);
        else
            Add(_plan.Samples ?? 0, mustSucceed: true);

        Policy policy = Fit(_data, Problem.Domain);
        if (_data.Rejected.Length > 0)
            _report = _report.Warn($"The law is a guess near its rejected starts. {Rejections.Summarise(_data, " ")}");
        if (_anchor?.Obstacle is { } obstacle)
            _report = _report.Warn($"The fit is not anchored, because the equilibrium could not be labelled. {obstacle}");
        return new FeedbackLaw(policy, LocalStability.Describe(policy, _report with { Fit = policy.Function.Report, Rejected = _data.Rejected }));
    }

    public void Dispose() => _sampler.Dispose();

    /// <summary>Labels further starts until there are so many, and returns the new ones.</summary>
    private Dataset Add(int total, bool mustSucceed)
    {
        Start[] starts = total > _starts ? _sampler.Draw(_starts, total, (_starts, total)) : [];
        if (starts.Length > 0)
            _sampler.Expect(starts.Length);
        int first = mustSucceed && _starts == 0 ? Math.Min(FirstLook, starts.Length) : 0;
        Dataset added = _sampler.Label(new(starts, 0, first));
        Rejections.RequireAtMost(0.75, added);
        added = added.Concat(_sampler.Label(new(starts, first, starts.Length - first)));
        (_data, _starts) = (_data.Concat(added), _starts + starts.Length);
        if (mustSucceed)
            Rejections.RequireAtMost(Rejections.MaxShare, _data);
        return added;
    }

    /// <summary>Each round fits the samples so far, and measures that fit on new starts, which then join the others.</summary>
    private void Grow(double target, int maxSamples)
    {
        Add(Math.Min(_plan.Samples ?? (_starts > 0 ? 0 : 32), Math.Max(1, maxSamples / 2)), mustSucceed: true);
        double? error = null;
        while (!(error <= target) && _starts < maxSamples)
        {
            ValueFunction function = Fit(_data, Problem.Domain).Function;

            // A fit that knows itself far from the target skips a doubling.
            long next = (function.Report?.EstimatedH1 > 10 * target ? 4L : 2L) * _starts;
            Dataset fresh = Add((int)Math.Min(Math.Max(next, _starts + 16), maxSamples), mustSucceed: true);
            error = fresh.Count > 0 ? function.Errors(fresh).H1 : error;
        }

        _report = _report with { TargetError = target, HeldOutError = error };
        if (_report.ReachedTarget == false && _plan.Target is not null)
        {
            string measured = error is { } last ? $"was still {Show.Scientific(last)}" : "could not be measured on new starts";
            _report = _report.Warn(
                $"The target error of {Show.Scientific(target)} was not reached: with {_starts} starts the gradient error {measured}. " +
                "Raise maxSamples or shrink the domain; if the error has stopped falling, the value function is not smooth.");
        }
    }

    private Policy Fit(Dataset data, Box box)
    {
        if (_regression.Anchors)
            _anchor ??= (Anchor.Of(_sampler.Solver, out string? obstacle, _cancellationToken), obstacle);
        ValueFunction function = _regression.Fit(data, box, _anchor?.Label, _cancellationToken);
        return new Policy(Problem, function, ControlMap.Of(Problem), _regression.IsAuto ? HandOver.For(function, Problem.Definition) : null);
    }
}
