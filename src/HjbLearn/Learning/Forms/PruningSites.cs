namespace HjbLearn.Learning.Forms;

/// <summary>Draws the states at which a smaller law must act as a larger one does, which labels them without a solve.</summary>
/// <remarks>
/// They lie along the larger law's runs, from its own starts and from new ones, so that the trial does not flatter the
/// smaller. Its samples join them with a small weight, since it may have needed those to keep its runs where they are.
/// </remarks>
internal static class PruningSites
{
    /// <summary>Sets the new starts apart from the trial's.</summary>
    private const int SeedMask = 0x3C6EF372;

    /// <summary>The equations for each term that may be kept, and the fewest sites.</summary>
    private const int RowsPerTerm = 10, LeastSites = 512;

    /// <summary>The samples' share of the whole weight.</summary>
    private const double SampleShare = 0.02;

    /// <summary>
    /// The way home costs little, but decides whether the loop is stable. So an error there also counts relative to the distance
    /// still to go, by the first share, down to the second share of the squared distance at the start.
    /// </summary>
    private const double HomeShare = 0.01, NearHome = 1e-4;

    /// <summary>Enough sites for so many terms. Their squares add up to a mean excess cost.</summary>
    public static ControlSite[] For(Contender larger, int terms, LearningPlan plan, Sampler sampler)
    {
        Plant plant = sampler.Plant;
        double Way(double[] x) => Visits.SquaredWay(x, plant);
        Dataset samples = larger.Fit!.Samples;
        var design = new TrialDesign(plan with { Sampling = plan.Sampling with { Seed = plan.Sampling.Seed ^ SeedMask } });
        IEnumerable<TrialStart> starts = samples.Starts.Take(LeastSites / 2).Select(start => start.State.ToArray())
            .Concat(design.CanDraw ? design.Guides() : [])
            .Where(state => !plant.IsOnLimit(state)).Select(state => new TrialStart(state, null));
        Trial[] runs = [.. Runs.Of(larger.Law, starts, sampler).Trials.Where(run => !run.Diverged)];
        double least = Visits.LeastCost * runs.Select(run => Math.Abs(run.Cost - run.Stored)).DefaultIfEmpty().Average();
        WeightedState[] visits = [.. runs.SelectMany(run => Visits
            .Of(run.Path, Math.Max(Math.Abs(run.Cost - run.Stored), least) * runs.Length, plant)
            .Select(visit => visit with
            {
                Weight = visit.Weight * (1 + HomeShare / double.MaxNumber(NearHome, Way(visit.State) / Way(run.Start))),
            }))];
        double[][] states = [.. samples.Select(sample => sample.State.ToArray())];
        double each = SampleShare * visits.Sum(visit => visit.Weight * Way(visit.State)) / states.Sum(Way);
        WeightedState[] drawn = Visits.Thin(
            [.. visits, .. states.Select(state => new WeightedState(state, double.IsNormal(each) ? each : 1))],
            Math.Max(LeastSites, RowsPerTerm * terms / plant.Controls), plant);
        WeightedLabel[] labels = sampler.Workers.Map(drawn, site =>
        {
            var costate = new double[plant.States];
            larger.Policy.Costates(site.State, costate);
            return new WeightedLabel(plant, new([.. site.State], 0, [.. costate], packedHessian: []), site.Weight);
        });
        return ControlSite.Of(plant, larger.Policy, labels, isHeld: plan.Problem.SampleTime is not null, sampler.Workers);
    }
}
