using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Tests;

public class PruningTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void EachStepDropsTheUnknownThatASearchOfAllWouldDrop(int seed)
    {
        const int Count = 12, Droppable = 9;
        var random = new Random(seed);
        Matrix<double> both =
            Matrix<double>.Build.Dense(40, Count + 1, (_, j) => (random.NextDouble() - 0.2) * Math.Pow(3, j % 5));
        using var gram = new LowerTriangle(Count + 1);
        foreach ((int i, int j, double entry) in both.TransposeThisAndMultiply(both).EnumerateIndexed())
            gram[Math.Max(i, j), Math.Min(i, j)] = entry;
        Matrix<double> Columns(IEnumerable<int> some) => Matrix<double>.Build.DenseOfColumnVectors(some.Select(both.Column));
        Vector<double> Solution(IEnumerable<int> some) => Columns(some).QR().Solve(both.Column(Count));
        double Residual(IEnumerable<int> some) => Math.Pow((Columns(some) * Solution(some) - both.Column(Count)).L2Norm(), 2);

        var elimination = new BackwardElimination(gram, Droppable, new Workers(1));
        for (int step = 0; step < Droppable; step++)
        {
            int[] left = elimination.Left(step);
            Assert.Equal(left.Where(j => j < Droppable).MinBy(j => Residual(left.Except([j]))), elimination.Order[step]);
            Near.Equal(Residual(left), elimination.Residuals[step], 1e-8);
            Near.Equal(Solution(left), elimination.Solve(left), 1e-8);
        }
    }

    [Theory]
    [InlineData(DerivativeOrder.Value, 0)]
    [InlineData(DerivativeOrder.Gradient, 1)]
    [InlineData(DerivativeOrder.Hessian, 0)]
    [InlineData(DerivativeOrder.Hessian, 1)]
    public void NoChoiceOfFreeTermsMovesTheAnchor(DerivativeOrder order, int slow)
    {
        Polynomial whole = RandomPolynomial(new Box([-1, 0, 2], [3, 1, 5]));
        Host host = Host.Of(new PolynomialModel(whole), TestProblems.VanDerPol.Plant) with
        {
            Rest = [0.3, 0.9, 2.5],
            SlowAxes = slow == 0 ? [] : [2],
        };
        var terms = new AnchoredTerms(host, order);
        ValueFunction first = new(new PolynomialModel(whole));
        ValueFunction all = new(new PolynomialModel(terms.With(terms.Free.Select(term => (term, whole.Classical[term])))));
        ValueFunction some =
            new(new PolynomialModel(terms.With(terms.Free.Where(term => term % 3 == 0).Select(term => (term, 2.0)))));
        Near.Equal(first.Gradient([2, 0.1, 4]), all.Gradient([2, 0.1, 4]), 1e-11);

        double[] rest = [0.3, 0.9, slow == 0 ? 2.5 : 4.7];
        Near.Equal(first.Evaluate(rest), some.Evaluate(rest), 1e-11);
        if (order >= DerivativeOrder.Gradient)
            Near.Equal(first.Gradient(rest), some.Gradient(rest), 1e-11);
        if (order == DerivativeOrder.Hessian)
            Near.Equal(first.Hessian(rest).Enumerate(), some.Hessian(rest).Enumerate(), 1e-11);
    }

    [Fact]
    public void FewerCoordinatesKeepTheOriginsLabelAndAllThatLiesAlongThem()
    {
        Box box = new([-1, -2, -1], [2, 1, 3]);
        double[] axes = [0.6, 0.8, 0, 0, 0, 0, 1, 0, 0.8, -0.6, 0, 0], origin = [1, 0, -1, 2];
        var model = new ProjectedModel(
            Box.Symmetric(5, 5, 5, 5), new(origin, axes, SlowCount: 0, Chart: null),
            Matrix<double>.Build.DenseIdentity(4).ToRowMajorArray(), [1, 2, 3, 4], RandomPolynomial(box),
            new(new(box, 0.1, new double[9]), axes: 3, radius: 2));
        (ValueFunction whole, ValueFunction fewer) = (new(model), new(FewerCoordinates.Of(model, 2)));
        Near.Equal(whole.Gradient(origin), fewer.Gradient(origin), 1e-12);
        Near.Equal(whole.Hessian(origin).Enumerate(), fewer.Hessian(origin).Enumerate(), 1e-12);
        Near.Equal(whole.Evaluate([1.6, 0.8, -1.5, 0]), fewer.Evaluate([1.6, 0.8, -1.5, 0]), 1e-12);
    }

    private static Polynomial RandomPolynomial(Box box)
    {
        (IndexSet set, Random random) = (IndexSet.TotalDegree(3, 6), new(6));
        return new(set, box, 0.2, [.. set.Select(_ => random.NextDouble() - 0.5)]);
    }
}
