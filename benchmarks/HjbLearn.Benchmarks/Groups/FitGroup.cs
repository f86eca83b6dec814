namespace HjbLearn.Benchmarks;

internal static class FitGroup
{
    public static Group Group { get; } = new("fits", "two ridge fits, against a dense design matrix and LAPACK's QR", Measure);

    private static IEnumerable<Row> Measure()
    {
        var baseline = new Baseline("fits");
        yield return Measure(new FitCase("satellite", 7, 200), baseline);
        yield return Measure(new FitCase("analytic", 0, 200), baseline);
    }

    private static Row Measure(FitCase fit, Baseline baseline)
    {
        Func<double> once = Workloads.Fit((fit.Name, fit.Degree, fit.Samples));
        Timing.WarmUp(() => once());
        double ours = Timing.Median(9, once), theirs = baseline[fit.Name, "seconds"];
        int terms = fit.Regression().Settings.IndexSet!.Count;
        return new Row($"Fit, {fit.Title(terms)}", Timing.Format(ours), $"SciPy, {Timing.Format(theirs)}", theirs / ours);
    }
}
