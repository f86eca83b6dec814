namespace HjbLearn.Benchmarks;

internal static class SmallFitGroup
{
    private const int Repeats = 100;

    public static Group Group { get; } =
        new("small-fits", "fits of the size of Van der Pol's, on one thread", Measure, ByDefault: false);

    private static IEnumerable<Row> Measure()
    {
        FitCase[] fits = [new("van-der-pol", 8, 29), new("van-der-pol", 10, 80), new("van-der-pol", 16, 144)];
        foreach (FitCase fit in fits)
        {
            Dataset data = fit.Data();
            Box box = fit.Box;
            Regression regression = fit.Regression().WithMaxThreads(1);
            double Time(LeastSquaresMethod method)
            {
                void Fits()
                {
                    for (int i = 0; i < Repeats; i++)
                        regression.WithMethod(method).Fit(data, box);
                }

                Timing.WarmUp(Fits, 0.5);
                return Timing.Median(5, () => Timing.Seconds(Fits)) / Repeats;
            }

            double qr = Time(LeastSquaresMethod.Qr), ours = Time(LeastSquaresMethod.Automatic);
            string title = fit.Title(regression.Fit(data, box).Coefficients.Length);
            yield return new Row($"Fit, one thread, {title}", Timing.Format(ours), $"our QR, {Timing.Format(qr)}", qr / ours);
        }
    }
}
