using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems;

/// <summary>Checks that the Hamiltonian has one least point in the controls, which a search from the trim finds.</summary>
internal static class HamiltonianChecks
{
    /// <summary>
    /// A control is scanned at twice this many points: evenly between bounds, and without one ever wider apart.
    /// </summary>
    private const int Points = 64;

    /// <summary>A scan without a bound ends so many pushes out.</summary>
    private const double Farthest = 1e4;

    /// <summary>A second minimum counts if it is lower by this share of the running cost's scale.</summary>
    private const double Lower = 1e-6;

    /// <summary>The Hamiltonian of a control that a constraint forbids, or under which the model has no value.</summary>
    private const double Forbidden = double.MaxValue;

    /// <summary>
    /// The states that are scanned, and how often again at half the distance from the equilibrium. Every path comes through
    /// there, and two minima may compete only at small costates.
    /// </summary>
    private const int Probes = 16, Rings = 5;

    /// <summary>
    /// Half the running cost's Hessian in the controls at a point; null, with a mistake, unless it is positive definite.
    /// </summary>
    public static Matrix<double>? Curvature(
        Tape model, double[] state, double[] trim, double[] lower, double[] upper, Naming names, List<string> mistakes)
    {
        int n = state.Length, m = trim.Length;
        double[] at = [.. trim.Select((u, j) => (u > lower[j] && u < upper[j]) || !double.IsFinite(upper[j] - lower[j])
            ? Math.Clamp(u, lower[j], upper[j])
            : (lower[j] + upper[j]) / 2)];
        var g = new ExprGraph();
        int cost = g.Inline(ExponentScaling.Apply(model), [.. state.Select(g.Constant), .. g.Inputs(0, m)])[^2];
        double[] second = g.ToTape(m, Derivatives.SecondOrder(g, cost, m)).Evaluate(at)[(1 + m)..];
        Matrix<double> r = Matrix<double>.Build.Dense(m, m, (i, j) => lower[i] == upper[i] || lower[j] == upper[j]
            ? i == j ? 1 : 0
            : (second[i * m + j] + second[j * m + i]) / 4);
        if (SettingChecks.ControlCost(r, m, []) is not null)
            return r;

        int worst = r.Diagonal().MinimumIndex();
        string name = names.Control(worst), where = $"at u = {Show.Vector(at)}", cause =
            !r.Enumerate().All(double.IsFinite) ? $"has no second derivative {where}"
            : r[worst, worst] < 0 ? $"is concave in {name} {where}, so the Hamiltonian has several minima in it or none"
            : r[worst, worst] > 0 ? $"is flat or concave along some mixture of the controls {where}, so the Hamiltonian has no " +
                "single minimum"
            : double.IsFinite(upper[worst] - lower[worst])
                ? $"has no curvature in {name} {where}, so the Hamiltonian has several minima in it where the control " +
                    "switches"
                : $"has no curvature in {name} {where}, and that control lacks a bound, so the Hamiltonian may have no " +
                    "minimum in it";
        mistakes.Add(
            $"The running cost {cause}. Make it strictly convex in the controls, as by adding a quadratic cost on each; or " +
            "call WithSampleTime.");
        return null;
    }

    /// <summary>
    /// What is wrong at scattered states, with about the costates that the law will have there; null if nothing is.
    /// </summary>
    public static string? OverDomain(Plant plant)
    {
        Matrix<double>? hessian = plant.OperatingPoint is { Obstacles: [] } point ? point.Hessian : null;
        return Enumerable.Range(0, Probes * (hessian is null ? 1 : Rings)).Select(i =>
        {
            double[] x = plant.Probe(i)[..plant.States];
            for (int a = 0; i >= Probes && a < plant.DynamicStates; a++)
                x[a] = double.Lerp(plant.Equilibrium![a], x[a], Math.ScaleB(1, -(i / Probes)));
            double Unknown(int a) =>
                (2 * PositionHash.Uniform(i, a) - 1) * plant.CostScale * Math.Min(1, plant.Horizon) / plant.Units[a];
            return At(plant, x, hessian is null
                ? [.. x.Select((_, a) => Unknown(a))]
                : [.. hessian * Vector<double>.Build.Dense([.. x.Zip(plant.Equilibrium!, (y, rest) => y - rest)])]);
        }).FirstOrDefault(mistake => mistake is not null);
    }

