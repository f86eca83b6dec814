using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems;

/// <summary>
/// Measures a plant's limits, and checks that they can be kept. Each check adds what it finds to a list of mistakes.
/// </summary>
internal static class LimitChecks
{
    private const int Probes = 256;

    /// <summary>Within this distance, a point is on a limit.</summary>
    private const double On = 1e-9;

    /// <summary>Returns the state bounds, infinite where there are none or they are unusable.</summary>
    public static (double[] Lower, double[] Upper) StateBounds(
        (double[] Lower, double[] Upper)? bounds, int states, Naming names, List<string> mistakes)
    {
        int before = mistakes.Count;
        if (bounds is var (lower, upper))
        {
            if (lower.Length != states || upper.Length != states)
            {
                mistakes.Add(
                    $"The state bounds must have length {states}, but lower has {lower.Length} and upper has {upper.Length}.");
            }

            foreach (int a in Enumerable.Range(0, Math.Min(lower.Length, upper.Length)).Where(a => !(lower[a] < upper[a])))
            {
                mistakes.Add($"The bounds of {names.State(a)} exclude each other: the lower, {Show.Number(lower[a])}, must be " +
                    $"below the upper, {Show.Number(upper[a])}. Use an infinity for a side without a limit.");
            }

            if (mistakes.Count == before)
                return (lower, upper);
        }

        return ([.. Enumerable.Repeat(double.NegativeInfinity, states)], [.. Enumerable.Repeat(double.PositiveInfinity, states)]);
    }

    /// <summary>The plant with its limits, if it has any.</summary>
    /// <exception cref="InvalidProblemException">They cannot be kept.</exception>
    public static Plant Include(Plant plant, (double[] Lower, double[] Upper) bounds, Tape constraints, bool needsEquilibrium)
    {
        if (constraints.Outputs.IsEmpty && !bounds.Lower.Concat(bounds.Upper).Any(double.IsFinite))
            return plant;
        double[][] points = [.. Enumerable.Range(0, Probes).Select(plant.Probe)];
        Tape cores = ConstraintCores.Of(constraints, points), evaluated = ExponentScaling.Apply(cores);
        double[][] values = [.. points.Select(point => evaluated.Evaluate(point))];
        double[] ranges = [.. constraints.Outputs.Select((_, i) => values.Select(at => at[i]).Where(double.IsFinite).ToArray())
            .Select(finite => finite.Length > 0 ? finite.Max() - finite.Min() : double.NaN)];
        InvalidProblemException.ThrowIfAny([.. ranges.Index().Where(range => !(range.Item > 0)).Select(range => range.Item == 0
            ? $"No control can affect constraint {range.Index}: it is constant over the domain. Write it as an expression that " +
                "is at most 0 where it is kept."
            : $"Constraint {range.Index} has no finite value in the domain. Check the numbers that go into it.")]);

        var limits = new Limits(plant, bounds.Lower, bounds.Upper, constraints, cores, ranges);
        plant = plant.With(limits);
        List<string> mistakes = [.. limits.Names.Select((_, i) => Control(plant, i, points)).OfType<string>()];
        string? outside = plant.Equilibrium is null ? null : Equilibrium(plant);
        if ((outside is not null || plant.Equilibrium is null) && Exclusion(plant, points) is { } exclusion)
            mistakes.Add(exclusion);
        else if (outside is not null && needsEquilibrium)
            mistakes.Add(outside);
        InvalidProblemException.ThrowIfAny(mistakes);
        return outside is null ? plant : plant.With(null, plant.Trim, null);
    }

