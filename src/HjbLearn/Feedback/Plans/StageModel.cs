namespace HjbLearn.Feedback.Plans;

/// <summary>A plant over one segment of a sample, with exact first and second derivatives. Immutable.</summary>
/// <remarks>
/// A point is the state, the parameters and the held control. A limit c ≤ 0 holds all along a segment of length 3τ if the
/// Bernstein coefficients of its cubic do, so its rows are c + τċ at the start, and c - τċ and c at the end. Each row reads one
/// point alone. A discrete plant has one segment, and only the limits themselves.
/// </remarks>
internal sealed class StageModel
{
    private readonly int[] _axes;

    /// <param name="plant">It has a sample time.</param>
    /// <param name="scheme">Null for a discrete plant.</param>
    /// <param name="variesParameters">Whether derivatives are wanted in the parameters too, as for a label.</param>
    /// <param name="isExact">Whether the Hessian must be exact. Otherwise it is the cheaper of that and a quadrature.</param>
    public StageModel(Plant plant, Scheme? scheme, bool variesParameters = false, bool isExact = false)
    {
        (Plant, Scheme, int n, double h) = (plant, scheme, plant.DynamicStates, plant.SampleTime!.Value);
        _axes = [.. Enumerable.Range(0, variesParameters ? plant.States : n), .. Enumerable.Range(plant.States, plant.Controls)];
        Tape step = Segment(plant, scheme, h);
        (Tape opening, Tape closing) = Rows(plant, scheme, h / Segments / 3);
        (Opening, Closing) = (RowJets(opening), RowJets(closing));

        var g = new ExprGraph();
        if (plant.Ends is { } misses && g.ToTape(PointLength, g.Inline(misses, g.Inputs(0, plant.States))) is var last)
            Ends = (new("misses", "The terminal residuals.", last), RowJets(last)!);
        int[] point = g.Inputs(0, PointLength), flow = g.Inline(step, point), end = [.. flow[..n], .. point[n..]];
        int[] first = g.Inline(opening, point);
        Given = [.. first.Index().Where(row => g.InputsOf(row.Item).All(axis => axis < plant.States)).Select(row => row.Index)];
        Flow = new(
            "flow", "What a held control costs, how near it comes to the limits, and where it leads.",
            g.ToTape(PointLength, [flow[n], .. first, .. g.Inline(closing, end), .. end]));
        Crossing = Jets("flow_jets", "The derivatives of a segment.", n + 1, (own, at, weights) =>
        {
            int[] ends = own.Inline(step, at);
            int[][] slopes = Jacobian(own, ends);
            List<int[]> hessians = [SecondOrder(own, own.Dot(ends, weights))[Size..]];
            if (!isExact && scheme is not null)
                hessians.Add(Quadrature(own, at, ends[..n], slopes[..n], weights));
            return hessians.Select(
                int[] (hessian) => [.. slopes[n], .. hessian, .. _axes.SelectMany((_, j) => slopes[..n].Select(row => row[j]))])
                .MinBy(outputs => own.Reachable(outputs).Count)!;
        });
    }

    private delegate int[] Writer(ExprGraph graph, int[] point, int[] weights);

    public Plant Plant { get; }

    public Scheme? Scheme { get; }

    /// <summary>Those of a sample.</summary>
    public int Segments => Scheme?.Segments ?? 1;

    public int PointLength => Plant.States + Plant.Controls;

    /// <summary>The entries of a point that derivatives are taken in. The controls come last.</summary>
    public int Size => _axes.Length;

    /// <summary>From a point to the cost of its segment, the rows at its start and at its end, and the point there.</summary>
    public Formula Flow { get; }

    /// <summary>
    /// From a point, a costate and the weight of the cost, to the cost's gradient, the Hessian of that sum of the end and the
    /// cost, and the end's slope in each entry.
    /// </summary>
    public Formula Crossing { get; }

