using MathNet.Numerics.Interpolation;
using static HjbLearn.Expr;

namespace HjbLearn.Tests;

public class TableTests : CompilerFolder
{
    private static readonly Expr X = Input(0), Y = Input(1);

    public static TheoryData<int, bool> Grids =>
        new() { { 2, true }, { 3, false }, { 4, true }, { 4, false }, { 5, false }, { 6, true }, { 37, true }, { 300, false } };

    [Theory]
    [MemberData(nameof(Grids))]
    public void ALookupIsTheLinearInterpolantWithinAndBeyondItsKnots(int count, bool isEven)
    {
        (double[] knots, double[] values) = (Knots(count, isEven), Noise(count, seed: 1));
        (LinearSpline truth, Tape jet) = (LinearSpline.InterpolateSorted(knots, values), Jet(Lookup(X, knots, values)));
        foreach (double x in Points(knots))
            Near.Equal([truth.Interpolate(x), truth.Differentiate(x), 0], jet.Evaluate([x]), 1e-13);
        Assert.Equal(values.Skip(1).SkipLast(1), knots[1..^1].Select(x => jet.Evaluate([x])[0]));
        Assert.True(double.IsNaN(jet.Evaluate([double.NaN])[0]));
    }

    [Theory]
    [MemberData(nameof(Grids))]
    public void ASplineIsTheNotAKnotCubicAndThenItsTangent(int count, bool isEven)
    {
        (double[] knots, double[] values) = (Knots(count, isEven), Noise(count, seed: 1));
        Tape jet = Jet(Spline(X, knots, values));
        double Slope(double x) => jet.Evaluate([x])[1];

        // Its slopes at the ends fix a spline, and are right if the two pieces at each end have one third derivative.
        CubicSpline truth = CubicSpline.InterpolateBoundariesSorted(knots, values,
            SplineBoundaryCondition.FirstDerivative, Slope(knots[0]), SplineBoundaryCondition.FirstDerivative, Slope(knots[^1]));
        double[] third = [.. knots.Zip(knots[1..], (a, b) => (truth.Differentiate2(b) - truth.Differentiate2(a)) / (b - a))];
        if (count > 3)
            Near.Equal([third[0], third[^1]], [third[1], third[^2]], 1e-10);
        else
            Assert.All(third, each => Assert.Equal(0, each, 1e-10));
        foreach (double x in Points(knots))
        {
            double near = Math.Clamp(x, knots[0], knots[^1]), slope = truth.Differentiate(near);
            double[] expected = [truth.Interpolate(near) + slope * (x - near), slope, x == near ? truth.Differentiate2(x) : 0];
            Near.Equal(expected, jet.Evaluate([x]), 1e-11);
        }

        Assert.True(double.IsNaN(jet.Evaluate([double.NaN])[0]));
    }

    [Theory]
    [MemberData(nameof(Grids))]
    public void ATableOfTwoArgumentsIsOneTableOfAnother(int count, bool isEven)
    {
        (double[] xs, double[] ys) = (Knots(7, !isEven), Knots(count, isEven));
        double[][] values = [.. xs.Select((_, i) => Noise(count, i))];
        Tape both = Traced(Spline(X, Y, xs, ys, values), Lookup(X, Y, xs, ys, values));
        foreach ((double x, double y) in Points(xs).Zip(Points(ys).Reverse()).Take(20))
        {
            double[] smooth = [.. values.Select(row => Traced(Spline(y, ys, row)).Evaluate([])[0])];
            double[] straight = [.. values.Select(row => LinearSpline.InterpolateSorted(ys, row).Interpolate(y))];
            double[] expected =
                [Traced(Spline(x, xs, smooth)).Evaluate([])[0], LinearSpline.InterpolateSorted(xs, straight).Interpolate(x)];
            Near.Equal(expected, both.Evaluate([x, y]), 1e-11);
        }
    }

    [Fact]
    public void TheWorkHardlyGrowsWithTheLengthAndATableThatIsNamedTwiceCountsOnce()
    {
        static Formula Twice(int count, bool isEven) => new("twice", "", Traced(
            Spline(X, Knots(count, isEven), Noise(count, 1)), Spline(Y, Knots(count, isEven), Noise(count, 1))));
        Assert.Equal(Twice(10, true).Work, Twice(10_000, true).Work);
        Assert.InRange(Twice(10_000, false).Work, 1, 2 * Twice(10, false).Work);
        Assert.InRange(Twice(1000, false).TableBytes, 16_000, 16_100);
    }

    [Fact]
    public void EveryBackEndGivesTheSameBits()
    {
        (Formula formula, double[][] points) = Mixture();
        double[] expected = [.. points.SelectMany(x => formula.Tape.Evaluate(x))], batch = new double[expected.Length];
        Assert.Equal(expected, Each(points, (x, y) => formula.Kernel(in x[0], ref y[0])));
        Assert.Equal(expected, Each(points, (x, y) => new TapeSchedule(formula.Tape).Run(in x[0], ref y[0])));
        Assert.Equal(expected, Each(points, (x, y) => new Runner(Code.Of(formula)).Run(x, y)));
        var interpreter = new Interpreter<Exact>(formula);
        Assert.Equal(expected, points.SelectMany(x => interpreter.Evaluate([.. x.Select(Exact.Of)]), (_, y) => y.Value));
        new Runner(formula).RunBatch([.. points.SelectMany(x => x)], batch);
        Assert.Equal(expected, batch);

        var rows = new TapeBatch(formula.Tape);
        foreach ((int i, double[] x) in points.Index())
            (rows.Input(0)[i], rows.Input(1)[i]) = (x[0], x[1]);
        rows.Run(points.Length);
        Assert.Equal(expected, points.SelectMany((_, i) => Enumerable.Range(0, 4).Select(j => rows.Output(j)[i])));
        Near.Equal(
            Near.Slope(x => formula.Tape.Evaluate(x), points[0], 0, 1e-6),
            new Interpreter<Dual>(formula).Evaluate([new(points[0][0], 1), new(points[0][1], 0)]).Select(y => y.Slope), 1e-7);
    }

