namespace HjbLearn.Tests;

/// <summary>The coefficients of a ridge fit, against the definition and against known polynomials.</summary>
public sealed class RidgeSolutionTests
{
    private static readonly double[] Lambdas = [0, 1e-8, 1e-3, 10];

    [Theory]
    [InlineData(LeastSquaresMethod.Cholesky, LinearAlgebraRoute.BuiltIn)]
    [InlineData(LeastSquaresMethod.Qr, LinearAlgebraRoute.BuiltIn)]
    [InlineData(LeastSquaresMethod.Cholesky, LinearAlgebraRoute.MathNet)]
    [InlineData(LeastSquaresMethod.Qr, LinearAlgebraRoute.MathNet)]
    public void AnySettingsAndMissingLabelsMatchADenseSolve(LeastSquaresMethod method, LinearAlgebraRoute route)
    {
        for (int seed = 0; seed < 200; seed++)
        {
            RidgeCase problem = AnyCase(seed);
            ValueFunction function = problem.Fit(problem.Regression.WithMethod(method).WithRoute(route));
            Assert.True(problem.Error(function) < 1e-7, $"Seed {seed} is off by {problem.Error(function)}.");
            Assert.Equal((route, problem.Anchor is not null), (function.Report!.Route, function.Report.Anchored));
        }
    }

    // 252 terms fill more than a panel, and a sample has 21 labels: the dual system up to 11 samples, then the primal one.
    [Theory]
    [InlineData(4, false)]
    [InlineData(11, false)]
    [InlineData(13, false)]
    [InlineData(10, true)]
    [InlineData(12, true)]
    public void BothSidesOfASquareSystemMatchADenseSolve(int samples, bool anchored)
    {
        var problem = RidgeCase.Random(IndexSet.TotalDegree(5, 5), samples, 1e-6);
        problem = problem with { Anchor = anchored ? RidgeCase.RandomSample(problem.Box, new Random(1)) : null };
        ValueFunction cholesky = problem.Fit(LeastSquaresMethod.Cholesky), qr = problem.Fit(LeastSquaresMethod.Qr);
        Assert.Equal(LeastSquaresMethod.Cholesky, cholesky.Report!.Method);
        Assert.InRange(problem.Error(cholesky), 0, 1e-8);
        Assert.Equal(qr.Coefficients, cholesky.Coefficients, (a, b) => Math.Abs(a - b) < 1e-8);
    }

    [Theory]
    [InlineData(DerivativeOrder.Value, 0, 0, 30)]
    [InlineData(DerivativeOrder.Gradient, 1, 0, 90)]
    [InlineData(DerivativeOrder.Hessian, 1, 1, 120)]
    public void AnOrderLeavesOutTheHigherLabels(DerivativeOrder order, double gradientWeight, double hessianWeight, int equations)
    {
        var problem = RidgeCase.Random(IndexSet.TotalDegree(2, 4), 30, 1e-6);
        problem = problem with { Data = problem.Data.WithHessianFraction(1 / 3.0) };
        ValueFunction function = Regression.Ridge(problem.Basis, 1e-6).WithOrder(order).Fit(problem.Data, problem.Box);
        problem = problem with { GradientWeight = gradientWeight, HessianWeight = hessianWeight };
        Assert.InRange(problem.Error(function), 0, 1e-9);
        Assert.Equal((order, equations, 0.15), (function.Report!.Order, function.Report.EquationCount, function.Report.Margin));
        Assert.Empty(function.Report.Warnings);
    }

    // 1100 samples take several batches in either solver.
    [Theory, ClassData(typeof(RidgeMethods))]
    public void RepeatingTheSamplesChangesNothing(LeastSquaresMethod method)
    {
        var problem = RidgeCase.Random(IndexSet.HyperbolicCross(3, 3), 11, 1e-4);
        problem = problem with { Data = problem.Data.WithHessianFraction(0.6) };
        RidgeCase repeated = problem with { Data = Dataset.Concat(Enumerable.Repeat(problem.Data, 100)) };
        Assert.InRange(problem.Error(repeated.Fit(method)), 0, 1e-9);
    }