    /// <summary>
    /// From the point at a segment's start, and a slope and a curvature for each of its rows, to the gradient and the Hessian of
    /// such a penalty on them. Null where it has none.
    /// </summary>
    public Formula? Opening { get; }

    /// <summary>The same at its end.</summary>
    public Formula? Closing { get; }

    /// <summary>From a point to the terminal residuals, and the jets of a penalty on them; null where there are none.</summary>
    public (Formula Values, Formula Jets)? Ends { get; }

    /// <summary>The rows at a segment's start that read no control, and so are past help at the start of a plan.</summary>
    public int[] Given { get; }

    public int RowCount => Flow.Tape.Outputs.Length - 1 - PointLength;

    /// <summary>What is left of a cost's weight after a sample.</summary>
    public double Decay => Math.Exp(-Plant.Discount * Plant.SampleTime!.Value);

    /// <summary>What a sample typically costs.</summary>
    public double CostUnit => Plant.CostScale * (Plant.IsDiscrete ? 1 : Plant.SampleTime!.Value);

    /// <summary>From a point to the state after one segment of a hold of some length, and then the cost of that.</summary>
    public static Tape Segment(Plant plant, Scheme? scheme, double hold)
    {
        Tape rates = Rates(plant);
        return scheme is null ? rates
            : (scheme with { Rates = rates, Discount = plant.Discount, IsGuarded = false }).Segment(hold);
    }

    /// <summary>From a point to the gradient and the Hessian of a function of it.</summary>
    public Formula JetsOf(Tape function) =>
        Jets("tail_jets", "The derivatives of the cost at a plan's end.", 0, (g, at, _) =>
            SecondOrder(g, g.Inline(function, at)[0]));

    /// <summary>From a point to its rates, or a discrete plant's next state; and then the running cost.</summary>
    private static Tape Rates(Plant plant)
    {
        var model = new PlantGraph(plant);
        (ExprGraph g, int n) = (model.Graph, plant.DynamicStates);
        int[] rates = plant.IsDiscrete ? [.. model.Dynamics[..n].Zip(g.Inputs(0, n), g.Add)] : model.Dynamics[..n];
        return g.ToTape(plant.States + plant.Controls, [.. rates, Rounding.Of(g, model.RunningCost, plant)]);
    }

    private static (Tape Opening, Tape Closing) Rows(Plant plant, Scheme? scheme, double third)
    {
        var g = new ExprGraph();
        int[] point = g.Inputs(0, plant.States + plant.Controls);
        (List<int> opening, List<int> closing) = ([], []);
        if (plant.Limits is not null && LimitFaces.Of(plant, scalesAll: true) is var faces)
        {
            (int[] values, int n) = (g.Inline(faces.Tape, point), plant.DynamicStates);
            int[] way =
                scheme is null ? new int[n] : [.. g.Inline(scheme.Rates, point)[..n].Select(rate => g.Scale(third, rate))];
            foreach ((int c, int limit) in values.Zip(faces.Owners))
            {
                // Where the slope may jump, so would the row. The limit's value a little way on stands in for that.
                Tape own = g.ToTape(point.Length, [c]);
                int Led(Func<int, int, int> by) => own.HasTables || g.HasKinkIn(c, axis => axis < n)
                    ? g.Inline(own, [.. point.Zip(way, by), .. point[n..]])[0]
                    : by(c, g.Dot(Derivatives.Gradient(g, c, n), way));
                // A limit may jump at a sample, with the control or with parameters that are known ahead.
                bool jumps = plant.Limits.ReadsControl[limit] || (plant.Preview > 1 && g.InputsOf(c).Any(axis => axis >= n));
                int[] start = jumps ? [c] : [];
                bool moves = Led(g.Add) != c;
                opening.AddRange(moves ? [.. start, Led(g.Add)] : start);
                closing.AddRange(moves ? [Led(g.Subtract), c] : [.. new[] { c }.Except(start)]);
            }
        }

        return (g.ToTape(point.Length, opening), g.ToTape(point.Length, closing));
    }

