using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;

namespace HjbLearn.Problems.Equilibria;

/// <summary>
/// Finds the steady state of least state cost near a guess, and of equals the nearest. A point is the states and then the
/// controls; distances are in half-widths of the domain and in typical pushes.
/// </summary>
/// <remarks>
/// It is a feasible-path method. Gauss–Newton steps of least norm bring each trial back to dx/dt = 0, and Newton steps on the
/// reduced Hessian move along the steady states. Singular values give both, so any number of controls will do, and so will rates
/// that depend on each other, as they do where a quantity is conserved.
/// </remarks>
internal sealed class TrimSolver
{
    private const int MaxIterations = 200;

    /// <summary>A singular value, a slope or a curvature this small beside its scale is a zero blurred by round-off.</summary>
    private const double Flat = 1e-10;

    /// <summary>A step this short is Newton's last but one, and changes the cost by too little to be judged by it.</summary>
    private const double Short = 1e-6;

    /// <summary>A step this short is the last.</summary>
    private const double Converged = 1e-13;

    /// <summary>No step is longer than this, so that the steady state found is one near the guess.</summary>
    private const double Longest = 0.5;

    /// <summary>The parameters move by at most this many half-widths at a time, so that a trim stays on its branch.</summary>
    private const double Stride = 0.25;

    private readonly Plant _plant;
    private readonly Tape _first, _second;
    private readonly List<double[]> _solved = [];

    /// <param name="plant">The plant.</param>
    /// <param name="pinned">The entries of a point that are given.</param>
    public TrimSolver(Plant plant, IEnumerable<int> pinned)
    {
        int n = plant.States, size = n + plant.Controls;
        var model = new PlantGraph(plant, smoothingInput: size + n);
        ExprGraph graph = model.Graph;
        _plant = plant;
        Unknowns = [.. Enumerable.Range(0, size).Except(pinned).Where(i => i < n || !plant.IsFixed(i - n))];
        Scales = [.. Enumerable.Range(0, size)
            .Select(i => i < n ? plant.Domain.HalfWidth(i) : plant.Push(i - n))];
        int cost = graph.Scale(1 / plant.CostScale, model.SteadyCost), inputs = size + n + 1 + model.Kinks.Switches.Count;
        int[] functions = [.. model.Dynamics, cost];
        _first = graph.ToTape(inputs, [.. functions, .. Derivatives.DenseJacobian(graph, functions, size)]);
        int lagrangian = graph.Add(cost, graph.Dot(graph.Inputs(size, n), model.Dynamics));
        _second = graph.ToTape(inputs, Derivatives.DenseJacobian(graph, Derivatives.Gradient(graph, lagrangian, size), size));
    }

    /// <summary>The entries of a point that are solved for.</summary>
    public int[] Unknowns { get; }

    /// <summary>The unit of each entry of a point.</summary>
    public double[] Scales { get; }

    /// <summary>Null where no steady state was found.</summary>
    public double[]? Solve(double[] guess) => Solve(guess, guess);

    /// <summary>The same from another start, which has the pinned entries of the guess.</summary>
    public double[]? Solve(double[] start, double[] guess) => Keep(Nearest(start, guess));

    /// <summary>
    /// The steady state for a guess whose pinned entries are new, by continuation from the nearest that is known. One must be.
    /// </summary>
    public double[]? Follow(double[] guess)
    {
        int[] pinned = [.. Enumerable.Range(0, guess.Length).Except(Unknowns)];
        double Gap(double[] known) => pinned.Where(i => i < _plant.States).Max(i => Math.Abs(known[i] - guess[i]) / Scales[i]);
        double[]? point = _solved.MinBy(Gap)!;
        for (int left = Math.Max(1, (int)Math.Ceiling(Gap(point) / Stride)); left > 0 && point is not null; left--)
        {
            double[] next = [.. point];
            foreach (int i in pinned)
                next[i] = left == 1 ? guess[i] : next[i] + (guess[i] - next[i]) / left;
            point = Nearest(next, guess);
        }

        return Keep(point);
    }

