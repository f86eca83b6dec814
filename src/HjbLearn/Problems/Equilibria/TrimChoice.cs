namespace HjbLearn.Problems.Equilibria;

/// <summary>
/// Writes out the choice between branches of a trim: of those within the bounds the cheapest, and of equals the nearest to the
/// guess. Where none is within them, it is the one that passes them least.
/// </summary>
internal static class TrimChoice
{
    /// <summary>
    /// Two costs that differ by less than this share of their scale are equal but for the errors of the tables.
    /// </summary>
    public const double Level = 1e-11;

    /// <summary>A control that is beyond its bound by this many pushes is on it but for the same.</summary>
    private const double Slack = 1e-12;

    /// <summary>From a point to the equilibrium and its trim.</summary>
    /// <param name="plant">The plant.</param>
    /// <param name="free">It has the guess and the scales.</param>
    /// <param name="branches">Each with the box on which it holds. Of two that are alike, the first is taken.</param>
    public static Tape Of(Plant plant, TrimBranch free, (Tape Tape, Box Box)[] branches)
    {
        var g = new ExprGraph();
        int[] x = g.Inputs(0, plant.States);
        double[] guess = free.Guess(plant.Domain.CentrePoint());
        int Max(int a, int b) => g.Apply(Op.Max, a, b);
        int If(int condition, int holds, int otherwise) => g.Apply(Op.Select, condition, holds, otherwise);
        IEnumerable<int> Passes(int value, double lower, double upper, double unit) =>
            new[] { (Bound: lower, Sign: -1), (Bound: upper, Sign: 1) }.Where(side => double.IsFinite(side.Bound))
                .Select(side => g.Scale(side.Sign / unit, g.Subtract(value, g.Constant(side.Bound))));

        // How far a branch passes the bounds or its box, its cost, its squared distance from the guess, and then its point.
        int[] Rate((Tape Tape, Box Box) branch)
        {
            int[] point = g.Inline(branch.Tape, x);
            IEnumerable<int> outside = plant.SlowAxes
                .SelectMany(a => Passes(x[a], branch.Box.Lower[a], branch.Box.Upper[a], Slack * plant.Domain.HalfWidth(a)))
                .Select(distance => g.Subtract(distance, g.One));
            IEnumerable<int> beyond =
                point[plant.States..].SelectMany((u, j) => Passes(u, plant.Lower[j], plant.Upper[j], plant.Push(j)));
            int[] offsets = [.. free.Solver.Unknowns
                .Select(i => g.Scale(1 / free.Solver.Scales[i], g.Subtract(point[i], g.Constant(guess[i]))))];
            return
            [
                outside.Concat(beyond).Aggregate(g.Constant(Slack), Max),
                g.Scale(1 / plant.CostScale, g.Inline(plant.Model, point)[^2]), g.Dot(offsets, offsets), .. point,
            ];
        }

        int[] chosen = branches.Select(Rate).Aggregate((best, next) =>
        {
            // Each of these is at least 0 where the best so far stays.
            (int nearer, int cheaper) = (g.Subtract(next[2], best[2]), g.Subtract(next[1], best[1]));
            int better = If(g.Subtract(g.Constant(Level), g.Apply(Op.Abs, cheaper)), nearer, cheaper);
            int kept = g.Subtract(next[0], best[0]), stays = If(g.Negate(g.Apply(Op.Abs, kept)), better, kept);
            return best.Zip(next, (a, b) => If(stays, a, b)).ToArray();
        });

        // What is within the bounds but for round-off is made exactly so.
        int Clip(int u, int j) => If(g.Subtract(g.Constant(Slack), chosen[0]), plant.Clip(g, u, j), u);
        Tape tape = g.ToTape(x.Length, [.. chosen[3..^plant.Controls], .. chosen[^plant.Controls..].Select(Clip)]);
        var own = new ExprGraph();
        return own.ToTape(x.Length, Branches.Inline(own, tape, own.Inputs(0, x.Length)));
    }
}
