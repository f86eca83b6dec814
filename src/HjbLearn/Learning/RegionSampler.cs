namespace HjbLearn.Learning;

/// <summary>
/// Samples around the starts at which a law's control is far worse than elsewhere. These are usually on faces and in corners,
/// where evenly spread samples hold a polynomial least.
/// </summary>
internal static class RegionSampler
{
    /// <summary>A control that is nearer than this to the optimal one needs no repair.</summary>
    public const double Tolerable = 0.02;

    /// <summary>An error this many times the median is a region's. If all are alike, more starts are the remedy.</summary>
    private const double Outlier = 10;

    /// <summary>The candidates around each start, of which the farthest from all samples are taken.</summary>
    private const int Neighbours = 16;

    /// <summary>A repair adds a quarter as many samples as the domain has, within these limits.</summary>
    private const int MinSamples = 16, MaxSamples = 128;

    /// <summary>The new samples; none if no region stands out.</summary>
    public static Dataset Label(TrialResults results, FittedLaw fit, Sampler sampler)
    {
        ControlError[] errors = ControlError.Of(results);
        double median = Validation.Quantile(errors.Select(error => error.Relative).DefaultIfEmpty(), 0.5);
        Box domain = fit.Law.Problem.Plant.Domain;

        // A region reaches as far as the samples are apart, in half-widths.
        double radius = Math.Min(1, 2 * Math.Pow(fit.Starts.Count, -1.0 / domain.Dimension));
        Site[] sites =
        [
            .. errors.Where(error => error.Relative > Math.Max(Tolerable, Outlier * median)).SelectMany((error, i) =>
                Enumerable.Range(0, Neighbours).Select(k => new Site(
                    Neighbour(error.At, domain, radius * k / Neighbours, i * Neighbours + k), error.At.Origin, error.Relative))),
        ];
        Site[] chosen = Site.Farthest(sites, fit.Samples, domain, Math.Clamp(fit.Starts.Count / 4, MinSamples, MaxSamples));
        return new Dataset(sampler.LabelRepairs([.. chosen.Select(site => (site.State, site.Origin))]));
    }

    /// <summary>A pseudo-random state near a start. One that falls outside the domain is reflected into it.</summary>
    private static double[] Neighbour(Sample start, Box domain, double radius, int index) =>
    [
        .. start.State.Select((x, axis) =>
        {
            double moved = x + radius * domain.HalfWidth(axis) * (2 * PositionHash.Uniform(axis, index) - 1);
            return 2 * Math.Clamp(moved, domain.Lower[axis], domain.Upper[axis]) - moved;
        }),
    ];
}