    /// <summary>
    /// The Hessian as ∫SᵀHS dt, with the Hamiltonian's own H that of the middle, and the sensitivity S going straight from I to
    /// J. That is right to second order in the segment's length, for about a third of the work.
    /// </summary>
    private int[] Quadrature(ExprGraph g, int[] at, int[] end, int[][] slopes, int[] weights)
    {
        (Tape rates, double length, int n) = (Rates(Plant), Plant.SampleTime!.Value / Segments, end.Length);
        int[] middle = Scheme!.Linear.InfinityNorm() > 0
            ? [.. end.Zip(at, (last, first) => g.Scale(0.5, g.Add(first, last)))]
            : [.. g.Inline(rates, at)[..n].Zip(at, (rate, first) => g.Add(first, g.Scale(length / 2, rate)))];
        Tape second = Jets(
            "hamiltonian", "", n + 1, (own, point, by) => SecondOrder(own, own.Dot(own.Inline(rates, point), by))[Size..]).Tape;
        int[][] h =
            [.. g.Inline(second, [.. middle, .. at[n..], .. weights.Select(weight => g.Scale(length, weight))]).Chunk(Size)];

        // With D = J - I, the integral is H + (HD + DᵀH)/2 + DᵀHD/3.
        int[][] d = [.. _axes.Select((_, j) => slopes.Select((row, a) => g.Subtract(row[j], a == j ? g.One : g.Zero)).ToArray())];
        int[][] bent = [.. d.Select(column => h.Select(row => g.Dot(row, column)).ToArray())];
        int Entry(int i, int j) =>
            g.Add(g.Add(h[i][j], g.Scale(0.5, g.Add(bent[j][i], bent[i][j]))), g.Scale(1.0 / 3, g.Dot(d[i], bent[j])));
        return [.. _axes.SelectMany((_, i) => _axes.Select((_, j) => Entry(Math.Max(i, j), Math.Min(i, j))))];
    }

    private Formula? RowJets(Tape rows) => rows.Outputs.Length is var count && count == 0 ? null
        : Jets("row_jets", "The derivatives of the limits' penalty at a point.", 2 * count, (g, at, weights) =>
        {
            int[] values = g.Inline(rows, at), jets = SecondOrder(g, g.Dot(values, weights));
            int[][] slopes = Jacobian(g, values);
            int Bend(int i, int j) =>
                g.Sum(slopes.Select(
                    (row, r) => g.Multiply(g.Multiply(weights[count + r], row[Math.Max(i, j)]), row[Math.Min(i, j)])));
            return [.. jets[..Size], .. jets[Size..].Select((entry, k) => g.Add(entry, Bend(k / Size, k % Size)))];
        });

    /// <summary>The graph has the entries to differentiate by as its first inputs.</summary>
    private Formula Jets(string name, string summary, int weights, Writer write)
    {
        (ExprGraph own, ExprGraph g, int all) = (new(), new(), PointLength + weights);
        int[] order = [.. _axes, .. Enumerable.Range(0, all).Except(_axes)];
        int[] inputs = [.. Enumerable.Range(0, all).Select(axis => own.Input(Array.IndexOf(order, axis)))];
        Tape tape = own.ToTape(all, write(own, inputs[..PointLength], inputs[PointLength..]));
        return new(
            name, summary, g.ToTape(all, g.Inline(tape, [.. order.Select(g.Input)])), weights > 0 ? [PointLength, weights] : []);
    }

    private int[][] Jacobian(ExprGraph g, int[] functions) => [.. Derivatives.DenseJacobian(g, functions, Size).Chunk(Size)];

    /// <summary>The gradient and the Hessian, of which only one triangle is worked out.</summary>
    private int[] SecondOrder(ExprGraph g, int function)
    {
        int[] jets = Derivatives.SecondOrder(g, function, Size)[1..];
        return [.. jets.Select(
            (entry, k) => k < Size || k % Size >= k / Size - 1 ? entry : jets[Size * (1 + k % Size) + k / Size - 1])];
    }
}
