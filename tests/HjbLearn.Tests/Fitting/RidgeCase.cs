using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;

namespace HjbLearn.Tests;

/// <summary>A ridge problem, with its solution from the definition: a dense design matrix and Math.NET's SVD.</summary>
internal sealed record RidgeCase(IndexSet Basis, Box Box, Dataset Data, double Lambda)
{
    public double GradientWeight { get; init; } = 1;

    public double HessianWeight { get; init; } = 1;

    public double Margin { get; init; } = 0.15;

    public Sample? Anchor { get; init; }

    public Regression Regression =>
        Regression.Ridge(Basis, Lambda).WithWeights(GradientWeight, HessianWeight).WithMargin(Margin).WithAnchor(true);

    /// <summary>Random labels at random states of a box that is not centred on 0.</summary>
    public static RidgeCase Random(IndexSet basis, int samples, double lambda, int seed = 0)
    {
        var random = new Random(seed);
        double[] lower = [.. Enumerable.Range(0, basis.Dimension).Select(_ => 6 * random.NextDouble() - 3)];
        var box = new Box(lower, [.. lower.Select(side => side + 1 + 2 * random.NextDouble())]);
        var data = new Dataset(Enumerable.Range(0, samples).Select(_ => RandomSample(box, random)));
        return new RidgeCase(basis, box, data, lambda);
    }

    public static Sample RandomSample(Box box, Random random)
    {
        double[] Labels(int count) => [.. Enumerable.Range(0, count).Select(_ => random.NextDouble() - 0.5)];
        int n = box.Dimension;
        double[] state = [.. Labels(n).Select((t, axis) => box.Centre(axis) + 2 * t * box.HalfWidth(axis))];
        return new Sample([.. state], random.NextDouble(), [.. Labels(n)], packedHessian: [.. Labels(n * (n + 1) / 2)]);
    }

    public ValueFunction Fit(Regression regression) => regression.Fit(Data, Box, Anchor, CancellationToken.None);

    public ValueFunction Fit(LeastSquaresMethod method) => Fit(Regression.WithMethod(method));

    /// <summary>The relative distance of a fit's coefficients from the shortest minimiser.</summary>
    public double Error(ValueFunction function)
    {
        Vector<double> expected = Solve();
        return (CreateVector.DenseOfEnumerable(function.Coefficients) - expected).L2Norm() / expected.L2Norm();
    }

    /// <summary>Filters each singular direction by σ/(σ² + λ), or drops it where σ is a rounding error of the scale.</summary>
    private static Vector<double> Shortest(Matrix<double> a, Vector<double> b, double lambda, double scale)
    {
        Svd<double> svd = a.Svd();
        Vector<double> x = CreateVector.Dense<double>(a.ColumnCount);
        for (int i = 0; i < svd.S.Count && svd.S[i] > 1e-12 * scale; i++)
            x += svd.U.Column(i) * b * svd.S[i] / (svd.S[i] * svd.S[i] + lambda) * svd.VT.Row(i);
        return x;
    }

    private Vector<double> Solve()
    {
        (Matrix<double> a, Vector<double> b) = Equations(Data, GradientWeight, HessianWeight);
        if (Anchor is null)
            return Shortest(a, b, Lambda, a.FrobeniusNorm());

        (Matrix<double> c, Vector<double> d) = Equations([Anchor], 1, 1);
        Vector<double> feasible = Shortest(c, d, 0, c.FrobeniusNorm());
        if (c.RowCount == c.ColumnCount)
            return feasible;
        Matrix<double> free = c.Svd().VT.SubMatrix(c.RowCount, c.ColumnCount - c.RowCount, 0, c.ColumnCount).Transpose();
        return feasible + free * Shortest(a * free, b - a * feasible, Lambda, a.FrobeniusNorm());
    }

    private (Matrix<double>, Vector<double>) Equations(IReadOnlyList<Sample> samples, double gradientWeight, double hessianWeight)
    {
        List<(double[] Row, double Label)> equations = [];
        foreach (Sample sample in samples)
        {
            void Add(double gamma, double label, params int[] axes)
            {
                double weight = Math.Sqrt(gamma / samples.Count);
                equations.Add(([.. Derivatives(sample, axes).Select(entry => weight * entry)], weight * label));
            }

            Add(1, sample.Value);
            for (int i = 0; i < sample.Gradient.Length; i++)
                Add(gradientWeight, sample.Gradient[i], i);
            Matrix<double>? hessian = sample.Hessian;
            for (int i = 0; i < hessian?.RowCount; i++)
            {
                for (int j = i; j < hessian.RowCount; j++)
                    Add(hessianWeight, hessian[i, j], i, j);
            }
        }

        return (CreateMatrix.DenseOfRowArrays(equations.Select(equation => equation.Row)),
            CreateVector.DenseOfEnumerable(equations.Select(equation => equation.Label)));
    }

    private IEnumerable<double> Derivatives(Sample sample, int[] along)
    {
        double[][] tables = [.. sample.State.Select((x, axis) =>
        {
            double[][] orders = [.. Enumerable.Range(0, 3).Select(_ => new double[Basis.MaxDegrees[axis] + 1])];
            OrthonormalBasis.Write(x, Box.Centre(axis), (1 + Margin) * Box.HalfWidth(axis), orders[0], orders[1], orders[2]);
            return orders[along.Count(other => other == axis)];
        })];
        return Basis.Select(index => index.Select((degree, axis) => tables[axis][degree]).Aggregate((a, b) => a * b));
    }
}

/// <summary>Each way to solve a least-squares problem.</summary>
public sealed class RidgeMethods : TheoryData<LeastSquaresMethod>
{
    public RidgeMethods() => AddRange(LeastSquaresMethod.Cholesky, LeastSquaresMethod.Qr);
}
