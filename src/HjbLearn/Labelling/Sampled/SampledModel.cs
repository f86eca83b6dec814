namespace HjbLearn.Labelling.Sampled;

/// <summary>A plant over one segment of a hold, with exact derivatives in the state and the control. Thread-safe.</summary>
/// <remarks>
/// A segment's outputs are the state at its end, its cost, and its rows: the last three Bernstein coefficients of each face's
/// cubic, which keep the limit all the way, and then each finite bound of a control.
/// </remarks>
internal sealed class SampledModel
{
    /// <summary>A hold is predicted to this share of its move, on this share of the domain.</summary>
    private const double Accuracy = 1e-6, Coverage = 0.9;

    /// <summary>A cubic's coefficients ask for more than its limit does, by the square of the segment's length.</summary>
    private const int LeastSegmentsWithLimits = 4, MostSegments = 64;

    /// <param name="plant">It has a sample time, and any economic cost is rotated.</param>
    public SampledModel(Plant plant)
    {
        double h = plant.SampleTime!.Value;
        Scheme scheme = new SchemeChoice(plant, h, Accuracy, Coverage, faces: null).Cheapest(MostSegments);
        scheme = scheme with { Segments = Math.Max(scheme.Segments, plant.Limits is null ? 1 : LeastSegmentsWithLimits) };
        (var g, int all, int n) = (new ExprGraph(), plant.States, plant.DynamicStates);
        int[] point = g.Inputs(0, all + plant.Controls), flow = g.Inline(scheme.Segment(h), point), end =
            [.. flow[..n], .. point[n..]];
        int[] faces = plant.Limits is null
            ? []
            : [.. SegmentModel.Cubics(g, plant, LimitFaces.Of(plant), scheme, h, point, end).SelectMany(cubic => cubic[1..])];
        int[] bounds =
            [.. point[all..].SelectMany((u, j) => new[] { (Bound: plant.Lower[j], Sign: -1), (Bound: plant.Upper[j], Sign: 1) }
            .Where(side => double.IsFinite(side.Bound))
            .Select(side => g.Scale(side.Sign / plant.Span(j), g.Subtract(u, g.Constant(side.Bound)))))];
        int[] outputs = [.. flow, .. faces, .. bounds];
        int lagrangian = g.Dot(outputs, g.Inputs(point.Length, outputs.Length));
        (Plant, Segments, Outputs, FaceRows) = (plant, scheme.Segments, outputs.Length, faces.Length);
        Values = g.Compile(point.Length, outputs);
        Slopes = g.Compile(point.Length + outputs.Length,
            [.. Derivatives.DenseJacobian(g, outputs, point.Length),
                .. Derivatives.SecondOrder(g, lagrangian, point.Length)[(1 + point.Length)..]]);
        var model = new PlantGraph(plant);
        Terminal = model.Graph.ToTape(all, Derivatives.SecondOrder(model.Graph, model.TerminalCost, all));
    }

    public Plant Plant { get; }

    /// <summary>Those of one hold.</summary>
    public int Segments { get; }

    public int Outputs { get; }

    /// <summary>How many of the rows are those of faces.</summary>
    public int FaceRows { get; }

    /// <summary>From the state and the control to the outputs.</summary>
    public Kernel Values { get; }

    /// <summary>From those and a weight for each output to their Jacobian, and then the Hessian of their weighted sum.</summary>
    public Kernel Slopes { get; }

    /// <summary>From the state to the terminal cost, its gradient and its Hessian.</summary>
    public Tape Terminal { get; }
}
