using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Tests;

public class DatasetTests
{
    [Fact]
    public void ASampleCopiesWhatGoesInAndOut()
    {
        double[] state = [1, 2];
        Matrix<double> hessian = Rows([1, 2], [2, 3]);
        var sample = new Sample(state, 5, state, hessian);
        state[0] = hessian[0, 0] = sample.Hessian![1, 1] = 99;
        Assert.Equal("1 2 | 5 | 1 2 | 1 2 3", Datasets.Text(sample));
    }

    [Fact]
    public void UnknownLabelsAreEmptyOrNull()
    {
        var sample = new Sample([1], 2);
        Assert.Empty(sample.Gradient);
        Assert.Null(sample.Hessian);
    }

    [Fact]
    public void ABadSampleIsRefusedByTheArgumentsName()
    {
        Refused("state", "empty", () => new Sample([], 0));
        Refused("state", "state[1] is NaN", () => new Sample([0, double.NaN], 0));
        Refused("value", "finite", () => new Sample([0], double.PositiveInfinity));
        Refused("gradient", "length 2", () => new Sample([0, 0], 0, [1]));
        Refused("hessian", "2 by 2", () => new Sample([0, 0], 0, [1, 1], Rows([1])));
        Refused("hessian", "hessian[1, 0] is NaN", () => new Sample([0, 0], 0, [1, 1], Rows([1, 0], [double.NaN, 1])));
        Refused("hessian", "symmetric", () => new Sample([0, 0], 0, [1, 1], Rows([1, 2], [0, 1])));
    }

    [Fact]
    public void MixedDimensionsAndNullsAreRefused()
    {
        Refused("samples", "samples[1] has 2", () => new Dataset([new Sample([0], 0), new Sample([0, 0], 0)]));
        Refused("samples", "null", () => new Dataset([null!]));
        Refused("other", "1 states", () => Line(2).Concat(new Dataset([new Sample([0, 0], 0)])));
        Refused("index", "Count = 2", () => Line(2)[2]);
        Refused("n", "at least 0", () => Line(2).Take(-1));
        Refused("fraction", "from 0 to 1", () => Line(2).WithHessianFraction(double.NaN));
    }

    [Fact]
    public void TakeAndConcatKeepOrderAndRejectedStarts()
    {
        var first = new Dataset(Line(3), [new RejectedStart([9], "why")]);
        Dataset joined = Dataset.Concat(first.Take(2), new Dataset([]), first.Take(99));
        Assert.Equal([0.0, 1, 0, 1, 2], joined.Select(sample => sample.Value));
        Assert.Equal(2, joined.Rejected.Length);
        Assert.Equal(1, first.Take(0).StateCount);
    }

    [Theory]
    [InlineData(0, 10, 0)]
    [InlineData(0.5, 7, 3)]
    [InlineData(0.29, 100, 29)]
    [InlineData(0.999, 100, 99)]
    [InlineData(1, 10, 10)]
    public void TheFirstSamplesKeepTheirHessians(double fraction, int count, int kept)
    {
        Dataset thinned = Line(count).WithHessianFraction(fraction);
        Assert.Equal(Enumerable.Range(0, count).Select(i => i < kept), thinned.Select(sample => sample.Hessian is not null));
        Assert.All(thinned, sample => Assert.Single(sample.Gradient));
    }

    [Fact]
    public void FromFunctionGivesExactDerivatives()
    {
        var box = new Box([1, -2, 0], [2, 0, 3]);
        Dataset dataset = Dataset.FromFunction(x => Expr.Sin(x[0] * x[1]) + x[0] * Expr.Pow(x[2], 3), box, 20, seed: 3);
        Assert.Equal(20, dataset.Count);
        foreach (Sample sample in dataset)
        {
            (double x, double y, double z) = (sample.State[0], sample.State[1], sample.State[2]);
            (double s, double c) = Math.SinCos(x * y);
            double[] expected =
            [
                s + x * z * z * z, y * c + z * z * z, x * c, 3 * x * z * z,
                -y * y * s, c - x * y * s, 3 * z * z, -x * x * s, 0, 6 * x * z,
            ];
            double[] actual = [sample.Value, .. sample.Gradient, .. sample.PackedHessian];
            Assert.True(box.Contains(sample.State.AsSpan()));
            Assert.Equal(expected, actual, (a, b) => Math.Abs(a - b) < 1e-13);
        }
    }

    [Fact]
    public void FromFunctionExtendsASmallerCountAndAcceptsAConstant()
    {
        Dataset Make(int count) => Dataset.FromFunction(_ => 4, Box.Symmetric(1, 1), count, seed: 2);
        Datasets.AssertSame(Make(5), Make(9).Take(5));
        Assert.EndsWith("| 4 | 0 0 | 0 0 0", Datasets.Text(Make(1)[0]));
    }

    [Fact]
    public void FromFunctionSaysWhatIsWrongWithAFunction()
    {
        Box box = Box.Symmetric(1, 1);
        Refused("function", "at x = (-", () => Dataset.FromFunction(x => Expr.Log(x[0]), box, 4));
        Refused("function", "length 2", () => Dataset.FromFunction(x => x[2], box, 4));
        Refused("function", "null", () => Dataset.FromFunction(_ => null!, box, 4));
        Refused("count", "at least 1", () => Dataset.FromFunction(x => x[0], box, 0));
        Box wide = Box.Symmetric([.. Enumerable.Repeat(1.0, 900)]);
        Refused("count", "GB", () => Dataset.FromFunction(x => x[0], wide, int.MaxValue));
    }

    private static Dataset Line(int count) => new(Enumerable.Range(0, count).Select(i => Datasets.Sample([i], i, [1], [2])));

    private static Matrix<double> Rows(params double[][] rows) => Matrix<double>.Build.DenseOfRowArrays(rows);

    private static void Refused(string parameter, string cause, Func<object> call)
    {
        ArgumentException error = Assert.ThrowsAny<ArgumentException>(call);
        Assert.Equal(parameter, error.ParamName);
        Assert.Contains(cause, error.Message);
    }
}
