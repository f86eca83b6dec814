namespace HjbLearn.Problems.Equilibria;

/// <summary>
/// Writes out Newton steps from a rough trim to the exact one, for a trim that has too many parameters for a table, or a kink.
/// </summary>
/// <remarks>
/// The equations are those of the least state cost subject to dx/dt = 0, with their multipliers. A slight shift of the diagonal
/// keeps them regular where the cost is level or the rates depend on each other, and the step then stays out of those directions.
/// </remarks>
internal static class TrimPolish
{
    /// <summary>These take an error of a percent to round-off.</summary>
    private const int Steps = 4;

    /// <summary>Beside curvatures and slopes of about 1. Each step leaves about this share of the error.</summary>
    private const double Shift = 1e-6;

    /// <summary>The steps grow as the cube of the number of equations, and the law takes them at each call.</summary>
    private const int MaxEquations = 48;

    /// <summary>The states and the controls, as expressions; null where the plant is too large.</summary>
    /// <param name="graph">Where to write.</param>
    /// <param name="rough">The states, with the parameters, and the controls.</param>
    /// <param name="plant">The plant.</param>
    /// <param name="solver">Its unknowns and its scales.</param>
    /// <param name="nominal">One exact trim, by which the equations are scaled and ordered.</param>
    public static int[]? Emit(ExprGraph graph, int[] rough, Plant plant, TrimSolver solver, double[] nominal)
    {
        (int n, int count, int size) =
            (plant.DynamicStates, solver.Unknowns.Length, solver.Unknowns.Length + plant.DynamicStates);
        if (size > MaxEquations)
            return null;

        // The inputs are a move of the unknowns in their scales, the multipliers, and the point.
        var g = new ExprGraph();
        int[] moved = g.Inputs(size, rough.Length);
        foreach ((int a, int i) in solver.Unknowns.Index())
            moved[i] = g.Add(moved[i], g.Scale(solver.Scales[i], g.Input(a)));
        int[] model = g.Inline(plant.Model, moved);
        double[] typical = [.. new double[size], .. nominal];
        double[][] At(int[] matrix, int columns) => [.. g.ToTape(typical.Length, matrix).Evaluate(typical).Chunk(columns)];
        int[] rates = [.. At(Derivatives.DenseJacobian(g, model[..n], count), count)
            .Select((row, i) => g.Scale(row.Sum(Math.Abs) is > 0 and var sum ? 1 / sum : 1, model[i]))];
        int lagrangian = g.Add(g.Scale(1 / plant.CostScale, model[^2]), g.Dot(g.Inputs(count, n), rates));
        int[] residual = Derivatives.Gradient(g, lagrangian, size), matrix = Derivatives.DenseJacobian(g, residual, size);
        for (int k = 0; k < size; k++)
            matrix[k * (size + 1)] = g.Add(matrix[k * (size + 1)], g.Constant(k < count ? Shift : -Shift * Shift));
        int[] order = Elimination.PivotOrder(At(matrix, size));
        int[] change = Elimination.Solve(
            g, [.. order.Select(row => matrix[(row * size)..((row + 1) * size)])], [.. order.Select(row => residual[row])]);
        Tape step = g.ToTape(typical.Length, change);

        int[] point = [.. rough], multipliers = new int[n];
        for (int k = 0; k < Steps; k++)
        {
            change = graph.Inline(step, [.. new int[count], .. multipliers, .. point]);
            multipliers = [.. multipliers.Zip(change[count..], graph.Subtract)];
            foreach ((int a, int i) in solver.Unknowns.Index())
                point[i] = graph.Subtract(point[i], graph.Scale(solver.Scales[i], change[a]));
        }

        return point;
    }
}
