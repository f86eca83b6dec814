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

    /// <summary>The states of a path, each weighted by its discounted time over a cost.</summary>
    public static IEnumerable<WeightedState> Of(TimedState[] path, double cost, Plant plant) =>
        path.Select((at, i) => new WeightedState(at.State, plant.WeightAfter(at.Time) * Duration(path, i) / cost))
            .Where(at => double.IsNormal(at.Weight));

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

    /// <summary>So many states to label: on a trial's optimal trajectories, and on the law's own while they are near.</summary>
    /// <remarks>
    /// Each in turn is the farthest from all samples, with distances stretched by the root of what its run loses. That reaches
    /// where the law has no data, up to a <paramref name="reach"/> in half-widths. What is left then may lie well inside the
    /// domain, as where a control saturates on the way home. So <paramref name="byWaste"/> has every second drawn from there by
    /// its own waste, the square of the control's error.
    /// The first quarter of the runs give none unless they fail, so that they show what the law does untaught.
    /// </remarks>
    public static (double[] State, SampleOrigin Origin)[] MostWanted(
        TrialStart[] guides, Runs runs, Dataset known, int count, double reach, bool byWaste, Sampler sampler)
    {
        Plant plant = sampler.Plant;
        Box region = Around(guides.SelectMany(start => start.Optimum?.Path(plant) ?? []).Select(at => at.State), plant, Slack);
        double worst = runs.Trials.Max(Runs.LossOf) + double.Epsilon;
        Site[] sites = [.. guides.Select((start, i) => (Start: start, Run: runs.All.ElementAtOrDefault(i)))
            .Where((each, i) => each.Start.Optimum is not null && (i >= guides.Length / 4 || each.Run is not { Fails: false }))
            .SelectMany(each => SitesOf(each.Start.Optimum!, each.Run, runs.Law, region, worst))
            .Where(site => plant.Domain.Reach(site.State) <= reach)];
        int[] all = [.. Enumerable.Range(0, sites.Length)];
        int[] wasteful = [.. all.Where(i => byWaste && plant.Domain.Contains(sites[i].State))
            .OrderByDescending(i => sites[i].Waste / (1 - PositionHash.Uniform(known.Count, i)))];

        double[] Scaled(IEnumerable<double> state) => [.. state.Select((x, a) => x / region.HalfWidth(a))];
        double[][] points = [.. sites.Select(site => Scaled(site.State))], samples = [.. known.Select(one => Scaled(one.State))];
        double Gap(int i, double[] from) => sites[i].Stretch * Vectors.Distance(points[i], from);
        double[] gaps = sampler.Workers.Map(all, i => samples.Min(sample => Gap(i, sample)));
        List<(double[], SampleOrigin)> picks = [];
        for (int turn = 0; turn < Math.Min(count, sites.Length); turn++)
        {
            int pick = (turn % 2 == 0 ? [] : wasteful).FirstOrDefault(i => gaps[i] > 0, all.MaxBy(i => gaps[i]));
            if (gaps[pick] > 0)
                picks.Add((sites[pick].State, sites[pick].Origin));
            foreach (int i in all)
                gaps[i] = Math.Min(gaps[i], Gap(i, points[pick]));
        }

        return [.. picks];
    }

    /// <summary>None has the time 0, which would make it count as a start. A run that was not made counts as failed.</summary>
    private static IEnumerable<Site> SitesOf(Optimum optimum, Run? run, FeedbackLaw law, Box region, double worst)
    {
        (Plant plant, Sample start, int n) = (law.Problem.Plant, optimum.Label, law.Problem.StateCount);
        double priority = run is { Violates: true } ? ViolationPriority
            : run is { Fails: false } ? Math.Sqrt(Runs.LossOf(run.Trial) / worst)
            : 1;
        Site At(TimedState at, double stretch) => new(
            [.. at.State[..n], .. start.State[n..]], start.Origin with { Time = Math.Max(at.Time, double.Epsilon) }, stretch);
        TimedState[] path = optimum.Path(plant), own = [.. run?.Trial.Path.TakeWhile(at => region.Contains(at.State)) ?? []];
        var control = new double[plant.Controls];
        double Miss(int i) => law.TryControl(path[i].State, control)
            ? control.Select((u, j) => plant.ControlWeight(j) * Math.Pow(u - optimum.Control(plant, i, j), 2)).Sum()
            : 0;
        return path.Select((at, i) => At(at, 1 + priority) with
        {
            Waste = Miss(i) * plant.WeightAfter(at.Time) * Duration(path, i) / Math.Abs(start.Value),
        })
            .Concat(own.Where((_, i) => i % (1 + own.Length / 100) == 0).Select(at => At(at, priority)));
    }

    /// <summary>The time that a state of a path stands for, by the trapezoidal rule.</summary>
    private static double Duration(TimedState[] path, int i) =>
        (path[Math.Min(i + 1, path.Length - 1)].Time - path[Math.Max(i - 1, 0)].Time) / 2;

    private readonly record struct Site(double[] State, SampleOrigin Origin, double Stretch, double Waste = 0);
}
