namespace HjbLearn.Problems.Plants;

/// <summary>
/// A polynomial that matches a smooth function of a few axes of a box to round-off. It turns what has to be solved for at each
/// parameter, such as a trim, into an expression that can be differentiated, stored and printed.
/// </summary>
/// <remarks>
/// It is Newton's form on a sparse grid of Leja points, grown where the last terms were largest (Chkifa, Cohen and Schwab,
/// Foundations of Computational Mathematics 14, 2014). A term vanishes at the nodes of the terms before it, so each costs one
/// value of the function, and its size tells the error that it removed.
/// </remarks>
internal sealed class SparseInterpolant
{
    public const int MaxDegree = 120;

    /// <summary>Points off the grid at which the error is measured, since a term can vanish by chance.</summary>
    private const int Checks = 16;

    /// <summary>The error is the sum of the terms left out, so it may be this many times the largest of them.</summary>
    private const double Accumulation = 30;

    private static readonly double[] Nodes = LejaPoints();

    /// <summary>For each degree k, ωₖ = ωₖ₋₁ (t - zₖ₋₁) × this is 1 at its own node.</summary>
    private static readonly double[] Growth = [.. Nodes.Select((z, k) => k == 0 ? 1 : Spread(k - 1) / Spread(k))];

    private readonly Box _box;
    private readonly double[] _scales;
    private readonly double _tolerance;
    private readonly List<(int[] Degrees, double[] Surplus)> _terms = [];

    private SparseInterpolant(Box box, int[] axes, double[] scales, double tolerance) =>
        (_box, Axes, _scales, _tolerance) = (box, axes, scales, tolerance);

    public int[] Axes { get; }

    /// <summary>The largest error that was found, in units of the scales.</summary>
    public double Error { get; private set; }

    /// <summary>The degrees along <see cref="Axes"/> of each term, and its coefficient in each output.</summary>
    public IEnumerable<(int[] Degrees, double[] Surplus)> Terms => _terms.Select((term, index) => (term.Degrees,
        term.Surplus.Select((c, i) => index == 0 || Math.Abs(c) > _tolerance / Accumulation * _scales[i] ? c : 0).ToArray()))
        .Where(term => term.Item2.Any(c => c != 0));

    /// <summary>Null where the function has no value at some point of the box.</summary>
    /// <param name="box">The box.</param>
    /// <param name="axes">The axes that the function depends on; there may be none.</param>
    /// <param name="function">From a point, whose other axes are at the centre, to the values; null where there are none.</param>
    /// <param name="scales">The typical size of each value.</param>
    /// <param name="tolerance">A term this small beside the scales has no successors.</param>
    /// <param name="maxTerms">Growth stops about here, whatever the <see cref="Error"/>.</param>
    /// <param name="maxDegree">The same along one axis.</param>
    public static SparseInterpolant? Of(
        Box box, int[] axes, Func<double[], double[]?> function, double[] scales, double tolerance, int maxTerms,
        int maxDegree = MaxDegree)
    {
        var interpolant = new SparseInterpolant(box, axes, scales, tolerance);
        return interpolant.Grow(function, maxTerms, maxDegree) ? interpolant : null;
    }

    /// <summary>The Newton polynomials up to a degree, at a point of [-1, 1].</summary>
    public static double[] Basis(double t, int degree)
    {
        var basis = new double[degree + 1];
        basis[0] = 1;
        for (int k = 1; k <= degree; k++)
            basis[k] = basis[k - 1] * (t - Nodes[k - 1]) * Growth[k];
        return basis;
    }

    /// <summary>The values as expressions of a point.</summary>
    public int[] Emit(ExprGraph graph, int[] point)
    {
        List<int>[] bases = [.. Axes.Select(_ => new List<int> { graph.One })];
        int Factor(int degree, int a)
        {
            int t =
                graph.Scale(1 / _box.HalfWidth(Axes[a]), graph.Subtract(point[Axes[a]], graph.Constant(_box.Centre(Axes[a]))));
            for (int k = bases[a].Count; k <= degree; k++)
            {
                bases[a].Add(
                    graph.Multiply(bases[a][^1], graph.Scale(Growth[k], graph.Subtract(t, graph.Constant(Nodes[k - 1])))));
            }

            return bases[a][degree];
        }

        // The small terms come first, so that they are not rounded away one by one.
        var sums = new int[_scales.Length];
        foreach ((int[] degrees, double[] surplus) in Terms.Reverse())
        {
            int product = degrees.Select(Factor).Aggregate(graph.One, graph.Multiply);
            for (int i = 0; i < sums.Length; i++)
                sums[i] = surplus[i] == 0 ? sums[i] : graph.Add(sums[i], graph.Scale(surplus[i], product));
        }

        return sums;
    }

