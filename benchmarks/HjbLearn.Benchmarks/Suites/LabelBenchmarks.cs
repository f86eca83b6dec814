using BenchmarkDotNet.Attributes;
using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

/// <summary>One label (value, gradient and Hessian) at default settings, averaged over some reference starts.</summary>
[MemoryDiagnoser]
public class LabelBenchmarks
{
    private const int Starts = 10;

    private PontryaginSolver _solver = null!;
    private Dataset _starts = null!;

    [Params("van-der-pol", "satellite", "allen-cahn", "bounded-van-der-pol", "pendulum")]
    public string Problem { get; set; } = "";

    [GlobalSetup]
    public void Prepare() =>
        (_solver, _starts) = (new(TestProblems.Named(Problem)), Dataset.Load(TestFiles.Reference(Problem)).Take(Starts));

    [Benchmark(OperationsPerInvoke = Starts)]
    public double Label() => _starts.Sum(start => _solver.Solve(start.State.AsSpan()).Value);
}
