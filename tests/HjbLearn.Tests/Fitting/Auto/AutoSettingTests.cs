using static HjbLearn.Expr;
using static HjbLearn.Tests.AutoData;

namespace HjbLearn.Tests;

/// <summary>What Auto promises whatever the data: settings kept, anchors exact, and no dependence on units or threads.</summary>
public sealed class AutoSettingTests
{
    private static readonly Dataset Data = Bowls(24);

    [Theory, InlineData(0, 0), InlineData(1.7, -0.45), InlineData(2, 1.5)]
    public void TheAnchorIsExactAnywhereInTheBox(double x0, double x1)
    {
        Expr Truth(ExprVector x) => 5 + Bowl([x[0] - x0, x[1] - x1]);
        Sample anchor = At(Truth, x0, x1);
        ValueFunction fit =
            Regression.Auto().Fit(Dataset.FromFunction(Truth, Plane, 40).WithNoise(1e-3, 0), Plane, anchor, default);
        Assert.True(fit.Report!.Anchored);
        Near.Equal(5, fit.Evaluate([x0, x1]), 1e-13);
        Assert.InRange(Vectors.MaxAbs(fit.Gradient([x0, x1])), 0, 1e-12);
        Near.Equal(anchor.PackedHessian, fit.Model.PackedHessian([x0, x1]), 1e-11);
        Assert.InRange(fit.Against(Truth).H1, 0, 1e-3);
    }

    [Fact]
    public void TheAnchorCanBeTurnedOff() => Assert.Equal(
        Regression.Auto().Fit(Data, Plane).Report,
        Regression.Auto().WithAnchor(false).Fit(Data, Plane, At(Bowl, 0, 0), default).Report);

    [Theory, InlineData(false), InlineData(true)]
    public void UnitsAndOriginsDoNotMatter(bool anchored)
    {
        static Expr Converted(ExprVector y) => 3e7 * (Bowl([(y[0] - 273) / 1e3, y[1] * 7e4]) + 2);
        static double[] Convert(IReadOnlyList<double> x) => [273 + 1e3 * x[0], x[1] / 7e4];
        ValueFunction plain = Regression.Auto().Fit(Data, Plane, anchored ? At(Bowl, 0, 0) : null, default);
        ValueFunction other = Regression.Auto().Fit(
            Data.Map(sample => At(Converted, Convert(sample.State))),
            new Box(Convert(Plane.Lower), Convert(Plane.Upper)),
            anchored ? At(Converted, 273, 0) : null,
            default);
        Assert.Equal(plain.IndexSet.Count, other.IndexSet.Count);
        foreach (Sample sample in Bowls(20, seed: 5))
            Near.Equal(3e7 * (plain.Evaluate(sample.State.AsSpan()) + 2), other.Evaluate(Convert(sample.State)), 1e-10);
    }

    [Fact]
    public void AnyNumberOfThreadsGivesTheSameBits()
    {
        Dataset data = Dataset.FromFunction(Bowl, Cube(4), 20);
        ValueFunction one = Regression.Auto().WithMaxThreads(1).Fit(data, Cube(4)), all = Regression.Auto().Fit(data, Cube(4));
        Assert.Equal<double>(one.Coefficients, all.Coefficients);
        Assert.Equal(one.Report, all.Report);
    }

    [Fact]
    public void LabelsAboveTheOrderOrWithoutWeightAreNotRead()
    {
        static double[] Fit(Regression regression, Dataset data) => [.. regression.Fit(data, Plane).Coefficients];
        Regression auto = Regression.Auto();
        Assert.Equal(Fit(auto, Data.ValuesOnly()), Fit(auto.WithOrder(DerivativeOrder.Value), Data));
        Assert.Equal(Fit(auto, Data.WithHessianFraction(0)), Fit(auto.WithOrder(DerivativeOrder.Gradient), Data));
        Assert.Equal(Fit(auto.WithWeights(2, 0), Data.WithHessianFraction(0)), Fit(auto.WithWeights(2, 0), Data));
        Assert.Equal(Fit(auto.WithWeights(0, 1), Data.WithNoise(0, 1)), Fit(auto.WithWeights(0, 1), Data));
    }

