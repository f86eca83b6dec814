namespace HjbLearn.Learning;

/// <summary>
/// Samples along trajectories, for a law that fails where the domain's samples do not reach. The plant of an unstable problem
/// often runs several domain widths out on its way home.
/// </summary>
internal sealed class TrajectorySampler(ValidationStarts validation, Sampler sampler)
{
    /// <summary>Checkpoint keys from here up are not the domain's starts.</summary>
    private const int FirstKey = 1 << 30;

    /// <summary>A polynomial still holds this far outside its data, in half-widths.</summary>
    private const double Slack = 0.1;

    /// <summary>Runs outside the box are good enough if they lose this share of what the linear regulator loses.</summary>
    private const double ShareOfRegulator = 0.02;

    private int _drawn;

    /// <summary>The share of the validation starts that are covered: those that stay nearest to the domain.</summary>
    private double _share = 1;

    public Dataset Samples { get; private set; } = new([]);

    /// <summary>
    /// The domain, widened to hold the samples. Each axis keeps its centre if that costs little, since a fit
    /// finds the symmetries of V only in a centred basis.
    /// </summary>
    public Box Box
    {
        get
        {
            // Trajectories come ever nearer to an equilibrium outside the domain, and the box must hold that too.
            Box tight = Bound(Samples.Select(sample => sample.State.ToArray()));
            if (sampler.Solver.Problem.Plant.Equilibrium is { } rest && !tight.Contains(rest)
                && Widen(tight, 0.5).Contains(rest))
            {
                tight = Widen(Bound([[.. tight.Lower], [.. tight.Upper], rest]), Slack);
            }

            double[] lower = [.. tight.Lower], upper = [.. tight.Upper];
            for (int axis = 0; axis < lower.Length; axis++)
            {
                double centre = Domain.Centre(axis), reach = Math.Max(centre - lower[axis], upper[axis] - centre);
                if (reach < 1.3 * tight.HalfWidth(axis))
                    (lower[axis], upper[axis]) = (Math.Min(lower[axis], centre - reach), Math.Max(upper[axis], centre + reach));
            }

            return new Box(lower, upper);
        }
    }

    private Box Domain => sampler.Solver.Problem.Domain;

    /// <summary>
    /// Whether a law diverges, or loses much on the runs that leave the domain. Inside, more starts are the remedy.
    /// </summary>
    public bool IsNeeded(TrialResults results)
    {
        if (results.Diverged > 0)
            return true;
        Box near = Widen(Domain, Slack);
        double outside = results.Trials.Where(trial => !trial.Path.All(visit => near.Contains(visit.State)))
            .Sum(TrialResults.LossOf);

        // A loss of 1e-5 is nothing, and one of 1e-3 is worth mending however badly the regulator does.
        return outside / results.Trials.Length > 1e-5
            && outside / results.Trials.Length > Math.Min(1e-3, ShareOfRegulator * (validation.Regulator?.Loss ?? 1));
    }

