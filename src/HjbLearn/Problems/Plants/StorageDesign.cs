using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems.Plants;

/// <summary>
/// Finds the <see cref="Storage"/> of a plant with an infinite horizon, from its model and its equilibrium alone.
/// </summary>
/// <remarks>
/// S = λᵀd + dᵀPd, in the departure d from the equilibrium. The <see cref="SteadyCostate"/> λ takes the slope off the rotated
/// cost. P is 0 unless what remains is indefinite or flat. It then solves the Riccati equation that has Q - εI for Q, which
/// leaves the rotated cost ε‖d‖² plus a square in the controls. No error in P changes a label or a law. Along an axis on which
/// the model repeats, sin d stands for d, so that S repeats too.
/// </remarks>
internal static class StorageDesign
{
    /// <summary>Beside the cost's scale, a curvature below this is none. It is also the least ε that is tried.</summary>
    private const double Flat = 1e-7;

    /// <summary>P need only keep the rotated cost convex, so a short table to this share of its size serves.</summary>
    private const double Tolerance = 1e-6;

    private const int MaxTerms = 100;

    /// <summary>Null where the cost is least at the equilibrium, or no storage function can make it so.</summary>
    public static Storage? For(Plant plant)
    {
        Linearisation[] posed = [.. Probes(plant).Select(plant.Lineariser.At)];
        if (!posed.All(linear => linear.IsFinite && linear.Slope.Concat(linear.ControlSlope).All(double.IsFinite)))
            return null;
        if (!posed.Any(plant.Slopes))
        {
            // Without a slope, an indefinite cost would rather let an unstable plant run away.
            return posed.All(linear => linear.HasConvexEffort) && !posed.All(linear => linear.Square.IsSemidefinite)
                && posed.All(IsStable) && Curvature(plant, posed, plant.Lineariser) is { } alone
                    ? Assemble(plant, null, alone)
                    : null;
        }

        if (SteadyCostate.Of(plant) is not { } costate)
            return null;
        Storage linear = Assemble(plant, costate, null);
        Plant rotated = plant.RotateBy(linear);
        Linearisation[] rest = [.. Probes(plant).Select(rotated.Lineariser.At)];
        bool LacksCurvature(Linearisation each) =>
            !each.Square.IsSemidefinite || (each.Square.Q.InfinityNorm() < Flat * plant.CostScale && IsStable(each));
        return rest.All(each => each.IsFinite && each.HasConvexEffort) && rest.Any(LacksCurvature)
            && Curvature(plant, rest, rotated.Lineariser) is { } curvature
                ? Assemble(plant, costate, curvature)
                : linear;
    }

    private static IEnumerable<double[]> Probes(Plant plant) =>
        ParameterProbes.Of(plant, ParameterProbes.Few).Select(x => plant.RestAt(x)!);

    private static bool IsStable(Linearisation plant) =>
        Eigenvalues.Of(plant.Square.A).All(mode => mode.Real < -Flat * plant.Square.A.InfinityNorm());

    /// <summary>
    /// 2P over the parameters, in the plant's units and by rows; null where the Riccati equation has no solution.
    /// </summary>
    private static SparseInterpolant? Curvature(Plant plant, Linearisation[] probes, Lineariser lineariser)
    {
        int n = plant.DynamicStates;
        double[]? Solve(Linearisation linear, double epsilon) =>
            Regulator.Solve(linear with { Q = linear.Q - Matrix<double>.Build.DenseDiagonal(n, epsilon) })
                ?.Hessian.SubMatrix(0, n, 0, n).ToRowMajorArray();
        bool Serves(double epsilon) => probes.All(linear => Solve(linear, epsilon) is not null);
        if (!Serves(Flat * plant.CostScale))
            return null;

        // Half of an ε that serves keeps the equation clear of where its solution ends.
        double epsilon = plant.CostScale;
        while (!Serves(epsilon))
            epsilon = Math.Max(epsilon / 4, Flat * plant.CostScale);
        double size = Math.Max(double.Epsilon, Vectors.MaxAbs(Solve(probes[0], epsilon / 2)));
        return SparseInterpolant.Of(
            plant.Domain, plant.SlowAxes, x => Solve(lineariser.At(plant.RestAt(x)!), epsilon / 2),
            [.. Enumerable.Repeat(size, n * n)], Tolerance, MaxTerms);
    }

    private static Storage Assemble(Plant plant, Tape? costate, SparseInterpolant? curvature)
    {
        (var graph, int n) = (new ExprGraph(), plant.DynamicStates);
        int[] x = graph.Inputs(0, plant.States), rest = Branches.Inline(graph, plant.RestAndTrim, x);
        int[] departure = [.. x[..n].Zip(rest, graph.Subtract).Select((d, a) => plant.FreeAxes.Contains(a)
            ? graph.Zero
            : graph.Scale(1 / plant.Units[a], HasPeriod(plant, a) ? graph.Apply(Op.Sin, d) : d))];
        int first = costate is null ? graph.Zero : graph.Dot(Branches.Inline(graph, costate, x), departure);
        int second = graph.Dot(curvature?.Emit(graph, x).Chunk(n).Select(row => graph.Dot(row, departure)) ?? [], departure);
        return new(graph.ToTape(x.Length, [graph.Add(first, graph.Scale(0.5, second))]));
    }

    /// <summary>A sine is as right as the departure itself, so a period need only seem to be one.</summary>
    private static bool HasPeriod(Plant plant, int axis) =>
        plant.Angles.Contains(axis) || Turns.SeemsToRepeat(plant, axis, Math.Tau);
}