    /// <summary>What is wrong at one state and costate, along any one control from the trim; null if nothing is.</summary>
    public static string? At(Plant plant, double[] x, double[] costate) => Enumerable.Range(0, plant.Controls)
        .Where(j => !plant.IsFixed(j)).Select(j => Along(plant, x, costate, j)).FirstOrDefault(mistake => mistake is not null);

    private static string? Along(Plant plant, double[] x, double[] costate, int j)
    {
        double[] trim = plant.Clip(plant.TrimAt(x));
        double Hamiltonian(double u)
        {
            double[] point = [.. x, .. trim[..j], u, .. trim[(j + 1)..]];
            bool allowed =
                plant.Limits?.Scaled.Evaluate(point).Where((c, i) => plant.Limits.ReadsControl[i] && c > 0).Any() != true;
            double saving = plant.GapsOf(j)?.Sum(gap => gap.Saving(u)) ?? 0;
            return allowed ? double.MinNumber(plant.Hamiltonian(point, costate) - saving, Forbidden) : Forbidden;
        }

        double[] grid = Grid(plant, trim[j], j), values = [.. grid.Select(Hamiltonian)];
        int near = Descend(values), least = Array.IndexOf(values, values.Min());
        string where = $"in {plant.Names.Control(j)}, at {plant.Describe(x)} with the costate " +
            $"{Show.Vector(costate.AsSpan(0, plant.DynamicStates))}";
        double polished = Roots.Least(Hamiltonian, grid[Math.Max(near - 1, 0)], grid[Math.Min(near + 1, 2 * Points)]);
        double local = Math.Min(values[near], Hamiltonian(polished));
        bool isEndless =
            (least == 0 && double.IsInfinity(plant.Lower[j])) || (least == 2 * Points && double.IsInfinity(plant.Upper[j]));
        bool isBeaten = values[least] < local - Lower * plant.CostScale;
        if (isEndless && (isBeaten || near == least))
        {
            return $"The Hamiltonian has no minimum {where}: it falls without end. Bound that control, or make its cost grow " +
                "faster.";
        }

        return !isBeaten || (ControlScan.Serves(plant) && (least is 0 or 2 * Points || near is 0 or 2 * Points)) ? null
            : $"The Hamiltonian has several minima {where}: near {Show.Number(grid[near])} and {Show.Number(grid[least])}. The " +
                "best control jumps between them. A law follows that where the control has two bounds and is in no " +
                "constraint, if it acts through one monotone curve such as Tan(u), or is the only control and jumps to a " +
                "bound. Bound it to one side, or raise its cost.";
    }

    /// <summary>The values at which a control is scanned, with its trim in the middle.</summary>
    private static double[] Grid(Plant plant, double trim, int j) => [.. Enumerable.Range(-Points, 2 * Points + 1).Select(k =>
        (k < 0 ? plant.Lower[j] : plant.Upper[j]) is var bound && double.IsFinite(bound)
            ? trim + (bound - trim) * Math.Abs(k) / Points
            : trim + plant.Push(j) * Math.Sinh(Math.Asinh(10 * Farthest) * k / Points) / 10)];

    /// <summary>
    /// Where a walk downhill along a scan ends. It begins at the trim or, where a constraint forbids that, at the nearest control
    /// that is allowed.
    /// </summary>
    private static int Descend(double[] values)
    {
        int at = Enumerable.Range(0, values.Length).MinBy(k => (values[k] == Forbidden, Math.Abs(k - Points)));
        double Value(int k) => k >= 0 && k < values.Length ? values[k] : Forbidden;
        int side = Value(at - 1) < Value(at + 1) ? -1 : 1;
        while (Value(at + side) < values[at])
            at += side;
        return at;
    }
}
