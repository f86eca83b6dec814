namespace HjbLearn.Learning.Families;

/// <summary>A law that might be returned, with its runs from the guiding starts.</summary>
/// <param name="Fit">What it was made from; null for a regulator.</param>
/// <param name="Law">The law. Until it is finished, that is whole and unheld.</param>
/// <param name="Goal">The measure; null where there is no trial.</param>
/// <param name="Runs">Those of the law unheld; null too without a trial.</param>
internal sealed record Contender(Fit? Fit, FeedbackLaw Law, Goal? Goal, Runs? Runs)
{
    /// <summary>A step helps if it divides the loss by this. Less could be chance.</summary>
    private const double Helpful = 1.5;

    /// <summary>Whether it has the form that it would be delivered in: pruned and held.</summary>
    public bool IsFinished { get; init; }

    /// <summary>The model that the control is read from.</summary>
    public IValueModel Policy { get; init; } = Law.Fitted.Model;

    /// <summary>Its look-ahead; null where it has none.</summary>
    public LookAheadPlan? Ahead { get; init; }

    /// <summary>The runs under its hold, from some of the same starts; null where there are none.</summary>
    public Runs? Held { get; init; }

    /// <summary>The runs of the law as it is; null where there are none.</summary>
    public Runs? Delivered => Law.Problem.SampleTime is null ? Runs : Held;

    /// <summary>What there is to say of its form.</summary>
    public string[] Notes { get; init; } = [];

    /// <summary>
    /// Whether its held runs took all the holds that a trial may have, so that no other form is tried for its loss.
    /// </summary>
    public bool IsDearToTry => Held?.Affordable(Law.Problem.SampleTime!.Value) < 1;

    public bool IsSatisfactory => Goal?.IsSatisfiedBy(Runs!) ?? false;

    /// <summary>Out of all the guides, of which some may not have been run.</summary>
    public int Failures => (Held ?? Runs) is { } runs ? runs.Failures * Goal!.Guides.Length / runs.All.Length : 0;

    /// <summary>
    /// Laws that satisfy the goal lose nothing that matters. Without a trial, the square of the gradient's error stands in.
    /// Nobody calls for a fit to be given the regulator, so unless that is exact it counts as losing at least what is harmless.
    /// </summary>
    public double Loss => IsSatisfactory
        ? Fit is null ? double.Epsilon : 0
        : Math.Max(Goal?.Demerit(Runs!) ?? Math.Pow(Fit?.Error ?? 1, 2), Fit is null ? Trials.Runs.HarmlessLoss : 0);

    /// <summary>The one order on laws: by their failures, then by their loss, and then by their size.</summary>
    public static Contender? Best(IEnumerable<Contender> candidates) =>
        candidates.Aggregate(default(Contender), (best, next) =>
            best is null || next.Beats(best) || (!best.Beats(next) && next.Law.SizeInBytes < best.Law.SizeInBytes) ? next : best);

    /// <summary>Whether it fails less often by a factor, or no more often and loses less by that factor.</summary>
    public bool Beats(Contender other, double factor = 1) =>
        factor * (Failures + 1) < other.Failures + 1 || (Failures <= other.Failures && factor * Loss < other.Loss);

    /// <summary>Whether it is clearly better than an earlier one, if there is one.</summary>
    public bool GainsOn(Contender? earlier) => earlier is null || Failures < earlier.Failures || Beats(earlier, Helpful);
}
