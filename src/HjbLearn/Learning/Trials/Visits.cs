namespace HjbLearn.Learning.Trials;

/// <summary>Turns trajectories into the states at which waste is summed, or at which labels are most wanted.</summary>
internal static class Visits
{
    /// <summary>A start at the equilibrium costs nothing, so a cost counts as at least this share of a typical one.</summary>
    public const double LeastCost = 1e-3;

    /// <summary>A polynomial still holds this far outside its data, in half-widths.</summary>
    public const double Slack = 0.1;

    /// <summary>Along a run that passes a limit, the samples lie about this many times closer together.</summary>
    private const double ViolationPriority = 10;

    /// <summary>The states of a path, each weighted by its time, from the trapezoidal rule, over a cost.</summary>
    public static IEnumerable<WeightedState> Of(TimedState[] path, double cost) => path
        .Select((visit, i) => new WeightedState(
            visit.State, (path[Math.Min(i + 1, path.Length - 1)].Time - path[Math.Max(i - 1, 0)].Time) / 2 / cost))
        .Where(visit => double.IsNormal(visit.Weight));

    /// <summary>So many states that stand for all. A control's error is largest far out, so those are preferred.</summary>
    public static WeightedState[] Thin(WeightedState[] all, int count, Plant plant) =>
        PrioritySampling.Draw(all, [.. all.Select(visit => visit.Weight * SquaredWay(visit.State, plant))], count);

    /// <summary>The squared distance from the equilibrium, in the plant's units; 1 where there is none.</summary>
    public static double SquaredWay(double[] x, Plant plant) => plant.RestAt(x) is { } rest
        ? double.MaxNumber(0, x.Select((entry, a) => entry - rest[a])
            .Select((way, a) => Math.Pow((way - plant.Turns.Nearest(a, way)) / plant.Units[a], 2)).Sum())
        : 1;

    /// <summary>The domain, widened to hold some states and then by a share. Parameters keep their range.</summary>
    public static Box Around(IEnumerable<double[]> states, Plant plant, double share)
    {
        double[] lower = [.. plant.Domain.Lower], upper = [.. plant.Domain.Upper];
        foreach (double[] state in states)
        {
            for (int a = 0; a < plant.DynamicStates; a++)
                (lower[a], upper[a]) = (Math.Min(lower[a], state[a]), Math.Max(upper[a], state[a]));
        }

        double Margin(int a) => a < plant.DynamicStates ? share * (upper[a] - lower[a]) / 2 : 0;
        return new([.. lower.Select((side, a) => side - Margin(a))], [.. upper.Select((side, a) => side + Margin(a))]);
    }

    /// <summary>
    /// So many states to label: on the optimal trajectories of a trial, and on the law's own while they stay near those. Each in
    /// turn is the farthest from all samples, with distances stretched by the root of what its run wastes. None has the time 0,
    /// which would make it count as a start. The first quarter of the runs give none unless they fail, so that they show what
    /// the law does where it has not been taught.
    /// </summary>
    public static (double[] State, SampleOrigin Origin)[] MostWanted(
        TrialStart[] guides, Runs runs, Dataset known, int count, Sampler sampler)
    {
        (Plant plant, int n) = (sampler.Plant, sampler.Plant.DynamicStates);
        Box region = Around(guides.SelectMany(start => start.Optimum?.Path(plant) ?? []).Select(at => at.State), plant, Slack);
        double worst = runs.Trials.Max(Runs.LossOf) + double.Epsilon;
        (double[] State, SampleOrigin Origin, double Stretch)[] sites = [.. guides.SelectMany((start, i) =>
        {
            Run? run = runs.All.ElementAtOrDefault(i);
            if (i < guides.Length / 4 && run is { Fails: false })
                return [];
            double priority = run is { Violates: true } ? ViolationPriority
                : run is { Fails: false } ? Math.Sqrt(Runs.LossOf(run.Trial) / worst)
                : 1;
            TimedState[] own = [.. run?.Trial.Path.TakeWhile(visit => region.Contains(visit.State)) ?? []];
            (double[], SampleOrigin, double) Site(TimedState at, double stretch) => ([.. at.State[..n], .. start.State[n..]],
                start.Optimum!.Label.Origin with { Time = Math.Max(at.Time, double.Epsilon) }, stretch);
            return start.Optimum?.Path(plant).Select(at => Site(at, 1 + priority))
                .Concat(own.Where((_, k) => k % (1 + own.Length / 100) == 0).Select(at => Site(at, priority))) ?? [];
        })];

        double[] Scaled(IEnumerable<double> state) => [.. state.Select((x, a) => x / region.HalfWidth(a))];
        double[][] points = [.. sites.Select(site => Scaled(site.State))], samples = [.. known.Select(one => Scaled(one.State))];
        double Gap(int i, double[] from) => sites[i].Stretch * Vectors.Distance(points[i], from);
        double[] gaps = sampler.Workers.Map([.. Enumerable.Range(0, sites.Length)], i => samples.Min(sample => Gap(i, sample)));
        List<(double[], SampleOrigin)> picks = [];
        while (picks.Count < count && gaps.Max() is > 0 and double widest)
        {
            int pick = Array.IndexOf(gaps, widest);
            picks.Add((sites[pick].State, sites[pick].Origin));
            for (int i = 0; i < gaps.Length; i++)
                gaps[i] = Math.Min(gaps[i], Gap(i, points[pick]));
        }

        return [.. picks];
    }
}
