namespace HjbLearn.Fitting.Pruning;

/// <summary>
/// A smooth model, seen as a function of its polynomial. Its costate is linear in the polynomial's gradient at one point.
/// </summary>
/// <param name="Polynomial">The model's own.</param>
/// <param name="With">Gives the model with another.</param>
/// <param name="Point">From a state to that point.</param>
/// <param name="Pull">From a state and a direction d, to the direction along which that gradient adds to d · costate.</param>
/// <param name="Rest">The equilibrium in the polynomial's coordinates, or the middle of its box if there is none.</param>
/// <param name="SlowAxes">The axes along which the equilibria form a family.</param>
internal sealed record Host(
    Polynomial Polynomial, Func<Polynomial, IValueModel> With, Func<double[], double[]> Point,
    Func<double[], double[], double[]> Pull, double[] Rest, int[] SlowAxes)
{
    public static Host Of(PolynomialModel model, Plant plant)
    {
        (Chart? chart, int n) = (model.Chart, plant.States);
        double[] Point(double[] x)
        {
            double[] held = [.. x];
            model.Continuation?.HoldBack(x, held);
            return held;
        }

        return new(
            model.Polynomial, other => model with { Polynomial = other }, x => chart?.Map(Point(x)) ?? Point(x),
            (x, direction) => chart?.PullBack is null ? direction : chart.Along(Point(x), direction),
            chart is null ? plant.Equilibrium ?? model.Domain.CentrePoint() : new double[n],
            chart?.Family.SlowAxes ?? [.. Enumerable.Range(plant.DynamicStates, plant.Parameters)]);
    }

    public static Host Of(ProjectedModel model)
    {
        (Frame frame, int n, int count) = (model.Frame, model.Frame.Origin.Length, model.Frame.Count);
        double[] Point(double[] x)
        {
            var held = new double[count];
            model.Trust.HoldBack(frame.Coordinates(x), held);
            return held;
        }

        double[] Pull(double[] x, double[] direction)
        {
            double[] along = frame.Chart?.PullBack is null ? direction : frame.Chart.Along(x, direction);
            return [.. Enumerable.Range(0, count).Select(j => Vectors.Dot(frame.Axes.AsSpan(j * n, n), along))];
        }

        return new(
            model.Polynomial,
            other => new ProjectedModel(model.Domain, frame, model.Gradient.Linear, model.Gradient.Offset, other, model.Trust),
            Point, Pull, new double[count], [.. Enumerable.Range(count - frame.SlowCount, frame.SlowCount)]);
    }

    /// <summary>That point, on [−1, 1]ⁿ.</summary>
    public double[] Scaled(double[] point) =>
        [.. point.Select((z, a) => (z - Polynomial.Centres[a]) * Polynomial.InverseHalfWidths[a])];
}