    private static string? Control(Plant plant, int limit, double[][] points)
    {
        (Limits limits, int n, int m) = (plant.Limits!, plant.States, plant.Controls);
        if (!limits.ReadsControl[limit])
        {
            return plant.LimitLags[limit] is not null ? null
                : $"No control can affect {limits.Names[limit]}: none enters it, or its first " +
                    $"{Math.Min(LimitChain.MaxDegree, plant.DynamicStates)} derivatives in time. Remove it, or limit a " +
                    "state nearer to an actuator.";
        }

        var g = new ExprGraph();
        int c =
            g.Inline(limits.Scaled, [.. g.Inputs(m, n), .. g.Inputs(0, m).Select((w, j) => g.Scale(plant.Push(j), w))])[limit];
        if (g.InputsOf(c).Count(input => input < m) > 1 && g.HasKinkIn(c, input => input < m))
        {
            return $"Abs, Min or Max gives {limits.Names[limit]} a corner in the controls. State each side as a constraint of " +
                "its own, as a - 1 and -a - 1 in place of Abs(a) - 1.";
        }

        Tape second = g.ToTape(n + m, Derivatives.SecondOrder(g, c, m)[(1 + m)..]);
        bool IsConcave(double[] point)
        {
            Matrix<double> hessian = Matrix<double>.Build.Dense(
                m, m, second.Evaluate([.. point[n..].Select((u, j) => u / plant.Push(j)), .. point[..n]]));
            return hessian.Enumerate().All(double.IsFinite)
                && 2 * Eigenvalues.OfSymmetric(hessian).EigenValues.Min(value => value.Real) < -On * hessian.InfinityNorm();
        }

        // With one control, what a constraint allows is an interval as long as it does not turn back.
        bool TurnsBack(double[] point)
        {
            const int Steps = 32;
            (double low, double high) = (points.Min(other => other[n]), points.Max(other => other[n]));
            bool[] kept = [.. Enumerable.Range(0, Steps + 1)
                .Select(k => limits.Scaled.Evaluate([.. point[..n], double.Lerp(low, high, (double)k / Steps)])[limit] <= 0)];
            return kept.SkipWhile(isKept => !isKept).SkipWhile(isKept => isKept).Contains(true);
        }

        return points.FirstOrDefault(point => m == 1 ? TurnsBack(point) : IsConcave(point)) is { } at
            ? $"The controls that {limits.Names[limit]} allows must form a convex set, but it is not convex in them at " +
                $"{plant.Describe(at.AsSpan(0, n))}. The Hamiltonian could then have several minima. Use a convex part of that " +
                "set; or if it is convex, write it with a convex function, as a disc is with a sum of squares."
            : null;
    }

    /// <summary>
    /// The equilibrium may lie on a limit of the state. The regulator must be free to act on every side of the trim.
    /// </summary>
    private static string? Equilibrium(Plant plant)
    {
        Limits limits = plant.Limits!;
        (double[] point, int limit, double value) = ParameterProbes.Of(plant, ParameterProbes.Many)
            .Select(x => (double[])[.. plant.RestAt(x)!, .. plant.TrimAt(x)])
            .SelectMany(point => limits.Names.Select((_, i) => (point, Limit: i, Value: limits.Distance(i, point))))
            .MaxBy(each => each.Value + (limits.ReadsControl[each.Limit] ? On : -On));
        return !(value >= (limits.ReadsControl[limit] ? -On : On)) ? null
            : "The equilibrium must keep the limits, and its trim must have room, but " +
                $"{plant.Describe(point.AsSpan(0, plant.States))}, under u = {Show.Vector(point.AsSpan(plant.States))}, is " +
                $"{(value > On ? "outside" : "on")} {limits.Names[limit]}. Move the one or the other" +
                (plant.Parameters > 0 ? ", or narrow the parameters' range." : ".");
    }

    /// <summary>
    /// A pattern search from the best probe looks for any state of the domain and any control that keep all the limits.
    /// </summary>
    private static string? Exclusion(Plant plant, double[][] points)
    {
        const int MaxMoves = 400;
        (Limits limits, int n) = (plant.Limits!, plant.States);
        double[] low = [.. plant.Domain.Lower, .. plant.Lower], high = [.. plant.Domain.Upper, .. plant.Upper];
        double Excess(double[] point) =>
            limits.Scaled.Evaluate(point).Sum(c => c < 0 ? 0 : Math.Pow(double.MinNumber(c, 1e9) + Limits.Beside, 2));
        double[] at = points.MinBy(Excess)!;
        double step = 1;
        for (int move = 0; move < MaxMoves && Excess(at) > 0 && step > On; move++)
        {
            double[] next = Enumerable.Range(0, 2 * at.Length).Select(k => at.Select((x, i) => i != k / 2 ? x
                : Math.Clamp(x + (1 - 2 * (k % 2)) * step * (i < n ? plant.Domain.HalfWidth(i) : plant.Push(i - n)), low[i],
                    high[i])).ToArray())
                .MinBy(Excess)!;
            (at, step) = Excess(next) < Excess(at) ? (next, step) : (at, step / 2);
        }

        string[] passed =
            [.. limits.Scaled.Evaluate(at).Select((c, i) => c > -Limits.Beside ? limits.Names[i] : null).OfType<string>()];
        return limits.Worst(at).Value <= 0 ? null
            : $"The limits exclude each other, or the domain or the control bounds: no state and control were found that keep " +
                $"{string.Join(" and ", passed)}. The nearest was {plant.Describe(at.AsSpan(0, n))}. A constraint keeps c ≤ 0, " +
                "so check the signs.";
    }
}
