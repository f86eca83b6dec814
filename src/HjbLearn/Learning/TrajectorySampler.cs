namespace HjbLearn.Learning;

/// <summary>
/// Samples along trajectories, for a law that fails where the domain's samples do not reach. The plant of an unstable problem
/// often runs several domain widths out on its way home.
/// </summary>
internal sealed class TrajectorySampler(ValidationStarts validation, Sampler sampler, bool fillsDomain)
{
    /// <summary>A polynomial still holds this far outside its data, in half-widths.</summary>
    private const double Slack = 0.1;

    /// <summary>Runs outside the box are good enough if they lose this share of what the linear regulator loses.</summary>
    private const double ShareOfRegulator = 0.02;

    /// <summary>Along a run that passes a limit, the samples lie about this many times closer together.</summary>
    private const double ViolationPriority = 10;

    /// <summary>The share of the validation starts that are covered: those that stay nearest to the domain.</summary>
    public double Share { get; private set; } = 1;

    public Dataset Samples { get; private set; } = new([]);

    private Box Domain => sampler.Solver.Problem.Plant.Domain;

    /// <summary>The axes before this may be widened. The others are parameters, which keep their range.</summary>
    private int Moving => sampler.Solver.Problem.StateCount;

    /// <summary>
    /// The domain, widened to hold some samples. Each axis keeps its centre if that costs little, since a fit
    /// finds the symmetries of V only in a centred basis.
    /// </summary>
    public Box BoxFor(Dataset samples)
    {
        // Trajectories come ever nearer to an equilibrium outside the domain, and the box must hold that too.
        Box tight = Bound(samples.Select(sample => sample.State.ToArray()));
        if (sampler.Solver.Problem.Plant.Equilibrium is { } rest && !tight.Contains(rest)
            && Widen(tight, 0.5).Contains(rest))
        {
            tight = Widen(Bound([[.. tight.Lower], [.. tight.Upper], rest]), Slack);
        }

        double[] lower = [.. tight.Lower], upper = [.. tight.Upper];
        for (int axis = 0; axis < Moving; axis++)
        {
            double centre = Domain.Centre(axis), reach = Math.Max(centre - lower[axis], upper[axis] - centre);
            if (reach < Hull.Centring * tight.HalfWidth(axis))
                (lower[axis], upper[axis]) = (Math.Min(lower[axis], centre - reach), Math.Max(upper[axis], centre + reach));
        }

        return new Box(lower, upper);
    }

    /// <summary>
    /// Whether a law diverges or passes a limit where an optimal trajectory shows the way, or loses much on the runs that leave
    /// the domain; or, short of a goal, most of what it loses. Every run leaves a user's own starts behind.
    /// </summary>
    public bool IsNeeded(TrialResults results, bool missesGoal)
    {
        if (results.DivergesNeedlessly || results.Violations.Any())
            return true;
        Box near = Widen(Domain, Slack);
        double outside = results.Trials.Where(trial => !fillsDomain || !trial.Path.All(visit => near.Contains(visit.State)))
            .Sum(TrialResults.LossOf) / results.Trials.Length;

        // A loss of 1e-5 is nothing, and one of 1e-3 is worth mending however badly the regulator does.
        return (missesGoal && outside > results.Loss / 2)
            || (outside > 1e-5 && outside > Math.Min(1e-3, ShareOfRegulator * (validation.Regulator?.Loss ?? 1)));
    }

    /// <summary>Adds to <see cref="Samples"/>. False if none could be labelled.</summary>
    public bool Extend(TrialResults results, Dataset data, int count)
    {
        Dataset added = Label(results, data.Concat(Samples), count, Share);
        Samples = Samples.Concat(added);
        return added.Count > 0;
    }

