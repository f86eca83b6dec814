namespace HjbLearn.Feedback.Plans;

/// <summary>The numbers that stand before a plan's stages.</summary>
internal enum Dial
{
    /// <summary>How much of the last step a run takes.</summary>
    Share,

    /// <summary>The weight ρ of the limits' penalty, in the cost of a sample.</summary>
    Stiffness,

    /// <summary>The curvature that a sweep adds for each state and control, in the same unit.</summary>
    Damping,

    /// <summary>So much stiffer a limit that binds counts in a sweep's Hessian.</summary>
    Bend,

    /// <summary>1 where the first move costs nothing and has no bound, and otherwise 0.</summary>
    IsFirstFree,

    /// <summary>How many sweeps there have been.</summary>
    Sweeps,

    /// <summary>The distance δ by which a terminal residual gives way to a multiplier of 1.</summary>
    Softness,
}

/// <summary>Where a plan and its run lie in memory.</summary>
/// <remarks>
/// A plan is its <see cref="Dial"/>s, a multiplier for each terminal residual, and then its stages. It is what lasts from one
/// sample to the next. A run has as many stages, and then its cost.
/// <code>
/// a plan's stage:  the state | the last control | the control | its step | its gains | any preview | a multiplier for each row
/// a run's stage:   the weight of its move | the move's rows | the last control | the point | each segment's Flow
/// </code>
/// </remarks>
internal sealed record PlanLayout(StageModel Model, int Stages)
{
    public const int Dials = 7;

    public Plant Plant => Model.Plant;

    /// <summary>The finite bounds of the moves, each with the side on which it is passed.</summary>
    public (int Control, double Bound, int Sign)[] MoveRows { get; } = Model.Plant.Stepping?.MoveBounds is var (lower, upper)
        ? [.. lower.SelectMany((least, j) => new[] { (j, least, -1), (j, upper[j], 1) }).Where(row => double.IsFinite(row.Item2))]
        : [];

    public bool HasMoves => Plant.Stepping is { HasMoves: true };

    /// <summary>What the cost to go depends on at a sample: the state, and then the last control if moves matter.</summary>
    public int Width => Model.Size - (HasMoves ? 0 : M);

    public int RowCount => MoveRows.Length + Model.Segments * Model.RowCount;

    /// <summary>The parameters that each stage has for itself. Those of a label stay as they are.</summary>
    public int Previewed => Plant.Preview > 1 && Model.Size == N + M ? Plant.Parameters : 0;

    public int StageLength => N + M * (3 + Width) + Previewed + RowCount;

    public int PlanLength => StageAt(Stages);

    public int RunStageLength => FirstSegment + Model.Segments * SegmentLength;

    public int RunLength => Stages * RunStageLength + 1;

    /// <summary>That of a cost to go: what its step is foretold to gain, its gradient and its Hessian.</summary>
    public int ValueLength => 1 + Model.Size * (1 + Model.Size);

    private int N => Plant.DynamicStates;

    private int M => Plant.Controls;

    private int FirstSegment => 1 + MoveRows.Length + M + Model.PointLength;

    private int SegmentLength => Model.Flow.Tape.Outputs.Length;

    public int StageAt(int k) => Dials + (Plant.Ends?.Outputs.Length ?? 0) + k * StageLength;

    public int ControlAt(int k) => StageAt(k) + N + M;

    public int PreviewAt(int k) => StageAt(k) + N + M * (3 + Width);

    /// <summary>Where in a run the point at the start of a stage lies, or that at the end of the last.</summary>
    public int PointAt(int k) => (k < Stages ? k * RunStageLength + FirstSegment : RunLength - 1) - Model.PointLength;

    public Cells Stage(Cells plan, Whole k) => plan.From(StageAt(0) + k * StageLength, StageLength);

    public Cells EndMultipliers(Cells plan) => plan[Dials..StageAt(0)];

    public Cells State(Cells stage) => stage[..N];

    public Cells Last(Cells stage) => stage.Slice(N, M);

    public Cells Control(Cells stage) => stage.Slice(N + M, M);

    public Cells Step(Cells stage) => stage.Slice(N + 2 * M, M);

    /// <summary>The change of each control with one entry of the <see cref="Width"/>.</summary>
    public Cells Gain(Cells stage, Whole entry) => stage.From(N + (entry + 3) * M, M);

    public Cells Preview(Cells stage) => stage.Slice(N + M * (3 + Width), Previewed);

    /// <summary>Those of the move's rows, and then of each segment's.</summary>
    public Cells Multipliers(Cells stage) => stage[^RowCount..];

    public Cells RunStage(Cells run, Whole k) => run.Row(k, RunStageLength);

    public Cells MoveValues(Cells runStage) => runStage.Slice(1, MoveRows.Length);

    public Cells LastOfRun(Cells runStage) => runStage.Slice(1 + MoveRows.Length, M);

    /// <summary>The point at the start of a segment, or at the end of the last.</summary>
    public Cells Point(Cells runStage, Whole segment) =>
        runStage.From(FirstSegment - Model.PointLength + segment * SegmentLength, Model.PointLength);

    public Cells Segment(Cells runStage, Whole segment) => runStage.From(FirstSegment + segment * SegmentLength, SegmentLength);

    public Cells End(Cells run) => Point(RunStage(run, Stages - 1), Model.Segments);

    public IEnumerable<Whole> EachSegment(Code code) => Model.Segments > 1 ? code.Loop(0, Model.Segments) : code.Range(1);

    /// <summary>The unit of a move's row: the width of its bounds, if that is less than the control's span.</summary>
    public double MoveUnit(int control) =>
        Plant.Stepping!.MoveBounds is var (lower, upper) ? Math.Min(Plant.Span(control), upper[control] - lower[control]) : 1;

    /// <summary>The bounds of the controls. As floats they are rounded inwards.</summary>
    public (Cells Lower, Cells Upper) Bounds(Code code)
    {
        (Cells lower, Cells upper) = (code.Array("lower", M), code.Array("upper", M));
        for (int j = 0; j < M; j++)
        {
            bool isFixed = Plant.IsFixed(j);
            lower[j] = isFixed ? Plant.Lower[j] : -code.RoundedDown(-Plant.Lower[j]);
            upper[j] = isFixed ? Plant.Upper[j] : code.RoundedDown(Plant.Upper[j]);
        }

        return (lower, upper);
    }
}
