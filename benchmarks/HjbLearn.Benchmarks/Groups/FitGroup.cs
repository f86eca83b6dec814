namespace HjbLearn.Benchmarks;

internal static class FitGroup
{
    public static Group Group { get; } = new("fits", "two ridge fits, against a dense design matrix and LAPACK's QR", Measure);

    private static IEnumerable<Row> Measure()
    {
        var baseline = new Baseline("fits");
        yield return Measure(new FitCase("satellite", 7, 200), baseline) with { Must = 8, Aim = 20 };
        yield return Measure(new FitCase("analytic", 0, 200), baseline) with { Must = 20, Aim = 40 };
    }

    private static Row Measure(FitCase fit, Baseline baseline)
    {
        Dataset data = fit.Data();
        int terms = 0;
        double Once()
        {
            Regression regression = fit.Regression();
            return Timing.Seconds(() => terms = regression.Fit(data, fit.Box).Coefficients.Length);
        }

        Timing.WarmUp(() => Once());
        double ours = Timing.Median(9, Once), theirs = baseline[fit.Name, "seconds"];
        return new Row($"Fit, {fit.Title(terms)}", Timing.Format(ours), $"SciPy, {Timing.Format(theirs)}", theirs / ours);
    }
}
