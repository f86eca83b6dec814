namespace HjbLearn.Tests;

/// <summary>Every back end gives what a <see cref="CheckedMachine"/> does, on programs that are no laws.</summary>
public class BackEndTests : CompilerFolder
{
    private const int Size = 6;

    public static TheoryData<int> Seeds => [.. Enumerable.Range(0, 40)];

    [Theory]
    [MemberData(nameof(Seeds))]
    public void MachineCodeLanesAndTheInterpreterAgreeToTheBit(int seed)
    {
        (Procedure program, double[][] points) = (RandomProgram(seed), Points(seed));
        double[] expected = [.. points.SelectMany(x => CheckedMachine.Evaluate(program, x))], batch = new double[expected.Length];
        Assert.Equal(expected, Each(new Runner(program), points));
        Assert.Equal(points.Length, new Runner(program).RunBatch([.. points.SelectMany(x => x)], batch));
        Assert.Equal(expected, batch);
        Assert.Equal(expected, Interpreted<Exact>(program, points));
        Assert.Equal(Interpreted<Rounded>(program, points), Each(new Runner(program, Arithmetic.Rounded), points));
    }

    [CompilerTheory]
    [InlineData(CPrecision.DoublePrecision)]
    [InlineData(CPrecision.SinglePrecision)]
    public void TheCAgreesToTheBit(CPrecision precision)
    {
        var code = new Code("all", "Many programs, so that they are compiled once.");
        Cells x = code.Input("x", Size), y = code.Output("y", 40 * Size);
        for (int seed = 0; seed < 40; seed++)
            code.Call(RandomProgram(seed), x, y.Row(seed, Size));
        Procedure program = code.Build();
        var runner = new Runner(program, precision == CPrecision.SinglePrecision ? Arithmetic.Rounded : Arithmetic.Exact);
        Assert.Equal(Each(runner, Points(0), 40 * Size), Run(program, precision, Points(0)));
    }

    [Fact]
    public void DualNumbersGiveTheDerivativeThroughLoopsAndBranches()
    {
        // Heron's iteration for the root of |x|, times sin x.
        var code = new Code("root", "");
        Cells x = code.Input("x", 1), y = code.Output("y", 1);
        var graph = new ExprGraph();
        Cells sine = code.Result("sine", new Formula("sine", "", graph.ToTape(1, [graph.Apply(Op.Sin, graph.Input(0))])), x);
        Real size = Real.Choose(x[0] < 0, -x[0], x[0]);
        y[0] = code.Fold(1, 0, 30, (root, _) => (root + size / root) / 2) * sine[0];
        Dual result = new Interpreter<Dual>(code.Build()).Evaluate([new(-4, 1)])[0];
        Near.Equal([2 * Math.Sin(-4), 2 * Math.Cos(-4) - Math.Sin(-4) / 4], [result.Value, result.Slope], 1e-14);
    }

    [Fact]
    public void TheWorstCaseOfASparseProductFollowsItsEntries()
    {
        static double Work(int[] starts)
        {
            var code = new Code("rows", "");
            (Cells x, Cells y, Func<Whole, Whole> start) =
                (code.Input("x", 1000), code.Output("y", 100), code.Table("start", starts));
            y.Set(row => code.Fold(0, start(row), start(row + 1), (sum, k) => sum + x[k]));
            return code.Build().Work;
        }

        // One row has nearly all the entries, or each has a hundredth. A load, a sum and the loop's own step count for each.
        Assert.InRange(Work([0, .. Enumerable.Range(901, 100)]), 3000, 4000);
        Assert.InRange(Work([.. Enumerable.Range(0, 101).Select(row => 10 * row)]), 3000, 4000);
    }

    [Fact]
    public void ProgramsThatDifferOnlyInTheirTablesKeepTheirOwnResults()
    {
        static double Total(double[] entries)
        {
            var code = new Code("total", "");
            (Cells x, Cells y, Cells table) = (code.Input("x", 1), code.Output("y", 1), code.Table("entries", entries));
            y[0] = code.Fold(x[0], 0, code.Size(entries.Length), (sum, i) => sum + table[i]);
            return Each(new Runner(code.Build()), [[0.5]], 1)[0];
        }

        Assert.Equal([6.5, 30.5, 6.5], [Total([1, 2, 3]), Total([10, 20]), Total([3, 1, 1, 1])]);
    }

