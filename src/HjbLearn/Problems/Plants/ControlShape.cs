namespace HjbLearn.Problems.Plants;

/// <summary>How a plant's Hamiltonian depends on the controls.</summary>
/// <param name="IsQuadratic">Whether the dynamics are f + gu, and the running cost is quadratic in the controls.</param>
/// <param name="IsStandard">Whether, besides, that cost is ℓ(x) + (u - u*)ᵀR(u - u*), however it was written.</param>
/// <param name="CouplesBounds">Whether that cost ties a bounded control to another, so that clipping is not enough.</param>
internal sealed record ControlShape(bool IsQuadratic, bool IsStandard, bool CouplesBounds)
{
    /// <summary>A control's reach is sought from the first to the second multiple of a push.</summary>
    private const double LeastReach = 1.0 / 32, MostReach = 4;

    /// <summary>
    /// A function is nearly quadratic while its third and fourth differences are below this share of its spread.
    /// </summary>
    private const double Remainder = 0.15;

    private const int Probes = 8;

    public static ControlShape Of(Plant plant)
    {
        var model = new PlantGraph(plant);
        (ExprGraph g, int n, int size) = (model.Graph, plant.States, plant.States + plant.Controls);
        bool Varies(IEnumerable<int> nodes) => g.InputsOf(nodes).Any(input => input >= n);
        bool IsBounded(int j) => double.IsFinite(plant.Lower[j]) || double.IsFinite(plant.Upper[j]);
        int[] slope = Derivatives.Gradient(g, model.RunningCost, size)[n..];
        SparseEntry[] curvature = [.. Derivatives.Jacobian(g, slope, size).Where(entry => entry.Column >= n)
            .Select(entry => entry with { Column = entry.Column - n })];
        bool isQuadratic = !Varies(model.InputMatrix().Concat(curvature).Select(entry => entry.Node));
        bool hasWeights = curvature.Length == plant.ControlCost.Count(weight => weight != 0)
            && curvature.All(entry => entry.Node == g.Constant(2 * plant.ControlCost[entry.Row * plant.Controls + entry.Column]));
        bool isLeastAtTrim = g.Inline(g.ToTape(size, slope), [.. g.Inputs(0, n), .. model.Trim]).All(node => node == g.Zero);
        return new(
            isQuadratic,
            isQuadratic && hasWeights && isLeastAtTrim,
            curvature.Any(entry => entry.Column != entry.Row && IsBounded(entry.Row)));
    }

    /// <summary>How far each control can move from its trim while the rates and the cost stay nearly quadratic in it.</summary>
    public static double[] Reach(Plant plant) => [.. plant.Trim.Select((_, j) =>
    {
        double reach = LeastReach * Math.Min(plant.Push(j), plant.IsFixed(j) ? double.MaxValue : plant.Upper[j] - plant.Lower[j]);
        while (reach < MostReach * plant.Push(j)
            && Enumerable.Range(0, Probes).All(i => IsNearlyQuadratic(plant, i, j, 2 * reach)))
        {
            reach *= 2;
        }

        return reach;
    })];

    private static bool IsNearlyQuadratic(Plant plant, int probe, int control, double reach)
    {
        double[] x = plant.Probe(4 * probe)[..plant.States];
        double[][] values = [.. Enumerable.Range(-2, 5).Select(k =>
            plant.Model.Evaluate([.. x, .. plant.TrimAt(x).Select((u, j) => j == control ? u + k * reach / 2 : u)]))];
        return Enumerable.Range(0, plant.States + 1).Select(i => values.Select(at => at[i]).ToArray()).All(f =>
            Math.Abs(f[4] - 2 * f[3] + 2 * f[1] - f[0]) + Math.Abs(f[4] - 4 * f[3] + 6 * f[2] - 4 * f[1] + f[0])
                <= Remainder * (f.Max() - f.Min()) + 1e-12 * Math.Abs(f[2]));
    }
}
