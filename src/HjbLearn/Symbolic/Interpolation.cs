namespace HjbLearn.Symbolic;

/// <summary>Writes out the interpolation of a table, along one axis at a time.</summary>
/// <remarks>
/// Each axis finds the first of the few data that bear on its argument, and combines those linearly. Over two axes, each datum
/// of the first is itself interpolated along the second. An <see cref="Op.Entry"/> has no derivative, so differentiating the
/// result differentiates only the polynomial of one piece.
/// </remarks>
internal abstract class Interpolation
{
    /// <summary>Knots within this share of a spacing from even ones are found by a division. The error is its square.</summary>
    private const double Even = 1e-7;

    /// <summary>The index of the first datum that bears on the argument.</summary>
    protected abstract Expr First { get; }

    public static Interpolation Cubic(Expr x, double[] knots) => knots.Length == 2 ? new Line(x, knots) : new Hermite(x, knots);

    public static Interpolation Linear(Expr x, double[] knots) => knots.Length == 2 ? new Line(x, knots) : new Polygon(x, knots);

    public Expr Of(double[] values) => Read(new(Data(values)), 0);

    /// <param name="second">The other axis.</param>
    /// <param name="values">A row for each knot of this axis.</param>
    public Expr Of(Interpolation second, double[][] values)
    {
        double[][] rows = [.. values.Select(second.Data)];
        double[][] columns = [.. rows[0].Select((_, j) => Data([.. rows.Select(row => row[j])]))];
        var table = new Constants(columns.SelectMany(column => column));
        return second.Combine(k => Read(table, columns[0].Length * (second.First + k)));
    }

    /// <summary>What is stored for the values at the knots. It is linear in them.</summary>
    protected virtual double[] Data(double[] values) => values;

    /// <summary>The interpolant, given the data from the <see cref="First"/> on.</summary>
    protected abstract Expr Combine(Func<int, Expr> datum);

    /// <summary>
    /// How many of some rising edges are at most x: by a division if they are even, else by bisection. It is chosen by Select,
    /// since a solver would take Min and Max for kinks.
    /// </summary>
    private static Expr Passed(Expr x, double[] edges)
    {
        int count = edges.Length;
        double spacing = count > 2 ? (edges[^1] - edges[0]) / (count - 1) : 0;
        if (count > 2 && edges.Index().All(edge => Math.Abs(edge.Item - edges[0] - edge.Index * spacing) <= Even * spacing))
        {
            Expr along = (x - edges[0]) * (1 / spacing);
            return Expr.Select(along, Expr.Select(along - count, count, Expr.Floor(along) + 1), 0);
        }

        (Expr passed, var table) = (0, new Constants([.. edges.Take(1).DefaultIfEmpty(), .. edges]));
        for (int open = count + 1; open > 1; open -= open / 2)
        {
            Expr next = passed + (open >> 1);
            passed = Expr.Select(x - Expr.Entry(table, next), next, passed);
        }

        return passed;
    }

    private static double[] Differences(double[] numbers) => [.. numbers.Zip(numbers.Skip(1), (a, b) => b - a)];

    private Expr Read(Constants table, Expr start) => Combine(k => Expr.Entry(table, start + First + k));

    /// <summary>The line through two knots.</summary>
    private sealed class Line(Expr x, double[] knots) : Interpolation
    {
        protected override Expr First => 0;

        protected override Expr Combine(Func<int, Expr> datum) =>
            datum(0) + (datum(1) - datum(0)) * (1 / (knots[1] - knots[0])) * (x - knots[0]);
    }

    /// <summary>
    /// Straight lines between the knots. At a distance t from the nearest inner knot, where the slope turns from l to r, that is
    /// y + t(r + l)/2 + |t|(r - l)/2.
    /// </summary>
    /// <remarks>
    /// Under the Abs, t has the opposite sign at every other knot. That makes it a continuous zigzag, which changes sign at the
    /// knots and nowhere else. So to a solver the whole table is one kink, whose crossings it finds as it does any other's.
    /// </remarks>
    private sealed class Polygon(Expr x, double[] knots) : Interpolation
    {
        private readonly Constants _knots = new(knots), _perWidth = new(Differences(knots).Select(width => 1 / width));