    [Theory]
    [InlineData(0, 1, 1, 1)]
    [InlineData(1e4, 1, 1, 1)]
    [InlineData(0, 1, 1, 1e-150)]
    [InlineData(0, 1, 1, 1e150)]
    [InlineData(3, 1e6, 1e6, 1)]
    [InlineData(3, 1e-3, 1e-3, 1)]
    [InlineData(3, 1e-3, 1e4, 1e9)]
    [InlineData(3, 1e40, 1e60, 1e-30)]
    public void APolynomialIsRecoveredOnAnyBoxAndInAnyUnits(double offset, double firstUnit, double secondUnit, double valueUnit)
    {
        var box = new Box([offset * firstUnit, -secondUnit, 0], [(offset + 1) * firstUnit, 2 * secondUnit, 1]);
        Expr Polynomial(ExprVector x)
        {
            Expr a = x[0] / firstUnit - offset, b = x[1] / secondUnit;
            return valueUnit * (2 + a * a * b - 3 * a * b * x[2] + b * b * b * b + x[2] * x[2]);
        }

        Dataset data = Dataset.FromFunction(Polynomial, box, 60), fresh = Dataset.FromFunction(Polynomial, box, 20, seed: 1);
        foreach (LeastSquaresMethod method in Enum.GetValues<LeastSquaresMethod>())
        {
            FitErrors errors = Regression.Ridge(IndexSet.TotalDegree(3, 4), 0).WithMethod(method).Fit(data, box).Errors(fresh);
            Assert.InRange(Math.Max(errors.L2, Math.Max(errors.H1, errors.H2)), 0, 1e-7);
        }
    }

    [Theory]
    [InlineData("repeated", 2)]
    [InlineData("repeated", 30)]
    [InlineData("on a line", 3)]
    [InlineData("on a line", 30)]
    [InlineData("on the centre line", 30)]
    public void WithoutARidgeARankDeficientSystemGivesTheShortestSolution(string kind, int samples)
    {
        var full = RidgeCase.Random(IndexSet.TotalDegree(2, 6), samples, 0);
        double[] Move(Sample sample) => kind switch
        {
            "repeated" => [.. full.Data[0].State],
            "on a line" => [sample.State[0], full.Box.Centre(1) + 0.3 * (sample.State[0] - full.Box.Centre(0))],
            _ => [sample.State[0], full.Box.Centre(1)],
        };
        var data = new Dataset(full.Data.Select(old => new Sample(Move(old), old.Value, old.Gradient.AsSpan(), old.Hessian)));
        foreach (LeastSquaresMethod method in Enum.GetValues<LeastSquaresMethod>())
        {
            foreach (Sample? anchor in new[] { null, RidgeCase.RandomSample(full.Box, new Random(1)) })
            {
                RidgeCase problem = full with { Data = data, Anchor = anchor };
                ValueFunction function = problem.Fit(method);
                Assert.InRange(problem.Error(function), 0, 1e-8);
                Assert.Equal(LeastSquaresMethod.Qr, function.Report!.Method);
                Assert.Contains(function.Report.Warnings, warning => warning.Contains("shortest solution"));
                Assert.Equal(method == LeastSquaresMethod.Cholesky, function.Report.Warnings.Any(w => w.Contains("Cholesky")));
            }
        }
    }