    /// <summary>Labels new states on a share of the optimal trajectories, and on the law's own where it did worst.</summary>
    public Dataset Label(TrialResults results, Dataset known, int count, double share)
    {
        (Optimum Optimum, Trial Trial)[] runs = ToCover(results, share);
        Box region = Widen(Bound(runs.SelectMany(run => run.Optimum.Path.Select(visit => visit.State))), Slack);
        double worst = runs.Max(run => Math.Clamp(run.Trial.Excess ?? 0, 1e-9, 1));
        Site[] sites =
        [
            .. runs.SelectMany(run =>
            {
                double priority = run.Trial.Violation.Size > Limits.Tolerance
                    ? ViolationPriority
                    : Math.Sqrt(Math.Clamp(run.Trial.Excess / worst ?? 0, 0, 1));
                TimedState[] own = [.. run.Trial.Path.TakeWhile(visit => region.Contains(visit.State))];
                return Sites(run.Optimum.Start, run.Optimum.Path, 1 + priority).Concat(Sites(run.Optimum.Start, own, priority));
            }),
        ];

        Site[] chosen = Site.Farthest(sites, known, region, count);
        Dataset labelled = sampler.LabelRepairs([.. chosen.Select(site => (site.State, site.Origin))]);

        // The value falls along an optimal trajectory. A state far dearer than any start is one that a sound law never reaches.
        double[] values = [.. runs.Select(run => run.Optimum.Start.Value)];
        double ceiling = values.Max() + (values.Max() - values.Min()) / 2;
        return new(labelled.Where(sample => sample.Value <= ceiling));
    }

    /// <summary>
    /// Drops the samples, and covers fewer starts from now on. The farthest trajectories saturate or change their route, and the
    /// roughness of the value function out there can spoil the whole fit.
    /// </summary>
    public void Retreat() => (Samples, Share) = (new([]), Share * 0.75);

    /// <summary>Drops the samples, and covers every start again.</summary>
    public void Restart() => (Samples, Share) = (new([]), 1);

    private Box Widen(Box box, double share) => new(
        [.. box.Lower.Select((side, axis) => axis < Moving ? side - share * box.HalfWidth(axis) : side)],
        [.. box.Upper.Select((side, axis) => axis < Moving ? side + share * box.HalfWidth(axis) : side)]);

    /// <summary>At most a hundred states of a path, evenly by their number.</summary>
    private IEnumerable<Site> Sites(Sample start, TimedState[] path, double weight) => path
        .Where((_, i) => i % (1 + path.Length / 100) == 0)
        .Select(visit =>
            new Site([.. visit.State[..Moving], .. start.State[Moving..]], start.Origin with { Time = visit.Time }, weight));

    /// <summary>
    /// Trajectories from faces and corners go farthest, and would draw the samples away from the others. So they wait until no
    /// other run diverges.
    /// </summary>
    private (Optimum Optimum, Trial Trial)[] ToCover(TrialResults results, double share)
    {
        (Optimum Optimum, Trial Trial)[] all = [.. results.Labelled.OrderBy(run => Excursion(run.Optimum))];
        (Optimum Optimum, Trial Trial)[] inner = [.. all.Where(run => Domain.Reach(run.Trial.Start) < TrialDesign.Edge)];
        (Optimum Optimum, Trial Trial)[] runs = inner.Any(run => run.Trial.Diverged) ? inner : all;
        return runs[..(int)Math.Ceiling(share * runs.Length)];
    }

    /// <summary>How far an optimal trajectory gets from the centre of the domain, in half-widths.</summary>
    private double Excursion(Optimum optimum) => optimum.Path.Select(visit => Domain.Reach(visit.State)).Append(0).Max();

    private Box Bound(IEnumerable<double[]> states)
    {
        double[] lower = [.. Domain.Lower], upper = [.. Domain.Upper];
        foreach (double[] state in states)
        {
            for (int axis = 0; axis < Moving; axis++)
                (lower[axis], upper[axis]) = (Math.Min(lower[axis], state[axis]), Math.Max(upper[axis], state[axis]));
        }

        return new Box(lower, upper);
    }
}
