using MathNet.Numerics;
using MathNet.Numerics.Providers.LinearAlgebra;

namespace HjbLearn.Tests;

/// <summary>They read a setting of the whole process, so no other test runs beside them.</summary>
[CollectionDefinition(nameof(ResourceLimitTests), DisableParallelization = true)]
[Collection(nameof(ResourceLimitTests))]
public class ResourceLimitTests
{
    [Fact]
    public void TheHeapsLimitBindsOnlyTheManagedPartOfAFit()
    {
        // The triangle takes 0.4 GB of native memory, and Math.NET's copies 1.6 GB of the heap.
        const int Order = 10_000;
        var cost = new FitCost(LowerTriangle.Bytes(Order), 0, Order, Order);
        var smallHeap = new MemoryLimit(Managed: 0.2e9, Total: 8e9);
        Assert.Null(cost.Shortfall(Factoriser.BuiltIn, smallHeap));
        Assert.Equal(0.2e9, cost.Shortfall(new MathNetFactoriser(LinearAlgebraControl.Provider), smallHeap)?.Available);
        Assert.Equal((cost.Bytes, 0.3e9), cost.Shortfall(Factoriser.BuiltIn, smallHeap with { Total = 0.3e9 }));
    }

    [Fact]
    public void AFitsLimitOnThreadsBindsMathNetUntilItEnds()
    {
        Box box = Box.Symmetric(1, 1);
        RequireOneThread(listener => Regression.Ridge(IndexSet.TotalDegree(2, 3), 1e-8).WithRoute(LinearAlgebraRoute.MathNet)
            .WithMaxThreads(1).WithProgress(listener).Fit(Dataset.FromFunction(x => x.SquaredNorm(), box, 10), box));
    }

    [Fact]
    public void SoDoesThatOfLabelling() => RequireOneThread(
        listener => Hjb.For(TestProblems.VanDerPol).WithSamples(4).WithMaxThreads(1).WithProgress(listener).Generate());

    [Fact]
    public void OfLimitsThatOverlapTheLeastHolds()
    {
        int own = Control.MaxDegreeOfParallelism;
        MathNetThreads one = MathNetThreads.Limit(1)!, many = MathNetThreads.Limit(own + 1)!;
        Assert.Equal(1, Control.MaxDegreeOfParallelism);
        one.Dispose();
        Assert.Equal(own, Control.MaxDegreeOfParallelism);
        many.Dispose();
        Assert.Equal(own, Control.MaxDegreeOfParallelism);
    }

    private static void RequireOneThread(Action<Listener> call)
    {
        (int own, HashSet<int> seen) = (Control.MaxDegreeOfParallelism, []);
        call(new(_ => seen.Add(Control.MaxDegreeOfParallelism)));
        Assert.Equal([1], seen);
        Assert.Equal(own, Control.MaxDegreeOfParallelism);
    }
}
