namespace HjbLearn.Pontryagin.Guessing;

/// <summary>A fixed start, and the rough minima from it once a start nearby has asked for them.</summary>
internal sealed record Landmark(double[] Start, Once<Guide[]> Minima);

/// <summary>
/// Landmarks scattered over the domain, whose trajectories serve the starts near them as guesses. They are chosen by the problem
/// alone, not by the starts that happen to have been solved, so a solve has the same bits on any thread. Thread-safe.
/// </summary>
/// <remarks>
/// Each orthant about the middle of the domain has the mirror image of the same Latin hypercube. So whichever states a plant's
/// symmetry reverses, mirrored starts have mirrored neighbours.
/// </remarks>
internal sealed class Atlas
{
    /// <summary>The landmarks for each state, and the most in all: a quarter of a usual set of samples.</summary>
    private const int LandmarksPerState = 32, MaxLandmarks = 128;

    /// <summary>So many axes have an orthant for each of the most landmarks. Further ones are reversed with these.</summary>
    private const int MirroredAxes = 7;

    private readonly Landmark[] _landmarks;
    private readonly Func<double[], double[]> _position;
    private readonly NearestPoints _points;

    /// <param name="model">The problem.</param>
    /// <param name="position">From a scaled state to the coordinates that distances are measured in.</param>
    public Atlas(ScaledModel model, Func<double[], double[]> position)
    {
        _landmarks = [.. Scattered(model.Plant.Domain).Select(x => new Landmark(model.PointAt(model.Plant.Scale(x)), new()))];
        (_position, _points) = (position, new([.. _landmarks.Select(landmark => position(landmark.Start))]));
    }

    /// <summary>At most so many landmarks within reach, nearest first.</summary>
    public IEnumerable<Landmark> Near(double[] start, int count) =>
        _points.Near(_position(start), count).Select(i => _landmarks[i]);

    private static IEnumerable<double[]> Scattered(Box domain)
    {
        int orthants = 1 << Math.Min(domain.Dimension, MirroredAxes);
        int each = Math.Min(MaxLandmarks, LandmarksPerState * domain.Dimension) / orthants;
        int[][] strata = [.. Enumerable.Range(0, domain.Dimension)
            .Select(a => Enumerable.Range(0, each).OrderBy(i => PositionHash.Bits(a, i)).ToArray())];
        double Coordinate(int a, int i, int orthant) => domain.Centre(a)
            + (1 - 2 * ((orthant >> (a % MirroredAxes)) & 1)) * domain.HalfWidth(a) * (strata[a][i] + 0.5) / each;
        return
            from orthant in Enumerable.Range(0, orthants)
            from i in Enumerable.Range(0, each)
            select strata.Select((_, a) => Coordinate(a, i, orthant)).ToArray();
    }
}
