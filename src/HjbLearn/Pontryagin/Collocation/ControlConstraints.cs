namespace HjbLearn.Pontryagin.Collocation;

/// <summary>
/// Keeps the constraints that read a control exactly, and with them the bounds, on a path that is near its minimum. Thread-safe.
/// </summary>
/// <remarks>
/// Each stage's control is the Hamiltonian's least point for its state and costate, which also gives a multiplier ν for each row
/// c. The running cost gains νc + ½ρc² for the active rows. At c = 0 that adds nothing to the value and gives the Lagrangian's
/// derivatives, and the large ρ keeps Newton's step along the row. This is the semismooth Newton method.
/// </remarks>
internal sealed class ControlConstraints
{
    /// <summary>ρ, beside the cost. The Hessian is then off by its inverse, and by its product with round-off.</summary>
    private const double Stiffness = 1e8;

    private readonly ScaledModel _model;
    private readonly ControlSearch _search;
    private readonly Kernel _rows;

    public ControlConstraints(ScaledModel model, ExprGraph graph)
    {
        (_model, Plant plant) = (model, model.Plant);
        (int n, int m) = (plant.States, plant.Controls);
        _search = plant.Minimiser.TraceSearch();
        int[] controls = [.. graph.Inputs(n, m).Select((u, j) =>
            graph.Scale(1 / _search.Problem.Units[j], plant.IsFixed(j) ? graph.Constant(plant.Lower[j]) : u))];
        int[] state = [.. graph.Inputs(0, n).Select((y, a) => graph.Scale(plant.Units[a], y))];
        int Side(int j, double bound, int sign) => double.IsFinite(bound) && !plant.IsFixed(j)
            ? graph.Scale(sign, graph.Subtract(controls[j], graph.Constant(bound / _search.Problem.Units[j])))
            : graph.Constant(-1);
        int[] rows =
        [
            .. controls.SelectMany((_, j) => new[] { Side(j, plant.Upper[j], 1), Side(j, plant.Lower[j], -1) }),
            .. graph.Inline(
                _search.Problem.Model.Tape, [.. controls, .. new int[_search.Problem.HardRows], .. state, .. new int[n]])
                .AsSpan(_search.Problem.FirstRow, _search.Problem.HardRows),
        ];
        int Term(int row, int multiplier) => graph[row].Op == Op.Constant ? graph.Zero : graph.Apply(
            Op.Select, graph.Negate(multiplier), graph.Zero,
            graph.Multiply(row, graph.Add(multiplier, graph.Scale(Stiffness / 2, row))));
        Cost = graph.Scale(plant.CostScale, graph.Sum(rows.Zip(graph.Inputs(model.Multipliers, rows.Length), Term)));
        _rows = graph.Compile(model.PointLength, rows);
    }

    /// <summary>What is added to the running cost. It is 0 at a point without multipliers.</summary>
    public int Cost { get; }

    /// <summary>Two for the bounds of each control, and one for each constraint; none if no constraint reads a control.</summary>
    public static int RowCount(Plant plant) =>
        plant.Limits?.ReadsControl.Count(reads => reads) is > 0 and int count ? 2 * plant.Controls + count : 0;

    /// <summary>Gives a point the control and the multipliers of its state and costate.</summary>
    public void Settle(Span<double> point)
    {
        (Plant plant, int n, int m) = (_model.Plant, _model.States, _model.Controls);
        Span<double> multipliers = point[_model.Multipliers.._model.Smoothing];
        Span<double> context = stackalloc double[2 * n + m], results = stackalloc double[m + multipliers.Length];
        for (int a = 0; a < n; a++)
            (context[a], context[n + a]) = (point[a] * plant.Units[a], point[_model.Costate + a] / plant.Units[a]);
        point[n.._model.Costate].CopyTo(context[(2 * n)..]);
        _search.Apply(context, results);
        results[m..].CopyTo(multipliers);
        for (int j = 0; j < m; j++)
            point[n + j] = plant.IsFixed(j) || !double.IsFinite(results[j]) ? point[n + j] : results[j];
    }

    /// <summary>Settles a point, and writes ν + c for each row, which is positive where that is active.</summary>
    public void Switches(Span<double> point, Span<double> values)
    {
        Settle(point);
        _rows(in point[0], ref values[0]);
        for (int row = 0; row < values.Length; row++)
            values[row] += values[row] == -1 ? 0 : point[_model.Multipliers + row];
    }
}
