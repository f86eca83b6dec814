using MathNet.Numerics.Integration;

namespace HjbLearn.Fitting.Design;

/// <summary>The exact value, gradient and Hessian across a family of equilibria, as polynomials in the slow states.</summary>
internal sealed class AnchorFamily
{
    /// <summary>The labels are interpolated to the first share of their size, and count as exact within the second.</summary>
    private const double Tolerance = 3e-8, Exact = 2e-6;

    /// <summary>
    /// Each label at each node becomes a term of the law, so there are about this many in all, from the first to the second
    /// number of nodes. What that leaves of the Hessian is fitted.
    /// </summary>
    private const int MaxTerms = 4000, LeastNodes = 30, MostNodes = 800;

    /// <summary>
    /// A table that passes the first degree and is still not exact has met a kink. It then keeps to the second, so that it has no
    /// ripples for the fit to undo.
    /// </summary>
    private const int KinkDegree = 24, RoughDegree = 6;

    private readonly SparseInterpolant _table;
    private readonly LabelRow[] _rows;

    private AnchorFamily(Chart chart, SparseInterpolant table, LabelRow[] rows, double value) =>
        (Chart, Box, _table, _rows, Value) = (chart, chart.Image(chart.Domain), table, rows, value);

    public Chart Chart { get; }

    /// <summary>The box of the chart's coordinates.</summary>
    public Box Box { get; }

    /// <summary>The value at the nominal equilibrium.</summary>
    public double Value { get; }

    public bool HasExactHessian => _table.Error <= Exact && _table.Axes.Length == Chart.Family.SlowAxes.Length;

    /// <summary>Null where some equilibrium has no label.</summary>
    /// <param name="plant">A plant with a family of equilibria.</param>
    /// <param name="box">The states to serve.</param>
    /// <param name="labelAt">From an equilibrium to its label; null where it has none.</param>
    /// <param name="isForFit">Whether a fit will build on it, and follow the Hessian's change where a table is useless.</param>
    public static AnchorFamily? Of(Plant plant, Box box, Func<double[], Sample?> labelAt, bool isForFit = true)
    {
        if (labelAt(plant.Equilibrium!) is not { } nominal)
            return null;
        var chart = Chart.Covering(plant, box);
        int[] slow = plant.SlowAxes;
        LabelRow[] rows = [.. LabelRow.UpTo(DerivativeOrder.Hessian, plant.States)
            .Where(row => !slow.Contains(row.First) && !slow.Contains(row.Second))];
        double Label(Sample sample, LabelRow row) => row.Order == 0 ? sample.Value
            : row.Order == 1 ? sample.Gradient[row.First]
            : sample.PackedHessian[PackedSymmetric.Index(row.First, row.Second, plant.States)];

        // An axis's size is the root of what the value gains along it, over a half-width.
        double[] sizes =
            [.. Enumerable.Range(0, plant.States).Select(a => Math.Sqrt(Math.Abs(Label(nominal, new(a, a)))) * box.HalfWidth(a))];
        double largest = plant.Family!.FastAxes.Max(a => sizes[a]) is > 0 and var size ? size : 1;
        double Scale(int axis) => axis < 0 ? largest : Math.Max(sizes[axis], largest / 1e3) / box.HalfWidth(axis);
        SparseInterpolant? Table(int[] axes, int maxDegree = SparseInterpolant.MaxDegree) => SparseInterpolant.Of(
            chart.Domain,
            axes,
            x => labelAt(plant.RestAlong(axes, x)) is { } sample
                ? [.. rows.Select(row => Label(sample, row))]
                : null,
            [.. rows.Select(row => Scale(row.First) * Scale(row.Second))],
            Tolerance,
            Math.Clamp(MaxTerms / rows.Length, LeastNodes, MostNodes),
            maxDegree);

        // A regulator may fail at some value of a conserved state, as at a quaternion's equator. Its pole spoils the table.
        const double Useless = 0.1;
        SparseInterpolant? table = plant.HasConservedStates && Table(slow) is { Error: < Useless } whole
            ? whole
            : Table(slow[^plant.Parameters..]);
        if (table?.Error > Exact && table.Terms.Any(term => term.Degrees.Any(degree => degree > KinkDegree)))
            table = Table(table.Axes, RoughDegree);
        if (isForFit && table?.Error > Useless)
            table = Table(table.Axes, maxDegree: 0);
        return table is null ? null : new(chart, table, rows, nominal.Value);
    }

    /// <summary>
    /// For each term in the slow states, with mean square 1 on the scaled box, its coefficient in each scaled label.
    /// </summary>
    public Dictionary<Factor[], double[]> Expand(ScaledBox box, LabelRow[] allRows)
    {
        int[] places = [.. allRows.Index().Join(_rows, row => row.Item, row => row, (row, _) => row.Index)];
        (int[] Degrees, double[] Surplus)[] terms = [.. _table.Terms];
        double[][][] shares = [.. _table.Axes.Select((axis, a) => InLegendre(
            terms.Select(term => term.Degrees[a]).DefaultIfEmpty().Max(), box.Stretch(new(axis, -1)) / Box.HalfWidth(axis)))];
        var labels = new Dictionary<Factor[], double[]>(Terms.Comparer);
        foreach ((int[] degrees, double[] surplus) in terms)
        {
            IEnumerable<(Factor[] Term, double Share)> parts = [([], 1)];
            foreach ((int a, int axis) in _table.Axes.Index())
            {
                parts = parts.SelectMany(part => shares[a][degrees[a]]
                    .Select((share, j) => (j == 0 ? part.Term : [.. part.Term, new Factor(axis, j)], part.Share * share)));
            }

            foreach ((Factor[] term, double share) in parts)
            {
                double[] sums = labels.TryGetValue(term, out double[]? known) ? known : labels[term] = new double[allRows.Length];
                for (int k = 0; k < places.Length; k++)
                    sums[places[k]] += share * surplus[k] * box.Stretch(_rows[k]);
            }
        }

        return labels;
    }

    /// <summary>
    /// The interpolant's polynomials of stretch × t in normalised Legendre polynomials of t, by exact quadrature.
    /// </summary>
    private static double[][] InLegendre(int degree, double stretch)
    {
        double[][] shares = [.. Enumerable.Range(0, degree + 1).Select(k => new double[k + 1])];
        var rule = new GaussLegendreRule(-1, 1, degree + 2);
        var jets = new double[3 * (degree + 1)];
        foreach ((double t, double weight) in rule.Abscissas.Zip(rule.Weights))
        {
            Legendre.Jets(t, jets);
            foreach ((int k, double value) in SparseInterpolant.Basis(stretch * t, degree).Index())
            {
                for (int j = 0; j <= k; j++)
                    shares[k][j] += weight / 2 * value * Math.Sqrt(2 * j + 1) * jets[3 * j];
            }
        }

        return shares;
    }
}
