namespace HjbLearn.Feedback.Ahead;

/// <summary>
/// Writes the formula that takes a stage across one segment, and gives the record of a <see cref="StageLayout"/>.
/// </summary>
/// <remarks>
/// The Hessian is that of Gauss and Newton: the dynamics count as linear. It has the running cost's curvature in the middle, and
/// that of the faces at the end under their last multipliers, each made convex.
/// </remarks>
internal sealed class SegmentModel
{
    /// <summary>A control's cost counts as curved by at least this share of the typical, so that a step stays finite.</summary>
    private const double LeastEffort = 1e-6;

    private readonly ExprGraph _g = new();
    private readonly Plant _plant;
    private readonly StageLayout _layout;
    private readonly int[] _parameters, _control, _offset, _slope, _pulls, _carry;
    private readonly int _n, _z;

    private SegmentModel(Plant plant, StageLayout layout)
    {
        (_plant, _layout, _n, _z) = (plant, layout, layout.States, layout.Columns);

        // The first inputs are a change of the stage's unknowns, to differentiate by.
        int next = _z;
        int[] Take(int count) => _g.Inputs((next += count) - count, count);
        int[] start = Take(_n);
        (_parameters, _control, _offset) = (Take(plant.Parameters), Take(plant.Controls), Take(_z));
        (_slope, _pulls) = (Take(plant.Controls), Take(layout.Faces));
        _carry = layout.Segments > 1 ? Take(layout.CarryLength) : [.. start, .. FirstCarry(layout).Select(_g.Constant)];
        InputCount = next - _z;
    }

    private int InputCount { get; }

    /// <summary>
    /// The length of its first argument: the state with its parameters, the control, the unknowns' offset from the first plan,
    /// the Hamiltonian's slope in the controls there, and the multiplier of each face.
    /// </summary>
    public static int PointLength(Plant plant, StageLayout layout) =>
        plant.States + 2 * plant.Controls + layout.Columns + layout.Faces;

    /// <summary>What follows the state in the carry at the start of a stage.</summary>
    public static double[] FirstCarry(StageLayout layout) => [.. Enumerable.Range(0, layout.CarryLength - layout.States)
        .Select(i => i < layout.StateColumns * layout.Columns && i / layout.Columns == i % layout.Columns ? 1.0 : 0)];

    /// <summary>From the state and the control to each face, and then to the rate of each.</summary>
    public static Tape FaceJets(Plant plant, LimitFaces faces, Tape rates)
    {
        var g = new ExprGraph();
        int[] point = g.Inputs(0, rates.InputCount), values = g.Inline(faces.Tape, point), flow = g.Inline(rates, point);
        return g.ToTape(
            point.Length, [.. values, .. values.Select(face => g.Dot(Derivatives.Gradient(g, face, plant.DynamicStates), flow))]);
    }

    /// <summary>
    /// The Bernstein coefficients of Hermite's cubic for each face, over a segment of a stage of some length. Unheld, a
    /// constraint on the control binds only where that is chosen.
    /// </summary>
    public static IEnumerable<int[]> Cubics(
        ExprGraph g, Plant plant, LimitFaces faces, Scheme scheme, double length, int[] start, int[] end)
    {
        (Tape jets, double third, int count) =
            (FaceJets(plant, faces, scheme.Rates), length / scheme.Segments / 3, faces.Owners.Length);
        (int[] first, int[] last) = (g.Inline(jets, start), g.Inline(jets, end));
        return faces.Owners.Select<int, int[]>((limit, f) => plant.SampleTime is null && plant.Limits!.ReadsControl[limit]
            ? [first[f], first[f], first[f], first[f]]
            : [first[f], g.Add(first[f], g.Scale(third, first[count + f])), g.Subtract(last[f], g.Scale(third, last[count + f])),
                last[f]]);
    }

    /// <summary>From the point, and the carry if a stage has several segments, to the record.</summary>
    /// <remarks>Its cost is the plant's, or else a waste with the given weight.</remarks>
    public static Formula For(Plant plant, StageLayout layout, Scheme scheme, LimitFaces? faces, double length, double? waste)
    {
        var model = new SegmentModel(plant, layout);
        (ExprGraph g, int point) = (model._g, PointLength(plant, layout));
        Tape record = g.ToTape(layout.Columns + model.InputCount, model.Record(scheme, faces, length, waste));
        return new(
            "segment", "Where a held control leads, what it costs and how near it comes to the limits, with their derivatives.",
            record.Fix(0, new double[layout.Columns]), layout.Segments > 1 ? [point, layout.CarryLength] : [point]);
    }

