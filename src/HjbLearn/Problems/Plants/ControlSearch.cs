using System.Buffers;
using System.Runtime.CompilerServices;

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

    private const int MaxStackDoubles = 2048, Probes = 32;

    private readonly SmallProgram<double> _program;

    /// <param name="plant">The plant.</param>
    /// <param name="tape">The model of a <see cref="SmallProgram{T}"/>.</param>
    /// <param name="hardRows">How many of its rows come first, and are met at any price.</param>
    /// <param name="steps">The most steps.</param>
    /// <param name="units">The unit of each control.</param>
    /// <param name="reach">The longest first step in each control; null where the objective is quadratic.</param>
    public ControlSearch(Plant plant, Tape tape, int hardRows, int steps, double[] units, double[]? reach = null)
    {
        int m = plant.Controls, inputs = tape.InputCount;
        double[] Scaled(IEnumerable<double> values) => [.. values.Zip(units, (value, unit) => value / unit)];
        (Tape, Units) = (tape, units);
        Shape = new(
            Scaled(plant.Lower), Scaled(plant.Upper), Scaled(reach ?? Enumerable.Repeat(double.PositiveInfinity, m)),
            (tape.Outputs.Length - 1 - m - m * m) / (1 + m), hardRows, inputs, steps, Scaled(plant.Trim));
        Kernel kernel = TapeCompiler.Compile(tape);
        _program = new(Shape, kernel.Invoke);
    }

    /// <summary>
    /// From the controls, the hard rows' multipliers and the context to what <see cref="ProgramShape.Outputs"/> lists.
    /// </summary>
    public Tape Tape { get; }

    public double[] Units { get; }

    public ProgramShape Shape { get; }

    /// <summary>Where the context starts in the tape's input.</summary>
    public int ContextStart => Shape.Size + Shape.HardRows;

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

    /// <summary>The search of a plant whose parameters have been fixed. Its objective must be quadratic.</summary>
    public ControlSearch At(ReadOnlySpan<double> p, Plant plant) =>
        new(plant, Tape.Fix(ContextStart + plant.States, p), Shape.HardRows, Shape.Iterations, Units);

    /// <summary>Takes a first guess to the control, in place and without allocating. False where it is not finite.</summary>
    [SkipLocalsInit]
    public bool Apply(ReadOnlySpan<double> context, Span<double> control, Span<double> multipliers = default)
    {
        int length = Shape.Room;
        double[]? rented = length > MaxStackDoubles ? ArrayPool<double>.Shared.Rent(length) : null;
        Span<double> room = rented ?? stackalloc double[length];
        for (int j = 0; j < control.Length; j++)
            room[j] = control[j] / Units[j];
        context[..(Shape.Inputs - ContextStart)].CopyTo(room[ContextStart..]);
        bool finite = _program.Minimise(room);
        for (int j = 0; j < control.Length; j++)
            finite &= double.IsFinite(control[j] = room[j] * Units[j]);
        room[Shape.Multipliers][..multipliers.Length].CopyTo(multipliers);
        if (rented is not null)
            ArrayPool<double>.Shared.Return(rented);
        return finite;
    }
}
