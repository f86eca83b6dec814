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
    public StageModel(Plant plant, Scheme? scheme, bool variesParameters)
    {
        (Plant, Scheme, int n, double h) = (plant, scheme, plant.DynamicStates, plant.SampleTime!.Value);
        _axes = [.. Enumerable.Range(0, variesParameters ? plant.States : n), .. Enumerable.Range(plant.States, plant.Controls)];
        Tape step = Segment(plant, scheme, h);
        (Tape opening, Tape closing) = Rows(plant, scheme, h / Segments / 3);
        (Opening, Closing) = (RowJets(opening), RowJets(closing));

        var g = new ExprGraph();
        int[] point = g.Inputs(0, PointLength), flow = g.Inline(step, point), end = [.. flow[..n], .. point[n..]];
        int[] first = g.Inline(opening, point);
        Given = [.. first.Index().Where(row => g.InputsOf(row.Item).All(axis => axis < plant.States)).Select(row => row.Index)];
        Flow = new(
            "flow", "What a held control costs, how near it comes to the limits, and where it leads.",
            g.ToTape(PointLength, [flow[n], .. first, .. g.Inline(closing, end), .. end]));
        Crossing = Jets("flow_jets", "The derivatives of a segment.", n + 1, (own, at, weights) =>
        {
            int[] ends = own.Inline(step, at);
            (int[][] slopes, int[] hessian) = (Jacobian(own, ends), SecondOrder(own, own.Dot(ends, weights))[Size..]);
            return [.. slopes[n], .. hessian, .. _axes.SelectMany((_, j) => slopes[..n].Select(row => row[j]))];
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
        var model = new PlantGraph(plant);
        (ExprGraph g, int n) = (model.Graph, plant.DynamicStates);
        int[] rates = scheme is null ? [.. model.Dynamics[..n].Zip(g.Inputs(0, n), g.Add)] : model.Dynamics[..n];
        Tape tape = g.ToTape(plant.States + plant.Controls, [.. rates, Rounding.Of(g, model.RunningCost, plant)]);
        return scheme is null ? tape : (scheme with { Rates = tape, Discount = plant.Discount }).Segment(hold);
    }

    /// <summary>From a point to the gradient and the Hessian of a function of it.</summary>
    public Formula JetsOf(Tape function) =>
        Jets("tail_jets", "The derivatives of the cost at a plan's end.", 0, (g, at, _) => SecondOrder(g, g.Inline(function, at)[0]));

    private static (Tape Opening, Tape Closing) Rows(Plant plant, Scheme? scheme, double third)
    {
        var g = new ExprGraph();
        int[] point = g.Inputs(0, plant.States + plant.Controls);
        (List<int> opening, List<int> closing) = ([], []);
        if (plant.Limits is not null && LimitFaces.Of(plant) is var faces)
        {
            int[] jets = g.Inline(scheme is null ? faces.Tape : SegmentModel.FaceJets(plant, faces, scheme.Rates), point);
            foreach ((int f, bool readsControl) in faces.Owners.Select(limit => plant.Limits.ReadsControl[limit]).Index())
            {
                (int c, int lead) = (jets[f], scheme is null ? g.Zero : g.Scale(third, jets[faces.Owners.Length + f]));
                opening.AddRange([.. readsControl ? [c] : Array.Empty<int>(), .. lead == g.Zero ? [] : new[] { g.Add(c, lead) }]);
                closing.AddRange(lead != g.Zero ? [g.Subtract(c, lead), c] : readsControl ? [] : [c]);
            }
        }

        return (g.ToTape(point.Length, opening), g.ToTape(point.Length, closing));
    }

    private Formula? RowJets(Tape rows) => rows.Outputs.Length is var count && count == 0 ? null
        : Jets("row_jets", "The derivatives of the limits' penalty at a point.", 2 * count, (g, at, weights) =>
        {
            int[] values = g.Inline(rows, at), jets = SecondOrder(g, g.Dot(values, weights));
            int[][] slopes = Jacobian(g, values);
            int Bend(int i, int j) =>
                g.Sum(slopes.Select((row, r) => g.Multiply(g.Multiply(weights[count + r], row[Math.Max(i, j)]), row[Math.Min(i, j)])));
            return [.. jets[..Size], .. jets[Size..].Select((entry, k) => g.Add(entry, Bend(k / Size, k % Size)))];
        });

    /// <summary>The graph has the entries to differentiate by as its first inputs.</summary>
    private Formula Jets(string name, string summary, int weights, Writer write)
    {
        (ExprGraph own, ExprGraph g, int all) = (new(), new(), PointLength + weights);
        int[] order = [.. _axes, .. Enumerable.Range(0, all).Except(_axes)];
        int[] inputs = [.. Enumerable.Range(0, all).Select(axis => own.Input(Array.IndexOf(order, axis)))];
        Tape tape = own.ToTape(all, write(own, inputs[..PointLength], inputs[PointLength..]));
        return new(name, summary, g.ToTape(all, g.Inline(tape, [.. order.Select(g.Input)])), weights > 0 ? [PointLength, weights] : []);
    }

    private int[][] Jacobian(ExprGraph g, int[] functions) => [.. Derivatives.DenseJacobian(g, functions, Size).Chunk(Size)];

    /// <summary>The gradient and the Hessian, of which only one triangle is worked out.</summary>
    private int[] SecondOrder(ExprGraph g, int function)
    {
        int[] jets = Derivatives.SecondOrder(g, function, Size)[1..];
        return [.. jets.Select((entry, k) => k < Size || k % Size >= k / Size - 1 ? entry : jets[Size * (1 + k % Size) + k / Size - 1])];
    }
}
