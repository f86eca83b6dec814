using System.Collections.Concurrent;
using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Feedback.Plans;

/// <summary>The cost of the point at which a plan ends. Thread-safe.</summary>
/// <param name="tape">From the state, the parameters and the last control to that cost.</param>
/// <param name="name">What it is, for a report.</param>
internal sealed class PlanTail(Tape tape, string name)
{
    /// <summary>Riccati's recursion has converged once a step changes it by this share, and must do so in so many.</summary>
    private const double Converged = 1e-12, MostSteps = 1_000_000;

    public const string NoRest =
        "No held control can keep the plant at its equilibrium at a finite cost: the linearised problem " +
        "cannot be stabilised with this sample time, or its cost has no lower bound there. Check that the controls reach every " +
        "unstable mode, and the signs in the cost; or call WithHorizon(T).";

    private readonly ConcurrentDictionary<StageModel, Formula> _jets = [];

    public string Name => name;

    public Formula Value { get; } = new("tail", "The cost at a plan's end.", tape);

    /// <summary>The problem's own terminal cost.</summary>
    public static PlanTail Terminal(Plant plant)
    {
        var model = new PlantGraph(plant);
        return new(
            model.Graph.ToTape(plant.States + plant.Controls, [Rounding.Of(model.Graph, model.TerminalCost, plant)]),
            "the terminal cost");
    }

    /// <summary>
    /// V to second order about the equilibrium, as it is in the middle of the parameters' range: the fixed point of a sweep that
    /// stays there. Null where that has none, so that no held control can keep the equilibrium at a finite cost.
    /// </summary>
    /// <param name="model">It does not vary the parameters.</param>
    public static PlanTail? AtRest(StageModel model)
    {
        (var layout, Plant plant, int z) = (new PlanLayout(model, 1), model.Plant, model.Size);
        var code = new Code("rest", "A sweep at the equilibrium.");
        (Cells point, Cells value) = (code.Input("point", model.PointLength), code.Output("value", layout.ValueLength));
        (Cells plan, Cells run) = (code.Array("plan", layout.PlanLength), code.Array("run", layout.RunStageLength));
        plan.Set(_ => 0);
        run.Set(_ => 1);
        layout.LastOfRun(run).Set(j => point[plant.States + j]);
        foreach (Whole s in code.Range(model.Segments + 1))
            layout.Point(run, s).Set(a => point[a]);
        code.Call(PlanSweep.Stage(layout), plan[..PlanLayout.Dials], run, layout.Stage(plan, 0), value);

        var runner = new Runner(code.Build());
        double[] room = [.. plant.Equilibrium!, .. plant.Trim, .. new double[runner.Cells]], last = new double[z + z * z];
        double[] units = [.. plant.Units[..plant.DynamicStates], .. Enumerable.Range(0, plant.Controls).Select(plant.Span)];
        double[] scales = [.. units, .. units.SelectMany(row => units.Select(column => row * column))];
        for (int step = 0; step < MostSteps; step++)
        {
            runner.RunIn(room);
            (double change, double size) = (0, 0);
            for (int i = 0; i < last.Length; i++)
            {
                double entry = room[model.PointLength + 1 + i];
                (change, size) = (change + scales[i] * Math.Abs(entry - last[i]), size + scales[i] * Math.Abs(last[i] = entry));
            }

            if (!double.IsFinite(size + room[model.PointLength]))
                break;
            if (change <= Converged * size)
                return Quadratic(plant, last[..z], last[z..]);
        }

        return null;
    }

