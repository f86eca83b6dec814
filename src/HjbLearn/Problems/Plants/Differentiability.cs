namespace HjbLearn.Problems.Plants;

/// <summary>Tells a singular point of a model from one of a mere operation in it, as v|v| and ‖x‖² have at 0.</summary>
internal static class Differentiability
{
    /// <summary>A smoothing that no rounding shows, yet far above the trace that roots are moved by.</summary>
    private const double Faint = 1e-40;

    /// <summary>
    /// The curvature on one side of a kink, which smoothing averages away, is below this; a root's is far above.
    /// </summary>
    private const double Bounded = 1e12;

    /// <summary>
    /// Whether the slopes differ between the two sides of a kink that the state lies exactly on, or a derivative up to the second
    /// grows without bound as a root's smoothing falls.
    /// </summary>
    public static bool FailsAt(Plant plant, ReadOnlySpan<double> state)
    {
        double[] trim = plant.Clip(plant.TrimAt(state));
        if (!Singularities.IsReached(plant.Model, [.. state, .. trim]))
            return false;
        int inputs = plant.States + plant.Controls;
        var model = new PlantGraph(plant, smoothingInput: inputs);
        ExprGraph graph = model.Graph;
        List<int> switches = model.Kinks.Switches;
        double[] point = [.. plant.Scale(state), .. trim, 0, .. new double[switches.Count]];
        int[] slopes =
            [.. Derivatives.Jacobian(graph, [.. model.Dynamics, model.SteadyCost], inputs).Select(entry => entry.Node)];
        Tape first = graph.ToTape(point.Length, slopes);
        Tape both = graph.ToTape(point.Length, [.. slopes, .. Derivatives.Jacobian(graph, slopes, inputs).Select(e => e.Node)]);
        double[] With(Tape tape, int input, double value) => tape.Evaluate([.. point[..input], value, .. point[(input + 1)..]]);

        double[] sides = graph.ToTape(point.Length, switches).Evaluate(point), slope = first.Evaluate(point);
        double rounding = 1e-12 * Vectors.MaxAbs(slope) + Math.Sqrt(Faint);
        return sides.Where((side, k) => side == 0 && !(Vectors.Distance(With(first, inputs + 1 + k, -1), slope) <= rounding))
            .Any()
            || both.Evaluate(point).Zip(With(both, inputs, Faint))
                .Any(pair => !(Math.Abs(pair.First) <= 2 * Math.Abs(pair.Second) || Math.Abs(pair.First) <= Bounded));
    }
}
