using MathNet.Numerics;

namespace HjbLearn.Learning.Deadlines;

/// <summary>
/// The coordinates z = (x - c(σ))/w(σ), the parameters and σ, where the middle c and the logarithm of the width w are polynomials
/// that are fitted to some samples. Of degree 0 they are the states themselves, up to their scale.
/// </summary>
internal sealed class Tube
{
    /// <summary>A width is at least about this share of the domain's.</summary>
    private const double Thinnest = 0.02;

    private readonly Plant _plant;
    private readonly Tape _chart;
    private readonly Substitution _back;

    /// <param name="plant">It has a clock.</param>
    /// <param name="samples">Some at each time.</param>
    /// <param name="degree">That of the middle. The width's is half of it.</param>
    public Tube(Plant plant, Dataset samples, int degree)
    {
        (_plant, var scale, int n) = (plant, new TimeScale(plant), plant.DynamicStates);
        (double first, double last) = (scale.Of(0), scale.Of(plant.Horizon));
        double[] places = [.. samples.Select(sample => (scale.Of(sample.State[^1]) - last) / (first - last))];
        double[] Through(IEnumerable<double> values, int order) =>
            order == 0 ? [values.Average()] : MathNet.Numerics.Fit.Polynomial(places, [.. values], order);
        double[][] middles = [.. Enumerable.Range(0, n).Select(a => Through(samples.Select(sample => sample.State[a]), degree))];
        double[][] widths = [.. middles.Select((middle, a) => Through(
            samples.Zip(places, (sample, place) => Math.Log(
                Math.Abs(sample.State[a] - MathNet.Numerics.Polynomial.Evaluate(place, middle)) + Thinnest * plant.Domain.HalfWidth(a))),
            degree / 2))];

        var g = new ExprGraph();
        int[] point = g.Inputs(0, plant.States);
        int At(double[] polynomial, int place) => polynomial.Reverse().Aggregate(g.Zero, (sum, c) => g.Add(g.Multiply(sum, place), g.Constant(c)));
        int share = g.Scale(1 / (first - last), g.Subtract(scale.Of(g, point[^1]), g.Constant(last)));
        int[] way = plant.Turns.Difference(g, point, [.. middles.Select(middle => At(middle, share)), .. point[n..]]);
        _chart = g.ToTape(
            plant.States,
            [.. widths.Select((width, a) => g.Multiply(way[a], g.Apply(Op.Exp, g.Negate(At(width, share))))), .. point[n..^1], share]);
        int[] states = [.. widths.Select((width, a) =>
            g.Add(At(middles[a], point[^1]), g.Multiply(point[a], g.Apply(Op.Exp, At(width, point[^1])))))];
        _back = new(g.ToTape(
            plant.States, [.. states, .. point[n..^1], scale.TimeOf(g, g.Add(g.Constant(last), g.Scale(first - last, point[^1])))]));
    }

    /// <summary>Fits V to some samples, in these coordinates.</summary>
    public ValueFunction Fit(Regression regression, Dataset samples, CancellationToken cancellationToken)
    {
        var moved = new Dataset(samples.Select(Moved));
        ValueFunction fit = regression.Fit(moved, Around(moved, [0], [1]), cancellationToken);
        return new(new TubeModel(fit.Model, _chart, Around(samples, [0], [_plant.Horizon]))) { Report = fit.Report };
    }

    /// <summary>The least box that holds some samples and all the parameters, with the given last axis.</summary>
    private Box Around(Dataset samples, double[] from, double[] to)
    {
        (int n, Box domain) = (_plant.DynamicStates, _plant.Domain);
        IEnumerable<double> Corner(Func<IEnumerable<double>, double> of) =>
            Enumerable.Range(0, n).Select(a => of(samples.Select(sample => sample.State[a])));
        return new([.. Corner(Enumerable.Min), .. domain.Lower[n..^1], .. from], [.. Corner(Enumerable.Max), .. domain.Upper[n..^1], .. to]);
    }

    private Sample Moved(Sample sample)
    {
        double[] y = _chart.Evaluate(sample.State.AsSpan());
        double[] gradient = sample.Gradient.IsEmpty ? [] : _back.PullBack.Evaluate([.. y, .. sample.Gradient]);
        double[] hessian = sample.PackedHessian.IsEmpty || gradient is [] ? []
            : _back.PackedHessian(y, sample.Gradient.AsSpan(), sample.PackedHessian.AsSpan());
        return new Sample([.. y], sample.Value, [.. gradient], packedHessian: [.. hessian]).OnTrajectory(sample.Trajectory, sample.Time);
    }
}
