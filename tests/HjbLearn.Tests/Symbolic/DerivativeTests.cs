using CsCheck;
using static HjbLearn.Expr;

namespace HjbLearn.Tests;

public class DerivativeTests
{
    /// <summary>Every operation, wrapped so that it is smooth for any arguments, beside the same thing in doubles.</summary>
    private static readonly (Func<Expr, Expr, Expr> Symbolic, Func<double, double, double> Plain)[] Steps =
    [
        ((a, b) => a + b, (a, b) => a + b),
        ((a, b) => -a - b, (a, b) => -a - b),
        ((a, b) => a * b, (a, b) => a * b),
        ((a, b) => a / (2 + Cos(b)), (a, b) => a / (2 + Math.Cos(b))),
        ((a, b) => Tan(Sin(a)) - Atan(b), (a, b) => Math.Tan(Math.Sin(a)) - Math.Atan(b)),
        ((a, b) => Asin(Tanh(a) / 2) * Acos(Sin(b) / 2), (a, b) => Math.Asin(Math.Tanh(a) / 2) * Math.Acos(Math.Sin(b) / 2)),
        ((a, b) => Atan2(a, 1 + b * b), (a, b) => Math.Atan2(a, 1 + b * b)),
        ((a, b) => Sinh(Sin(a)) + Cosh(Cos(b)), (a, b) => Math.Sinh(Math.Sin(a)) + Math.Cosh(Math.Cos(b))),
        ((a, b) => Exp(-a * a) + Log(1 + b * b), (a, b) => Math.Exp(-a * a) + Math.Log(1 + b * b)),
        ((a, b) => Pow(Sqrt(1 + a * a), Sin(b)), (a, b) => Math.Pow(Math.Sqrt(1 + a * a), Math.Sin(b))),
        ((a, b) => Pow(Sin(a), 3) + Pow(2 + Sin(b), -2), (a, b) => Math.Pow(Math.Sin(a), 3) + Math.Pow(2 + Math.Sin(b), -2)),
        ((a, b) => Abs(Sin(a) - 2) + Max(Cos(b), -2) * Min(3, Sin(a)), (a, b) => 2 - Math.Sin(a) + Math.Cos(b) * Math.Sin(a)),
    ];

    [Fact]
    public void RandomExpressionsHaveTheValuesOfDoublesAndTheDerivativesOfDifferences() =>
        Gen.Select(Gen.Select(Gen.Int[0, Steps.Length - 1], Gen.Int[0, 99]).Array[1, 5], Gen.Double[-1, 1].Array[3])
            .ForAll(300, test =>
        {
            ((int Kind, int Other)[] program, double[] x) = test;
            T Run<T>(IEnumerable<T> inputs, Func<int, T, T, T> apply)
            {
                List<T> values = [.. inputs];
                foreach ((int kind, int other) in program)
                    values.Add(apply(kind, values[^1], values[other % values.Count]));
                return values[^1];
            }

            double Plain(double[] point) => Run(point, (kind, a, b) => Steps[kind].Plain(a, b));
            Tape tape = Jet(v => Run(v, (kind, a, b) => Steps[kind].Symbolic(a, b)), 3);
            double[] jet = tape.Evaluate(x);

            double[] expected =
            [
                Plain(x),
                .. Enumerable.Range(0, 3).SelectMany(axis => Near.Slope(point => [Plain(point)], x, axis, 1e-4)),
                .. Enumerable.Range(0, 3).SelectMany(axis => Near.Slope(point => tape.Evaluate(point)[1..4], x, axis, 1e-4)),
            ];
            Near.Equal([1, .. expected], [1, .. jet], 1e-8);

            double[] compiled = new double[jet.Length], interpreted = new double[jet.Length];
            TapeCompiler.Compile(tape)(in x[0], ref compiled[0]);
            new TapeSchedule(tape).Run(in x[0], ref interpreted[0]);
            Assert.Equal(jet, compiled);
            Assert.Equal(jet, interpreted);
        });

    [Theory]
    [InlineData(0, 0, 1, 0, 0)]
    [InlineData(0, 1, 0, 1, 0)]
    [InlineData(0, 2, 0, 0, 2)]
    [InlineData(0, 3, 0, 0, 0)]
    [InlineData(-2, 3, -8, 12, -12)]
    [InlineData(-2, -1, -0.5, -0.25, -0.25)]
    public void WholePowersAreRightAtZeroAndForNegativeBases(
        double x, double exponent, double value, double slope, double curvature) =>
        Assert.Equal([value, slope, curvature], Jet(v => Pow(v[0], exponent), 1).Evaluate([x]));

    [Fact]
    public void AnUnusedBranchLeaksNoNaN()
    {
        Assert.Equal([0, 0, 0], Jet(v => Sqrt(Max(v[0], 0)), 1).Evaluate([-1]));
        Assert.Equal([1, -2, 2], Jet(v => Max(Sqrt(v[0]), v[0] * v[0]), 1).Evaluate([-1]));
        Assert.Equal([-1, 1, 0], Jet(v => Min(v[0], Log(v[0])), 1).Evaluate([-1]));
        Assert.Equal([0, 1, 0], Jet(v => Min(v[0], 1 + Sqrt(v[0])), 1).Evaluate([0]));
    }

    [Fact]
    public void AnExpressionAHundredThousandDeepNeedsNoStack()
    {
        const int Depth = 100_000;
        double[] jet = Jet(v => Enumerable.Range(0, Depth).Aggregate(v[0], (sum, _) => sum + v[0] * v[0] / Depth), 1)
            .Evaluate([3]);
        Near.Equal([12, 7, 2], jet, 1e-9);
    }

    [Fact]
    public void VectorsFollowLinearAlgebra()
    {
        Assert.Equal(6, Value(x => x.Cross([4, 5, 6])[1]));
        Assert.Equal(13, Value(x => x[1..].SquaredNorm()));
        Assert.Equal(14 - 2, Value(x => (TestProblems.Matrix([1, 2, 3], [0, 1, 0]) * x).Dot([1, -1])));
        Assert.Equal(2 * 3 - 1, Value(x => (2 * x - [.. x[1..], x[0]])[^1]));
        Assert.Contains("3", Assert.Throws<ArgumentException>(() => Value(x => x.Dot(x[..2]))).Message);

        static double Value(Func<ExprVector, Expr> function) => Jet(function, 3).Evaluate([1, 2, 3])[0];
    }

    private static Tape Jet(Func<ExprVector, Expr> function, int n)
    {
        var graph = new ExprGraph();
        return graph.ToTape(n, Derivatives.SecondOrder(graph, graph.Import([function(ExprVector.Inputs(0, n))])[0], n));
    }
}
