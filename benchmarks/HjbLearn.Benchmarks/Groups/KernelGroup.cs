namespace HjbLearn.Benchmarks;

internal static class KernelGroup
{
    public const int Order = 6000;

    public static Group Group { get; } = new("kernels", "the Gram product, Cholesky and QR, against OpenBLAS", Measure);

    private static IEnumerable<Row> Measure()
    {
        var baseline = new Baseline("kernels");
        using var kernels = new KernelCase(Order, new Workers());
        Row Time(string title, string name, double operations, Action kernel)
        {
            double theirs = baseline[name, "gflops"], ours = operations / 1e9 / Timing.Median(3, () =>
            {
                kernels.Reset();
                return Timing.Seconds(kernel);
            });
            string compared = double.IsNaN(theirs) ? "not run" : $"{theirs:F1} GFLOP/s";
            return new Row($"{title}, {Order} columns", $"{ours:F1} GFLOP/s", $"OpenBLAS, {compared}", ours / theirs);
        }

        yield return Time("Gram product", "gram", Math.Pow(Order, 3), kernels.Gram) with { Must = 0.9, Aim = 1.3 };
        yield return Time("Cholesky", "cholesky", Cholesky.Operations(Order), kernels.Cholesky) with { Must = 0.9, Aim = 1.3 };
        yield return Time("QR", "qr", HouseholderQr.Operations(Order, Order), kernels.Qr) with { Must = 0.7, Aim = 1 };
    }
}
