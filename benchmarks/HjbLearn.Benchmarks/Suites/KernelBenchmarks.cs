using BenchmarkDotNet.Attributes;

namespace HjbLearn.Benchmarks;

/// <summary>The dense kernels at each vector width up to the processor's own.</summary>
public class KernelBenchmarks
{
    private KernelCase _kernels = null!;

    public static IEnumerable<int> Widths => new[] { 128, 256, 512 }.Where(bits => bits <= TileKernel.Widest.Bits);

    [Params(1801, 4000)]
    public int Order { get; set; }

    [ParamsSource(nameof(Widths))]
    public int Bits { get; set; }

    [GlobalSetup]
    public void Prepare() => _kernels = new KernelCase(Order, new Workers { Kernel = TileKernel.OfWidth(Bits) });

    [IterationSetup]
    public void Reset() => _kernels.Reset();

    [GlobalCleanup]
    public void Release() => _kernels.Dispose();

    [Benchmark]
    public void Gram() => _kernels.Gram();

    [Benchmark]
    public void Cholesky() => _kernels.Cholesky();

    [Benchmark]
    public void Qr() => _kernels.Qr();
}