    /// <summary>Each is as far as can be from those before it. The first is off the centre, where odd functions vanish.</summary>
    private static double[] LejaPoints()
    {
        const int Grid = 2000;
        double[] grid = [.. Enumerable.Range(0, Grid + 1).Select(i => Math.Cos(Math.PI * i / Grid))];
        double[] spread = [.. grid.Select(_ => 1.0)], nodes = new double[MaxDegree + 1];
        nodes[0] = 0.125;
        for (int k = 1; k < nodes.Length; k++)
        {
            for (int i = 0; i < grid.Length; i++)
                spread[i] *= Math.Abs(grid[i] - nodes[k - 1]);
            nodes[k] = grid[Array.IndexOf(spread, spread.Max())];
        }

        return nodes;
    }

    private static double Spread(int k) => Nodes.Take(k).Aggregate(1.0, (product, z) => product * (Nodes[k] - z));

    private bool Grow(Func<double[], double[]?> function, int maxTerms, int maxDegree)
    {
        HashSet<string> known = [];
        var open = new PriorityQueue<int[], double>();
        bool Add(int[] degrees)
        {
            if (degrees.Any(degree => degree < 0 || degree > maxDegree) || !known.Add(string.Join(',', degrees)))
                return true;
            double[] place = [.. degrees.Select(degree => Nodes[degree])];
            if (!Neighbours(degrees, -1).All(Add) || function(Point(place)) is not { } values)
                return false;
            _terms.Add((degrees, Miss(place, values)));
            open.Enqueue(degrees, _terms.Count == 1 ? double.NegativeInfinity : -Size(_terms[^1].Surplus));
            return true;
        }

        if (!Add(new int[Axes.Length]))
            return false;
        (double[] Place, double[]? Values)[] checks = [.. Enumerable.Range(0, Axes.Length == 0 ? 0 : Checks)
            .Select(i => Axes.Select(a => 2 * PositionHash.Uniform(a, i) - 1).ToArray())
            .Select((place, i) => i % 4 == 0 && Axes.Length > 1 ? [.. place.Select(t => Math.CopySign(1, t))] : place)
            .Select(place => (place, function(Point(place))))];
        if (checks.Any(check => check.Values is null))
            return false;

        while (true)
        {
            while (_terms.Count < maxTerms && open.TryPeek(out _, out double size) && -size > _tolerance)
            {
                if (!Neighbours(open.Dequeue(), 1).All(Add))
                    return false;
            }

            Error = checks.Select(check => Size(Miss(check.Place, check.Values!))).DefaultIfEmpty().Max();
            if (Error <= Accumulation * _tolerance || _terms.Count >= maxTerms || open.Count == 0)
                return true;
            int[][] frontier = [.. open.UnorderedItems.Select(item => item.Element)];
            open.Clear();
            if (!frontier.SelectMany(degrees => Neighbours(degrees, 1)).TakeWhile(_ => _terms.Count < maxTerms).All(Add))
                return false;
        }
    }

    private static IEnumerable<int[]> Neighbours(int[] degrees, int step) =>
        degrees.Select((degree, a) => (int[])[.. degrees[..a], degree + step, .. degrees[(a + 1)..]]);

    private double[] Point(double[] place)
    {
        double[] point = _box.CentrePoint();
        foreach ((int axis, double t) in Axes.Zip(place))
            point[axis] = Math.Clamp(point[axis] + t * _box.HalfWidth(axis), _box.Lower[axis], _box.Upper[axis]);
        return point;
    }

    private double[] Miss(double[] place, double[] values)
    {
        double[][] bases = [.. place.Select(t => Basis(t, MaxDegree))];
        double[] miss = [.. values];
        foreach ((int[] degrees, double[] surplus) in _terms)
        {
            double product = 1;
            for (int a = 0; a < degrees.Length; a++)
                product *= bases[a][degrees[a]];
            for (int i = 0; i < miss.Length; i++)
                miss[i] -= product * surplus[i];
        }

        return miss;
    }

    private double Size(double[] values) => values.Select((value, i) => Math.Abs(value) / _scales[i]).Max();
}
