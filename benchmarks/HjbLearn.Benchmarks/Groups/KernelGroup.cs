namespace HjbLearn.Benchmarks;

internal static class KernelGroup
{
    public const int Order = 6000;

    public static Group Group { get; } = new("kernels", "the Gram product, Cholesky and QR, against OpenBLAS", Measure);

    private static IEnumerable<Row> Measure()
    {
        var baseline = new Baseline("kernels");
        using var kernels = KernelCase.OnAllCores(Order);
        Row Time(string title, string name, double operations)
        {
            double theirs = baseline[name, "gflops"];
            double ours = operations / 1e9 / Timing.Median(3, KernelCase.Workload((kernels, title)));
            string compared = double.IsNaN(theirs) ? "not run" : $"{theirs:F1} GFLOP/s";
            return new Row($"{title}, {Order} columns", $"{ours:F1} GFLOP/s", $"OpenBLAS, {compared}", ours / theirs);
        }

        yield return Time("Gram product", "gram", Math.Pow(Order, 3));
        yield return Time("Cholesky", "cholesky", Cholesky.Operations(Order));
        yield return Time("QR", "qr", HouseholderQr.Operations(Order, Order));
    }
}
