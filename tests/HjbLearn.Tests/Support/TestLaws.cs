using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Tests;

/// <summary>Laws that several tests share, each learned once.</summary>
internal static class TestLaws
{
    private static readonly Dictionary<string, Lazy<FeedbackLaw>> Laws = new()
    {
        ["van-der-pol"] = new(() => Hjb.For(TestProblems.VanDerPol).WithSamples(40).Learn()),
        ["reactor"] = new(() => Hjb.For(TestProblems.Reactor).UntilError(0.05, 64).Learn()),
        ["reactor-lqr"] = new(() => FeedbackLaw.Lqr(TestProblems.Reactor)),
        ["vast-box"] = new(() => FeedbackLaw.Lqr(Decoupled(48, 1e14))),
        ["tiny-box"] = new(() => FeedbackLaw.Lqr(Decoupled(48, 1e-14))),
        ["satellite-ridge"] = new(
            () => Hjb.For(TestProblems.Satellite).WithSamples(50).WithRegression(Paper(6, 5, 1e-8)).Learn()),
        ["every-operation"] = new(() => Hjb.For(EveryOperation())
            .WithData(Dataset.FromFunction(x => Expr.Cosh(x[0] - x[1]), Box.Symmetric(1, 1), 30))
            .WithRegression(Paper(2, 6, 1e-10))
            .Learn()),
    };

    public static TheoryData<string> Names => [.. Laws.Keys];

    public static FeedbackLaw Named(string name) => Laws[name].Value;

    public static Regression Paper(int n, int degree, double lambda) =>
        Regression.Ridge(IndexSet.HyperbolicCross(n, 4).Union(IndexSet.TotalDegree(n, degree)), lambda);

    /// <summary>Seeded states in the domain, and then some up to three times as far out.</summary>
    public static double[][] States(FeedbackLaw law, int count)
    {
        var random = new Random(count);
        Box box = law.Problem.Domain;
        return [.. Enumerable.Range(0, count).Select(i => Enumerable.Range(0, box.Dimension)
            .Select(axis => box.Centre(axis) + box.HalfWidth(axis) * (2 * random.NextDouble() - 1) * (2 * i < count ? 1 : 3))
            .ToArray())];
    }

    /// <summary>Stable states of which only the first is driven, so that the optimal control is (1 - √2) times it.</summary>
    private static ControlProblem Decoupled(int n, double halfWidth) => ControlProblem.Create(n, 1)
        .WithDynamics((x, u) => [u[0] - x[0], .. -x[1..]])
        .WithStateCost(x => x.SquaredNorm())
        .WithControlCost(1)
        .WithInfiniteHorizon()
        .WithDomain(Box.Symmetric([.. Enumerable.Repeat(halfWidth, n)]))
        .Build();

    private static ControlProblem EveryOperation() => ControlProblem.Create(2, 2)
        .WithDynamics((x, u) =>
        [
            u[0] * (Expr.Tan(x[0] / 3) + Expr.Asin(x[1] / 4) * Expr.Acos(x[0] / 4) - Expr.Atan(x[1]) / Expr.Atan2(1, x[0]))
                + u[1] * Expr.Max(Expr.Sqrt(x[0]), Expr.Min(x[1], -0.5)),
            -u[1] * (Expr.Sinh(x[0]) + Expr.Cosh(x[1]) * Expr.Tanh(x[0]) + Expr.Pow(
                Expr.Log(5 + x[0]), Expr.Exp(-Expr.Abs(x[1]))))
                + u[0] * Expr.Sin(x[0]) * Expr.Cos(x[1]),
        ])
        .WithStateCost(x => x.SquaredNorm())
        .WithControlCost(Matrix<double>.Build.DenseOfRowArrays([2, -1], [-1, 3]))
        .WithTerminalCost(x => x[0] * x[1])
        .WithHorizon(1)
        .WithDomain(Box.Symmetric(1, 1))
        .Build();
}
