using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Tests;

/// <summary>
/// The posterior against dense linear algebra. What it computes exactly must agree to rounding. What it estimates from 31 probes
/// has a spread of a quarter: each figure must be within a factor of 3, and their mean within a fifth.
/// </summary>
public sealed class PosteriorTests : IDisposable
{
    private static readonly Factor[][] All = [.. Enumerable.Range(0, 45).Select(IndexSet.TotalDegree(2, 8).Factors)];

    private readonly Scaling _scaling;
    private readonly NoiseModel _noise;
    private readonly RatedTerm[] _terms =
        [.. All[..36].Select(term => new RatedTerm(term, Math.Pow(0.03, Terms.TotalDegree(term))))];
    private readonly Posterior _posterior;
    private readonly Matrix<double> _a, _covariance;
    private readonly Vector<double> _b, _mean;

    public PosteriorTests()
    {
        Box box = Box.Symmetric(1, 2);
        Dataset data = Dataset.FromFunction(x => Expr.Exp(x[0] - x[1] / 3), box, 12).WithHessianFraction(0.5);
        _scaling = new Scaling(new TrainingSet(data, box, new RegressionSettings()), box, anchor: null, default);
        _noise = new NoiseModel(_scaling, _scaling.Samples, fixedWeights: null);
        _posterior = Fit(LeastSquaresMethod.Cholesky);
        _a = Design(All[..36]);
        _b = CreateVector.DenseOfEnumerable(Equations.Select(e => e.Root * e.Sample.Labels[e.Row]));
        _covariance =
            (_a.TransposeThisAndMultiply(_a) + CreateMatrix.DenseDiagonal(36, 36, i => 1 / _terms[i].Variance)).Inverse();
        _mean = _covariance * _a.TransposeThisAndMultiply(_b);
    }

    private IEnumerable<(int Row, ScaledSample Sample, double Root)> Equations =>
        from row in Enumerable.Range(0, 6)
        from s in Enumerable.Range(0, 12)
        where _scaling.Samples[s].Has(row)
        select (row, _scaling.Samples[s], _noise.Roots()(row, s));

    [Theory, ClassData(typeof(RidgeMethods))]
    public void TheCoefficientsAreThePosteriorMean(LeastSquaresMethod method)
    {
        using Posterior posterior = Fit(method);
        Near.Equal(_mean, posterior.Coefficients, 1e-9);
    }

    [Fact]
    public void TheEvidenceIsThePrecisionThatTheDataAddToEachTerm()
    {
        Estimates(
            _terms.Select((term, i) => 1 / _covariance[i, i] - 1 / term.Variance), _posterior.Evidence.Select(e => e.Precision));
        Near.Equal(_mean.PointwisePower(2), _posterior.Evidence.Zip(_terms, (its, term) => its.Square(term.Variance)), 1e-8);
    }

    [Fact]
    public void ResidualsAndCandidatesAreThoseOfTheDenseFit()
    {
        (Misfit[] byRow, Misfit[][] bySample, Evidence[] candidates) = _posterior.Examine(All[36..]);
        Vector<double> residual = _b - _a * _mean;
        Matrix<double> outside = Design(All[36..]);
        Matrix<double> left = CreateMatrix.DenseIdentity<double>(_b.Count) - _a * _covariance.TransposeAndMultiply(_a);
        IEnumerable<double> ByRow(Vector<double> figures) =>
            Equations.Zip(figures).GroupBy(pair => pair.First.Row, pair => pair.Second).Select(group => group.Sum());

        Near.Equal(ByRow(residual.PointwisePower(2)), byRow.Select(misfit => misfit.Square), 1e-7);
        Near.Equal(residual * residual, bySample.Sum(misfits => Misfit.Sum(misfits).Square), 1e-7);
        Estimates(ByRow(left.Diagonal()), byRow.Select(misfit => misfit.Freedom));
        Near.Equal(residual * outside, candidates.Select(evidence => evidence.Pull), 1e-7);
        Estimates((outside.Transpose() * left * outside).Diagonal(), candidates.Select(evidence => evidence.Precision));
    }

    [Fact]
    public void PredictedVariancesAreThoseOfTheCovariance()
    {
        double[][] points = [.. Dataset.FromFunction(x => x[0], Box.Symmetric(1, 1), 20, seed: 3).Select(s => s.State.ToArray())];
        Estimates(
            from row in Enumerable.Range(0, 3)
            from point in points
            let basis = CreateVector.DenseOfEnumerable(All[..36].Select(term => Entry(term, row, point)))
            select basis * _covariance * basis,
            _posterior.Variances(points).SelectMany(row => row));
    }

    public void Dispose() => _posterior.Dispose();

    private static void Estimates(IEnumerable<double> exact, IEnumerable<double> estimated)
    {
        double[] ratios = [.. estimated.Zip(exact, (a, b) => a / b)];
        Assert.Equal(exact.Count(), ratios.Length);
        Assert.All(ratios, ratio => Assert.InRange(ratio, 1 / 3.0, 3));
        Assert.InRange(ratios.Average(), 0.8, 1.2);
    }

    /// <summary>A derivative of a term with mean square 1 on [-1, 1]², which is twice the orthonormal one.</summary>
    private double Entry(Factor[] term, int row, double[] point) => point.Select((t, axis) =>
    {
        double[][] orders = [new double[9], new double[9], new double[9]];
        OrthonormalBasis.Write(t, 0, 1, orders[0], orders[1], orders[2]);
        return orders[_scaling.Rows[row].TimesAlong(axis)][term.FirstOrDefault(factor => factor.Axis == axis).Degree];
    }).Aggregate(2.0, (a, b) => a * b);

    private Matrix<double> Design(Factor[][] terms) =>
        CreateMatrix.DenseOfRows(Equations.Select(e => terms.Select(term => e.Root * Entry(term, e.Row, e.Sample.Point))));

    private Posterior Fit(LeastSquaresMethod method) =>
        new(_scaling, _scaling.Samples, _noise, _terms, method, Factoriser.BuiltIn, new Workers());
}
