namespace HjbLearn.Problems.Plants;

/// <summary>
/// The small problem in the controls that a law solves at each call, where no formula gives them. The controls are in units of a
/// typical push, rounded to a power of two so that their bounds stay exact. Immutable and thread-safe.
/// </summary>
internal sealed class ControlSearch
{
    /// <summary>The most steps where the objective is quadratic and only a constraint is curved, and where it is not.</summary>
    public const int CurvedSteps = 16, GeneralSteps = 40;

    /// <summary>A row is reached within this many pushes.</summary>
    private const double Reached = 1e-5;

    private const int Probes = 32;

    private readonly Procedure _procedure;
    private Runner? _runner;

    /// <param name="plant">The plant.</param>
    /// <param name="tape">The model of an <see cref="SqpProblem"/>, whose context begins with the state.</param>
    /// <param name="hardRows">How many of its rows come first, and are met at any price.</param>
    /// <param name="steps">The most steps.</param>
    /// <param name="units">The unit of each control.</param>
    /// <param name="reach">The longest first step in each control; null where the objective is quadratic.</param>
    public ControlSearch(Plant plant, Tape tape, int hardRows, int steps, double[] units, double[]? reach = null)
    {
        (int m, int n) = (plant.Controls, plant.States);
        double[] Scaled(IEnumerable<double> values) => [.. values.Zip(units, (value, unit) => value / unit)];
        var model = new Formula(
            "search_model", "The objective, its gradient, the Lagrangian's Hessian, the limits and their Jacobian.", tape,
            m + hardRows, n, tape.InputCount - m - hardRows - n);
        Problem = new(
            model, units, Scaled(plant.Lower), Scaled(plant.Upper),
            Scaled(reach ?? Enumerable.Repeat(double.PositiveInfinity, m)), Scaled(plant.Trim), steps);
        _procedure = Sqp.For(Problem);
    }

    public SqpProblem Problem { get; }

    /// <summary>Derives the search from its functions.</summary>
    /// <param name="plant">The plant.</param>
    /// <param name="functions">
    /// From the controls and a context that begins with the state to the objective, the hard rows, then the soft ones. The
    /// objective is in units of the running cost.
    /// </param>
    /// <param name="hardRows">How many rows are hard.</param>
    /// <param name="reach">The longest first step in each control; null where the objective is quadratic.</param>
    public static ControlSearch Trace(Plant plant, Tape functions, int hardRows, double[]? reach)
    {
        int m = plant.Controls, context = functions.InputCount - m;
        double[] units = [.. plant.Trim.Select((_, j) => Math.ScaleB(1, (int)Math.Round(Math.Log2(plant.Push(j)))))];
        var g = new ExprGraph();
        int[] values =
            g.Inline(functions, [.. g.Inputs(0, m).Select((w, j) => g.Scale(units[j], w)), .. g.Inputs(m + hardRows, context)]);

        // Each row is scaled so that a typical push moves it by about 1, which gives its multiplier's cap a meaning.
        int inputs = m + hardRows + context;
        Tape slopes = g.ToTape(inputs, Derivatives.DenseJacobian(g, values[1..], m));
        double[][] found = [.. Enumerable.Range(0, Probes).Select(plant.Probe).Select(point => slopes.Evaluate(
            [.. point[^m..].Zip(units, (u, unit) => u / unit), .. new double[hardRows], .. point[..^m],
                .. new double[context - plant.States]]))];
        int[] rows = [.. values[1..].Select((row, i) => g.Scale(
            found.SelectMany(at => at[(i * m)..((i + 1) * m)]).Where(double.IsFinite).Append(0).Max(Math.Abs) is > 0 and var most
                ? 1 / most
                : 1,
            row))];

        int objective = g.Scale(1 / plant.CostScale, values[0]);
        int lagrangian = g.Add(objective, g.Dot(g.Inputs(m, hardRows), rows));
        int[] jacobian = Derivatives.DenseJacobian(g, rows, m), gradient = Derivatives.Gradient(g, objective, m);

        // A row that is reached before it has a multiplier gets the one that best cancels the gradient, for its curvature's sake.
        int Multiplier(int[] normal, int i) => g.Apply(Op.Select, g.Negate(g.Input(m + i)), g.Apply(
            Op.Select, g.Add(rows[i], g.Constant(Reached)),
            g.Apply(Op.Max, g.Zero, g.Divide(g.Negate(g.Dot(gradient, normal)), g.Dot(normal, normal))), g.Zero), g.Input(m + i));
        int[] hessian = g.Inline(
            g.ToTape(inputs, Derivatives.DenseJacobian(g, Derivatives.Gradient(g, lagrangian, m), m)),
            [.. g.Inputs(0, m), .. jacobian.Chunk(m).Take(hardRows).Select(Multiplier), .. g.Inputs(m + hardRows, context)]);
        Tape tape = g.ToTape(inputs, [objective, .. gradient, .. hessian, .. rows, .. jacobian]);
        int steps = reach is not null ? GeneralSteps : g.InputsOf(jacobian).Any(input => input < m) ? CurvedSteps : 1;
        return new(plant, tape, hardRows, steps, units, reach);
    }

    /// <summary>Writes the call that takes a guess to the control, given the state and the rest of the context.</summary>
    public void Lower(Code code, Cells x, Cells context, Cells guess, Cells control) =>
        code.Result("multipliers", _procedure, x, context, guess, control);

    /// <summary>
    /// From the context and then a guess to the control and then the multipliers. False where it is not finite.
    /// </summary>
    public bool Apply(ReadOnlySpan<double> inputs, Span<double> outputs) => (_runner ??= new(_procedure)).Run(inputs, outputs);
}