    [Fact]
    public void FoldingLeavesOnlyWhatDependsOnTheInputs()
    {
        var g = new ExprGraph();
        var fix = new Formula("fix", "", g.ToTape(1, [g.Input(0), g.Constant(3)]));
        int steep = Enumerable.Range(0, 50).Aggregate(g.Input(1), (value, _) => g.Apply(Op.Cos, value));
        var code = new Code("folded", "");
        (Cells x, Cells y) = (code.Input("x", 1), code.Output("y", 1));
        code.Call(new Formula("slow", "", g.ToTape(2, [g.Multiply(g.Input(0), steep)])), code.Result("point", fix, x), y);
        Procedure program = code.Build();
        Routine folded = Rewriting.FoldConstants(program);
        Assert.Equal(program.Work - 50, folded.Work);
        Assert.Equal(CheckedMachine.Evaluate(program, [0.7]), CheckedMachine.Evaluate(folded, [0.7]));
    }

    private static double[][] Points(int seed)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, 11)
            .Select(_ => Enumerable.Range(0, Size).Select(_ => (double)(8 * random.NextSingle() - 2)).ToArray())];
    }

    private static double[] Each(Runner runner, double[][] points, int outputs = Size) => [.. points.SelectMany(x =>
    {
        var y = new double[outputs];
        Assert.True(runner.Run(x, y));
        return y;
    })];

    private static IEnumerable<double> Interpreted<T>(Routine program, double[][] points)
        where T : unmanaged, IReal<T> =>
        points.SelectMany(x => new Interpreter<T>(program).Evaluate([.. x.Select(T.Of)]).Select(y => y.Value));

    /// <summary>
    /// Nested loops and branches that change the outputs. With an even seed, all lanes can take the same steps.
    /// </summary>
    private static Procedure RandomProgram(int seed)
    {
        (var random, var code) = (new Random(seed), new Code("random", "A program drawn from a seed."));
        Cells x = code.Input("x", Size), y = code.Output("y", Size), reals = code.Table("reals", [0.3, -1.7, 2.1, 0.9]);
        Cells floats = code.Table(new("floats", (float[])[0.1f, 1.3f, -0.7f]));
        (Func<Whole, Whole> wholes, Variable kept) = (code.Table("wholes", [3, 0, 5, 1]), code.Variable("kept", 0.25));
        List<Whole> counters = [code.Size(2)];
        Whole Index(int depth = 2) => random.Next(depth == 0 ? 1 : 7 - (seed + 1) % 2) switch
        {
            0 => counters[random.Next(counters.Count)],
            1 => Index(depth - 1) + Index(depth - 1),
            2 => Index(depth - 1) - 1,
            3 => Index(depth - 1) * 2,
            4 => Index(depth - 1) / 2,
            5 => wholes(Index(depth - 1)),
            _ => Number(depth - 1).ToWhole(Size),
        };
        Real Number(int depth) => random.Next(depth == 0 ? 4 : 13) switch
        {
            0 => x[Index(depth)],
            1 => y[Index(depth)],
            2 => kept.Value,
            3 => reals[Index(depth)] * floats[Index(depth)],
            4 => Number(depth - 1) - Number(depth - 1),
            5 => -Number(depth - 1) * Number(depth - 1),
            6 => Number(depth - 1) / (1.1 + Real.Abs(Number(depth - 1))),
            7 => Real.Sqrt(Real.Abs(Number(depth - 1))),
            8 => Real.Lesser(Number(depth - 1), 0.7) + Real.Greater(Number(depth - 1), Number(depth - 1)),
            9 => Real.Floor(Number(depth - 1)),
            10 => Index(depth - 1).ToReal(),
            11 => code.ByPrecision(0.5, 0.75),
            _ => Real.Choose(Condition(depth - 1), Number(depth - 1), Number(depth - 1)),
        };
        Truth Condition(int depth) => random.Next(depth == 0 ? 3 : 5) switch
        {
            0 => Number(depth) < Number(depth),
            1 => Number(depth) <= Number(depth),
            2 => Index(depth) < Index(depth),
            3 => Condition(depth - 1) & !Condition(depth - 1),
            _ => Condition(depth - 1) | Condition(depth - 1),
        };
        void Statements(int depth)
        {
            y[Index()] = Real.Clamp(Number(2), -9, 9);
            kept.Value = Real.Clamp(Number(2), -9, 9);
            if (depth == 0)
                return;
            using (code.If(Condition(1)))
                Statements(depth - 1);
            foreach (Whole counter in code.Loop(Index(1).AtMost(1), Index(1).AtLeast(3), stride: random.Next(1, 3)))
            {
                counters.Add(counter);
                Statements(depth - 1);
                if (seed % 2 == 1)
                    code.BreakIf(Condition(0));
                counters.RemoveAt(counters.Count - 1);
            }
        }

        y.Set(i => x[i]);
        Statements(2);
        y[0] += kept.Value;
        return code.Build();
    }
}
