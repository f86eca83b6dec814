using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

internal static class RegressionGroup
{
    public static Group Group { get; } =
        new("regression", "validation errors on the paper's data, against LAPACK's to 0.1%", Measure, ByDefault: false);

    private static IEnumerable<Row> Measure() => TestFiles.HasAuthorsData
        ? PaperFit.All.Select(Measure)
        : [new Row("Validation errors on the paper's data", "skipped: the paper's datasets are absent")];

    private static Row Measure(PaperFit fit)
    {
        (Dataset data, Regression regression) = (fit.Training(), fit.Regression());
        ValueFunction? function = null;
        double seconds = Timing.Seconds(() => function = regression.Fit(data, fit.Box));
        FitErrors errors = fit.Validate(function!);
        double deviation = fit.Deviation(errors);
        return new Row(
            $"L², H¹, H²: {fit.Name}, q = {fit.Terms}, N = {fit.Samples}, " +
            $"γ = {fit.GradientWeight}, {fit.HessianWeight}, λ = {fit.Lambda:0e0}",
            $"{errors.L2:0.000e0}, {errors.H1:0.000e0}, {errors.H2:0.000e0} " +
            $"in {Timing.Format(seconds)} by {function!.Report!.Method}",
            $"LAPACK, within {100 * deviation:F3}%")
        {
            Wrong = !(deviation <= PaperFit.Tolerance) || function.Coefficients.Length != fit.Terms,
        };
    }
}
