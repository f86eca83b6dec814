namespace HjbLearn.Tests;

public class TapeScheduleTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void AScheduleGivesTheBitsOfItsTape(int seed)
    {
        const int Inputs = 20;
        var random = new Random(seed);
        var graph = new ExprGraph();
        List<int> steps = [.. graph.Inputs(0, Inputs)];
        Op[] operations =
            [.. Enum.GetValues<Op>().Where(op => op is > Op.Input and < Op.Entry), .. Enumerable.Repeat(Op.Add, 20), Op.Subtract];
        int Operand() => random.Next(5) switch
        {
            0 => graph.Constant(random.NextDouble()),
            1 => graph.Scale(random.NextDouble() - 0.5, steps[random.Next(steps.Count)]),
            2 => steps[random.Next(Inputs)],
            _ => steps[random.Next(steps.Count)],
        };
        while (steps.Count < 3000)
        {
            Op op = operations[random.Next(operations.Length)];
            int arity = Operations.Arity(op);
            steps.Add(graph.Apply(op, Operand(), arity > 1 ? Operand() : 0, arity > 2 ? Operand() : 0));
        }

        Tape tape = graph.ToTape(Inputs, [.. steps.Where((_, i) => i % 3 == 0), graph.One, steps[^1], steps[^1]]);
        double[] point = [.. Enumerable.Range(0, Inputs).Select(_ => random.NextDouble())];
        var found = new double[tape.Outputs.Length];
        new TapeSchedule(tape).Run(in point[0], ref found[0]);

        static long Bits(double value) => double.IsNaN(value) ? -1 : BitConverter.DoubleToInt64Bits(value);
        Assert.Equal(tape.Evaluate(point).Select(Bits), found.Select(Bits));
        Assert.True(found.Count(double.IsFinite) > found.Length / 2);
    }
}
