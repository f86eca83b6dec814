namespace HjbLearn.Problems.Plants;

/// <summary>
/// A plant's limits as functions that a solver can put a penalty on. Each face has a value everywhere, and near its boundary is
/// about the distance beyond it.
/// </summary>
/// <remarks>
/// A limit of the state is divided by its slope on its boundary. Where it stops being a number, as at the end of a root, that
/// edge is a face of its own, and the root goes on beyond it as its own mirror image, so that its slope still leads back.
/// </remarks>
/// <param name="Tape">From the states and the controls to each face.</param>
/// <param name="Owners">The limit that each face belongs to.</param>
internal sealed record LimitFaces(Tape Tape, int[] Owners)
{
    /// <summary>
    /// The boundary is sought from this many probes, until it is found so many times. The slope is the upper quartile of those,
    /// since a face that is too soft only takes longer to harden, and one that is too firm jams a descent.
    /// </summary>
    private const int Probes = 64, Crossings = 9;

    /// <summary>An argument is held this far inside its edge, where a logarithm and a root's derivatives are finite.</summary>
    private const double Inside = 1e-12;

    /// <param name="plant">It has limits.</param>
    /// <param name="scalesAll">Whether a limit that reads a control is divided by its slope too, and not by its range.</param>
    public static LimitFaces Of(Plant plant, bool scalesAll = false)
    {
        Limits limits = plant.Limits!;
        var g = new ExprGraph();
        int[] point = g.Inputs(0, limits.Units.Length), scaled = g.Inline(limits.Scaled, point);
        IEnumerable<(double[] Point, double Slope)> Across(int function) =>
            new Boundary(g, function, function, limits.Units).Crossings(Enumerable.Range(0, Probes).Select(plant.Probe));
        int AsDistance(int function) =>
            Across(function).Select(at => at.Slope).Where(slope => slope > 0).Take(Crossings).Order().ToArray() is [_, ..] slopes
                ? g.Scale(1 / slopes[3 * slopes.Length / 4], function)
                : function;

        List<(int Node, int Owner)> faces = [];
        for (int i = 0; i < scaled.Length; i++)
        {
            if (i < limits.Bounds.Length || limits.ReadsControl[i])
            {
                faces.Add((scalesAll && i >= limits.Bounds.Length ? AsDistance(scaled[i]) : scaled[i], i));
                continue;
            }

            Tape limit = g.ToTape(point.Length, [scaled[i]]);
            int? Continued(int step, Node node)
            {
                if (Clearance(g, node) is not { } room
                    || !Across(g.Negate(room)).Any(at => double.IsNaN(limit.Evaluate(at.Point)[0])))
                {
                    return null;
                }

                faces.Add((AsDistance(g.Negate(room)), i));
                int held = Hold(g, node.Op, node.A), mirrored = Hold(g, node.Op, g.Subtract(g.Scale(2, held), node.A));
                return g.Subtract(g.Scale(2, g.Apply(node.Op, held, node.B)), g.Apply(node.Op, mirrored, node.B));
            }

            faces.Add((AsDistance(g.Inline(limit, point, Continued)[0]), i));
        }

        return new(g.ToTape(point.Length, [.. faces.Select(face => face.Node)]), [.. faces.Select(face => face.Owner)]);
    }

    /// <summary>What is negative where an operation is not a number; null for one that always is.</summary>
    private static int? Clearance(ExprGraph g, Node node) => node.Op switch
    {
        Op.Sqrt or Op.Log or Op.Pow => node.A,
        Op.Asin or Op.Acos => g.Subtract(g.One, g.Multiply(node.A, node.A)),
        _ => null,
    };

    private static int Hold(ExprGraph g, Op op, int argument) => op is Op.Asin or Op.Acos
        ? g.Apply(Op.Max, g.Constant(Inside - 1), g.Apply(Op.Min, argument, g.Constant(1 - Inside)))
        : g.Apply(Op.Max, argument, g.Constant(Inside));
}