    [Fact]
    public void WeightsAreKeptAndHaveTheirEffect()
    {
        Dataset noisy = Data.WithNoise(0.1, 0);
        ValueFunction light = Regression.Auto().WithWeights(1e-6, 1e-6).Fit(noisy, Plane);
        ValueFunction heavy = Regression.Auto().WithWeights(1e6, 1e4).WithMargin(0.1).Fit(noisy, Plane);
        Assert.Equal((1e6, 1e4, 0.1), (heavy.Report!.GradientWeight, heavy.Report.HessianWeight, heavy.Margin));
        Assert.InRange(heavy.Against(Bowl).H1, 0, light.Against(Bowl).H1 / 10);
    }

    [Fact]
    public void EveryMethodAndRouteGivesTheSameFit()
    {
        ValueFunction usual = Regression.Auto().Fit(Data, Plane);
        ValueFunction qr = Regression.Auto().WithMethod(LeastSquaresMethod.Qr).Fit(Data, Plane);
        ValueFunction mathNet = Regression.Auto().WithRoute(LinearAlgebraRoute.MathNet).Fit(Data, Plane);
        Assert.Equal((LeastSquaresMethod.Qr, LinearAlgebraRoute.MathNet), (qr.Report!.Method, mathNet.Report!.Route));
        Near.Equal(usual.Coefficients, qr.Coefficients, 1e-8);
        Near.Equal(usual.Gradient([0.3, 0.2]), mathNet.Gradient([0.3, 0.2]), 1e-3);
    }

    [Fact]
    public void ABasisIsKeptAndBeatsAPlainRidgeOnIt()
    {
        IndexSet basis = IndexSet.TotalDegree(2, 16);
        ValueFunction fit = Regression.Auto().WithIndexSet(basis).Fit(Data, Plane);
        Assert.Same(basis, fit.IndexSet);
        Assert.InRange(fit.Against(Bowl).H1, 0, Regression.Ridge(basis, 1e-8).Fit(Data, Plane).Against(Bowl).H1 / 10);
    }

    [Fact]
    public void ABasisThatCannotServeIsRefused()
    {
        static string Refusal(IndexSet basis) => Assert.Throws<ArgumentException>(() =>
            Regression.Auto().WithIndexSet(basis).Fit(Data, Plane, At(Bowl, 0, 0), default)).Message;
        Assert.Contains("must have 2 states", Refusal(IndexSet.TotalDegree(3, 2)));
        Assert.Contains("WithAnchor(false)", Refusal(IndexSet.TotalDegree(2, 1)));
        Assert.Contains("fit in memory", Refusal(IndexSet.TotalDegree(2, 1000)));
    }

    [Fact]
    public void TheReportedLambdaReproducesTheFitAndALargerOneSmoothsIt()
    {
        ValueFunction free = Regression.Auto().Fit(Data, Plane);
        ValueFunction With(double factor) => Regression.Auto().WithLambda(factor * free.Report!.Lambda).Fit(Data, Plane);
        Near.Equal(free.Coefficients, With(1).Coefficients, 1e-12);
        Assert.InRange(With(1e6).Errors(Data).H1, 30 * free.Errors(Data).H1, 1);
        Assert.InRange(With(0).Errors(Data).H1, 0, free.Errors(Data).H1);
        Assert.InRange(free.Report!.DegreePenalty, 1.2, 10);
    }

    [Fact]
    public void ProgressRisesInSmallStepsAndCancellationStopsIt()
    {
        Dataset data = Dataset.FromFunction(x => Sin(Bowl(x)), Cube(4), 30);
        List<int> reports = [];
        Regression.Auto().WithProgress(new Listener(reports.Add)).Fit(data, Cube(4));
        Assert.Equal((0, 1000), (reports[0], reports[^1]));
        Assert.All(reports.Zip(reports.Skip(1)), pair => Assert.InRange(pair.Second - pair.First, 1, 250));

        using var source = new CancellationTokenSource();
        reports.Clear();
        var stopper = new Listener(completed =>
        {
            reports.Add(completed);
            if (completed >= 100)
                source.Cancel();
        });
        Assert.ThrowsAny<OperationCanceledException>(
            () => Regression.Auto().WithProgress(stopper).Fit(data, Cube(4), source.Token));
        Assert.InRange(reports[^1], 100, 150);
    }

    private sealed class Listener(Action<int> hear) : IProgress<LearningProgress>
    {
        public void Report(LearningProgress value) => hear(value.Completed);
    }
}
