using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>No rewrite of a tape changes what it computes.</summary>
public class RewriteTests
{
    private const int Inputs = 4, Tapes = 300;

    private static readonly Dictionary<string, Func<Tape, double[], double[]>> Rewrites = new()
    {
        ["scaled exponents"] = (tape, x) => ExponentScaling.Apply(tape).Evaluate(x),
        ["scaled twice"] = (tape, x) => ExponentScaling.Apply(ExponentScaling.Apply(tape)).Evaluate(x),
        ["simplified"] = (tape, x) => Replayed(tape, (g, inputs) => g.Inline(tape, inputs)).Evaluate(x),
        ["branches"] = (tape, x) => Replayed(tape, (g, inputs) => Branches.Inline(g, tape, inputs)).Evaluate(x),
        ["fixed"] = (tape, x) => tape.Fix(1, x.AsSpan(1, 2)).Evaluate([x[0], x[3]]),
        ["hoisted"] = (tape, x) =>
        {
            (Kernel kernel, var values) = (Hoisting.Compile(tape, 1..), new double[tape.Outputs.Length]);
            foreach (double[] point in (double[][])[[.. x.Reverse()], [-x[0], .. x[1..]], x])
                kernel(in point[0], ref values[0]);
            return values;
        },
        ["for the solver"] = (tape, x) =>
        {
            var plant = new Plant(tape, [1], 1, Box.Symmetric(1, 1, 1), [-9], [9], null, [0]);
            var graph = new ExprGraph();
            int[] outputs = new Kinks(graph, plant, Inputs).Inline(graph.Inputs(0, Inputs), .., modes: false);
            return graph.ToTape(Inputs + 1, outputs).Evaluate([.. x, 0]);
        },
    };

    public static TheoryData<string> Names => [.. Rewrites.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void RandomTapesKeepTheirValues(string name)
    {
        int compared = 0, count = name == "hoisted" ? Tapes / 10 : Tapes;
        for (var random = new Random(1); count > 0; count--)
        {
            Tape tape = RandomTape(random);
            double[] x = [.. Enumerable.Range(0, Inputs).Select(_ => 2 * random.NextDouble() - 1)];
            (double[] found, double[] steps) = (Rewrites[name](tape, x), tape.Trace(x));
            double[] nearby = tape.Trace([.. x.Select(entry => entry * (1 + 1e-9))]);

            // A step has no value to keep if it, or one that it reads, overflows or magnifies round-off.
            var isSound = new bool[steps.Length];
            foreach ((int i, Node node) in tape.Nodes.Index())
            {
                isSound[i] = Math.Abs(steps[i]) < 1e60 && Math.Abs(nearby[i] - steps[i]) < 1e-6 * (1 + Math.Abs(steps[i]))
                    && !IsSwamped(node, steps) && Enumerable.Range(0, node.Arity).All(k => isSound[node.Operand(k)]);
            }

            foreach ((int k, int output) in tape.Outputs.Index().Where(output => isSound[output.Item]))
            {
                Assert.Equal(steps[output], found[k], 1e-6 * (1 + Math.Abs(steps[output])));
                compared++;
            }
        }

        Assert.InRange(compared, 1000, int.MaxValue);
    }

    [Fact]
    public void AnExponentialAtAPoleOfItsArgumentHasItsLimit() => Assert.Equal(
        [1],
        LoopPlants.Integrator().WithHorizon(1).WithDynamics((x, u) => [u[0] + 1 / (1 + Exp(-1 / (x[0] * x[0])))]).Build()
            .Dynamics([0], [0]));

    [Fact]
    public void ASigmoidInATrimWithAKinkIsTheSameAsItsTanh()
    {
        static double[] Label(Func<Expr, Expr> force)
        {
            ControlProblem problem = LoopPlants.Regulate(2).WithParameters(Box.Symmetric(1)).WithDomain(Box.Symmetric(1.5, 1.5))
                .WithDynamics((x, u) => [x[1] - x[0] - 0.3 * x[0] * Abs(x[0]), u[0] + force(x[1])])
                .WithStateCost((x, p) => Pow(x[0] - p[0], 2) + Pow(x[1] - 0.1, 2)).WithEquilibriumNear([0, 0], [0]).Build();
            OptimalTrajectory label = new PontryaginSolver(problem).Solve([1, -0.5, 0.4]);
            Near.Equal(new PontryaginSolver(problem.At(0.4)).Solve([1, -0.5]).Value, label.Value, 1e-6);
            return [label.Value, .. label.Gradient];
        }

        Near.Equal(Label(v => -Tanh(v) / 2), Label(v => 0.5 - 1 / (1 + Exp(-2 * v))), 1e-7);
    }

    /// <summary>A sine of a vast angle, or so flat a power of 0 that it would be 1e-6 of a base of 1e-100.</summary>
    private static bool IsSwamped(Node node, double[] steps) =>
        (node.Op is Op.Sin or Op.Cos or Op.Tan && Math.Abs(steps[node.A]) > 1e6)
        || (node.Op is Op.Pow && steps[node.A] == 0 && steps[node.B] is > 0 and < 0.06);

    private static Tape Replayed(Tape tape, Func<ExprGraph, int[], int[]> replay)
    {
        var graph = new ExprGraph();
        return graph.ToTape(tape.InputCount, replay(graph, graph.Inputs(0, tape.InputCount)));
    }

    /// <summary>
    /// Steps of every kind, as they were drawn, with constants that take exponentials beyond where they are scaled.
    /// </summary>
    private static Tape RandomTape(Random random)
    {
        Op[] operations =
            [.. Enum.GetValues<Op>().Where(op => op is > Op.Input and < Op.Entry), Op.Exp, Op.Divide, Op.Add, Op.Multiply];
        List<Node> nodes =
        [
            .. Enumerable.Range(0, Inputs).Select(input => new Node(Op.Input, input)),
            .. ((double[])[1, -1, 2, 0.5, 45, -60]).Select(value => new Node(Op.Constant, Value: value)),
        ];
        int first = nodes.Count;
        int Operand() => random.Next(random.Next(3) == 0 ? first : nodes.Count);
        while (nodes.Count < 120)
        {
            Op op = operations[random.Next(operations.Length)];
            nodes.Add(new(op, Operand(), Operations.Arity(op) > 1 ? Operand() : 0, Operations.Arity(op) > 2 ? Operand() : 0));
        }

        return new(Inputs, [.. nodes], [.. Enumerable.Range(first, nodes.Count - first)]);
    }
}
