using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;

namespace HjbLearn.Problems.Plants;

/// <summary>Finds the costate λ at the equilibrium, for all the parameters: the gradient of V there.</summary>
/// <remarks>
/// It is the multiplier of f = 0 in the search for the steady state of least cost, so it makes H = L + λᵀf stationary:
/// Aᵀλ = -∂L/∂x, and Bᵀλ = -∂L/∂u in each control that no bound holds back. These are solved by least squares. They have an exact
/// solution only at the best steady state, and <see cref="OperatingPoint"/> refuses any other.
/// </remarks>
internal static class SteadyCostate
{
    /// <summary>A table is made to the first share of the costate's size, and counts as exact within the second.</summary>
    private const double Tolerance = 1e-12, Exact = 1e-8;

    /// <summary>A smooth costate needs fewer terms. One with a kink starts from a table of the second degree instead.</summary>
    private const int MaxTerms = 300, RoughDegree = 2;

    /// <summary>
    /// Beside equations of size 1, a singular value below this is none. As a shift it keeps the normal equations regular, and
    /// each step leaves about this share of the error.
    /// </summary>
    private const double Shift = 1e-10;

    private const int Steps = 3;

    /// <summary>An equation below this share of the largest may be round-off, and is not scaled up further.</summary>
    private const double Faint = 1e-6;

    /// <summary>A written-out solve grows as the cube of the states.</summary>
    private const int MaxStates = 48;

    /// <summary>From a point to λ in the plant's units; null where it has no finite value.</summary>
    public static Tape? Of(Plant plant)
    {
        double[]? At(double[] x) => Solve(plant, plant.RestAt(x)!);
        double size = ParameterProbes.Of(plant, ParameterProbes.Few).Max(x => Vectors.MaxAbs(At(x) ?? [0]));
        double[] scales = [.. Enumerable.Repeat(size > 0 ? size : 1, plant.DynamicStates)];
        SparseInterpolant? Table(int degree) =>
            SparseInterpolant.Of(plant.Domain, plant.SlowAxes, At, scales, Tolerance, MaxTerms, degree);
        if (Table(SparseInterpolant.MaxDegree) is not { } table)
            return null;
        var graph = new ExprGraph();
        int[] point = graph.Inputs(0, plant.States);
        return graph.ToTape(point.Length, table.Error <= Exact || plant.DynamicStates > MaxStates
            ? table.Emit(graph, point)
            : Refine(graph, plant, (Table(RoughDegree) ?? table).Emit(graph, point)));
    }

    private static double[]? Solve(Plant plant, double[] rest)
    {
        Linearisation linear = plant.Lineariser.Unpinned(rest);
        (Matrix<double> slopes, double[] trim) = (linear.A.Append(linear.B).Transpose(), plant.TrimAt(rest));
        double[] costs = [.. linear.Slope, .. linear.ControlSlope];
        if (!slopes.Enumerate().Concat(costs).All(double.IsFinite))
            return null;

        // The equation of a control on its bound has a multiplier of its own, so it decides only what the others leave open.
        int n = plant.DynamicStates;
        double[] weights = Weights(plant, linear);
        Vector<double> costate = Vector<double>.Build.Dense(n);
        foreach (bool countsAll in (bool[])[true, false])
        {
            double Weight(int k) => countsAll || k < n || plant.SideOf(k - n, trim[k - n]) == 0 ? weights[k] : 0;
            Vector<double> residual = (slopes * costate).MapIndexed((k, entry) => Weight(k) * (entry + costs[k]));
            Svd<double> svd = slopes.MapIndexed((k, _, entry) => Weight(k) * entry).Svd();
            foreach (int k in Enumerable.Range(0, n).Where(k => svd.S[k] > Shift))
                costate -= svd.U.Column(k) * residual / svd.S[k] * svd.VT.Row(k);
        }

        return [.. costate];
    }

    /// <summary>What gives the equation of each state, in its unit, and of each control the size 1.</summary>
    private static double[] Weights(Plant plant, Linearisation linear)
    {
        double[] units = [.. linear.Axes.Select(_ => 1.0), .. Enumerable.Range(0, plant.Controls).Select(plant.Push)];
        double[] sizes = [.. linear.A.Append(linear.B).ColumnNorms(2).Zip(units, (norm, unit) => norm * unit)];
        double least = sizes.Max() > 0 ? Faint * sizes.Max() : 1;
        return [.. units.Zip(sizes, (unit, size) => unit / Math.Max(size, least))];
    }

    /// <summary>Writes out steps of the same least squares, by their normal equations, from a rough λ.</summary>
    private static int[] Refine(ExprGraph graph, Plant plant, int[] costate)
    {
        (int n, int all, var model) = (plant.DynamicStates, plant.States, new PlantGraph(plant));
        int size = all + plant.Controls;
        int[] functions =
            [.. model.Dynamics[..n].Select((rate, a) => model.Graph.Scale(1 / plant.Units[a], rate)), model.SteadyCost];
        Tape jacobian = model.Graph.ToTape(size, Derivatives.DenseJacobian(model.Graph, functions, size));
        int[] rest = graph.Inline(plant.RestAndTrim, graph.Inputs(0, all)), entries = graph.Inline(jacobian, rest);
        double[] weights = Weights(plant, plant.Lineariser.Unpinned(plant.Equilibrium!));

        // One equation for each state and control, with its right side last.
        int[][] equations = [.. Enumerable.Range(0, size).Except(plant.SlowAxes).Select((k, i) =>
        {
            int weight = graph.Constant(weights[i] * (k < all ? plant.Units[k] : 1));
            weight = k < all ? weight : graph.Apply(Op.Select, plant.Clearance(graph, k - all, rest[k]), weight, graph.Zero);
            return Enumerable.Range(0, n + 1).Select(a => graph.Multiply(weight, entries[a * size + k])).ToArray();
        })];
        int[][] columns = [.. Enumerable.Range(0, n).Select(a => equations.Select(row => row[a]).ToArray())];
        int[][] normal = [.. columns.Select((left, a) =>
            columns.Select((right, b) => graph.Add(graph.Dot(left, right), graph.Constant(a == b ? Shift : 0))).ToArray())];
        for (int step = 0; step < Steps; step++)
        {
            int[] residual = [.. equations.Select(row => graph.Add(graph.Dot(row, costate), row[n]))];
            int[] change = Elimination.Solve(graph, normal, [.. columns.Select(column => graph.Dot(column, residual))]);
            costate = [.. costate.Zip(change, graph.Subtract)];
        }

        return costate;
    }
}