    private int[] Record(Scheme scheme, LimitFaces? faces, double length, double? waste)
    {
        double step = length / scheme.Segments;
        int[] change = _g.Inputs(0, _z), control = Add(_control, change[_layout.StateColumns..]);
        int[][] before = [.. _carry[_n.._layout.CostAt].Chunk(_z)];
        int[] start = [.. _carry[.._n].Zip(before, (x, row) => _g.Add(x, _g.Dot(row, change))), .. _parameters, .. control];
        int[] flow = _g.Inline(scheme.Segment(length), start), end = [.. flow[.._n], .. _parameters, .. control];
        int[][] after = Jacobian(flow[.._n]), ofControl = Jacobian(control);
        int[] Mean(int[] a, int[] b) =>
            [.. a.Zip(b, (first, second) => first == second ? first : _g.Scale(0.5, _g.Add(first, second)))];

        int[][] effort = Curvature(scheme.Rates, [.. new int[_n], _g.One], Mean(start, end), hasFloor: true);
        int[] hessian =
            [.. Along(effort, [.. before.Zip(after, Mean), .. ofControl]).Select(entry => _g.Scale(step * (waste ?? 1), entry))];
        int[] own = waste is null ? [flow[_n], .. Jacobian([flow[_n]])[0]] : Waste(hessian, step * waste.Value);
        if (faces is not null)
            hessian = Add(hessian, Along(Curvature(faces.Tape, _pulls, end, hasFloor: false), [.. after, .. ofControl]));
        return
        [
            .. flow[.._n], .. after.SelectMany(row => row), .. Add(_carry[_layout.CostAt..], [.. own, .. hessian]),
            .. faces is null ? [] : Cubics(_g, _plant, faces, scheme, length, start, end)
                .SelectMany(cubic => cubic.Concat(Jacobian(cubic).SelectMany(row => row))),
        ];
    }

    /// <summary>What it costs to leave a first plan that is taken as the best, and the gradient of that.</summary>
    private int[] Waste(int[] hessian, double step)
    {
        int[] bend = [.. hessian.Chunk(_z).Select(row => _g.Dot(row, _offset))];
        int[] slope = [.. new int[_layout.StateColumns], .. _slope.Select(entry => _g.Scale(step, entry))];
        return [_g.Add(_g.Dot(slope, _offset), _g.Scale(0.5, _g.Dot(bend, _offset))), .. Add(slope, bend)];
    }

    /// <summary>The Hessian of a weighted sum of a tape's outputs in the states and the controls, made convex.</summary>
    private int[][] Curvature(Tape functions, int[] weights, int[] at, bool hasFloor)
    {
        (var own, int size) = (new ExprGraph(), at.Length);
        int[] axes = [.. Enumerable.Range(0, _n), .. Enumerable.Range(_plant.States, _plant.Controls)];
        int sum = own.Dot(own.Inline(functions, own.Inputs(0, size)), own.Inputs(size, weights.Length));
        int[] second = Derivatives.SecondOrder(own, sum, size)[(1 + size)..];
        Tape tape = own.ToTape(
            size + weights.Length, [.. axes.SelectMany(i => axes.Select(j => second[Math.Max(i, j) * size + Math.Min(i, j)]))]);
        int[][] convex = Convexification.Of(
            _g, [.. _g.Inline(tape, [.. at, .. weights]).Chunk(axes.Length)],
            [.. _plant.Units[.._n], .. _control.Select((_, j) => _plant.Push(j))]);
        for (int j = 0; j < _control.Length && hasFloor; j++)
            convex[_n + j][_n + j] = _g.Apply(Op.Max, convex[_n + j][_n + j], _g.Constant(LeastEffort * _plant.ControlWeight(j)));
        return convex;
    }

    /// <summary>SᵀHS, by rows.</summary>
    private int[] Along(int[][] hessian, int[][] slopes)
    {
        int[][] columns = [.. Enumerable.Range(0, _z).Select(j => slopes.Select(row => row[j]).ToArray())];
        int[][] bent = [.. columns.Select(column => hessian.Select(row => _g.Dot(row, column)).ToArray())];
        return [.. columns.SelectMany((_, i) => columns.Select((_, j) => _g.Dot(columns[Math.Max(i, j)], bent[Math.Min(i, j)])))];
    }

    private int[][] Jacobian(int[] functions) => [.. Derivatives.DenseJacobian(_g, functions, _z).Chunk(_z)];

    private int[] Add(int[] left, int[] right) => [.. left.Zip(right, _g.Add)];
}
