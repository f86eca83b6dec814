using BenchmarkDotNet.Attributes;

namespace HjbLearn.Benchmarks;

/// <summary>Ridge fits of three sizes, by each method.</summary>
[MemoryDiagnoser]
public class FitBenchmarks
{
    private Regression _regression = null!;
    private Dataset _data = null!;
    private Box _box = null!;

    [Params("van-der-pol", "satellite", "analytic")]
    public string Problem { get; set; } = "";

    [Params(LeastSquaresMethod.Cholesky, LeastSquaresMethod.Qr)]
    public LeastSquaresMethod Solver { get; set; }

    [GlobalSetup]
    public void Prepare()
    {
        FitCase fit = Problem switch
        {
            "van-der-pol" => new(Problem, 10, 80),
            "satellite" => new(Problem, 7, 200),
            _ => new(Problem, 0, 200),
        };
        (_regression, _data, _box) = (fit.Regression().WithMethod(Solver), fit.Data(), fit.Box);
    }

    [Benchmark]
    public ValueFunction Fit() => _regression.Fit(_data, _box);
}
