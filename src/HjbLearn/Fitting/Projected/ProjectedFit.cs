using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Fitting.Projected;

/// <summary>Fits a <see cref="ProjectedModel"/> to some samples, from which it first learns the coordinates.</summary>
/// <remarks>
/// With the quadratic's Hessian P and the axes U, the polynomial is fitted to the remainder plus the quadratic's own part along
/// U, and Q = P − UUᵀPUUᵀ is what is left. So its labels have the size of V's, which its weights rest on, and its anchor is the
/// equilibrium's label along U. Whatever it fits, the model then has that whole label.
/// </remarks>
internal sealed class ProjectedFit
{
    private readonly Remainder _remainder;
    private readonly LearnedAxes _axes;
    private readonly Sample[] _samples;
    private readonly Box _domain;
    private readonly Workers _workers;

    /// <param name="plant">The problem.</param>
    /// <param name="data">The samples, of which some have gradients.</param>
    /// <param name="box">A box that holds them.</param>
    /// <param name="centre">The label of the equilibrium; null where there is none to hold.</param>
    /// <param name="byStarts">Whether the axes are learned from the starts alone.</param>
    /// <param name="workers">The threads.</param>
    public ProjectedFit(Plant plant, Dataset data, Box box, Sample? centre, bool byStarts, Workers workers)
    {
        Chart? chart = centre is not null && plant.Family is not null ? Chart.Covering(plant, box) : null;
        (_domain, _workers) = (chart?.Domain ?? box, workers);
        _samples = chart is null ? [.. data] : workers.Map([.. data], chart.Map);
        _remainder = new(plant, chart, centre, _samples);
        Sample[] starts = [.. _samples.Where(sample => sample.Time == 0 && !sample.Gradient.IsEmpty)];
        _axes = LearnedAxes.Learn(_remainder, byStarts && starts.Length > 0 ? starts : _samples, workers);
        Floors = _axes.Floors(_remainder, _samples);

        // Along a family one label holds for every member only if all are flat, which only an infinite horizon ensures.
        CanAnchor = centre is not null && (chart is null || plant.MustSettle);
    }

    private bool CanAnchor { get; }

    /// <summary>The relative gradient error that no polynomial can remove, for each number of coordinates from 0.</summary>
    public double[] Floors { get; }

    /// <param name="regression">An automatic one.</param>
    /// <param name="count">The number of coordinates.</param>
    /// <param name="probes">The states to estimate the error at.</param>
    /// <param name="earlier">What an earlier fit found out, if anything.</param>
    public ValueFunction Fit(Regression regression, int count, double[][] probes, Groundwork? earlier)
    {
        (double[] widths, int[] slow) = (_remainder.Widths, _remainder.SlowAxes);
        LearnedAxes kept = _axes.Take(count);
        int n = widths.Length, all = count + slow.Length;

        // A slow state is a coordinate in its own units, so that it can be fixed at a value.
        Matrix<double> axes =
            Matrix<double>.Build.Dense(n, all, (a, j) => j < count ? kept.Axes[a, j] : slow[j - count] == a ? 1 : 0);
        double[] units = [.. kept.Weights.Select(_ => 1.0), .. slow.Select(a => widths[a])];
        Matrix<double> moves = axes.MapIndexed((_, j, entry) => entry / units[j]), bent = _remainder.Hessian.Times(moves);
        var frame = new Frame(
            _remainder.Origin, axes.MapIndexed((a, j, entry) => entry * units[j] / widths[a]).ToColumnMajorArray(), slow.Length,
            _remainder.Chart);
        Matrix<double> inner = Symmetric(moves.Transpose().Times(bent));
        Matrix<double> quadratic = Symmetric(_remainder.Hessian - axes.Times(inner).Times(axes.Transpose()));
        Vector<double> innerSlope = moves.TransposeThisAndMultiply(_remainder.Slope);
        Vector<double> slope = _remainder.Slope - axes * innerSlope;

        double[] weights = [.. kept.Weights, .. new double[slow.Length]];
        Matrix<double> departures = _remainder.Departures(_samples), outer = quadratic.Times(departures);
        Matrix<double> gradients = moves.Transpose().Times(_remainder.Gradients(_samples) - outer);
        Matrix<double> points = axes.Transpose().Times(departures).MapIndexed((j, _, entry) => entry * units[j]);
        Sample[] projected = _workers.Map([.. _samples.Index()], each =>
        {
            (int s, Sample sample) = each;
            double[] hessian = _remainder.Times(sample, moves, bent, weights) is { } product
                ? PackedSymmetric.FromFull((inner + moves.Transpose().Times(product)).ToColumnMajorArray(), all)
                : [];
            return new Sample(
                [.. points.Column(s)], sample.Value - departures.Column(s).DotProduct(outer.Column(s) / 2 + slope),
                sample.Gradient.IsEmpty ? [] : [.. gradients.Column(s)], [.. hessian], sample.Origin);
        });

        double[][] places = points.ToColumnArrays();
        Box hull = Hull.Of(places, new double[all], units[..count], slow.Select(a => (_domain.Lower[a], _domain.Upper[a])));
        Sample? anchor = CanAnchor ? new(new double[all], _remainder.Value, [.. innerSlope], inner) : null;
        ValueFunction fit = regression.With(settings => settings with
        {
            Region = null,
            Probes = [.. probes.Select(state => frame.Coordinates(state))],
            HasLearnedAxes = true,
            SlowAxes = slow.Length,
        }).Fit(new(projected), hull, anchor, _workers.CancellationToken, earlier: earlier);

        Polynomial function = fit.Terms;
        var model = new ProjectedModel(
            _domain, frame, quadratic.MapIndexed((i, j, entry) => entry / (widths[i] * widths[j])).ToColumnMajorArray(),
            [.. slope.Select((entry, a) => entry / widths[a])], function,
            TrustRegion.For(function, hull, places, count, inner.ToColumnMajorArray()));
        return fit.With(model, Describe(fit.Report!, count));
    }

    private static Matrix<double> Symmetric(Matrix<double> matrix) => (matrix + matrix.Transpose()) / 2;

    /// <summary>The polynomial's estimate knows nothing of the gradient across the coordinates, so that is added.</summary>
    private FitReport Describe(FitReport report, int count)
    {
        report = report with { CoordinateCount = count };
        if (report.EstimatedH1 is not { } inner)
            return report;
        double whole = double.Hypot(inner, Floors[count]);
        return report with
        {
            EstimatedH1 = whole,
            Warnings =
            [
                .. report.Warnings.Except(CalibratedError.Warnings(report.EstimatedL2, inner)),
                .. CalibratedError.Warnings(report.EstimatedL2, whole),
            ],
        };
    }
}
