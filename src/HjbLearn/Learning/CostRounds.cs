namespace HjbLearn.Learning;

/// <summary>The laws of the rounds towards an excess cost.</summary>
/// <remarks>
/// The first round finds by trials what kinds of sample the law needs, while fits are small. Each later one adds more of the same
/// and goes on from the last search, so it takes one fit and one trial, unless that gains too little.
/// </remarks>
internal sealed class CostRounds
{
    /// <summary>Each round has this many times the starts of the last, and the root of that times the terms.</summary>
    public const int Growth = 4;

    /// <summary>A round helps if it leaves at most this share of the loss, and is a setback if it does the opposite.</summary>
    private const double Helpful = 0.5;

    private readonly LawFitter _fitter;
    private readonly Repairer _repairer;
    private readonly CostGoal _goal;
    private readonly bool _relabel, _isStated;
    private TriedLaw _latest;

    /// <param name="plan">It has a goal, and a trial.</param>
    /// <param name="fitter">Fits the laws.</param>
    /// <param name="relabel">Whether labels that a law beats may be replaced.</param>
    /// <param name="first">The first round's starts.</param>
    public CostRounds(LearningPlan plan, LawFitter fitter, bool relabel, Dataset first)
    {
        (_fitter, _repairer, _goal) = (fitter, fitter.Repairer!, fitter.Repairer!.Goal!);
        (_relabel, _isStated) = (relabel && plan.MayRepair, plan.CostTarget is not null);
        Best = _latest = Relabelled(fitter.Shape(first));
    }

    /// <summary>Of any round.</summary>
    public TriedLaw Best { get; private set; }

    /// <summary>Whether more starts are of no use. That is never said of a law that fails, or misses the user's target.</summary>
    public bool HaveStalled { get; private set; }

    /// <summary>Runs a round.</summary>
    /// <param name="fresh">Its new starts.</param>
    /// <param name="all">Those and the earlier ones.</param>
    public void Add(Dataset fresh, Dataset all)
    {
        TriedLaw law = _repairer.Grow(_latest, fresh);
        bool hasEffortLeft = _fitter.Models.Effort < 1;
        if (Fails(law) || Prefers(_latest, law, Helpful))
            law = Better(law, _fitter.Shape(all));
        else if (hasEffortLeft)
            law = _repairer.CoverAgain(law);
        law = Relabelled(law);
        HaveStalled = !Helps(law) && !Fails(law) && (!_isStated || _goal.IsMetBy(law.Results));
        (Best, _latest) = (Better(Best, law), law);
        if (HaveStalled && hasEffortLeft && !_goal.IsMetBy(Best.Results))
        {
            // More terms may help where more starts do not.
            _fitter.Models.Effort = 1;
            Best = Better(Best, _repairer.Grow(law, new([])));
        }
    }

    private static bool Fails(TriedLaw law) => law.Results.DivergesNeedlessly || law.Results.Violations.Any();

    private bool Helps(TriedLaw law) =>
        Prefers(law, Best, _goal.IsNear(law.Results) && !_goal.IsMetBy(Best.Results) ? 1 - TrialResults.Worthwhile : Helpful);

    private TriedLaw Relabelled(TriedLaw law) => _relabel ? _repairer.Relabel(law, isThorough: false) : law;

    private bool Prefers(TriedLaw one, TriedLaw other, double share) =>
        _goal.Prefers(_repairer.Rescore(one).Results, _repairer.Rescore(other).Results, share);

    private TriedLaw Better(TriedLaw old, TriedLaw fresh) => _repairer.Rescore(Prefers(old, fresh, share: 1) ? old : fresh);
}
