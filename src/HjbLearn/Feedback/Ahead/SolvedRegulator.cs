using System.Runtime.CompilerServices;

namespace HjbLearn.Feedback.Ahead;

/// <summary>The regulator of the equilibrium that a state is steered to, as a law solves for it at each call.</summary>
internal sealed class SolvedRegulator
{
    /// <summary>A gain that is off by more than this share at a probe may be off by 1% between them.</summary>
    private const double Tolerance = 3e-3;

    private static readonly ConditionalWeakTable<Plant, SolvedRegulator> Made = [];

    private readonly Plant _plant;

    private SolvedRegulator(Plant plant)
    {
        double[] Varied(double[] x, int i) =>
            [.. x.Select((entry, a) => a < plant.DynamicStates && plant.SlowAxes.Contains(a) ? plant.Probe(i)[a] : entry)];
        double[][] probes = [.. ParameterProbes.Of(plant, ParameterProbes.Few)];
        IEnumerable<double[]> points = plant.HasConservedStates
            ? Enumerable.Range(0, ParameterProbes.Few).Select(i => Varied(probes[i % probes.Length], i))
            : probes;
        (_plant, Probes) =
            (plant, [.. points.Select(x => plant.OperatingPointAt(x)).Where(point => point.Regulator is not null)]);
    }

    /// <summary>From the state to its control, the gradient of its value, and the Hessian of that, by rows.</summary>
    public Procedure Routine => LazyInitializer.EnsureInitialized(ref field, Write);

    /// <summary>Equilibria all over the family.</summary>
    private OperatingPoint[] Probes { get; }

    /// <summary>For a rotated plant with a family of equilibria.</summary>
    public static SolvedRegulator Of(Plant plant) => Made.GetValue(plant, each => new(each));

    /// <summary>Whether it can serve: a control that the cost pins to its bound takes a judgement that no law can make.</summary>
    public bool IsPossible => Probes.All(point => point.Linearisation.Pinned.Length == 0);

    /// <summary>Whether a relative error of the gain is too large at some equilibrium.</summary>
    public bool IsNeeded(Func<OperatingPoint, double> error) => Probes.Any(point => !(error(point) <= Tolerance));

    private Procedure Write()
    {
        (int all, int n, int m, int[] fast) = (_plant.States, _plant.DynamicStates, _plant.Controls, _plant.Family!.FastAxes);
        var model = new PlantGraph(_plant);
        (ExprGraph g, int f, int[] x) = (model.Graph, fast.Length, model.Graph.Inputs(0, all));
        int[] rest = _plant.RestAndTrimAt(g, x), axes = [.. fast, .. Enumerable.Range(all, m)];
        double[] units = [.. fast.Select(a => _plant.Units[a]), .. model.Controls.Select((_, j) => _plant.Push(j))];

        // The departure y from the family, in those units, and its Jacobian Π.
        int[] way = _plant.Turns.Difference(g, x, rest), y = [.. fast.Select((a, i) => g.Scale(1 / units[i], way[a]))];
        int[][] across = [.. Derivatives.DenseJacobian(
            g, [.. fast.Select((a, i) => g.Scale(1 / units[i], g.Subtract(x[a], rest[a])))], n).Chunk(n)];
        int[] rates = Derivatives.DenseJacobian(g, [.. across.Select(row => g.Dot(row, model.Dynamics))], all + m);
        for (int i = 0; i < f; i++)
        {
            // A discount ρ takes ρ/2 off each eigenvalue.
            int diagonal = i * (all + m) + fast[i];
            rates[diagonal] = g.Subtract(rates[diagonal], g.Constant(_plant.Discount / 2 / units[i]));
        }

        int[] second = Derivatives.SecondOrder(g, model.RunningCost, all + m)[(1 + all + m)..];
        int[] matrices =
        [
            .. axes.SelectMany((_, i) => axes.Select((b, j) => i < f ? g.Scale(units[j], rates[i * (all + m) + b]) : g.Zero)),
            .. axes.SelectMany(
                (a, i) => axes.Select((b, j) => g.Scale(units[i] * units[j] / 2 / _plant.CostScale, second[a * (all + m) + b]))),
        ];
        Tape linearisation = g.ToTape(all, g.Inline(g.ToTape(all + m, matrices), rest));

        int[][] solution = [.. g.Inputs(all, (f + m) * f).Chunk(f)], value = solution[..f];
        int[][] columns = [.. Enumerable.Range(0, n).Select(a => across.Select(row => row[a]).ToArray())];
        int Form(int[] left, int[] right) => g.Scale(2 * _plant.CostScale, g.Dot(left, value.Select(row => g.Dot(row, right))));
        Tape results = g.ToTape(all + (f + m) * f,
        [
            .. solution[f..].Select((gain, j) => g.Subtract(rest[all + j], g.Scale(units[f + j], g.Dot(gain, y)))),
            .. columns.Select(column => Form(column, y)),
                .. columns.SelectMany(left => columns.Select(right => Form(left, right))),
        ]);

        var code = new Code("regulator", "The regulator of the equilibrium that the state is steered to.");
        (Cells state, Cells output) = (code.Input("x", all), code.Output("regulator", results.Outputs.Length));
        Cells problem =
            code.Result("problem", new Formula("linearise", "The problem about that equilibrium.", linearisation), state);
        Cells solved = code.Result("solution", RiccatiDoubling.For(f, m, _plant.SampleTime), problem);
        code.Call(new Formula("regulate", "Its control, and the derivatives of its value.", results, all, solved.Length), state,
            solved, output);
        return code.Build();
    }
}
