using Curve = MathNet.Numerics.Polynomial;

namespace HjbLearn.Learning.Deadlines;

/// <summary>
/// Coordinates in which some samples fill a box at every time: c(0) + (x - c(t))w(0)/w(s), the parameters, and s, which is the
/// <see cref="TimeScale"/> as it runs from 0 to the deadline. At the time 0 they are the point itself.
/// </summary>
/// <remarks>
/// The middle c and the logarithm of the width w are polynomials that are fitted to the samples. Where the middle stays within
/// the domain, both are constant. The box then holds the whole domain at every time, and a disturbance does not leave it.
/// </remarks>
internal sealed class Tube
{
    /// <summary>A width is at least about this share of the domain's.</summary>
    private const double Thinnest = 1e-3;

    private const int MiddleDegree = 4, WidthDegree = 3;

    private readonly Plant _plant;
    private readonly Box _reach;
    private readonly Tape _chart;
    private readonly Substitution _back;

    /// <param name="plant">It has a clock.</param>
    /// <param name="samples">Some at each time.</param>
    public Tube(Plant plant, Dataset samples)
    {
        (_plant, var scale, int n) = (plant, new TimeScale(plant), plant.DynamicStates);
        (double first, double last) = (scale.Of(0), scale.Of(scale.End));
        double[] times = [.. samples.Select(sample => sample.State[^1] / plant.Horizon)];
        double[] places = [.. samples.Select(sample => (first - scale.Of(sample.State[^1])) / (first - last))];
        double[][] states = [.. Enumerable.Range(0, n).Select(a => samples.Select(sample => sample.State[a]).ToArray())];
        double[][] middles = [.. states.Select(values => Through(times, values, MiddleDegree))];
        bool moves = middles.Index().Any(middle => times.Any(time =>
            Math.Abs(Curve.Evaluate(time, middle.Item) - middle.Item[0]) > plant.Domain.HalfWidth(middle.Index)));
        double[] Width(int a) => Through(places, [.. states[a].Zip(times, (x, time) =>
            Math.Log(Math.Abs(x - Curve.Evaluate(time, middles[a])) + Thinnest * plant.Domain.HalfWidth(a)))], WidthDegree);
        (middles, double[][] widths) =
            moves ? (middles, [.. Enumerable.Range(0, n).Select(Width)]) : (new double[n][], new double[n][]);

        var g = new ExprGraph();
        int[] point = g.Inputs(0, plant.States);
        int Rise(double[]? curve, int share) =>
            (curve ?? []).Skip(1).Reverse().Aggregate(g.Zero, (sum, c) => g.Multiply(share, g.Add(sum, g.Constant(c))));
        int[] Rises(double[]?[] curves, int since) => [.. curves.Select(curve => Rise(curve, g.Scale(1 / plant.Horizon, since)))];
        int[] origin = [.. middles.Select((middle, a) => g.Constant(middle?[0] ?? plant.Domain.Centre(a)))];
        int[] Middle(int time) => [.. origin.Zip(Rises(middles, time), g.Add)];
        int[] Widened(int[] offsets, int s, double power) =>
            [.. offsets.Zip(Rises(widths, s), (offset, rise) => g.Multiply(offset, g.Apply(Op.Exp, g.Scale(power, rise))))];
        int place = g.Scale(plant.Horizon / (first - last), g.Subtract(g.Constant(first), scale.Of(g, point[^1])));
        int[] way = plant.Turns.Difference(g, point, [.. Middle(scale.Held(g, point[^1])), .. point[n..]]);
        _chart = g.ToTape(plant.States, [.. origin.Zip(Widened(way, place, -1), g.Add), .. point[n..^1], place]);
        int then = scale.TimeOf(g, g.Subtract(g.Constant(first), g.Scale((first - last) / plant.Horizon, point[^1])));
        int[] beside = Widened([.. point.Zip(origin, g.Subtract)], point[^1], 1);
        _back = new(g.ToTape(plant.States, [.. Middle(then).Zip(beside, g.Add), .. point[n..^1], then]));
        Samples = new(samples.Select(Moved));
        (Box, _reach) = (Around(Samples), Around(samples));
    }

    /// <summary>The samples in these coordinates.</summary>
    public Dataset Samples { get; }

    /// <summary>One that holds those.</summary>
    public Box Box { get; }

    /// <summary>V(x, t), from a fit to the <see cref="Samples"/>.</summary>
    public ValueFunction InStates(ValueFunction fit) => new(new TubeModel(fit.Model, _chart, _reach)) { Report = fit.Report };

    private static double[] Through(double[] places, double[] values, int degree) =>
        Math.Min(degree, places.Distinct().Count() - 1) is > 0 and int order
            ? MathNet.Numerics.Fit.Polynomial(places, values, order)
            : [values.Average()];

    /// <summary>The least box that holds some samples and the domain.</summary>
    private Box Around(Dataset samples)
    {
        double[] Corner(IEnumerable<double> own, Func<double, double, double> of) => [.. own.Select((end, a) =>
            a < _plant.DynamicStates ? samples.Select(sample => sample.State[a]).Aggregate(end, of) : end)];
        return new(Corner(_plant.Domain.Lower, Math.Min), Corner(_plant.Domain.Upper, Math.Max));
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
