using BenchmarkDotNet.Attributes;

namespace HjbLearn.Benchmarks;

/// <summary>The time and the allocations of a control, for one state.</summary>
[MemoryDiagnoser]
public class ControlBenchmarks
{
    private ControlCase _law = null!;

    [Params("satellite", "allen-cahn")]
    public string Problem { get; set; } = "";

    [GlobalSetup]
    public void Prepare() => _law = new ControlCase(Problem);

    [Benchmark(Baseline = true, OperationsPerInvoke = ControlCase.States)]
    public void DotProduct() => _law.DotProducts();

    [Benchmark(OperationsPerInvoke = ControlCase.States)]
    public void Control() => _law.OneByOne();

    [Benchmark(OperationsPerInvoke = ControlCase.States)]
    public void ControlBatch() => _law.Batch();
}