        protected override Expr First { get; } = Passed(x, [.. knots[1..^2].Zip(knots[2..], (a, b) => a / 2 + b / 2)]);

        protected override Expr Combine(Func<int, Expr> datum)
        {
            Expr t = x - Expr.Entry(_knots, First + 1), sign = 1 - 2 * First + 4 * Expr.Floor(0.5 * First), y = datum(1);
            Expr left = (y - datum(0)) * Expr.Entry(_perWidth, First), right = (datum(2) - y) * Expr.Entry(_perWidth, First + 1);
            return y + 0.5 * ((right + left) * t + (right - left) * Expr.Abs(sign * t));
        }
    }

    /// <summary>
    /// Cubics from the value and the slope at each end of a piece. A further piece lies beyond each end. It counts as infinitely
    /// wide, which makes it the tangent.
    /// </summary>
    private sealed class Hermite(Expr x, double[] knots) : Interpolation
    {
        private readonly Expr _piece = Passed(x, knots);
        private readonly double[] _widths = Differences(knots);
        private readonly Constants _starts = new([knots[0], .. knots]);
        private readonly Constants _perWidth = new([0, .. Differences(knots).Select(width => 1 / width), 0]);

        protected override Expr First => 2 * _piece;

        protected override double[] Data(double[] values)
        {
            double[] pairs = [.. values.Zip(Slopes(values)).SelectMany(knot => new[] { knot.First, knot.Second })];
            return [.. pairs[..2], .. pairs, .. pairs[^2..]];
        }

        protected override Expr Combine(Func<int, Expr> datum)
        {
            Expr t = x - Expr.Entry(_starts, _piece), r = Expr.Entry(_perWidth, _piece), y = datum(0), slope = datum(1);
            Expr chord = (datum(2) - y) * r, early = chord - slope, late = datum(3) - chord - early;
            return y + t * (slope + t * ((early - late) * r + t * (late * r * r)));
        }

        /// <summary>
        /// The slopes s that make the second derivative continuous, and the third too at the second knot from each end (de Boor,
        /// A Practical Guide to Splines, chapter IV). With widths h and chords d, an inner knot has the equation
        /// h₊s₋ + 2(h₋ + h₊)s + h₋s₊ = 3(h₊d₋ + h₋d₊). Three knots give a parabola.
        /// </summary>
        private double[] Slopes(double[] values)
        {
            double[] h = _widths, d = [.. Differences(values).Zip(h, (rise, width) => rise / width)];
            (double Own, double Next, double Right) End(Index outer, Index inner) => (h[outer] + h[inner]) switch
            {
                _ when h.Length == 2 => (1, 1, 2 * d[outer]),
                var both =>
                    (h[inner], both, ((h[outer] + 2 * both) * h[inner] * d[outer] + h[outer] * h[outer] * d[inner]) / both),
            };
            var (first, last) = (End(0, 1), End(^1, ^2));

            // Elimination leaves s[i] + above[i] s[i + 1] on the left of each equation.
            (double[] s, double[] above) = (new double[values.Length], new double[values.Length]);
            (above[0], s[0]) = (first.Next / first.Own, first.Right / first.Own);
            for (int i = 1; i < s.Length; i++)
            {
                (double before, double own, double after, double right) = i == h.Length
                    ? (last.Next, last.Own, 0, last.Right)
                    : (h[i], 2 * (h[i - 1] + h[i]), h[i - 1], 3 * (h[i] * d[i - 1] + h[i - 1] * d[i]));
                double pivot = own - before * above[i - 1];
                (above[i], s[i]) = (after / pivot, (right - before * s[i - 1]) / pivot);
            }

            for (int i = s.Length - 2; i >= 0; i--)
                s[i] -= above[i] * s[i + 1];
            return s;
        }
    }
}
