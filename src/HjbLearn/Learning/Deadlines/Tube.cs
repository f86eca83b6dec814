using Curve = MathNet.Numerics.Polynomial;

namespace HjbLearn.Learning.Deadlines;

/// <summary>
/// Coordinates in which some samples fill a box at every time: z = (x - c(t))/w(σ), the parameters, and the
/// <see cref="TimeScale"/> σ. The middle c and the logarithm of the width w are polynomials that are fitted to the samples.
/// </summary>
/// <remarks>
/// Where the middle stays within the domain, c and w are constant. The box then holds the whole domain at every time, and a
/// disturbance does not leave it.
/// </remarks>
internal sealed class Tube
{
    /// <summary>A width is at least about this share of the domain's.</summary>
    private const double Thinnest = 1e-3;

    private const int MiddleDegree = 4, WidthDegree = 3;

    private readonly Plant _plant;
    private readonly Dataset _samples;
    private readonly Tape _chart;
    private readonly Substitution _back;

    /// <param name="plant">It has a clock.</param>
    /// <param name="samples">Some at each time.</param>
    public Tube(Plant plant, Dataset samples)
    {
        (_plant, _samples, var scale, int n) = (plant, samples, new TimeScale(plant), plant.DynamicStates);
        (double first, double last) = (scale.Of(0), scale.Of(scale.End));
        double[] times = [.. samples.Select(sample => sample.State[^1] / plant.Horizon)];
        double[] places = [.. samples.Select(sample => (scale.Of(sample.State[^1]) - last) / (first - last))];
        double[][] states = [.. Enumerable.Range(0, n).Select(a => samples.Select(sample => sample.State[a]).ToArray())];
        double[][] middles = [.. states.Select(values => Through(times, values, MiddleDegree))];
        bool moves = middles.Index().Any(middle => times.Any(time =>
            Math.Abs(Curve.Evaluate(time, middle.Item) - middle.Item[0]) > plant.Domain.HalfWidth(middle.Index)));
        middles = moves ? middles : [.. states.Select(values => new[] { values.Average() })];
        double[][] widths = [.. middles.Select((middle, a) => Through(places, [.. states[a].Zip(times, (x, time) =>
            Math.Log(Math.Abs(x - Curve.Evaluate(time, middle)) + Thinnest * plant.Domain.HalfWidth(a)))], moves ? WidthDegree : 0))];

        var g = new ExprGraph();
        int[] point = g.Inputs(0, plant.States);
        int At(double[] curve, int place) => curve.Reverse().Aggregate(g.Zero, (sum, c) => g.Add(g.Multiply(sum, place), g.Constant(c)));
        int TimeOf(int place) => scale.TimeOf(g, g.Add(g.Constant(last), g.Scale(first - last, place)));
        int[] Middle(int time) => [.. middles.Select(middle => At(middle, g.Scale(1 / plant.Horizon, time)))];
        int share = g.Scale(1 / (first - last), g.Subtract(scale.Of(g, point[^1]), g.Constant(last)));
        int[] way = plant.Turns.Difference(g, point, [.. Middle(scale.Held(g, point[^1])), .. point[n..]]);
        _chart = g.ToTape(plant.States,
            [.. widths.Zip(way, (width, off) => g.Multiply(off, g.Apply(Op.Exp, g.Negate(At(width, share))))), .. point[n..^1], share]);
        IEnumerable<int> offsets = widths.Zip(point, (width, z) => g.Multiply(z, g.Apply(Op.Exp, At(width, point[^1]))));
        _back = new(g.ToTape(plant.States, [.. Middle(TimeOf(point[^1])).Zip(offsets, g.Add), .. point[n..^1], TimeOf(point[^1])]));
    }

    /// <summary>Fits V to the samples, in these coordinates.</summary>
    public ValueFunction Fit(Regression regression, CancellationToken cancellationToken)
    {
        var moved = new Dataset(_samples.Select(Moved));
        ValueFunction fit = regression.Fit(moved, Around(moved, end: 1), cancellationToken);
        return new(new TubeModel(fit.Model, _chart, Around(_samples, _plant.Horizon))) { Report = fit.Report };
    }

    private static double[] Through(double[] places, double[] values, int degree) =>
        Math.Min(degree, places.Distinct().Count() - 1) is > 0 and int order
            ? MathNet.Numerics.Fit.Polynomial(places, values, order)
            : [values.Average()];

    /// <summary>The least box that holds some samples and all the parameters, with a last axis from 0 to some end.</summary>
    private Box Around(Dataset samples, double end)
    {
        (int n, Box domain) = (_plant.DynamicStates, _plant.Domain);
        IEnumerable<double> Corner(Func<IEnumerable<double>, double> of) =>
            Enumerable.Range(0, n).Select(a => of(samples.Select(sample => sample.State[a])));
        double[] lower = [.. Corner(Enumerable.Min)];
        return new(
            [.. lower, .. domain.Lower[n..^1], 0],
            [.. Corner(Enumerable.Max).Zip(lower, (most, least) => most > least ? most : least + 1), .. domain.Upper[n..^1], end]);
    }

    private Sample Moved(Sample sample)
    {
        double[] y = _chart.Evaluate(sample.State.AsSpan());
        double[] gradient = sample.Gradient.IsEmpty ? [] : _back.PullBack.Evaluate([.. y, .. sample.Gradient]);
        double[] hessian = sample.PackedHessian.IsEmpty || gradient is [] ? []
            : _back.PackedHessian(y, sample.Gradient.AsSpan(), sample.PackedHessian.AsSpan());
        return new([.. y], sample.Value, [.. gradient], [.. hessian], sample.Origin);
    }
}
