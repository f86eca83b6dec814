namespace HjbLearn.Learning.Trials;

/// <summary>The starts that guide learning, the measure of a law's runs from them, and the excess cost to aim at.</summary>
/// <remarks>
/// A user's target is for the whole trial, which the report shows. The default is for the starts that are spread evenly, as a
/// user's own check is: those in corners can lose far more, for reasons that no further sample removes.
/// Over a finite horizon the optimal control varies with time, so even an exact fit loses. There the measure is the waste, summed
/// at states along the optimal trajectories that are labelled as starts.
/// </remarks>
internal sealed class Goal
{
    /// <summary>The default, as a share of the regulator's loss. The control is then some thirty times closer.</summary>
    private const double ShareOfRegulator = 1e-3;

    /// <summary>Where something else sets the number of starts, states of runs only mend a loss above this share.</summary>
    private const double ShareToMend = 0.04;

    /// <summary>What a regulator is taken to lose where there is none, or none of its runs finishes: a usual figure.</summary>
    private const double UsualLoss = 0.01;

    /// <summary>A few runs rule a mean excess cost, so that of other starts may well be this many times the trial's.</summary>
    private const double Chance = 2;

    /// <summary>At one value of the parameters, the mean may be this many times that over all of them.</summary>
    private const double AtOneValue = 4;

    /// <summary>A run that fails is dear, and so many show a law to be hopeless.</summary>
    private const int Pilot = 24;

    /// <summary>So many show that a longer look-ahead does not mend it.</summary>
    private const int FewRuns = 4;

    /// <summary>Where few starts can keep the limits, guides are drawn up to so many times.</summary>
    private const int MostDraws = 32;

    private readonly Plant _plant;
    private readonly bool _fillsDomain;
    private readonly WeightedLabel[] _sites = [];

    /// <summary>So many of a trial's first runs count.</summary>
    private readonly int _counted;

    /// <summary>What a constant in the running cost adds to every run that need not settle. It is left out of V.</summary>
    private readonly double _idle;

    public Goal(LearningPlan plan, TrialDesign design, FeedbackLaw? regulator, Sampler sampler)
    {
        TrialStart[] drawn = TrialStart.Label(design.Guides(), sampler);
        TrialStart[] Fair() => [.. drawn.Where(start => !start.IsBeyondLimits)];
        int least = plan.Starts.Listed is null ? Math.Min(Pilot, design.EvenGuides) : 0;
        for (int draws = 1; draws < MostDraws && Fair().Length < least; draws++)
            drawn = [.. drawn, .. TrialStart.Label(design.Guides(), sampler)];
        (_plant, _fillsDomain, Guides) = (sampler.Plant, plan.Starts.FillsDomain, Fair() is [_, ..] fair ? fair : drawn[..1]);
        int even = Math.Max(drawn.Take(design.EvenGuides).Count(start => !start.IsBeyondLimits), Guides.Length / 4);
        _counted = plan is { HasCostGoal: true, CostTarget: null } ? even : int.MaxValue;
        Regulator = regulator is null ? null : Race(regulator, Guides, sampler).Correct(sampler);
        int surveyed = plan.CostTarget is null ? even : int.MaxValue;
        if (!_plant.MustSettle)
            (_idle, _sites) = Survey([.. Guides.Take(surveyed).Select(start => start.Optimum).OfType<Optimum>()], sampler);

        // Below a tenth of the labels' tolerance, an excess cost cannot be told from the errors of its costs.
        Run[] finished = [.. Regulator?.All.Take(_counted).Where(run => run.Trial is { Value: not null, Diverged: false }) ?? []];
        double usual = finished.Length > 0 ? Avoidable(finished, regulator!, Runs.LossOf) : UsualLoss;
        double aim = plan.HasCostGoal ? ShareOfRegulator * usual : Math.Min(ShareToMend * usual, Runs.HarmlessLoss);
        Target = plan.CostTarget?.Excess ?? Math.Max(aim, sampler.Labeller.Tolerance / 10);
    }

    public TrialStart[] Guides { get; private set; }

    /// <summary>How the linear-quadratic regulator does; null where there is none.</summary>
    public Runs? Regulator { get; private set; }

    public double Target { get; }

    /// <summary>The loss at which other starts would meet the target too.</summary>
    public double Enough => Target / Chance / (_plant.Parameters > 0 ? AtOneValue : 1);

