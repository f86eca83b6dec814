namespace HjbLearn.Pontryagin.Collocation;

/// <summary>
/// Keeps each free control on its branch, the stretch between its bounds and <see cref="ControlGap"/>s, where the Hamiltonian is
/// not quadratic. Thread-safe.
/// </summary>
/// <remarks>
/// While a switching time is still wrong, a free control must go past the end of its branch, and there the Hamiltonian may have
/// no minimum: that of a steering angle falls without end towards a right angle. So a cubic wall stands beyond each end. It
/// changes no derivative up to the second on the branch. A smoothed path has no branches, and its cost is relaxed across the gaps
/// instead.
/// </remarks>
internal sealed class ControlBranches
{
    /// <summary>At this share of its span beyond an end, the wall curves so many times as much as a control's own cost.</summary>
    private const double WallDepth = 0.02, WallCurvature = 100;

    /// <summary>A control is sought again within this share of its span.</summary>
    private const double Reach = 0.25;

    private readonly ScaledModel _model;
    private readonly int[] _controls;

    public ControlBranches(ScaledModel model, PlantGraph traced)
    {
        (_model, _controls, Plant plant, ExprGraph g) = (model, ControlsOf(model.Plant), model.Plant, traced.Graph);
        int Wall(int j)
        {
            int Above(double end) => g.Subtract(traced.Controls[j], g.Constant(end));
            int Inside(ControlGap gap) => gap.From == plant.Lower[j] ? g.Negate(Above(gap.To))
                : gap.To == plant.Upper[j] ? Above(gap.From)
                : g.Apply(Op.Min, Above(gap.From), g.Negate(Above(gap.To)));
            int depth = plant.Gaps.Where(gap => gap.Control == j).Select(Inside)
                .Append(Above(plant.Upper[j])).Append(g.Negate(Above(plant.Lower[j])))
                .Aggregate(g.Zero, (a, b) => g.Apply(Op.Max, a, b));
            int wall = g.Scale(
                WallCurvature * plant.ControlWeight(j) / (3 * WallDepth * Span(j)), g.Multiply(depth, g.Multiply(depth, depth)));
            return g.Apply(Op.Select, g.Negate(g.Apply(Op.Abs, g.Input(model.ControlModes + j))), wall, g.Zero);
        }

        int smoothing = g.Input(model.Smoothing);
        Cost = g.Apply(Op.Select, g.Negate(smoothing), g.Sum(_controls.Select(Wall)), g.Negate(traced.Saving(smoothing)));
    }

    /// <summary>What is added to the running cost.</summary>
    public int Cost { get; }

    /// <summary>
    /// The controls that have branches. Where a constraint reads one, the <see cref="ControlConstraints"/> hold them all.
    /// </summary>
    public static int[] ControlsOf(Plant plant) => plant.Shape.IsQuadratic || ControlConstraints.RowCount(plant) > 0
        ? []
        : [.. plant.EnclosedControls];

    /// <summary>
    /// The free controls, each moved to the side of a gap whose end has the lesser Hamiltonian, and past the bound if that is the
    /// end.
    /// </summary>
    public int[] Choose(ExprGraph g, int hamiltonian, int[] free)
    {
        Tape tape = g.ToTape(_model.PointLength, [hamiltonian]);
        int[] point = g.Inputs(0, _model.PointLength), chosen = [.. free];
        foreach ((int j, double from, double to, _) in _model.Gaps)
        {
            int Under(double u) => g.Inline(tape, [.. point.Select((x, i) => i == _model.States + j ? g.Constant(u) : x)])[0];
            int Between(double low, double high) =>
                g.Apply(Op.Max, g.Constant(low), g.Apply(Op.Min, chosen[j], g.Constant(high)));
            (double lowest, double highest) = (_model.Lower[j] - Span(j), _model.Upper[j] + Span(j));
            int below = Between(lowest, from > _model.Lower[j] ? from : lowest);
            int above = Between(to < _model.Upper[j] ? to : highest, highest);
            chosen[j] = g.Apply(Op.Select, g.Subtract(Under(to), Under(from)), below, above);
        }

        return [.. chosen.Zip(free, (sharp, smoothed) => g.Apply(Op.Select, g.Negate(point[_model.Smoothing]), sharp, smoothed))];
    }

    /// <summary>
    /// Moves a point's free controls to the Hamiltonian's least points near where they were before a step, on the same branches.
    /// </summary>
    public void Settle(Span<double> point, ReadOnlySpan<double> change)
    {
        int n = _model.States;
        double[] trial = [.. point], rates = new double[n + 1];
        foreach (int j in _controls.Where(j => trial[_model.ControlModes + j] == 0))
        {
            double Hamiltonian(double u)
            {
                trial[n + j] = u;
                _model.Values(in trial[0], ref rates[0]);
                return rates[n] + Vectors.Dot(trial.AsSpan(_model.Costate, n), rates.AsSpan(0, n));
            }

            double before = point[n + j] - change[n + j], margin = WallDepth * Span(j);
            double low = Math.Max(before - Reach * Span(j), _model.Lower[j] - margin);
            double high = Math.Min(before + Reach * Span(j), _model.Upper[j] + margin);
            foreach (ControlGap gap in _model.Gaps.Where(gap => gap.Control == j))
            {
                double inside = Math.Min(margin, (gap.To - gap.From) / 3);
                (low, high) = before > gap.Middle
                    ? (Math.Max(low, gap.To - inside), high)
                    : (low, Math.Min(high, gap.From + inside));
            }

            double stepped = Math.Clamp(point[n + j], low, Math.Max(low, high)), least = Roots.Least(Hamiltonian, low, high);
            trial[n + j] = point[n + j] = Hamiltonian(least) < Hamiltonian(stepped) ? least : stepped;
        }
    }

    private double Span(int control) => _model.Upper[control] - _model.Lower[control];
}
