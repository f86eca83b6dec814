namespace HjbLearn.Problems.Plants;

/// <summary>
/// Takes the monotone functions off constraints, so that a limit is the same however it was written: k·c, Exp(c) - 1 and c + c³
/// all have the core of c.
/// </summary>
/// <remarks>
/// Where a constraint reads its inputs only through one step z, it is a function φ(z) of one number. If φ rises through 0 at t,
/// then φ(z) ≤ 0 says z - t ≤ 0 and no more. NaN is not kept, so it counts as +∞. The core is that of the innermost such step.
/// </remarks>
internal static class ConstraintCores
{
    /// <summary>φ is scanned on both sides of 0, over so many doublings above and below 1, with so many points in each.</summary>
    private const int Octaves = 60, PointsInOctave = 8;

    /// <summary>It is scanned at so many more across the values that z takes in the domain.</summary>
    private const int PointsInRange = 512;

    /// <summary>A fall by less than this share of φ is rounding.</summary>
    private const double Rounding = 1e-12;

    /// <summary>A tape with the same inputs and outputs, each output at most 0 exactly where it was.</summary>
    /// <param name="constraints">The constraints as they were written.</param>
    /// <param name="probes">Inputs from all over the domain.</param>
    public static Tape Of(Tape constraints, double[][] probes)
    {
        var g = new ExprGraph();
        int inputs = constraints.InputCount;
        int Core(int root) => Bottlenecks(g, root).Reverse().Select(z => Unwrap(g, inputs, root, z, probes))
            .FirstOrDefault(core => core is not null) ?? root;
        return g.ToTape(inputs, [.. g.Inline(constraints, g.Inputs(0, inputs)).Select(Core)]);
    }

    /// <summary>The steps below a root that every way from it to an input passes, the outermost first.</summary>
    private static IEnumerable<int> Bottlenecks(ExprGraph g, int root)
    {
        // Operands come before their users, so the last open step is one that nothing open depends on.
        for (SortedSet<int> open = [root]; open.Count > 0 && g[open.Max] is { Arity: > 0 } node;)
        {
            open.Remove(open.Max);
            open.UnionWith(Enumerable.Range(0, node.Arity).Select(node.Operand).Where(step => g[step].Op != Op.Constant));
            if (open.Count == 1)
                yield return open.Max;
        }
    }

    /// <summary>±(z - t); null unless the root is a monotone function of z that passes 0.</summary>
    private static int? Unwrap(ExprGraph g, int inputs, int root, int z, double[][] probes)
    {
        Tape both = g.ToTape(inputs, [z, root]), inner = g.ToTape(inputs, [z]);
        var own = new ExprGraph();
        int[] standIns = [.. Enumerable.Repeat(own.Input(0), inputs)];
        int wrapper = own.Inline(both, standIns, (step, _) => step == both.Outputs[0] ? own.Input(0) : null)[1];
        Tape outer = ExponentScaling.Apply(own.ToTape(1, [wrapper]));
        double Phi(double at) => double.MinNumber(outer.Evaluate([at])[0], double.PositiveInfinity);

        double[] grid = Grid([.. probes.Select(point => inner.Evaluate(point)[0]).Where(double.IsFinite).DefaultIfEmpty()]);
        int sign = Phi(grid[0]) <= 0 ? 1 : -1;
        double[] rising = sign > 0 ? grid : [.. grid.Reverse()], values = [.. rising.Select(Phi)];
        int passed = Array.FindIndex(values, value => value > 0);
        if (passed < 1 || values.Zip(values[1..]).Any(pair => pair.Second < pair.First * (1 - Math.Sign(pair.First) * Rounding)))
            return null;
        double threshold = Roots.Bisect(at => Phi(at) > 0 ? 1 : -1, rising[passed - 1], rising[passed]);
        return g.Scale(sign, g.Subtract(z, g.Constant(threshold)));
    }

    private static double[] Grid(double[] taken)
    {
        (double least, double greatest) = (taken.Min(), taken.Max());
        return [.. Enumerable.Range(-Octaves * PointsInOctave, 2 * Octaves * PointsInOctave + 1)
            .Select(k => double.Exp2((double)k / PointsInOctave)).SelectMany(size => new[] { -size, size })
            .Concat(Enumerable.Range(0, PointsInRange + 1).Select(k => double.Lerp(least, greatest, (double)k / PointsInRange)))
            .Order()];
    }
}