    [Theory, ClassData(typeof(RidgeMethods))]
    public void SamplesAtTheAnchorAddNothingToIt(LeastSquaresMethod method)
    {
        for (int seed = 0; seed < 30; seed++)
        {
            var problem = RidgeCase.Random(IndexSet.TotalDegree(3, 4), 1, 0, seed);
            Sample anchor = problem.Data[0], rival = new(anchor.State.AsSpan(), 7, seed % 2 == 0 ? [] : [1, 2, 3]);
            problem = problem with { Anchor = anchor, Data = new Dataset(Enumerable.Repeat(rival, 1 + seed / 2)) };
            Assert.InRange(problem.Error(problem.Fit(method)), 0, 1e-9);
        }
    }

    // The samples fill a corner of the box, so the condition number grows with the degree, to about 1e10.
    [Fact]
    public void CholeskyIsAsAccurateAsQrOrGivesWayToIt()
    {
        Dataset data = Dataset.FromFunction(x => Expr.Exp(4 * x[0]), new Box([0.2], [1]), 60);
        var methods = new List<LeastSquaresMethod>();
        for (int degree = 2; degree <= 12; degree++)
        {
            var problem = new RidgeCase(IndexSet.TotalDegree(1, degree), Box.Symmetric(1), data, 0);
            ValueFunction function = problem.Fit(LeastSquaresMethod.Automatic);
            Assert.InRange(problem.Error(function), 0, Math.Max(1e-7, 20 * problem.Error(problem.Fit(LeastSquaresMethod.Qr))));
            methods.Add(function.Report!.Method);
        }

        Assert.Equal((LeastSquaresMethod.Cholesky, LeastSquaresMethod.Qr), (methods[0], methods[^1]));
    }

    [Theory, ClassData(typeof(RidgeMethods))]
    public void AnAnchorHoldsExactlyAndOnlyWhenAskedFor(LeastSquaresMethod method)
    {
        var problem = RidgeCase.Random(IndexSet.HyperbolicCross(3, 3), 40, 1e-3);
        var anchor = new Dataset([RidgeCase.RandomSample(problem.Box, new Random(2))]);
        problem = problem with { Anchor = anchor[0] };
        FitErrors errors = problem.Fit(method).Errors(anchor);
        Assert.InRange(errors.L2 + errors.H1 + errors.H2, 0, 1e-13);
        Assert.InRange((problem with { Anchor = null }).Error(problem.Fit(Regression.Ridge(problem.Basis, 1e-3))), 0, 1e-9);
    }

    [Theory]
    [InlineData(LeastSquaresMethod.Cholesky, 15)]
    [InlineData(LeastSquaresMethod.Cholesky, 400)]
    [InlineData(LeastSquaresMethod.Qr, 8)]
    [InlineData(LeastSquaresMethod.Qr, 90)]
    public void ThreadsChangeNoBit(LeastSquaresMethod method, int samples)
    {
        var problem = RidgeCase.Random(IndexSet.HyperbolicCross(6, 4), samples, 1e-8);
        problem = problem with { Anchor = RidgeCase.RandomSample(problem.Box, new Random(3)) };
        Regression regression = problem.Regression.WithMethod(method);
        Assert.Equal<double>(problem.Fit(regression.WithMaxThreads(1)).Coefficients, problem.Fit(regression).Coefficients);
    }

    private static RidgeCase AnyCase(int seed)
    {
        var random = new Random(seed);
        var basis = IndexSet.TotalDegree(random.Next(1, 5), random.Next(2, 5));
        var full = RidgeCase.Random(basis, random.Next(1, 15), Lambdas[random.Next(Lambdas.Length)], random.Next());
        return full with
        {
            Data = new Dataset(full.Data.Select(sample => new Sample(
                sample.State.AsSpan(),
                sample.Value,
                random.Next(3) == 0 ? [] : sample.Gradient.AsSpan(),
                random.Next(3) == 0 ? null : sample.Hessian))),
            GradientWeight = random.Next(4) * 0.4,
            HessianWeight = random.Next(4) * 0.3,
            Margin = random.Next(3) * 0.2,
            Anchor = random.Next(2) == 0 ? null : RidgeCase.RandomSample(full.Box, random),
        };
    }
}