    /// <summary>
    /// Labels states on the optimal trajectories, and on the law's own where it did worst. False if none could be added.
    /// </summary>
    public bool Extend(TrialResults results, Dataset data, int count, double hessianFraction)
    {
        (Optimum Optimum, Trial Trial)[] runs =
            [.. validation.Optima.Zip(results.Trials).OrderBy(run => Excursion(run.First))
                .Take((int)Math.Ceiling(_share * validation.Optima.Length))];
        Box region = Widen(Bound(runs.SelectMany(run => run.Optimum.Path.Select(visit => visit.State))), Slack);
        double worst = runs.Max(run => Math.Clamp(run.Trial.Excess, 1e-9, 1));
        Site[] sites =
        [
            .. runs.SelectMany(run =>
            {
                double priority = Math.Sqrt(Math.Clamp(run.Trial.Excess / worst, 0, 1));
                TimedState[] own = [.. run.Trial.Path.TakeWhile(visit => region.Contains(visit.State))];
                return Sites(run.Optimum.Start, run.Optimum.Path, 1 + priority).Concat(Sites(run.Optimum.Start, own, priority));
            }),
        ];

        Site[] chosen = Farthest(sites, data.Concat(Samples), region, count);
        int hessians = Dataset.HessianCount(hessianFraction, chosen.Length);
        sampler.Expect(chosen.Length);
        Dataset labelled = sampler.Label(
            chosen.Select((site, i) => new Start(FirstKey + _drawn + i, site.State, i < hessians, site.Origin)).ToArray());
        _drawn += chosen.Length;

        // The value falls along an optimal trajectory. A state far dearer than any start is one that a sound law never reaches.
        double[] values = [.. runs.Select(run => run.Optimum.Start.Value)];
        double ceiling = values.Max() + (values.Max() - values.Min()) / 2;
        Sample[] kept = [.. labelled.Where(sample => sample.Value <= ceiling)];
        Samples = Samples.Concat(new Dataset(kept));
        return kept.Length > 0;
    }

    /// <summary>
    /// Drops the samples, and covers fewer starts from now on. The farthest trajectories saturate or change their route, and the
    /// roughness of the value function out there can spoil the whole fit.
    /// </summary>
    public void Retreat() => (Samples, _share) = (new([]), _share * 0.75);

    private static Box Widen(Box box, double share) => new(
        [.. box.Lower.Select((side, axis) => side - share * box.HalfWidth(axis))],
        [.. box.Upper.Select((side, axis) => side + share * box.HalfWidth(axis))]);

    /// <summary>At most a hundred states of a path, evenly by their number.</summary>
    private static IEnumerable<Site> Sites(Sample start, TimedState[] path, double weight) => path
        .Where((_, i) => i % (1 + path.Length / 100) == 0)
        .Select(visit => new Site(visit.State, start.Origin with { Time = visit.Time }, weight));

    /// <summary>Picks, again and again, the candidate whose weighted distance from all samples and picks is greatest.</summary>
    private static Site[] Farthest(Site[] candidates, Dataset known, Box region, int count)
    {
        double[] scales = [.. Enumerable.Range(0, region.Dimension).Select(axis => 1 / region.HalfWidth(axis))];
        double[] gaps = [.. candidates.Select(_ => double.MaxValue)];
        foreach (Sample sample in known)
            Approach(sample.State.AsSpan());
        var picks = new List<Site>();
        while (picks.Count < count && gaps.Length > 0 && gaps.Max() is > 0 and double widest)
        {
            picks.Add(candidates[Array.IndexOf(gaps, widest)]);
            Approach(picks[^1].State);
        }

        return [.. picks];

        void Approach(ReadOnlySpan<double> point)
        {
            for (int i = 0; i < gaps.Length; i++)
            {
                (double[] state, _, double weight) = candidates[i];
                double square = 0;
                for (int axis = 0; axis < state.Length; axis++)
                {
                    double step = (state[axis] - point[axis]) * scales[axis];
                    square += step * step;
                }

                gaps[i] = Math.Min(gaps[i], weight * weight * square);
            }
        }
    }

    /// <summary>How far an optimal trajectory gets from the centre of the domain, in half-widths.</summary>
    private double Excursion(Optimum optimum) => optimum.Path.Select(visit => Domain.Reach(visit.State)).Append(0).Max();

    private Box Bound(IEnumerable<double[]> states)
    {
        double[] lower = [.. Domain.Lower], upper = [.. Domain.Upper];
        foreach (double[] state in states)
        {
            for (int axis = 0; axis < state.Length; axis++)
                (lower[axis], upper[axis]) = (Math.Min(lower[axis], state[axis]), Math.Max(upper[axis], state[axis]));
        }

        return new Box(lower, upper);
    }

    /// <summary>A state that might be labelled, and how much its distance from the other samples counts.</summary>
    private readonly record struct Site(double[] State, SampleOrigin Origin, double Weight);
}
