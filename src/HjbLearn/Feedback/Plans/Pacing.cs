using static HjbLearn.Programs.Building.Real;

namespace HjbLearn.Feedback.Plans;

/// <summary>Writes how the stages of a plan share the time to a deadline, for a <see cref="PlanStep"/>.</summary>
/// <remarks>
/// Under a hold the first stage is one sample, and the others share the rest. So they grow finer as the end comes near, until
/// each is one sample, and those beyond the end take no time. Ramps share it all equally.
/// </remarks>
internal sealed class Pacing
{
    /// <summary>Ramps plan over at least this share of the job, which bounds the gain of their last moments.</summary>
    private const double LeastLeft = 2e-5;

    /// <summary>
    /// A terminal constraint is soft in this last share of the job, and for at least so many samples for each state. Too few
    /// controls are then left to meet it exactly, and they would swing from bound to bound for the sake of round-off.
    /// </summary>
    private const double Final = 0.05, FinalSamples = 2;

    private readonly TimeToGo _stretch;
    private readonly Cells _x;
    private readonly int _stages;

    /// <summary>The time from the control's arrival to the deadline. After that it stays as in the last moment.</summary>
    private readonly Real _left;

    /// <param name="stretch">The plan's problem.</param>
    /// <param name="stages">Its stages.</param>
    /// <param name="x">The state, the parameters and the time.</param>
    /// <param name="delay">That of the control.</param>
    public Pacing(TimeToGo stretch, int stages, Cells x, double delay)
    {
        (_stretch, _stages, _x) = (stretch, stages, x);
        Real left = Job.Horizon - delay - x[x.Length - 1];
        if (Job.SampleTime is not { } h)
        {
            (IsOver, _left) = (left < -LeastLeft * Job.Horizon, Greater(left, LeastLeft * Job.Horizon));
            return;
        }

        left = Job.IsDiscrete ? h * Floor(left / h + 0.5) : left;
        IsOver = left < TimeToGo.Sliver * h;
        _left = Choose(IsOver, h, left);
    }

    public Truth IsOver { get; }

    /// <summary>Whether the stages are samples, so that the last plan's second is this one's first.</summary>
    public Truth MovesOn => _left < (_stages - 0.5) * (Job.SampleTime ?? 0) & !IsOver;

    public Truth IsFinal => _left < Math.Max(Final * Job.Horizon, (FinalSamples * Job.DynamicStates + 0.5) * Job.SampleTime ?? 0);

    private Plant Job => _stretch.Timed;

    /// <summary>Writes the plan's point for the given one, at full pace.</summary>
    public void Begin(Cells start)
    {
        foreach ((int a, Real entry) in Point(number: 0, pace: 1).Index())
            start[a] = entry;
    }

    /// <summary>Sets a point's time to that of the control's arrival.</summary>
    public void Arrive(Cells start)
    {
        if (_stretch.ClockAxis is { } axis)
            start[axis] = Job.Horizon - _left;
    }

    /// <summary>Writes the parameters of the k-th stage.</summary>
    public void Stage(Cells into, Whole k)
    {
        Real length = _left / _stages;
        if (Job.SampleTime is { } h)
        {
            Real later = Greater((_left - h) / Math.Max(_stages - 1, 1), h);
            length = Choose(k < 1, Lesser(_left, h), Clamp(_left - h - (k.ToReal() - 1) * later, 0, later));
        }

        foreach ((int i, Real entry) in Point(k.ToReal(), length / _stretch.Plant.SampleTime!.Value)[^into.Length..].Index())
            into[i] = entry;
    }

    private Real[] Point(Real number, Real pace) =>
        _stretch.Arrange([.. Enumerable.Range(0, Job.States).Select(a => _x[a])], number, 0, pace);
}
