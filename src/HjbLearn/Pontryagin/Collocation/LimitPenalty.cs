namespace HjbLearn.Pontryagin.Collocation;

/// <summary>What a path pays for passing its limits, and how far it passes them. Thread-safe.</summary>
/// <remarks>
/// A face c of the <see cref="LimitFaces"/> that is passed costs σ(c/σ)³ times the <see cref="ScaledModel.CostRate"/>, so a path
/// passes it by about the softness σ. Inside the limits that changes nothing, and across them it is smooth enough for Newton's
/// method.
/// </remarks>
internal sealed class LimitPenalty
{
    /// <summary>The softness of a point that gives none, as a guess does.</summary>
    public const double FirstSoftness = 0.2;

    /// <summary>
    /// The least softness of a constraint on the controls, beside its slack at the trim. A descent jams on a firmer one.
    /// </summary>
    private const double ControlSoftness = 0.01;

    /// <summary>The width of a limit's layer, in softnesses: a mesh must not step over more where it meets the limit.</summary>
    private const double LayerWidth = 3;

    private readonly Plant _plant;
    private readonly int[] _owners;

    /// <summary>Gives the penalty on the limits of the state, then each face.</summary>
    private readonly Kernel _kernel;

    public LimitPenalty(ScaledModel model, PlantGraph traced)
    {
        (_plant, ExprGraph g) = (model.Plant, traced.Graph);
        (Tape tape, _owners) = LimitFaces.Of(_plant);
        int[] faces = g.Inline(tape, traced.Inputs);
        double[] atTrim = tape.Evaluate([.. _plant.Equilibrium ?? _plant.Domain.CentrePoint(), .. _plant.Trim]);
        int softness = g.Apply(Op.Override, g.Input(model.Softness), g.Constant(FirstSoftness));
        int Width(int i) => ReadsControl(i)
            ? g.Scale(-atTrim[i] is > 0 and < 1 and var slack ? slack : 1, g.Apply(Op.Max, softness, g.Constant(ControlSoftness)))
            : softness;
        int Cube(int depth) => g.Apply(Op.Select, depth, g.Multiply(depth, g.Multiply(depth, depth)), g.Zero);
        int[] depths = [.. faces.Select((face, i) => g.Divide(face, Width(i)))];
        int[] penalties = [.. depths.Select((depth, i) => g.Multiply(g.Scale(model.CostRate, Width(i)), Cube(depth)))];
        Cost = g.Sum(penalties);
        Layers = [.. depths.Where((_, i) => !ReadsControl(i)).Select(depth => new Layer(depth, LayerWidth))];
        _kernel = g.Compile(model.PointLength, [g.Sum(penalties.Where((_, i) => !ReadsControl(i))), .. faces]);
    }

    /// <summary>What is added to the running cost.</summary>
    public int Cost { get; }

    public Layer[] Layers { get; }

    /// <summary>The integral of the penalty on the limits of the state, from an interval on.</summary>
    public double Paid(MeshPath path, int from = 0)
    {
        Span<double> values = stackalloc double[1 + _owners.Length];
        double paid = 0;
        for (int point = from * path.Scheme.Stages; point < path.StageCount; point++)
        {
            _kernel(in path.Point(point + 1)[0], ref values[0]);
            (int k, int i) = Math.DivRem(point, path.Scheme.Stages);
            paid += path.Step(k) * path.Scheme.Weights[i] * values[0] * _plant.WeightAfter(
                path.StageTime(k, i) - path.Times[from]);
        }

        return paid;
    }

    /// <summary>
    /// The limit that a path passes furthest or comes nearest to, and its distance. A small obstacle can lie between two points,
    /// so each peak of a limit of the state is followed between them.
    /// </summary>
    public (double Distance, int Limit) Worst(MeshPath path)
    {
        (int count, int last, int stages) = (1 + _owners.Length, path.StageCount, path.Scheme.Stages);
        double[] values = new double[count * (last + 1)], between = new double[count], point = [.. path.Start];
        double[] times = [0, .. Enumerable.Range(0, last).Select(i => path.StageTime(i / stages, i % stages))];
        for (int i = 0; i <= last; i++)
            _kernel(in path.Point(i)[0], ref values[i * count]);
        (double Distance, int Limit) worst = (double.NegativeInfinity, 0);
        for (int face = 0; face < _owners.Length; face++)
        {
            double Height(double time)
            {
                path.Interpolate(time, point);
                _kernel(in point[0], ref between[0]);
                return between[1 + face];
            }

            // The start has no control of its own.
            for (int first = ReadsControl(face) ? 1 : 0, i = first; i <= last; i++)
            {
                (int before, int after) = (Math.Max(i - 1, first), Math.Min(i + 1, last));
                double height = values[i * count + 1 + face];
                if (values[before * count + 1 + face] > height || (after > i && values[after * count + 1 + face] >= height))
                    continue;
                if (ReadsControl(face) || !(Height(Roots.Least(time => -Height(time), times[before], times[after])) > height))
                    path.Point(i).CopyTo(point);
                double distance = _plant.Limits!.Distance(
                    _owners[face], [.. _plant.Unscale(point), .. point.AsSpan(_plant.States, _plant.Controls)]);
                worst = distance > worst.Distance ? (distance, _owners[face]) : worst;
            }
        }

        return worst;
    }

    private bool ReadsControl(int face) => _plant.Limits!.ReadsControl[_owners[face]];
}
