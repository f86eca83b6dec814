using System.Reflection;
using MathNet.Numerics.Providers.LinearAlgebra;

namespace HjbLearn.Tests;

/// <summary>What surrounds a ridge fit: progress, cancellation, routes, warnings and refusals.</summary>
public sealed class RidgeRunTests
{
    private static readonly RidgeCase Small = RidgeCase.Random(IndexSet.TotalDegree(2, 3), 10, 1e-8);

    public static TheoryData<LeastSquaresMethod, int> Solvers => new()
    {
        { LeastSquaresMethod.Cholesky, 15 },
        { LeastSquaresMethod.Cholesky, 60 },
        { LeastSquaresMethod.Qr, 8 },
        { LeastSquaresMethod.Qr, 60 },
    };

    [Theory, MemberData(nameof(Solvers))]
    public void ProgressRisesInSmallStepsToItsEnd(LeastSquaresMethod method, int samples)
    {
        var problem = RidgeCase.Random(IndexSet.HyperbolicCross(6, 4), samples, 1e-8);
        List<LearningProgress> reports = [];
        problem.Fit(problem.Regression.WithMethod(method).WithProgress(new Listener(reports.Add)));
        Assert.Equal((0, 1), (reports[0].Fraction, reports[^1].Fraction));
        Assert.All(reports, report => Assert.Equal(LearningStage.Fitting, report.Stage));
        Assert.All(reports.Zip(reports.Skip(1)), pair => Assert.InRange(pair.Second.Fraction - pair.First.Fraction, 1e-9, 0.35));
    }

    [Theory, MemberData(nameof(Solvers))]
    public void CancellingAtAnyStageStopsTheFit(LeastSquaresMethod method, int samples)
    {
        var problem = RidgeCase.Random(IndexSet.HyperbolicCross(6, 4), samples, 1e-8);
        foreach (double stage in new[] { 0, 0.3, 0.6 })
        {
            using var source = new CancellationTokenSource();
            int late = 0;
            Regression regression = problem.Regression.WithMethod(method).WithProgress(new Listener(report =>
            {
                late += source.IsCancellationRequested ? 1 : 0;
                if (report.Fraction >= stage)
                    source.Cancel();
            }));
            Assert.ThrowsAny<OperationCanceledException>(() => regression.Fit(problem.Data, problem.Box, source.Token));
            Assert.InRange(late, 0, 1);
        }
    }

    [Fact]
    public void AnActiveProviderIsUsedOnlyWhenAskedFor()
    {
        // Other tests may call the provider meanwhile, and get the managed one's results.
        int thread = Environment.CurrentManagedThreadId, calls = 0;
        ILinearAlgebraProvider usual = LinearAlgebraControl.Provider;
        LinearAlgebraControl.Provider = WatchedProvider.Create(name =>
        {
            if (name.EndsWith("Factor") && Environment.CurrentManagedThreadId == thread)
                calls++;
        });
        try
        {
            foreach (Regression regression in (Regression[])[Small.Regression, Regression.Auto()])
                Assert.Equal((LinearAlgebraRoute.BuiltIn, 0), (Small.Fit(regression).Report!.Route, calls));
            Small.Fit(Small.Regression.WithRoute(LinearAlgebraRoute.MathNet));
            Assert.NotEqual(0, calls);
        }
        finally
        {
            LinearAlgebraControl.Provider = usual;
        }

        Assert.Contains("Qr (MathNet)", Small.Fit(
            Small.Regression.WithMethod(LeastSquaresMethod.Qr).WithRoute(LinearAlgebraRoute.MathNet)).Report!.ToString());
    }

    [Fact]
    public void AProviderIsAskedOnlyForCallsThatReportFailureAndStayThin()
    {
        List<string> calls = [];
        var route = new MathNetFactoriser(WatchedProvider.Create(calls.Add));
        using LowerTriangle definite = TestMatrices.PositiveDefinite(30, 1), indefinite = TestMatrices.PositiveDefinite(30, 1);
        using DenseMatrix rows = TestMatrices.Random(40, 30, 2);
        indefinite[17, 17] = -1;
        Assert.True(route.TryCholesky(definite, new Workers()));
        Assert.False(route.TryCholesky(indefinite, new Workers()));
        route.AddRows(definite, rows, new Workers());
        Assert.Equal(["CholeskyFactor", "CholeskyFactor", "ThinQRFactor"], calls);
    }