    [CompilerTheory]
    [InlineData(CPrecision.DoublePrecision)]
    [InlineData(CPrecision.SinglePrecision)]
    public void TheCGivesTheSameBits(CPrecision precision)
    {
        (Formula formula, double[][] points) = Mixture();
        var runner = new Runner(formula, precision == CPrecision.SinglePrecision ? Arithmetic.Rounded : Arithmetic.Exact);
        Assert.Equal(Each(points, (x, y) => runner.Run(x, y)), Run(formula, precision, points));
    }

    [Theory]
    [InlineData(new[] { 0.0, 2, 1 }, new[] { 1.0, 2, 3 }, "knots[1] is 2 and knots[2] is 1. Sort")]
    [InlineData(new[] { 0.0, 1, 1 }, new[] { 1.0, 2, 3 }, "must differ")]
    [InlineData(new[] { 0.0, double.NaN, 1 }, new[] { 1.0, 2, 3 }, "knots[1] is NaN")]
    [InlineData(new[] { 0.0, 1, 2 }, new[] { 1.0, 2, double.PositiveInfinity }, "values[2] is Infinity")]
    [InlineData(new[] { 0.0 }, new[] { 1.0 }, "at least 2 knots")]
    [InlineData(new[] { 0.0, 1, 2 }, new[] { 1.0, 2 }, "has 2 for 3 knots")]
    [InlineData(null, new[] { 1.0, 2 }, "knots must not be null")]
    public void ABadTableIsRefusedWithItsCause(double[]? knots, double[] values, string cause)
    {
        Assert.Contains(cause, Assert.ThrowsAny<ArgumentException>(() => Spline(X, knots!, values)).Message);
        Assert.Contains(cause, Assert.Throws<InvalidProblemException>(Plant(x => Lookup(x, knots!, values)).Build).Message);
    }

    [Fact]
    public void AGridOfAnotherShapeAndALookupOfAControlAreRefused()
    {
        static string Refusal(double[][] values) =>
            Assert.Throws<ArgumentException>(() => Lookup(X, Y, [0, 1], [0, 1, 2], values)).Message;
        Assert.Contains("Transpose", Refusal([[1, 2], [3, 4], [5, 6]]));
        Assert.Contains("values[1] has 1", Refusal([[1, 2, 3], [4]]));
        ControlProblemBuilder valve = Plant(x => x).WithDynamics((x, u) => [Lookup(u[0], [-1, 0.5, 1], [-1, 0.5, 2])]);
        Assert.Contains("use Spline", Assert.Throws<InvalidProblemException>(valve.Build).Message);
    }

    private static ControlProblemBuilder Plant(Func<Expr, Expr> drift) => ControlProblem.Create(1, 1)
        .WithDynamics((x, u) => [drift(x[0]) + u[0]]).WithStateCost(x => x[0] * x[0]).WithControlCost(1).WithInfiniteHorizon()
        .WithDomain([-2], [2]);

    private static (Formula, double[][]) Mixture()
    {
        (double[] even, double[] uneven) = (Knots(9, true), Knots(6, false));
        double[][] grid = [.. even.Select((_, i) => Noise(6, i))];
        Tape tape = Traced(
            Spline(X, even, Noise(9, 1)), Lookup(Y, uneven, Noise(6, 2)),
            Spline(X, Y, even, uneven, grid), Lookup(X, Y, even, uneven, grid));
        return (new("tables", "", tape),
            [.. Points(even).Zip(Points(uneven).Reverse(), (x, y) => new double[] { (float)x, (float)y })]);
    }

    private static double[] Each(double[][] points, Action<double[], double[]> run) => [.. points.SelectMany(x =>
    {
        var y = new double[4];
        run(x, y);
        return y;
    })];

    private static double[] Noise(int count, int seed) =>
        [.. Enumerable.Range(0, count).Select(i => PositionHash.Uniform(seed, i))];

    private static double[] Knots(int count, bool isEven) =>
        [.. Noise(count, seed: 99).Select((shift, i) => 0.3 * (i + (isEven ? 0 : 0.8 * shift)) - 1)];

    /// <summary>Some lie beyond each end.</summary>
    private static double[] Points(double[] knots) =>
        [.. Noise(60, seed: 98).Select(share => double.Lerp(knots[0], knots[^1], 1.4 * share - 0.2))];

    private static Tape Traced(params Expr[] outputs)
    {
        var graph = new ExprGraph();
        return graph.ToTape(2, graph.Import(outputs));
    }

    private static Tape Jet(Expr function)
    {
        var graph = new ExprGraph();
        return graph.ToTape(1, Derivatives.SecondOrder(graph, graph.Import([function])[0], 1));
    }
}
