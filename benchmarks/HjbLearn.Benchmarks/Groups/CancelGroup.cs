using System.Diagnostics;

namespace HjbLearn.Benchmarks;

internal static class CancelGroup
{
    // Seconds into a fit: while it lists its entries, fills its matrix and factors it.
    private static readonly double[] Moments = [0.01, 0.1, 0.4, 1.5, 4];

    public static Group Group { get; } =
        new("cancel", "how soon a long fit stops when it is cancelled", Measure, ByDefault: false);

    private static IEnumerable<Row> Measure()
    {
        var fit = new FitCase("allen-cahn", 0, 200);
        Dataset data = fit.Data();
        foreach (LeastSquaresMethod method in new[] { LeastSquaresMethod.Cholesky, LeastSquaresMethod.Qr })
        {
            double longest = Moments.Select(moment => Delay(fit.Regression().WithMethod(method), data, fit.Box, moment)).Max();
            yield return new Row(
                $"Cancelling a fit by {method}, {fit.Name}, N = {fit.Samples}", $"at most {Timing.Format(longest)}");
        }
    }

    private static double Delay(Regression regression, Dataset data, Box box, double moment)
    {
        // From when the cancellation is due, so a timer that fires late counts against us.
        long started = Stopwatch.GetTimestamp();
        using var source = new CancellationTokenSource(TimeSpan.FromSeconds(moment));
        try
        {
            regression.Fit(data, box, source.Token);
            return 0;
        }
        catch (OperationCanceledException)
        {
            return Stopwatch.GetElapsedTime(started).TotalSeconds - moment;
        }
    }
}
