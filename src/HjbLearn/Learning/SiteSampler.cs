namespace HjbLearn.Learning;

/// <summary>Draws the states at which a smaller law must act as a larger one does. No solve is needed for any of them.</summary>
/// <remarks>
/// They lie along closed-loop runs from new starts, each weighted by its time over its run's cost. The larger law's samples join
/// them with a small weight, since it may have needed those to keep its runs where they are.
/// </remarks>
internal sealed class SiteSampler(FittedLaw larger, LearningPlan plan, Sampler sampler)
{
    /// <summary>Sets its starts apart from those of the fit and of the trials.</summary>
    private const int SeedMask = 0x3C6EF372;

    /// <summary>One start in so many lies far out, where a law is lost first.</summary>
    private const int OuterStride = 6;

    /// <summary>The starts that a smaller law fails from count for at least this share of all.</summary>
    private const double FailedShare = 0.1;

    /// <summary>A run need only show where the loop goes.</summary>
    private const double Tolerance = 1e-2;

    /// <summary>The samples' share of the whole weight, and the share of the draw that is even.</summary>
    private const double SampleShare = 0.02, EvenShare = 0.2;

    /// <summary>A start at the equilibrium costs nothing, so a cost counts as at least this share of the mean.</summary>
    private const double LeastCost = 1e-3;

    /// <summary>
    /// The way home costs little, but decides whether the loop is stable. So an error there also counts relative to the distance
    /// still to go, by the first share, down to the second share of the squared distance at the start.
    /// </summary>
    private const double HomeShare = 0.01, NearHome = 1e-4;

    /// <summary>Where states are too few, further ones lie up to this share of the way from one to another.</summary>
    private const double Blend = 0.25;

    private readonly NewPoints _points = new(plan.Starts, plan.Sampling.Seed ^ SeedMask, supplied: null);
    private readonly List<(double[] State, double Weight, double Distance)> _visits = [];
    private int _runs;

    private Plant Plant => plan.Problem.Plant;

    /// <summary>Adds the runs of a law from so many new starts. Where there are no more, the samples' are used.</summary>
    public void Follow(FeedbackLaw law, int count)
    {
        StartSource source = plan.Starts;
        double[][] starts = source.Box.Dimension <= DirectionNumbers.MaxDimension && _points.Take(count) is { Length: > 0 } drawn
            ? [.. drawn.Select((start, i) => source.Listed is null && i % OuterStride == 0 ? Outer(start, i) : start.State)]
            : [.. larger.Starts.Starts.Take(count).Select(sample => sample.State.ToArray())];
        Follow(law, starts, emphasis: 1);
        _runs += starts.Length;
    }

    /// <summary>Adds the runs of both laws from the starts that a smaller one fails from.</summary>
    public void Mend(TrialResults results)
    {
        double[][] starts = [.. results.Labelled.Select(run => run.Trial).Where(run => run.Diverged).Union(results.Violations)
            .Select(run => run.Start)];
        foreach (FeedbackLaw law in starts.Length == 0 ? [] : new[] { larger.Law, results.Law })
            Follow(law, starts, Math.Max(1, FailedShare * _runs / starts.Length));
    }

    /// <summary>About so many sites, whose squares add up to a mean excess cost.</summary>
    public ControlSite[] Draw(int count, bool isHeld)
    {
        (double[] State, double Weight, double Distance)[] all =
            [.. _visits.Select(visit => visit with { Weight = visit.Weight / _runs })];
        (double[] State, double Distance)[] samples =
            [.. larger.Samples.Select(sample => sample.State.ToArray()).Select(state => (state, Distance(state)))];
        double each = SampleShare * all.Sum(visit => visit.Weight * visit.Distance) / samples.Sum(sample => sample.Distance);
        all = [.. all, .. samples.Select(sample => (sample.State, double.IsNormal(each) ? each : 1, sample.Distance))];
        return ControlSite.Of(
            Plant, larger.Law.Fitted.Model, all.Length > count ? Thin(all, count) : Fill(all, count), isHeld, sampler.Workers);
    }

