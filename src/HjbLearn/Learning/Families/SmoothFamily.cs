namespace HjbLearn.Learning.Families;

/// <summary>Polynomials, in the states or in learned coordinates, that are fitted to the samples of some scope.</summary>
/// <remarks>
/// A polynomial that follows V where it is roughest pays everywhere else. That is far out, where trajectories change their route,
/// and where every control is pressed hard against a bound, as when a reactor can no longer be kept from igniting. Any costate of
/// about the right direction gives the control there. So a narrower scope may give the better law.
/// </remarks>
/// <param name="fitter">Makes the fits.</param>
/// <param name="hasLearnedAxes">Whether they are in learned coordinates.</param>
/// <param name="reach">States of runs are left out beyond so many half-widths from the domain's centre.</param>
/// <param name="depth">So are all samples whose controls would be this many times further from the trim than a bound.</param>
internal sealed class SmoothFamily(
    SmoothFitter fitter, bool hasLearnedAxes, double reach = double.PositiveInfinity, double depth = double.PositiveInfinity)
    : IModelFamily
{
    /// <summary>Depths that keep just enough samples to place the switch, and enough to carry V some way past it.</summary>
    private const double Slight = 1.1, Deep = 1.5;

    private Fit? _last;
    private double? _leastError;

    private Plant Plant => fitter.Plant;

    /// <summary>Those that fit every sample.</summary>
    public static IEnumerable<SmoothFamily> Whole(SmoothFitter fitter) => [new(fitter, false), new(fitter, true)];

    /// <summary>Those that leave some out: the saturated ones, or those beyond the domain.</summary>
    public static IEnumerable<SmoothFamily> Narrower(SmoothFitter fitter) => ((bool[])[false, true]).SelectMany(axes =>
        (SmoothFamily[])[new(fitter, axes, depth: Slight), new(fitter, axes, reach: 1, Deep), new(fitter, axes, reach: 1)]);

    public Fit? Propose(Lesson lesson, Contender? leader)
    {
        Dataset whole = lesson.Starts.On(Plant.Turns), starts = new(whole.Where(IsFree), whole.Rejected, Plant.States);
        Dataset visited = new(lesson.Visited.On(Plant.Turns)
            .Where(sample => IsFree(sample) && Plant.Domain.Reach(sample.State.AsSpan()) <= reach));
        if (lesson.IsLast || 2 * starts.Count < whole.Count || (double.IsFinite(depth) && starts.Count == whole.Count))
            return null;
        Box box = fitter.BoxFor(starts, visited);
        Dataset samples = starts.Within(box).Concat(visited);
        bool isStale = (_last?.Samples.Count, _last?.Lesson!.Effort, _last?.Lesson!.Edition)
            != (samples.Count, lesson.Effort, lesson.Edition);
        if (!isStale || (_last is null && !Enters(lesson, leader, samples, box)))
            return null;

        // A search goes on from the last only into a larger fit. New states of runs can leave it stuck, which is only worth
        // the risk in learned coordinates, whose fits are dear.
        bool grows = _last?.Lesson is { } last && (hasLearnedAxes || lesson.Visited.Count <= last.Visited.Count)
            && (lesson.Effort > last.Effort || lesson.Starts.StartCount > last.Starts.StartCount);
        ValueFunction? earlier = grows ? _last!.Function : null;
        ValueFunction function = hasLearnedAxes
            ? fitter.InCoordinates(samples, box, lesson.Effort, earlier, _leastError)
            : fitter.InStates(samples, box, lesson.Effort, earlier);
        function = function.With(WrappedModel.Around(function.Model, Plant, Plant.Turns, followsSetPoint: false));
        _leastError = new[] { _leastError, function.Report!.EstimatedH1 }.Min();
        int dropped = whole.Concat(lesson.Visited).Count(sample => !IsFree(sample));
        return _last = new(function, this, samples, lesson)
        {
            StartCount = starts.Starts.Count(),
            Reach = reach,
            IsOnlyAPolicy = dropped > 0,
            Notes = dropped == 0 ? [] : [$"{dropped} samples were left out of the control's fit, because the law did better " +
                "without those whose controls are pressed hard against their bounds."],
        };
    }

    /// <summary>
    /// The gate. A narrower scope follows the leader's kind of axes, and waits until the leader's fit is poor, if it leaves out
    /// saturated samples, or else until a lesson has not helped. The states do not compete where a quarter as many coordinates
    /// hold nearly all that V has beyond its quadratic.
    /// </summary>
    private bool Enters(Lesson lesson, Contender? leader, Dataset samples, Box box)
    {
        if (double.IsFinite(depth) || double.IsFinite(reach))
        {
            return leader?.Fit is { Function.Model.IsSmooth: true } fit
                && fit.Function.Report!.CoordinateCount > 0 == hasLearnedAxes
                && (double.IsFinite(depth)
                    ? fit.Error > CalibratedError.PoorError
                    : samples.Count < lesson.Starts.Count + lesson.Visited.Count && !leader.GainsOn(lesson.ToBeat));
        }

        if (!fitter.MayProject(samples, box))
            return !hasLearnedAxes;
        if (hasLearnedAxes || fitter.FastStates > ValueFunction.MaxPolynomialStates)
            return hasLearnedAxes;
        double[] floors = fitter.Project(samples, box).Floors;
        return floors[Math.Min(fitter.FastStates / 4, floors.Length - 1)] >= SmoothFitter.NearlyPolynomial * floors[0];
    }

    private bool IsFree(Sample sample)
    {
        if (double.IsInfinity(depth) || sample.Gradient.IsEmpty || !Plant.Minimiser.HasFormula)
            return true;
        double[] trim = Plant.TrimAt(sample.State.AsSpan());
        return Plant.Minimiser.Tape.Evaluate([.. sample.State, .. sample.Gradient])
            .Where((free, j) => trim[j] + (free - trim[j]) / depth is var u && u >= Plant.Lower[j] && u <= Plant.Upper[j]).Any();
    }
}
