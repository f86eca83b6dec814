using CsCheck;
using MathNet.Numerics.Integration;

namespace HjbLearn.Tests;

public class ValueFunctionTests
{
    [Fact]
    public void LegendreTablesAreOrthonormalAtHighDegree()
    {
        const int Size = 81;
        var rule = new GaussLegendreRule(1, 6, 128);
        var gram = new double[Size, Size];
        double[] values = new double[Size], first = new double[Size], second = new double[Size];
        for (int node = 0; node < rule.Order; node++)
        {
            OrthonormalBasis.Write(rule.GetAbscissa(node), 3.5, 2.5, values, first, second);
            double t = (rule.GetAbscissa(node) - 3.5) / 2.5;
            for (int i = 0; i < Size; i++)
            {
                // Legendre's differential equation ties the derivatives to the values.
                Assert.Equal(0, (1 - t * t) * second[i] * 6.25 - 2 * t * first[i] * 2.5 + i * (i + 1) * values[i], 1e-7);
                for (int j = 0; j < Size; j++)
                    gram[i, j] += rule.GetWeight(node) * values[i] * values[j];
            }
        }

        for (int i = 0; i < Size * Size; i++)
            Assert.Equal(i / Size == i % Size ? 1 : 0, gram[i / Size, i % Size], 1e-11);
    }

    [Fact]
    public void ValueAndDerivativesMatchTheDefinition() => Gen.Select(Gen.Int[1, 6], Gen.Int[0, 3], Gen.Int[0, 1000]).ForAll(
        40,
        (n, level, seed) =>
        {
            var random = new Random(seed);
            ValueFunction function =
                RandomFunction(IndexSet.HyperbolicCross(n, level).Union(IndexSet.TotalDegree(n, level)), random);
            double[] x = RandomStates(n, random);
            Assert.Equal(ByDefinition(function, x), function.Evaluate(x), 1e-11);
            for (int i = 0; i < n; i++)
            {
                Assert.Equal(ByDefinition(function, x, i), function.Gradient(x)[i], 1e-10);
                for (int j = 0; j < n; j++)
                    Assert.Equal(ByDefinition(function, x, i, j), function.Hessian(x)[i, j], 1e-9);
            }
        });

    [Theory]
    [InlineData(1, 13)]
    [InlineData(6, 4)]
    [InlineData(19, 4)]
    [InlineData(300, 1)]
    public void BatchesOfEveryCountGiveTheSameBits(int n, int level)
    {
        var random = new Random(n);
        ValueFunction function = RandomFunction(IndexSet.HyperbolicCross(n, level), random);
        var runner = new Runner(CostateRoutine.Of(function.Model, ReadAxes.All(n)));
        foreach (int count in (int[])[0, 1, 3, 8, 61])
        {
            double[] states = RandomStates(count * n, random), into = new double[count * n];
            Assert.Equal(count, runner.RunBatch(states, into));
            foreach ((double[] x, double[] batched) in states.Chunk(n).Zip(into.Chunk(n)))
            {
                Near.Equal(function.Gradient(x), batched, 1e-13);
                runner.Run(x, x);
                Assert.Equal(x, batched);
            }
        }
    }

    [Fact]
    public void GradientsAllocateNothingAndAreThreadSafe()
    {
        var random = new Random(1);
        ValueFunction function = RandomFunction(IndexSet.HyperbolicCross(6, 4), random);
        double[] states = RandomStates(6 * 500, random), actual = new double[states.Length];
        double[] expected = [.. states.Chunk(6).SelectMany(x => function.Gradient(x))];
        Parallel.For(0, 500, i => function.Gradient(states.AsSpan(6 * i, 6), actual.AsSpan(6 * i, 6)));
        Assert.Equal(expected, actual);

        long before = GC.GetAllocatedBytesForCurrentThread();
        function.Gradient(states.AsSpan(0, 6), actual.AsSpan(0, 6));
        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
    }