    /// <summary>A start pushed towards its corner, or every second one nearly into it.</summary>
    private double[] Outer(DrawnStart start, int place)
    {
        (Box box, int root) = (plan.Starts.Box, place % (2 * OuterStride) == 0 ? 3 : 27);
        return plan.Starts.State([.. start.Coefficients.Select((c, a) =>
            box.Centre(a) + box.HalfWidth(a) * double.RootN((c - box.Centre(a)) / box.HalfWidth(a), root))]);
    }

    private void Follow(FeedbackLaw law, double[][] starts, double emphasis)
    {
        sampler.Progress.Begin(LearningStage.Trial, starts.Length);
        Trial[] runs = Verification.Run(
            new LoopSetup(law), [.. starts.Select(start => (start, (double?)null))], Tolerance, sampler.Workers, keepPaths: true,
            sampler.Progress.Advance);
        double mean = runs.Where(run => !run.Diverged).Select(run => Math.Abs(run.Cost)).DefaultIfEmpty().Average();
        foreach (Trial run in runs)
        {
            // A run that is lost shows where the law went wrong only while the larger one has something to say there.
            TimedState[] path = [.. run.Path
                .TakeWhile((visit, i) => !run.Diverged || i == 0 || larger.Box.Contains(Plant.Turns.Wrap(visit.State)))];
            double cost = run.Diverged ? mean : Math.Max(Math.Abs(run.Cost), LeastCost * mean);
            for (int i = 0; i < path.Length; i++)
            {
                double time = (path[Math.Min(i + 1, path.Length - 1)].Time - path[Math.Max(i - 1, 0)].Time) / 2;
                (double distance, double first) = (Distance(path[i].State), Distance(run.Start));
                double weight = emphasis * time / cost * (1 + HomeShare * first / (distance + NearHome * first + double.Epsilon));
                if (double.IsNormal(weight))
                    _visits.Add((path[i].State, weight, distance));
            }
        }
    }

    /// <summary>Errors are largest far out, so those states are preferred.</summary>
    private static (double[] State, double Weight)[] Thin((double[] State, double Weight, double Distance)[] all, int count)
    {
        double mean = all.Average(visit => visit.Weight * visit.Distance) + double.Epsilon;
        double[][] places = [.. all.Select((_, i) => new double[] { i })];
        double[] scores = [.. all.Select(visit => EvenShare + (1 - EvenShare) * visit.Weight * visit.Distance / mean)];
        return [.. PrioritySampling.Draw(places, scores, count)
            .Select(drawn => (all[(int)drawn.State[0]].State, all[(int)drawn.State[0]].Weight * drawn.Weight))];
    }

    private (double[] State, double Weight)[] Fill((double[] State, double Weight, double Distance)[] all, int count)
    {
        int copies = count / all.Length;
        double[] Moved(int i, int copy)
        {
            double[] other = Plant.Turns.Wrap(all[(int)(PositionHash.Uniform(i, copy) * all.Length)].State);
            double share = copy == 0 ? 0 : Blend * PositionHash.Uniform(i, -copy);
            return [.. Plant.Turns.Wrap(all[i].State).Zip(other, (x, y) => x + share * (y - x))];
        }

        return [.. all.SelectMany((visit, i) =>
            Enumerable.Range(0, copies).Select(copy => (Moved(i, copy), visit.Weight / copies)))];
    }

    /// <summary>The squared distance from the equilibrium, in the plant's units; 1 where there is none.</summary>
    private double Distance(double[] x) => Plant.RestAt(x) is { } rest
        ? double.MaxNumber(0, x.Select((entry, a) => entry - rest[a])
            .Select((way, a) => Math.Pow((way - Plant.Turns.Nearest(a, way)) / Plant.Units[a], 2)).Sum())
        : 1;
}
