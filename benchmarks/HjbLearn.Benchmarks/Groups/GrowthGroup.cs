namespace HjbLearn.Benchmarks;

internal static class GrowthGroup
{
    public static Group Group { get; } =
        new("growth", "time and memory of a fit at ten times the samples", Measure, ByDefault: false);

    private static IEnumerable<Row> Measure()
    {
        var fit = new FitCase("analytic", 0, 3000);
        IsolatedFit few = IsolatedFit.Run(fit), many = IsolatedFit.Run(fit with { Samples = 10 * fit.Samples });
        yield return new Row(many.Title, many.Summary, $"N = {fit.Samples}: {few.Summary}", many.Seconds / few.Seconds)
        {
            Must = 10,
            AtMost = true,
        };
    }
}
