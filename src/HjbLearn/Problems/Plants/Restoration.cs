namespace HjbLearn.Problems.Plants;

/// <summary>
/// Makes the modes decay that no control need bring home: the invariants, and the free states. A regulator and a path that ends
/// at the equilibrium then exist, and no cost or control on c = 0 has changed.
/// </summary>
/// <remarks>
/// A free state gets the rate -k(x - centre). The others get -kd added, where d = Jᵀ(JJᵀ)⁻¹c is the shortest way from c = 0, so
/// that c decays at the rate k (Baumgarte, Computer Methods in Applied Mechanics and Engineering 1, 1972). That also defines V
/// beside the invariant, smoothly and at about its value on it, which keeps a law tame where a measurement strays.
/// </remarks>
internal static class Restoration
{
    private const int Probes = 16;

    /// <summary>The model, from the states and the controls to the rates and the costs.</summary>
    public static Tape Of(Plant plant)
    {
        var g = new ExprGraph();
        int[] inputs = g.Inputs(0, plant.States + plant.Controls), outputs = g.Inline(plant.Written, inputs);
        int[] x = inputs[..plant.States];

        // A discrete plant is brought back at once, from where its step takes it.
        int[] way = Way(g, plant, plant.IsDiscrete ? [.. x.Zip(outputs, g.Add)] : x);
        double rate = plant.IsDiscrete ? 1 : Rate(plant);
        for (int a = 0; a < plant.DynamicStates; a++)
        {
            outputs[a] = plant.FreeAxes.Contains(a)
                ? g.Scale(rate, g.Subtract(g.Constant(plant.Domain.Centre(a)), x[a]))
                : g.Subtract(outputs[a], g.Scale(rate, way[a]));
        }

        return g.ToTape(inputs.Length, outputs);
    }

    /// <summary>d. With (c/ℓ)² on its diagonal, for a length ℓ of the domain, JJᵀ is regular even where J vanishes.</summary>
    private static int[] Way(ExprGraph g, Plant plant, int[] at)
    {
        int n = plant.DynamicStates;
        if (plant.Manifold is not { } manifold)
            return new int[n];
        int[] c = g.Inline(plant.Invariants!, g.Inputs(0, plant.States));
        int[][] normals = [.. Derivatives.DenseJacobian(g, c, n).Chunk(n)];
        double length = manifold.Axes.Max(plant.Domain.HalfWidth);
        int[][] gram = [.. normals.Select((row, i) => normals.Select((other, j) =>
            g.Add(g.Dot(row, other), i == j ? g.Scale(1 / (length * length), g.Multiply(c[i], c[i])) : g.Zero)).ToArray())];
        int[] weights = Elimination.Solve(g, gram, c);
        int[] way = [.. Enumerable.Range(0, n).Select(a => g.Dot(normals.Select(row => row[a]), weights))];
        return g.Inline(g.ToTape(plant.States, way), at);
    }

    /// <summary>
    /// k: the rate at which a typical state crosses the domain, so that it is neither the slowest mode nor a stiff one; plus the
    /// most at which the plant itself leaves c = 0.
    /// </summary>
    private static double Rate(Plant plant)
    {
        double[][] points = [.. Enumerable.Range(0, Probes).Select(plant.Probe)];
        double[][] rates = [.. points.Select(point => plant.Model.Evaluate(point))];
        double[] speeds = [.. Enumerable.Range(0, plant.DynamicStates).Except(plant.FreeAxes)
            .Select(a => rates.Select(at => Math.Abs(at[a])).Where(double.IsFinite).DefaultIfEmpty().Average()
                / plant.Domain.HalfWidth(a))
            .Where(speed => speed > 0).Order().DefaultIfEmpty(1)];
        double rate = speeds[speeds.Length / 2] + (plant.Invariants is null ? 0 : Growth(plant, points));

        // A power of two is the same on every machine, as a checkpoint's labels must be.
        return Math.ScaleB(1, (int)Math.Ceiling(Math.Log2(rate)));
    }

    /// <summary>The greatest ∂ċ/∂c along each normal, at points on the invariant; at least 0.</summary>
    private static double Growth(Plant plant, double[][] points)
    {
        var model = new PlantGraph(plant);
        (ExprGraph g, int n) = (model.Graph, plant.DynamicStates);
        int[] growths = [.. Derivatives.DenseJacobian(g, g.Inline(plant.Invariants!, g.Inputs(0, plant.States)), n).Chunk(n)
            .Select(normal =>
                g.Divide(g.Dot(Derivatives.Gradient(g, g.Dot(normal, model.Dynamics), n), normal), g.Dot(normal, normal)))];
        Tape tape = g.ToTape(plant.States + plant.Controls, growths);
        return points.SelectMany(point => plant.Manifold!.Project(point[..plant.States]) is { } x
            ? tape.Evaluate([.. x, .. point[plant.States..]])
            : []).Where(double.IsFinite).Append(0).Max();
    }
}
