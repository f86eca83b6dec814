namespace HjbLearn.Problems.Plants;

/// <summary>
/// A stretch of one control that never minimises the Hamiltonian, so that the best control jumps across it.
/// </summary>
/// <remarks>
/// Let the control act through one curve φ(u), as a steering angle does through its tangent, and cost r(u). The Hamiltonian is
/// then r + λφ, and is least on the lower convex hull of the points (φ, r). A gap is a chord of that hull. Switching fast between
/// its ends has the chord's cost, so lowering r to the chord changes no value (Gamkrelidze's relaxation). It leaves the
/// Hamiltonian one minimum, which is the true least point, and which a descent finds.
/// </remarks>
/// <param name="Control">The control.</param>
/// <param name="From">The lower end.</param>
/// <param name="To">The upper end.</param>
/// <param name="Curve">
/// From the control to how far r lies above the chord, and to φ in the control's units, 0 at the trim.
/// </param>
internal sealed record ControlGap(int Control, double From, double To, Tape Curve)
{
    /// <summary>The hull is that of so many cells of the control's range. Each end is then polished so many times.</summary>
    private const int Cells = 256, Polishes = 4;

    /// <summary>The curve must be the same at so many states, and at so many controls each.</summary>
    private const int Probes = 16, Samples = 7;

    /// <summary>A difference below this share of a function's size is rounding.</summary>
    private const double Rounding = 1e-10;

    /// <summary>
    /// The weight of φ² under a smoothing δ, beside δ times the control's own. It outweighs a barrier of that level.
    /// </summary>
    private const double Bowl = 10;

    public double Middle => (From + To) / 2;

    /// <summary>The gaps of a control that has two bounds; null unless it acts through one monotone curve.</summary>
    public static ControlGap[]? Of(Plant plant, int j)
    {
        if (CurveOf(plant, j) is not { } curve)
            return null;
        (double lower, double upper, double trim) = (plant.Lower[j], plant.Upper[j], plant.Clip(plant.Trim)[j]);
        double[] grid = [.. Enumerable.Range(0, Cells + 1).Select(k => double.Lerp(lower, upper, (double)k / Cells))];
        (double From, double To) Round(int k) => (grid[Math.Max(k - 1, 0)], grid[Math.Min(k + 1, Cells)]);
        return Hull([.. grid.Select(u => curve.Evaluate([u]))]) is { } hull
            ? [.. hull.Zip(hull.Skip(1)).Where(edge => edge.Second > edge.First + 1)
                .Select(edge => Chord(j, curve, trim, Round(edge.First), Round(edge.Second)))]
            : null;
    }

    /// <summary>What the relaxation takes off the running cost, given the control and a smoothing δ, which may be 0.</summary>
    /// <remarks>
    /// That is the height, less the heights at the nearest controls on its two sides. The smoothing rounds those off over about
    /// the share √δ of the gap, and adds a multiple of φ², so that the chord is strictly convex.
    /// </remarks>
    public int Saving(ExprGraph g, Plant plant, int u, int smoothing)
    {
        int Square(int a) => g.Multiply(a, a);
        int rounding = Square(g.Scale(Math.Pow(To - From, 2) / 4, g.Add(smoothing, g.Constant(Rounding * Rounding))));
        int[] CurveAt(int at) => g.Inline(Curve, [at], (_, node) =>
            node.Op == Op.Abs && node.A == at ? Kinks.SizeOfControl(g, plant, Control, at, smoothing) : null);
        int Beside(double end, int side)
        {
            int past = g.Subtract(u, g.Constant(end));
            int size = g.Apply(Op.Sqrt, g.Apply(Op.Sqrt, g.Add(Square(Square(past)), rounding)));
            int nearest = g.Add(g.Constant(end), g.Scale(0.5, g.Add(past, g.Scale(side, size))));
            return end == plant.Lower[Control] || end == plant.Upper[Control] ? g.Zero : CurveAt(nearest)[0];
        }

        int[] here = CurveAt(u);
        int bowl = g.Scale(Bowl * plant.ControlWeight(Control), g.Multiply(smoothing, Square(here[1])));
        return g.Subtract(here[0], g.Sum([Beside(From, -1), Beside(To, 1), bowl]));
    }

    /// <summary>The same for a value of the control, without smoothing.</summary>
    public double Saving(double u) => u > From && u < To ? Curve.Evaluate([u])[0] : 0;