    [Theory]
    [InlineData("pieces", "local pieces")]
    [InlineData("coordinates", "learned coordinates")]
    public void AFunctionThatIsNoPolynomialInTheStatesSaysSo(string name, string kind)
    {
        ValueFunction value =
            FeedbackLaw.Load(Path.Combine(TestFiles.Root, "tests", "fixtures", "laws", "format-2", name + ".json")).ValueFunction;
        Assert.False(value.IsPolynomial);
        Assert.All<Func<object>>(
            [() => value.IndexSet, () => value.Coefficients, () => value.Margin, () => value.IsNormalisedByMean],
            member => Assert.Contains(kind, Assert.Throws<InvalidOperationException>(member).Message));
    }

    [Fact]
    public void ADenseQuadraticListsItsTerms()
    {
        var centre = new Sample([1, -1], 3, [0.5, 2], TestProblems.Matrix([4, 1], [1, 2]));
        var value = new ValueFunction(new QuadraticModel(Box.Symmetric(2, 3), centre));
        var listed =
            new Polynomial(value.IndexSet, value.Domain, value.Margin, [.. value.Coefficients], value.IsNormalisedByMean);
        Assert.True(value.IsPolynomial);
        Near.Equal([15.5, 15.5], [value.Evaluate([2, 1]), listed.Evaluate([2, 1], new double[2])], 1e-13);
    }

    [Fact]
    public void ErrorsAreRelativeAndNeverNaN()
    {
        // V = 3x on [-1, 1].
        var function = new ValueFunction(
            new PolynomialModel(new Polynomial(IndexSet.TotalDegree(1, 1), Box.Symmetric(1), 0, [0, 3 / Math.Sqrt(1.5)])));
        FitErrors errors = function.Errors(new Dataset([new Sample([1], 4, [0], []), new Sample([0], 3, [], [])]));
        Assert.Equal(Math.Sqrt(10) / 5, errors.L2, 1e-14);
        Assert.Equal(3, errors.H1, 1e-14);
        Assert.Equal((0, 2, 1, 0), (errors.H2, errors.SampleCount, errors.GradientCount, errors.HessianCount));
        Assert.EndsWith("H2 not measured", errors.ToString());
    }

    [Fact]
    public void BadStatesAreRefused()
    {
        ValueFunction function = RandomFunction(IndexSet.TotalDegree(2, 9), new Random(1));
        Assert.Contains("length 2", Assert.ThrowsAny<ArgumentException>(() => function.Evaluate([1])).Message);
        Assert.Contains("NaN", Assert.ThrowsAny<ArgumentException>(() => function.Hessian([1, double.NaN])).Message);
        Assert.Contains("overflows", Assert.ThrowsAny<ArgumentException>(() => function.Gradient([1e200, 1e200])).Message);
        Assert.Equal("into", Assert.ThrowsAny<ArgumentException>(() => function.Gradient([1, 1], new double[3])).ParamName);
    }

    /// <summary>A polynomial on [0, 2]ⁿ, a third of whose coefficients are zero.</summary>
    private static ValueFunction RandomFunction(IndexSet set, Random random) => new(new PolynomialModel(new Polynomial(
        set,
        new Box(new double[set.Dimension], [.. Enumerable.Repeat(2.0, set.Dimension)]),
        0.25,
        [.. Enumerable.Range(0, set.Count).Select(_ => random.Next(3) == 0 ? 0 : random.NextDouble() - 0.5)])));

    private static double[] RandomStates(int length, Random random) =>
        [.. Enumerable.Range(0, length).Select(_ => 2 * random.NextDouble())];

    private static double ByDefinition(ValueFunction function, double[] x, params int[] derivatives)
    {
        double[][] tables = [.. x.Select((value, axis) =>
        {
            double[][] orders = [new double[9], new double[9], new double[9]];
            OrthonormalBasis.Write(value, 1, 1.25, orders[0], orders[1], orders[2]);
            return orders[derivatives.Count(along => along == axis)];
        })];
        return function.IndexSet.Zip(function.Coefficients)
            .Sum(term => term.First.Select((degree, axis) => tables[axis][degree]).Aggregate(term.Second, (a, b) => a * b));
    }
}
