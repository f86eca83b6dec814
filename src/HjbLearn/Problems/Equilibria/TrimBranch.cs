namespace HjbLearn.Problems.Equilibria;

/// <summary>The best steady state near a guess with some controls held on their bounds, as the parameters vary.</summary>
internal sealed class TrimBranch
{
    /// <summary>A trim is tabulated to the first share of its scale, and is of no use beyond the second.</summary>
    public const double Tolerance = 1e-13, Acceptable = 1e-9;

    /// <summary>The law evaluates the table at each call, so it must stay cheaper than a value function.</summary>
    public const int MaxTerms = 600;

    /// <summary>A table that only starts Newton's method needs no more than this accuracy and degree.</summary>
    private const double Rough = 1e-4;

    private const int RoughDegree = 12;

    private readonly Plant _plant;
    private readonly double[] _state, _control;

    /// <summary>The first steady state that was found. The others are followed from it.</summary>
    private double[]? _nominal;

    /// <param name="plant">The plant.</param>
    /// <param name="state">The guess, without parameters.</param>
    /// <param name="control">The guess of the trim.</param>
    /// <param name="sides">For each control, -1 to hold it on its lower bound, 1 on its upper, and 0 to leave it free.</param>
    public TrimBranch(Plant plant, double[] state, double[] control, int[] sides)
    {
        (_plant, _state, Sides) = (plant, state, sides);
        _control = [.. control.Select((u, j) => plant.IsFixed(j) ? plant.Lower[j] : u)];
        IEnumerable<int> held = Enumerable.Range(0, sides.Length).Where(j => sides[j] != 0);
        Solver = new TrimSolver(plant, [.. plant.SlowAxes, .. held.Select(j => plant.States + j)]);
    }

    public int[] Sides { get; }

    public TrimSolver Solver { get; }

    public TrimBranch With(int[] sides) => new(_plant, _state, _control, sides);

    /// <summary>The guess, with the parameters of a point.</summary>
    public double[] Guess(double[] x) => [.. _state, .. x[_state.Length.._plant.States], .. _control];

    /// <summary>The states and the controls for the parameters of a point; null where none were found.</summary>
    /// <param name="x">The point.</param>
    /// <param name="start">Where to begin if none is known yet; null for the guess.</param>
    public double[]? At(double[] x, double[]? start = null)
    {
        double[] guess = Held(Guess(x));
        double[]? point = _nominal is null ? _nominal = Solver.Solve(Held(start ?? guess), guess)
            : _plant.Parameters == 0 ? _nominal
            : Solver.Follow(guess);
        return point is null ? null : Snap(point, Tolerance);
    }

    /// <summary>
    /// From a point of a box to the equilibrium and its trim: a table, or else a rough one and Newton steps.
    /// </summary>
    /// <exception cref="InvalidProblemException">There is none for some parameters of the box.</exception>
    public Tape Tabulate(Box box)
    {
        if (_nominal is null)
            Require(box.CentrePoint());

        // A value is no more exact than its own last digits, however narrow its domain.
        double[] scales = [.. Solver.Scales.Select((scale, i) => Math.Max(scale, Math.Abs(_nominal![i]) / 10))];
        var graph = new ExprGraph();
        int[] point = graph.Inputs(0, _plant.States);
        int[] Read(SparseInterpolant table) =>
            [.. table.Emit(graph, point).Select((entry, i) => _plant.SlowAxes.Contains(i) ? point[i] : entry)];
        SparseInterpolant exact = SparseInterpolant.Of(box, _plant.SlowAxes, Require, scales, Tolerance, MaxTerms)!;
        if (exact.Error <= Acceptable)
            return graph.ToTape(point.Length, Read(exact));

        int[] rough = Read(SparseInterpolant.Of(box, _plant.SlowAxes, Require, scales, Rough, MaxTerms / 4, RoughDegree)!);
        int[]? polished = TrimPolish.Emit(graph, rough, _plant, Solver, _nominal!);
        Tape tape = graph.ToTape(point.Length, polished ?? rough);
        double Miss(double[] x)
        {
            double[] written = tape.Evaluate(x);
            return Solver.Solve(written)?.Select((value, i) => Math.Abs(value - written[i]) / scales[i]).Max() ?? double.MaxValue;
        }

        double[] worst = ParameterProbes.Of(_plant, ParameterProbes.Many)
            .Select(x => x.Select((entry, a) => Math.Clamp(entry, box.Lower[a], box.Upper[a])).ToArray()).MaxBy(Miss)!;
        return polished is not null && Miss(worst) <= Acceptable ? tape : throw new InvalidProblemException(
        [
            "The trim could not be written as a function of the parameters: it is furthest off at p = " +
            $"{Show.Vector(worst.AsSpan(_plant.DynamicStates))}. It may jump or turn back there, or vary too much over the " +
            "range. Narrow that, or write the trim out with WithEquilibrium(p => ..., p => ...).",
        ]);
    }

    /// <summary>What is 0, or on a bound, but for round-off is made exactly so.</summary>
    public double[] Snap(double[] point, double share) => [.. point.Select((value, i) =>
    {
        double[] marks = i < _plant.States ? [0] : [_plant.Lower[i - _plant.States], _plant.Upper[i - _plant.States], 0];
        return marks.FirstOrDefault(mark => Math.Abs(value - mark) < share * Solver.Scales[i], value);
    })];

    private double[] Held(double[] point) =>
    [
        .. point[.._plant.States],
        .. point[_plant.States..].Select((u, j) => Sides[j] < 0 ? _plant.Lower[j] : Sides[j] > 0 ? _plant.Upper[j] : u),
    ];

    private double[] Require(double[] x) => At(x) ?? throw new InvalidProblemException(
    [
        $"No trim exists near the guess{(_plant.Parameters > 0 ? $" for p = {Show.Vector(x.AsSpan(_state.Length))}" : "")}: " +
        $"from x = {Show.Vector(_state)} and u = {Show.Vector(_control)}, no steady state of least cost was found. Check the " +
        $"dynamics and the cost{(_plant.Parameters > 0 ? ", narrow the parameters' range," : ",")} or give a closer guess.",
    ]);
}
