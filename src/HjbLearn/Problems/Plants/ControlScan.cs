namespace HjbLearn.Problems.Plants;

/// <summary>
/// Where a law's search starts if the Hamiltonian may have several minima in its one control: at the best point of a scan.
/// </summary>
internal static class ControlScan
{
    /// <summary>A control is scanned at so many cells of its span.</summary>
    public const int Cells = 32;

    /// <summary>
    /// Whether a plant has one control, between two bounds, whose <see cref="ControlGap"/>s cannot be known ahead.
    /// </summary>
    public static bool Serves(Plant plant) => plant.Controls == 1 && plant.BranchingControls.Any() && plant.GapsOf(0) is null;

    /// <summary>
    /// Where gaps are known: from the state and the costate to the best of each control's trim and the ends of its gaps.
    /// The search then need not cross a gap, where the Hamiltonian may be level, as it is at 0 under u|u|.
    /// </summary>
    public static Tape TraceEnds(Plant plant)
    {
        // An end on a bound may have no finite slope, so each is taken this share of the way towards the trim.
        const double Inside = 1e-4;
        var model = new PlantGraph(plant);
        (ExprGraph g, int n, int m) = (model.Graph, plant.States, plant.Controls);
        Tape hamiltonian = g.ToTape(2 * n + m, [g.Add(model.RunningCost, g.Dot(g.Inputs(n + m, n), model.Dynamics))]);
        int[] trim = [.. model.Trim.Select((u, j) => plant.Clip(g, u, j))];
        int Best(int j)
        {
            int Under(int u) =>
                g.Inline(hamiltonian, [.. g.Inputs(0, n), .. trim[..j], u, .. trim[(j + 1)..], .. g.Inputs(n, n)])[0];
            return (plant.GapsOf(j) ?? []).SelectMany(gap => new[] { gap.From, gap.To }).Distinct()
                .Select(end => g.Add(g.Constant((1 - Inside) * end), g.Scale(Inside, trim[j])))
                .Aggregate(trim[j], (best, end) => g.Apply(Op.Select, g.Subtract(Under(end), Under(best)), best, end));
        }

        return g.ToTape(2 * n, [.. Enumerable.Range(0, m).Select(Best)]);
    }

    /// <summary>From the state and then the costate to the best point of the scan.</summary>
    public static Tape Trace(Plant plant)
    {
        var model = new PlantGraph(plant);
        (ExprGraph g, int n) = (model.Graph, plant.States);
        Tape hamiltonian = g.ToTape(2 * n + 1, [g.Add(model.RunningCost, g.Dot(g.Inputs(n + 1, n), model.Dynamics))]);
        int[] grid = [.. Enumerable.Range(0, Cells + 1)
            .Select(k => g.Constant(double.Lerp(plant.Lower[0], plant.Upper[0], (double)k / Cells)))];
        int Under(int u) => g.Inline(hamiltonian, [.. g.Inputs(0, n), u, .. g.Inputs(n, n)])[0];
        int[] values = [.. grid.Select(Under)];

        // A point that is below both its neighbours counts as the lowest of the parabola through the three.
        int Lowest(int k)
        {
            (int left, int right) = (g.Subtract(values[k - 1], values[k]), g.Subtract(values[k + 1], values[k]));
            int tilt = g.Subtract(right, left), dip = g.Divide(g.Multiply(tilt, tilt), g.Scale(8, g.Add(left, right)));
            return g.Apply(Op.Select, g.Negate(g.Apply(Op.Min, left, right)), values[k], g.Subtract(values[k], dip));
        }

        // The trim competes too, since vast bounds leave the scan too coarse to find a minimum.
        int best = plant.Clip(g, model.Trim[0], 0), least = Under(best);
        for (int k = 0; k <= Cells; k++)
        {
            int value = k is 0 or Cells ? values[k] : Lowest(k), gain = g.Subtract(least, value);
            (best, least) = (g.Apply(Op.Select, gain, grid[k], best), g.Apply(Op.Select, gain, value, least));
        }

        return g.ToTape(2 * n, [best]);
    }
}
