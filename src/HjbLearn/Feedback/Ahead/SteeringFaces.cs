namespace HjbLearn.Feedback.Ahead;

/// <summary>
/// The faces that a look-ahead steers by: the limits' own, but for two shifts that are well within their tolerance.
/// </summary>
/// <remarks>
/// A run that meets an obstacle head on has no reason to pass it on either side. So a face that is not convex is moved in a
/// direction that no symmetry has, and tightened by as much. And a face through a set point gives way, so that the last of the
/// way home is free of it.
/// </remarks>
internal static class SteeringFaces
{
    private const double Shift = 0.25 * Limits.Tolerance;

    /// <summary>A face is not convex if it lies above a chord by more than this round-off, on one of so many.</summary>
    private const double Bulge = 1e-9;

    private const int Chords = 64;

    public static LimitFaces Of(Plant plant)
    {
        (var faces, var g, int n) = (LimitFaces.Of(plant), new ExprGraph(), plant.DynamicStates);
        double[] At(IEnumerable<double> point) => faces.Tape.Evaluate([.. point]);
        double[][] bulges = [.. Enumerable.Range(0, Chords).Select(i => (From: plant.Probe(i), To: plant.Probe(i + Chords)))
            .Select(chord => At(chord.From.Zip(chord.To, (a, b) => (a + b) / 2)).Zip(At(chord.From), At(chord.To))
                .Select(values => 2 * values.First - values.Second - values.Third).ToArray())];
        double[][] atRest = plant.Equilibrium is null
            ? []
            : [.. ParameterProbes.Of(plant, ParameterProbes.Many).Select(x => At([.. plant.RestAt(x)!, .. plant.TrimAt(x)]))];

        double[] way = [.. Enumerable.Range(1, n).Select(a => Math.Sin(Math.E * a * a))];
        int Moved(int x, int a) =>
            a < n ? g.Add(x, g.Constant(Shift * way[a] / Vectors.Norm(way) * plant.Domain.HalfWidth(a))) : x;
        int[] point = g.Inputs(0, faces.Tape.InputCount);
        (int[] own, int[] moved) = (g.Inline(faces.Tape, point), g.Inline(faces.Tape, [.. point.Select(Moved)]));
        int Face(int limit, int f) => plant.Limits!.ReadsControl[limit] ? own[f]
            : atRest.Any(values => values[f] > -Shift) ? g.Subtract(own[f], g.Constant(Shift))
            : bulges.Any(values => values[f] > Bulge) ? g.Add(moved[f], g.Constant(Shift))
            : own[f];
        return faces with { Tape = g.ToTape(point.Length, [.. faces.Owners.Select(Face)]) };
    }
}