    [Fact]
    public void CancellingDoesNotWaitForAProvider()
    {
        using var source = new CancellationTokenSource();
        var release = new TaskCompletionSource();
        var route = new MathNetFactoriser(WatchedProvider.Create(_ =>
        {
            source.Cancel();
            release.Task.Wait();
        }));
        using LowerTriangle matrix = TestMatrices.PositiveDefinite(5, 1);
        Assert.ThrowsAny<OperationCanceledException>(() => route.TryCholesky(matrix, new Workers(null, source.Token)));
        release.SetResult();
    }

    // One triangle of this order takes a terabyte.
    [Fact]
    public void AFitTooLargeForMemoryIsRefusedWithItsSize()
    {
        var data = new Dataset(Enumerable.Repeat(new Sample([0.5, 0.5], 1, [1, 1]), 170_000));
        var regression = Regression.Ridge(IndexSet.TotalDegree(2, 1000), 1e-8);
        foreach (LeastSquaresMethod method in Enum.GetValues<LeastSquaresMethod>())
        {
            Assert.Matches(
                @"501501 terms .* would need \d{4}\.\d+ GB, and [\d.]+ GB are available\. Use a smaller indexSet",
                Assert.Throws<ArgumentException>(() => regression.WithMethod(method).Fit(data, Box.Symmetric(1, 1))).Message);
        }
    }

    [Fact]
    public void DoubtfulDataAreWarnedOf()
    {
        RidgeCase few = Small with { Data = Small.Data.Take(1) }, outside = Small with { Box = new Box([10, 10], [11, 11]) };
        Assert.Contains("fewer equations (6) than terms (10)", Assert.Single(few.Fit(few.Regression).Report!.Warnings));
        Assert.Contains("10 of 10 samples lie outside", outside.Fit(outside.Regression).Report!.Warnings[0]);
    }

    [Fact]
    public void BadInputIsRefusedByName()
    {
        static void Refused(string name, Func<object> call) =>
            Assert.StartsWith($"{name} must", Assert.ThrowsAny<ArgumentException>(call).Message);

        Regression ridge = Small.Regression;
        Refused("lambda", () => Regression.Ridge(Small.Basis, -1));
        Refused("lambda", () => Regression.Ridge(Small.Basis, double.NaN));
        Refused("gradient", () => ridge.WithWeights(-1, 1));
        Refused("hessian", () => ridge.WithWeights(1, double.PositiveInfinity));
        Refused("margin", () => ridge.WithMargin(-0.1));
        Refused("method", () => ridge.WithMethod((LeastSquaresMethod)9));
        Refused("maxThreads", () => ridge.WithMaxThreads(0));
        Refused("dataset", () => ridge.Fit(Small.Data.Take(0), Small.Box));
        Refused("box", () => ridge.Fit(Small.Data, Box.Symmetric(1)));
        Refused("dataset", () => Regression.Ridge(IndexSet.TotalDegree(3, 2), 0).Fit(Small.Data, Small.Box));
        Refused("indexSet", () => (Small with { Anchor = Small.Data[0] }).Fit(
            Regression.Ridge(IndexSet.TotalDegree(2, 1), 0).WithAnchor(true)));
    }

    [Theory, ClassData(typeof(RidgeMethods))]
    public void OverflowIsRefusedAndNeverReturned(LeastSquaresMethod method)
    {
        RidgeCase far = Small with { Data = Small.Data.Concat(new Dataset([new Sample([1e200, 0], 1)])) };
        Assert.Contains("overflows", Assert.Throws<ArgumentException>(() => far.Fit(method)).Message);
    }

    private sealed class Listener(Action<LearningProgress> hear) : IProgress<LearningProgress>
    {
        public void Report(LearningProgress value) => hear(value);
    }

    /// <summary>Stands for a native provider: it names each call, and passes it to the managed provider.</summary>
    public class WatchedProvider : DispatchProxy
    {
        private Action<string> _watch = null!;

        public static ILinearAlgebraProvider Create(Action<string> watch)
        {
            ILinearAlgebraProvider provider = Create<ILinearAlgebraProvider, WatchedProvider>();
            ((WatchedProvider)provider)._watch = watch;
            return provider;
        }

        protected override object? Invoke(MethodInfo? targetMethod, object?[]? args)
        {
            _watch(targetMethod!.Name);
            return targetMethod.Invoke(ManagedLinearAlgebraProvider.Instance, BindingFlags.DoNotWrapExceptions, null, args, null);
        }
    }
}
