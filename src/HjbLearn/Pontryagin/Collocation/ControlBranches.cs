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

    private readonly ScaledModel _model;
    private readonly int[] _controls;

    public ControlBranches(ScaledModel model, PlantGraph traced)
    {
        (_model, Plant plant, ExprGraph g) = (model, model.Plant, traced.Graph);
        _controls = [.. plant.BranchingControls];
        Unknown = [.. _controls.Where(j => plant.GapsOf(j) is null)];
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

            // A branch between two gaps that meet is one point, at which only a curvature can hold the control.
            foreach ((ControlGap below, ControlGap above) in (plant.GapsOf(j) ?? []).Zip(plant.GapsOf(j)?.Skip(1) ?? [])
                .Where(pair => pair.First.To == pair.Second.From))
            {
                int well = g.Scale(WallCurvature * plant.ControlWeight(j), g.Multiply(Above(below.To), Above(below.To)));
                int between = g.Apply(Op.Min, Above(below.Middle), g.Negate(Above(above.Middle)));
                wall = g.Add(wall, g.Apply(Op.Select, between, well, g.Zero));
            }

            return g.Apply(Op.Select, g.Negate(g.Apply(Op.Abs, g.Input(model.ControlModes + j))), wall, g.Zero);
        }

        int smoothing = g.Input(model.Smoothing);
        Cost = g.Apply(Op.Select, g.Negate(smoothing), g.Sum(_controls.Select(Wall)), g.Negate(traced.Saving(smoothing)));
    }

    /// <summary>The controls whose gaps are not known ahead.</summary>
    public int[] Unknown { get; }

    /// <summary>What is added to the running cost.</summary>
    public int Cost { get; }

    /// <summary>
    /// Gives a point the controls with the least Hamiltonian of all within their bounds, and takes the walls away.
    /// </summary>
    public void Choose(Span<double> point)
    {
        foreach (int j in _model.Plant.JumpingControls)
        {
            point[_model.ControlModes + j] = 1;
            Func<double, double> hamiltonian = Along(point, j);
            point[_model.States + j] = Minima(hamiltonian, j).MinBy(hamiltonian);
        }
    }

    /// <summary>
    /// Moves each free control whose gaps are not known to the least minimum between its bounds, if it is not there.
    /// </summary>
    public void Free(Span<double> point)
    {
        foreach (int j in Unknown)
        {
            if (point[_model.ControlModes + j] != 0)
                continue;
            Func<double, double> hamiltonian = Along(point, j);
            ref double u = ref point[_model.States + j];
            double[] inner = [.. Minima(hamiltonian, j).Where(least => least > _model.Lower[j] && least < _model.Upper[j])];
            u = inner.Length > 0 && inner.MinBy(hamiltonian) is var best && Math.Abs(best - u) > Stride(j) ? best : u;
        }
    }

    /// <summary>
    /// Moves a point's free controls down the Hamiltonian from where they were before a step, so on the same branches.
    /// </summary>
    public void Settle(Span<double> point, ReadOnlySpan<double> change)
    {
        foreach (int j in _controls)
        {
            if (point[_model.ControlModes + j] != 0)
                continue;
            Func<double, double> hamiltonian = Along(point, j);
            ref double u = ref point[_model.States + j];
            double margin = WallDepth * Span(j), before = u - change[_model.States + j];
            double least = Downhill(hamiltonian, j, before, _model.Lower[j] - margin, _model.Upper[j] + margin);
            u = Math.Abs(u - least) < Stride(j) && hamiltonian(u) <= hamiltonian(least) ? u : least;
        }
    }

    /// <summary>Whether the Hamiltonian at a point has a hump between two values of a control.</summary>
    public bool Separates(ReadOnlySpan<double> point, int j, double first, double second)
    {
        Func<double, double> hamiltonian = Along(point, j);
        return Math.Abs(second - first) > 2 * Stride(j)
            && hamiltonian((first + second) / 2) > (hamiltonian(first) + hamiltonian(second)) / 2;
    }

    /// <summary>Whether a path has a control whose gaps are not known in a minimum that is not the least, anywhere.</summary>
    public bool IsAstray(MeshPath path) => Unknown.Any(j => Enumerable.Range(1, path.StageCount).Any(index =>
    {
        Func<double, double> hamiltonian = Along(path.Point(index), j);
        double own = Downhill(hamiltonian, j, path.Point(index)[_model.States + j], _model.Lower[j], _model.Upper[j]);
        return Math.Abs(Minima(hamiltonian, j).MinBy(hamiltonian) - own) > Cell(j);
    }));

    private double Span(int control) => _model.Upper[control] - _model.Lower[control];

    private double Cell(int control) => Span(control) / ControlScan.Cells;

    /// <summary>A walk downhill steps over no hump that is wider than this.</summary>
    private double Stride(int control) => Cell(control) / 8;

    /// <summary>The Hamiltonian at a point, as a function of one control.</summary>
    private Func<double, double> Along(ReadOnlySpan<double> point, int j)
    {
        (int n, double[] trial, double[] rates) = (_model.States, [.. point], new double[_model.States + 1]);
        return u =>
        {
            trial[n + j] = u;
            _model.Values(in trial[0], ref rates[0]);
            return double.MinNumber(rates[n] + Vectors.Dot(trial.AsSpan(_model.Costate, n), rates.AsSpan(0, n)), double.MaxValue);
        };
    }

    /// <summary>The bounds, and the minima between them that a scan leads to.</summary>
    private IEnumerable<double> Minima(Func<double, double> hamiltonian, int j)
    {
        (double lower, double upper) = (_model.Lower[j], _model.Upper[j]);
        double[] inner = [.. Enumerable.Range(1, ControlScan.Cells - 1).Select(k => hamiltonian(lower + k * Cell(j)))];
        return Enumerable.Range(0, inner.Length)
            .Where(k => inner[k] <= inner[Math.Max(k - 1, 0)] && inner[k] <= inner[Math.Min(k + 1, inner.Length - 1)])
            .Select(k => Downhill(hamiltonian, j, lower + (k + 1) * Cell(j), lower, upper)).Prepend(lower).Prepend(upper);
    }

    /// <summary>The nearest minimum down the slope from a value, or the end that the slope leads to.</summary>
    private double Downhill(Func<double, double> hamiltonian, int j, double from, double low, double high)
    {
        double step = Stride(j);
        double Near(double length) => Math.Clamp(from + length, low, high);
        step = hamiltonian(Near(step)) < hamiltonian(Near(-step)) ? step : -step;
        for (from = Near(0); hamiltonian(Near(step)) < hamiltonian(from);)
            from = Near(step);
        return from == low || from == high ? from : Roots.Least(hamiltonian, Near(-step), Near(step));
    }
}
