using MathNet.Numerics.Statistics;

namespace HjbLearn.Fitting.Pieces;

/// <summary>
/// What is settled once for a model of pieces, from its first labels: the units, and how far the quadratic serves.
/// </summary>
/// <param name="Plant">The plant.</param>
/// <param name="Turns">The axes along which V repeats.</param>
/// <param name="Units">The pieces' units.</param>
/// <param name="Home">Null where there is no equilibrium to hold.</param>
internal sealed record PieceFrame(Plant Plant, Turns Turns, PieceUnits Units, Home? Home)
{
    /// <summary>
    /// The range of the quadratic's radius, in half-widths. Trajectories come home along a few directions, and vouch for no more.
    /// Labels end at twice the least.
    /// </summary>
    private const double MaxRadius = 0.04, MinRadius = 0.005;

    /// <summary>
    /// An axis along which V is hardly curved still counts for this share of the most curved, so that it is searched.
    /// </summary>
    private const double LeastCurvature = 1e-4;

    /// <summary>Beyond their box the pieces are followed for this share of a half-width.</summary>
    private const double Reach = 0.1;

    /// <param name="plant">The plant.</param>
    /// <param name="turns">The axes along which V repeats.</param>
    /// <param name="labels">The labels, whose states are on one turn.</param>
    /// <param name="size">The typical size of V.</param>
    /// <param name="quadratic">V at the equilibrium to second order; null where there is none to hold.</param>
    /// <param name="allowed">What the quadratic may waste on those labels.</param>
    public static PieceFrame Of(
        Plant plant, Turns turns, WeightedLabel[] labels, double size, PolynomialModel? quadratic, double allowed)
    {
        (int n, Box domain) = (plant.States, plant.Domain);
        double[] curvatures = [.. Enumerable.Range(0, n).Select(a => Math.Pow(domain.HalfWidth(a), 2) / size
            * labels.Select(label => Math.Abs(label.Sample.PackedHessian[PackedSymmetric.Index(a, a, n)])).Median())];
        double least = LeastCurvature * Math.Max(1, curvatures.Max());
        double[] scales = [.. curvatures.Select((curvature, a) => Math.Sqrt(Math.Max(curvature, least)) / domain.HalfWidth(a))];
        var frame = new PieceFrame(plant, turns, new(domain.CentrePoint(), scales, turns.Periods, size), null);
        for (double radius = MaxRadius; quadratic is not null && radius >= MinRadius; radius /= 2)
        {
            frame = frame with { Home = new(plant, quadratic, radius) };
            if (labels.Sum(frame.WasteAtHome) <= allowed)
                break;
        }

        return frame;
    }

    /// <summary>Whether the pieces have any say at a label.</summary>
    public bool IsAway(WeightedLabel label) => Home is null || Home.ShareAt(NearSetPoint(label.Sample)) < 1;

    /// <summary>The model of some pieces, whose box holds the domain and some samples.</summary>
    public IValueModel Model(PieceTable table, IEnumerable<Sample> samples)
    {
        double[] lower = [.. Plant.Domain.Lower], upper = [.. Plant.Domain.Upper];
        IEnumerable<double[]> states = samples.Select(sample => Turns.Wrap(sample.State.AsSpan()));
        foreach (double[] state in Home is null ? states : states.Append(Plant.Equilibrium!))
        {
            for (int a = 0; a < Plant.DynamicStates; a++)
                (lower[a], upper[a]) = (Math.Min(lower[a], state[a]), Math.Max(upper[a], state[a]));
        }

        (int n, var box) = (Plant.States, new Box(lower, upper));
        double[] hessian = Home is null
            ? new double[n * n]
            : PackedSymmetric.ToMatrix(Home.Quadratic.PackedHessian(Plant.Equilibrium), n).ToRowMajorArray();
        var model = new PieceModel(table, Home, box, new(PieceModel.Beyond(box, Turns.Periods), Reach, hessian));
        return WrappedModel.Around(model, Plant, Turns, followsSetPoint: Home is not null);
    }

    private double WasteAtHome(WeightedLabel label)
    {
        double[] x = NearSetPoint(label.Sample);
        if (Home!.ShareAt(x) == 0)
            return 0;
        Home.Quadratic.Evaluate(x, x);
        return label.Waste(Plant, x);
    }

    private double[] NearSetPoint(Sample sample) =>
        Plant.RestAt(sample.State.AsSpan()) is { } rest
            ? [.. sample.State.Select((x, a) => x - Turns.Nearest(a, x - rest[a]))]
            : [];
}
