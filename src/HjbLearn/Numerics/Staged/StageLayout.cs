namespace HjbLearn.Numerics.Staged;

/// <summary>The sizes of a problem in stages, and where its linear-quadratic model lies in memory.</summary>
/// <remarks>
/// A stage holds one control, and is crossed in some segments. Each leaves a record, in the stage's unknowns z: its state and its
/// control, or the control alone if there is one stage. The last record of a stage is that of the whole of it.
/// <code>
/// the state at the end | its Jacobian | the cost so far | its gradient | its Hessian | a cubic for each face
/// </code>
/// A face must stay at or below 0. Its cubic over the segment is four Bernstein coefficients, and then the gradient of each.
/// </remarks>
internal sealed record StageLayout(int Stages, int States, int Controls, int Segments, int Faces)
{
    /// <summary>The coefficients of a cubic.</summary>
    public const int Order = 4;

    /// <summary>How many of the <see cref="Columns"/> are states.</summary>
    public int StateColumns => Stages > 1 ? States : 0;

    public int Columns => StateColumns + Controls;

    /// <summary>That of a row of a plan: a state and then a control. A plan has one more row than stages.</summary>
    public int Width => States + Controls;

    public int PlanLength => (Stages + 1) * Width;

    public int CostAt => States * (1 + Columns);

    /// <summary>The part of a record that the next segment goes on from.</summary>
    public int CarryLength => CostAt + 1 + Columns * (1 + Columns);

    public int CubicLength => Order * (1 + Columns);

    public int RecordLength => CarryLength + Faces * CubicLength;

    /// <summary>For each stage and state, the change of each control. No array may be empty.</summary>
    public int GainsLength => Math.Max(1, Stages * StateColumns * Controls);

    public int Cubics => Stages * Segments * Faces;

    /// <summary>Each stage in turn. Only a single one is written out.</summary>
    public IEnumerable<Whole> EachStage(Code code) => Each(code, Stages);

    public IEnumerable<Whole> EachSegment(Code code) => Each(code, Segments);

    public IEnumerable<Whole> EachFace(Code code) => Each(code, Faces);

    public Cells Record(Cells records, Whole stage, Whole segment) => records.Row(stage * Segments + segment, RecordLength);

    public Cells Last(Cells records, Whole stage) => Record(records, stage, Segments - 1);

    public Cells Cubic(Cells record, Whole face) => record.From(CarryLength + face * CubicLength, CubicLength);

    public Cells Row(Cells plan, Whole stage) => plan.Row(stage, Width);

    public Cells State(Cells plan, Whole stage) => Row(plan, stage)[..States];

    public Cells Control(Cells plan, Whole stage) => Row(plan, stage)[States..];

    /// <summary>A stage's unknowns in a plan.</summary>
    public Cells Unknowns(Cells plan, Whole stage) => Row(plan, stage)[^Columns..];

    private static IEnumerable<Whole> Each(Code code, int count) => count > 1 ? code.Loop(0, count) : code.Range(count);
}