    /// <summary>
    /// A polynomial in the state and the parameters, which rises steeply beyond its box so that no plan ends there.
    /// </summary>
    /// <param name="value">The polynomial.</param>
    /// <param name="plant">The plant.</param>
    /// <param name="wall">The rise a half-width beyond.</param>
    public static PlanTail Of(Polynomial value, Plant plant, double wall)
    {
        (var g, List<int> terms) = (new ExprGraph(), []);
        int[] x = g.Inputs(0, plant.States), way = plant.Turns.Difference(g, x, [.. value.Centres.Select(g.Constant)]);
        List<int>[] legendre = [.. way.Select((offset, a) =>
        {
            int t = g.Scale(value.InverseHalfWidths[a], offset);
            int held = g.Apply(Op.Min, g.Apply(Op.Max, t, g.Constant(-1)), g.One);
            terms.Add(g.Scale(wall, g.Apply(Op.Pow, g.Subtract(t, held), g.Constant(2))));
            List<int> each = [g.One, held];
            for (int k = 1; k < value.IndexSet.MaxDegrees[a]; k++)
            {
                int raised = g.Multiply(g.Scale((2 * k + 1.0) / (k + 1), held), each[k]);
                each.Add(g.Subtract(raised, g.Scale(k / (k + 1.0), each[k - 1])));
            }

            return each;
        })];
        terms.AddRange(value.Classical.Select((coefficient, term) => g.Scale(
            coefficient, value.IndexSet.Factors(term)
                .Select(factor => legendre[factor.Axis][factor.Degree]).Aggregate(g.One, g.Multiply))));
        return new(g.ToTape(plant.States + plant.Controls, [g.Sum(terms)]), $"a learned value of {value.UsedTerms} terms");
    }

    /// <summary>From a point to the equilibrium on the turn that is nearest, and then its trim.</summary>
    public static Formula NearestRest(Plant plant)
    {
        var g = new ExprGraph();
        int[] point = g.Inputs(0, plant.States + plant.Controls), rest = plant.RestAndTrimAt(g, point[..plant.States]);
        int[] way = plant.Turns.Difference(g, point[..plant.States], rest);
        return new("rest", "The equilibrium and its trim.", g.ToTape(point.Length, [.. rest.Select((entry, a) =>
            a >= plant.States ? entry : a >= plant.DynamicStates ? point[a] : plant.Angles.Contains(a)
                ? g.Subtract(point[a], way[a]) : entry)]));
    }

    /// <summary>From the point to the gradient and the Hessian, as a model differentiates.</summary>
    public Formula Jets(StageModel model) => _jets.GetOrAdd(model, each => each.JetsOf(tape));

    /// <summary>Its label at a point where it is least in the last control, which is free to follow the state.</summary>
    public Sample Label(double[] point, Plant plant)
    {
        (var g, int all, int m) = (new ExprGraph(), plant.States, plant.Controls);
        double[] jets =
            g.ToTape(all + m, Derivatives.SecondOrder(g, g.Inline(tape, g.Inputs(0, all + m))[0], all + m)).Evaluate(point);
        Matrix<double> whole = Matrix<double>.Build.Dense(all + m, all + m, jets[(1 + all + m)..]);
        Matrix<double> mixed = whole.SubMatrix(0, all, all, m);
        Matrix<double> last = whole.SubMatrix(all, m, all, m);
        whole = whole.SubMatrix(0, all, 0, all) - mixed * (last.L1Norm() > 0 ? last.PseudoInverse() : last) * mixed.Transpose();
        return new(point.AsSpan(0, all), jets[0], jets.AsSpan(1, all), (whole + whole.Transpose()) / 2);
    }

    private static PlanTail Quadratic(Plant plant, double[] slope, double[] hessian)
    {
        var g = new ExprGraph();
        int[] point = g.Inputs(0, plant.States + plant.Controls), rest = plant.RestAndTrimAt(g, point[..plant.States]);
        int[] way =
        [
            .. plant.Turns.Difference(g, point[..plant.States], rest)[..plant.DynamicStates],
            .. point.Zip(rest, g.Subtract).Skip(plant.States),
        ];
        IEnumerable<int> rises = hessian.Chunk(way.Length).Select((row, a) =>
            g.Add(g.Constant(slope[a]), g.Dot(row[..(a + 1)].Select((entry, b) => g.Constant(b < a ? entry : entry / 2)), way)));
        return new(g.ToTape(point.Length, [g.Dot(way, rises)]), "the regulator's value");
    }
}