    /// <summary>
    /// Runs an unheld law that looks at most one stage ahead. A longer look-ahead is slow, and acts only where that would pass a
    /// limit. So a slight violation is taken as mended, and only a run with a larger one is made again with it.
    /// </summary>
    public static Runs Race(FeedbackLaw law, IEnumerable<TrialStart> starts, Sampler sampler)
    {
        Runs runs = Runs.Of(law, starts, sampler).Allowing(Limits.Beside);
        bool isRegulator = law.Fitted.Report is null;
        if (!runs.All.Any(run => run.Violates) || LookAheadPlan.Safe(sampler.Plant, isRegulator) is not { Stages: > 1 } ahead)
            return runs;
        var safe = FeedbackLaw.From(law.Problem, law.Fitted, law.Policy, ahead, isRegulator);
        TrialStart[] passing = [.. runs.All.Where(run => run.Violates).Select(run => run.From)];
        Runs again = Runs.Of(safe, passing.Take(FewRuns), sampler).Allowing(Limits.Beside);
        if (2 * again.Failures <= again.All.Length)
            again = again.Concat(Runs.Of(safe, passing.Skip(FewRuns), sampler).Allowing(Limits.Beside));
        return runs with { All = [.. runs.All.Select(run => Array.Find(again.All, other => other.From == run.From) ?? run)] };
    }

    /// <summary>Adds to the guides.</summary>
    public void Include(TrialStart[] starts, Sampler sampler)
    {
        Guides = [.. Guides, .. starts];
        Regulator = Regulator?.Concat(Race(Regulator.Law, starts, sampler));
    }

    /// <summary>Runs a law from the guides, or only from the pilot if it fails a third of those.</summary>
    public Runs Try(FeedbackLaw law, Sampler sampler)
    {
        Runs first = Race(law, Guides.Take(Pilot), sampler);
        return 3 * first.Failures >= Pilot || Guides.Length <= Pilot
            ? first
            : first.Concat(Race(law, Guides[Pilot..], sampler));
    }

    /// <summary>As <see cref="Runs.Loss"/>, but without what a horizon must cost.</summary>
    public double WholeLoss(Runs runs) => Avoidable(runs.Labelled, runs.Law, Runs.LossOf);

    /// <summary>The same, of the runs that count. A tenth of the whole counts too, so that no corner is given up.</summary>
    public double Demerit(Runs runs) =>
        Math.Max(Avoidable(runs.All.Take(_counted), runs.Law, Runs.LossOf), WholeLoss(runs) / 10);

    /// <summary>The mean excess cost that is held against the target. Infinite if any run fails, or none has a label.</summary>
    public double Excess(Runs runs) => runs.Failures > 0 || !runs.Labelled.Any()
        ? double.PositiveInfinity
        : Avoidable(runs.All.Take(_counted), runs.Law, run => Math.Max(0, run.Excess!.Value));

    /// <summary>Whether the target is met with room for chance, and the runs show nothing to warn of.</summary>
    public bool IsSatisfiedBy(Runs runs) => Excess(runs) <= Enough && Faults.OfRuns(runs, WholeLoss(runs), _fillsDomain) is null;

    /// <summary>What a finite horizon adds to the loss of these runs; 0 over an infinite one.</summary>
    public double HorizonLoss(Runs runs) => Mean(runs.Labelled, Runs.LossOf) - WholeLoss(runs);

    /// <summary>The waste is only an estimate, so the horizon is given no more of the blame than twice that leaves it.</summary>
    private double Avoidable(IEnumerable<Run> runs, FeedbackLaw law, Func<Trial, double> measure) => double.MinNumber(
        Mean(runs, measure), _sites.Length > 0 ? 2 * _sites.Sum(site => Faults.Waste(site, law)) : double.NaN);

    private double Mean(IEnumerable<Run> runs, Func<Trial, double> measure) => runs.Select(run => run.Trial)
        .Where(run => run.Value is not null).Select(run => measure(run with { Stored = run.Stored + _idle }))
        .DefaultIfEmpty().Average();

    /// <summary>The idle cost, and over a finite horizon about as many labels as there are trajectories.</summary>
    private (double, WeightedLabel[]) Survey(Optimum[] optima, Sampler sampler)
    {
        TimedState[][] paths = [.. optima.Select(optimum => optimum.Path(_plant))];
        IEnumerable<double[]> states = paths.SelectMany(path => path).Select(visit => visit.State).Append(_plant.Equilibrium!);
        double span = _plant.Discount > 0 ? -double.ExpM1(-_plant.Discount * _plant.Horizon) / _plant.Discount : _plant.Horizon;
        double idle = span * states.Where(x => x is not null)
            .Select(x => sampler.Labeller.Problem.RunningCost(x, _plant.Clip(_plant.TrimAt(x)))).DefaultIfEmpty().Min();
        if (double.IsInfinity(_plant.Horizon))
            return (idle, []);
        double[] costs = [.. optima.Select(optimum => Math.Abs(optimum.Label.Value - idle))];
        double least = Visits.LeastCost * costs.DefaultIfEmpty().Average();
        WeightedState[] drawn = Visits.Thin(
            [.. paths.SelectMany((path, i) => Visits.Of(path, Math.Max(costs[i], least) * paths.Length, _plant))],
            paths.Length, _plant);
        WeightedLabel[] sites = TrialStart.Weighted(TrialStart.Label(drawn.Select(site => site.State), sampler), drawn, _plant);
        return (idle, [.. sites.Select(site => site.Times((double)drawn.Length / sites.Length))]);
    }
}