    /// <summary>The state cost at a point.</summary>
    public double Cost(double[] point) =>
        _plant.CostScale * _first.Evaluate(Inputs(point, new double[_plant.States]))[_plant.States];

    private double[]? Keep(double[]? point)
    {
        if (point is not null)
            _solved.Add(point);
        return point;
    }

    private double[]? Nearest(double[] start, double[] guess)
    {
        Jet? best = Restore(start) is { } steady ? Descend(steady) : null;
        for (int iteration = 0; best is not null && iteration < MaxIterations; iteration++)
        {
            Jet here = best;
            if (Reduce(here).Level is not { } level)
                break;
            Vector<double> step = level * level.TransposeThisAndMultiply(Offset(guess, here.Point));
            Jet? next = step.L2Norm() < Converged ? null : Search(step, share =>
                Restore(Moved(here.Point, share)) is { } trial && Descend(trial) is { } least
                && least.Cost <= here.Cost + Flat * Flat + 1e-15 * Math.Abs(here.Cost)
                && (step.L2Norm() < Short || Offset(guess, least.Point).L2Norm() < Offset(guess, here.Point).L2Norm())
                    ? least
                    : null);
            if (next is null)
                break;
            best = next;
        }

        return best?.Point;
    }

    /// <summary>Null where the cost falls without end.</summary>
    private Jet? Descend(Jet jet)
    {
        for (int iteration = 0, polished = 0; iteration < MaxIterations; iteration++)
        {
            (Vector<double> step, Jet here) = (Reduce(jet).Step, jet);
            bool last = step.L2Norm() < Short;
            if (step.L2Norm() < Converged || (last && polished++ > 2))
                return jet;
            Jet? next = Search(
                step, share => Restore(Moved(here.Point, share)) is { } trial && (last || trial.Cost < here.Cost) ? trial : null);
            if (next is null)
                return jet;
            jet = next;
        }

        return null;
    }

    /// <summary>The nearby steady state; null where the rates cannot be brought to 0.</summary>
    private Jet? Restore(double[] point)
    {
        Jet? jet = Expand(point);
        for (int iteration = 0, polished = 0; jet is not null && iteration < MaxIterations; iteration++)
        {
            (Jet here, Vector<double> step) = (jet, -(jet.Inverse * jet.Rates));
            bool last = step.L2Norm() < Short;
            if (step.L2Norm() < Converged / 100 || (last && polished++ > 1))
                return jet.Rates.L2Norm() < Flat ? jet : null;

            // Each trial's rates are weighed as the present ones are.
            jet = Search(step, share => Expand(Moved(here.Point, share)) is { } trial
                && (last || trial.Rates.PointwiseMultiply(trial.Rows).PointwiseDivide(here.Rows).L2Norm() < here.Rates.L2Norm())
                    ? trial
                    : null);
        }

        return null;
    }

    /// <summary>Halves a step until it is accepted.</summary>
    private static Jet? Search(Vector<double> step, Func<Vector<double>, Jet?> attempt)
    {
        const int MaxHalvings = 20;
        double first = Math.Min(1, Longest / step.InfinityNorm());
        return Enumerable.Range(0, MaxHalvings).Select(k => attempt(Math.ScaleB(first, -k) * step))
            .FirstOrDefault(jet => jet is not null);
    }