    /// <summary>The corners of the lower hull, by Andrew's chain; null unless φ is monotone.</summary>
    private static List<int>? Hull(double[][] points)
    {
        double sign = double.CopySign(1, points[^1][0] - points[0][0]);
        bool Bends(double[] a, double[] b, double[] c) => sign * (Slope(b, c) - Slope(a, b)) > Rounding * Math.Abs(Slope(a, b));
        List<int> hull = [0];
        for (int k = 1; k <= Cells; hull.Add(k++))
        {
            if (!(sign * (points[k][0] - points[k - 1][0]) > 0))
                return null;
            while (hull is [.., int a, int b] && !Bends(points[a], points[b], points[k]))
                hull.RemoveAt(hull.Count - 1);
        }

        return hull;
    }

    /// <summary>The chord that touches the curve in each of two intervals.</summary>
    private static ControlGap Chord(int j, Tape curve, double trim, (double From, double To) left, (double From, double To) right)
    {
        double[] At(double u) => curve.Evaluate([u]);
        (double from, double to, double slope) = (left.From, right.To, Slope(At(left.From), At(right.To)));
        double Tilted(double u) => At(u) is var at ? at[1] - slope * at[0] : 0;
        for (int polish = 0; polish < Polishes; polish++)
        {
            from = new[] { left.From, Roots.Least(Tilted, left.From, left.To) }.MinBy(Tilted);
            to = new[] { right.To, Roots.Least(Tilted, right.From, right.To) }.MinBy(Tilted);
            slope = Slope(At(from), At(to));
        }

        // Where r lies on the chord, as u² does against u|u|, any point touches. The gap then ends at the trim or a bound.
        double level = Rounding * Math.Abs(At(from)[1] - At(to)[1]);
        double Snapped(double end, double outer, (double From, double To) cells) => new[] { outer, trim }.FirstOrDefault(
            mark => mark >= cells.From && mark <= cells.To && Tilted(mark) <= Tilted(end) + level, end);
        (from, to) = (Snapped(from, left.From, left), Snapped(to, right.To, right));
        var g = new ExprGraph();
        int[] traced = g.Inline(curve, g.Inputs(0, 1));
        int height = g.Subtract(g.Subtract(traced[1], g.Scale(slope, traced[0])), g.Constant(Tilted(from)));
        int effect = g.Scale((to - from) / (At(to)[0] - At(from)[0]), g.Subtract(traced[0], g.Constant(At(trim)[0])));
        return new(j, from, to, g.ToTape(1, [height, effect]));
    }

    private static double Slope(double[] from, double[] to) => (to[1] - from[1]) / (to[0] - from[0]);

    /// <summary>From a control to φ and r; null unless, at every state, each rate and the cost less r are affine in φ.</summary>
    private static Tape? CurveOf(Plant plant, int j)
    {
        var model = new PlantGraph(plant);
        (int n, int place) = (plant.States, plant.States + j);
        Tape rates = model.Graph.ToTape(n + plant.Controls, [.. model.Dynamics, model.RunningCost]);
        double Sample(int k) => double.Lerp(plant.Lower[j], plant.Upper[j], PositionHash.Uniform(k, j));
        double[][] Across(double[] point) => [.. Enumerable.Range(0, Samples)
            .Select(k => rates.Evaluate([.. point[..place], Sample(k), .. point[(place + 1)..]]))];
        double[] Column(double[][] rows, int i) => [.. rows.Select(row => row[i])];

        // The rate that feels the control the most gives φ.
        double[][] probes = [.. Enumerable.Range(0, Probes).Select(plant.Probe)];
        double[][][] values = [.. probes.Select(Across)];
        double Response(int at, int i) => Column(values[at], i) is var f ? (f.Max() - f.Min()) / plant.Units[i] : 0;
        (int probe, int rate) =
            Enumerable.Range(0, Probes * n).Select(k => Math.DivRem(k, n)).MaxBy(at => Response(at.Quotient, at.Remainder));
        (double[] phi, double[] r) = (Column(values[probe], rate), Column(values[probe], n));
        (int low, int high) = (Array.IndexOf(phi, phi.Min()), Array.IndexOf(phi, phi.Max()));
        bool IsAffine(double[] f, double[] less) => !f.All(double.IsFinite) || f.Zip(less, (a, b) => a - b).ToArray() is var rest
            && rest.Select((value, k) => value - double.Lerp(rest[low], rest[high], (phi[k] - phi[low]) / (phi[high] - phi[low])))
                .All(miss => Math.Abs(miss) <= Rounding * (Vectors.MaxAbs(f) + Vectors.MaxAbs(less)));
        if (!values.All(rows => Enumerable.Range(0, n + 1).All(i => IsAffine(Column(rows, i), i == n ? r : new double[Samples]))))
            return null;

        var g = new ExprGraph();
        int[] outputs = g.Inline(rates, [.. probes[probe].Select((value, i) => i == place ? g.Input(0) : g.Constant(value))]);
        return g.ToTape(1, [outputs[rate], outputs[n]]);
    }
}
