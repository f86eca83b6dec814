namespace HjbLearn.Problems.Equilibria;

/// <summary>Solves for the equilibrium near a guess, for all the parameters.</summary>
internal static class FoundEquilibrium
{
    /// <summary>
    /// A trim is interpolated over the parameters to the first share of its scale, and refused beyond the second.
    /// </summary>
    public const double Tolerance = 1e-13, Acceptable = 1e-9;

    /// <summary>The law evaluates the interpolant at each call, so it must stay about as cheap as a value function.</summary>
    public const int MaxTerms = 3000;

    /// <summary>
    /// A cost or a slope below the first share of the cost's scale is round-off, and below the second not worth a note.
    /// </summary>
    private const double Noise = 1e-11, Unremarkable = 1e-7;

    /// <param name="plant">The plant, with no equilibrium yet.</param>
    /// <param name="state">The guess, without parameters.</param>
    /// <param name="control">The guess of the trim.</param>
    /// <exception cref="InvalidProblemException">There is none for some parameters.</exception>
    public static Plant Near(Plant plant, double[] state, double[] control)
    {
        int n = plant.DynamicStates, all = plant.States;
        var solver = new TrimSolver(plant, plant.SlowAxes);
        double[] Guess(double[] x) => [.. state, .. x[n..], .. control.Select((u, j) => plant.IsFixed(j) ? plant.Lower[j] : u)];
        double[] Found(double[]? point, double[] x) => point ?? throw new InvalidProblemException(
        [
            $"No trim exists near the guess{(plant.Parameters > 0 ? $" for p = {Show.Vector(x.AsSpan(n))}" : "")}: from x = " +
            $"{Show.Vector(state)} and u = {Show.Vector(control)}, no steady state of least cost was found. Check the dynamics " +
            $"and the cost{(plant.Parameters > 0 ? ", narrow the parameters' range," : ",")} or give a closer guess.",
        ]);
        double[] centre = plant.Domain.CentrePoint(), nominal = Found(solver.Solve(Guess(centre)), centre);

        // Over an infinite horizon the cost is measured from its value and slope at the equilibrium, if those are not 0.
        double[] scales = [.. solver.Scales, solver.CostScale, .. solver.Scales[..n].Select(width => solver.CostScale / width)];
        double tilt = 0;

        // What is 0, or on a bound, but for round-off is made exactly so.
        double Snap(double value, int i, double share) =>
            (i < all ? [0] : new[] { plant.Lower[i - all], plant.Upper[i - all], 0 })
                .FirstOrDefault(mark => Math.Abs(value - mark) < share * solver.Scales[i], value);
        double[] Values(double[] x)
        {
            double[] point = plant.Parameters == 0 ? nominal : Found(solver.Follow(Guess(x)), x);
            double[] cost = double.IsInfinity(plant.Horizon) ? solver.Cost(point)[..(1 + n)] : new double[1 + n];
            tilt = Math.Max(tilt, cost.Select((value, i) => Math.Abs(value) / scales[point.Length + i]).Max());
            return [.. point.Select((value, i) => Snap(value, i, Tolerance)), .. cost];
        }

        // A value is no more exact than its own last digits, however narrow its domain.
        scales = [.. scales.Select((scale, i) => i < nominal.Length ? Math.Max(scale, Math.Abs(nominal[i]) / 10) : 10 * scale)];
        SparseInterpolant table = SparseInterpolant.Of(plant.Domain, plant.SlowAxes, Values, scales, Tolerance, MaxTerms)!;
        if (!(table.Error <= Acceptable))
        {
            throw new InvalidProblemException(
            [
                "The trim does not follow the parameters smoothly enough to be tabulated: near p = " +
                $"{Show.Vector(table.WorstPoint.AsSpan(n))} the table is off by {Show.Scientific(table.Error)} of its scale. " +
                "It may jump, turn back or have a kink. Narrow the range, or write it out with " +
                "WithEquilibrium(p => ..., p => ...).",
            ]);
        }

        var graph = new ExprGraph();
        int[] point = graph.Inputs(0, all), found = table.Emit(graph, point);
        Tape rest = graph.ToTape(all, [.. found[..n], .. point[n..], .. found[all..nominal.Length]]);
        double[] middle = rest.Evaluate(centre), shown = [.. middle.Select((value, i) => Snap(value, i, Acceptable))];
        plant = plant.With(
            middle[..all], middle[all..], plant.Parameters > 0 ? new(rest, plant.SlowAxes) : null,
            $"The trim was solved for: u = {Show.Vector(shown.AsSpan(all))} at {plant.Describe(shown.AsSpan(0, all))}." +
            (plant.Parameters > 0 ? " Problem.At(p) gives it for any p." : ""));
        return tilt > Noise ? Levelled(plant, graph, found, isRemarkable: tilt > Unremarkable) : plant;
    }

    /// <summary>
    /// No steady state is where the cost is least, so any path would pay for ever. The cost becomes ℓ(x) - ℓ(x*) - ∇ℓ(x*)·(x -
    /// x*), which for a quadratic is the same cost about x*.
    /// </summary>
    private static Plant Levelled(Plant plant, ExprGraph graph, int[] found, bool isRemarkable)
    {
        int size = plant.States + plant.Controls;
        int[] inputs = graph.Inputs(0, size), outputs = graph.Inline(plant.Written, inputs);
        int plane = graph.Add(found[size], graph.Dot(found[(size + 1)..], inputs.Zip(found, graph.Subtract)));
        double least = plant.Model.Evaluate([.. plant.Equilibrium!, .. plant.Trim])[^2];
        outputs[^2] = graph.Subtract(outputs[^2], plane);
        string note = "The state cost is not least at a steady state, so it is measured from its value and its slope at the " +
            $"trim; the value is {Show.Number(least)}. For a quadratic cost, that is the same cost about the trim.";
        plant = plant.With(plant.Equilibrium, plant.Trim, plant.Family, isRemarkable ? note : null, graph.ToTape(size, outputs));

        double[][] points = [.. Enumerable.Range(0, ParameterProbes.Many).Select(i => plant.Domain.Lower
            .Select((lower, a) => lower + 2 * plant.Domain.HalfWidth(a) * PositionHash.Uniform(a, i)).ToArray())];
        double[] costs =
            [.. points.Select(x => plant.Model.Evaluate([.. x, .. plant.Trim])[^2]).Select(c => double.IsFinite(c) ? c : 0)];
        return costs.Min() >= -Unremarkable * costs.Max() ? plant : throw new InvalidProblemException(
        [
            $"The state cost is not least at the trim, {plant.Describe(plant.Equilibrium)}, and measured from its value and " +
            $"slope there it is negative at {plant.Describe(points[Array.IndexOf(costs, costs.Min())])}. Write it to be least " +
            "at a steady state, or call WithHorizon(T).",
        ]);
    }
}