    /// <summary>Newton's step along the steady states, and the directions among them in which the cost is level.</summary>
    private (Vector<double> Step, Matrix<double>? Level) Reduce(Jet jet)
    {
        var step = Vector<double>.Build.Dense(Unknowns.Length);
        if (jet.Tangents is not { } tangents)
            return (step, null);
        Vector<double> multipliers = -jet.Inverse.TransposeThisAndMultiply(jet.Slope).PointwiseDivide(jet.Rows);
        double[] second = _second.Evaluate(Inputs(jet.Point, [.. multipliers]));
        Matrix<double> whole = Matrix<double>.Build.Dense(step.Count, step.Count, (a, b) =>
            second[Unknowns[a] * Scales.Length + Unknowns[b]] * Stretch(a) * Stretch(b));
        Matrix<double> hessian = tangents.TransposeThisAndMultiply(whole.Map(h => double.IsFinite(h) ? h : 0) * tangents);
        Evd<double> modes = Eigenvalues.OfSymmetric(hessian);
        List<Vector<double>> level = [];
        foreach ((int k, Vector<double> direction) in (tangents * modes.EigenVectors).EnumerateColumnsIndexed())
        {
            double curvature = modes.EigenValues[k].Real, slope = direction * jet.Slope;
            if (curvature > Flat)
                step -= slope / curvature * direction;
            else if (curvature < -Flat || Math.Abs(slope) > Flat)
                step -= Math.CopySign(Longest, slope) * direction;
            else
                level.Add(direction);
        }

        return (step, level.Count > 0 ? Matrix<double>.Build.DenseOfColumnVectors(level) : null);
    }

    /// <summary>Null where the model is not finite.</summary>
    private Jet? Expand(double[] point)
    {
        int n = _plant.States, size = point.Length, count = Unknowns.Length;
        double[] values = _first.Evaluate(Inputs(point, new double[n]));
        double Entry(int row, int a) => values[n + 1 + row * size + Unknowns[a]] * Stretch(a);
        Matrix<double> jacobian = Matrix<double>.Build.Dense(n, count, Entry);
        var slope = Vector<double>.Build.Dense(count, a => Entry(n, a));
        if (!values.Take(n + 1).Concat(jacobian.Enumerate()).Concat(slope).All(double.IsFinite))
            return null;

        // A row is scaled to 1, unless it is so faint that this would make an equation of round-off.
        double faint = Math.Max(Flat * jacobian.InfinityNorm(), double.Epsilon);
        Vector<double> rows = jacobian.RowAbsoluteSums().Map(sum => Math.Max(sum, faint));
        Svd<double> svd = jacobian.MapIndexed((i, _, entry) => entry / rows[i]).Svd();
        int rank = svd.S.Count(value => value > Flat);
        Matrix<double> inverse = svd.VT.TransposeThisAndMultiply(
            Matrix<double>.Build.Dense(count, n, (k, i) => k < rank ? svd.U[i, k] / svd.S[k] : 0));
        Matrix<double>? tangents = rank < count ? svd.VT.SubMatrix(rank, count - rank, 0, count).Transpose() : null;
        return new(point, Vector<double>.Build.Dense(n, i => values[i] / rows[i]), rows, inverse, tangents, values[n], slope);
    }

    /// <summary>From an unknown's unit to the one that the tapes differentiate in.</summary>
    private double Stretch(int a) => Scales[Unknowns[a]] / (Unknowns[a] < _plant.States ? _plant.Units[Unknowns[a]] : 1);

    private double[] Inputs(double[] point, double[] multipliers) =>
    [
        .. _plant.Scale(point.AsSpan(0, _plant.States)), .. point[_plant.States..], .. multipliers,
        .. new double[_first.InputCount - point.Length - multipliers.Length],
    ];

    private Vector<double> Offset(double[] to, double[] from) =>
        Vector<double>.Build.Dense([.. Unknowns.Select(i => (to[i] - from[i]) / Scales[i])]);

    private double[] Moved(double[] point, Vector<double> step)
    {
        double[] moved = [.. point];
        foreach ((int i, double change) in Unknowns.Zip(step))
            moved[i] += change * Scales[i];
        return moved;
    }

    /// <summary>The problem to first order at a point, with each rate divided by the size of its row of the Jacobian.</summary>
    private sealed record Jet(
        double[] Point, Vector<double> Rates, Vector<double> Rows, Matrix<double> Inverse, Matrix<double>? Tangents, double Cost,
        Vector<double> Slope);
}
