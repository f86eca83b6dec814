using static HjbLearn.Expr;

namespace HjbLearn.Tests;

public class TapeBatchTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(7)]
    [InlineData(TapeBatch.Points)]
    public void EachPointGetsWhatTheTapeGivesIt(int count)
    {
        Tape tape = TestProblems.Unit(3, (x, u) => [x[1], Sin(40 * x[0]) * x[2] - Cos(9 * x[1]), -Exp(x[2]) / (2 + x[0]) + u[0]])
            .WithHorizon(1).Build().Plant.Model;
        var random = new Random(count);
        double[][] points = [.. Enumerable.Range(0, count)
            .Select(_ => Enumerable.Range(0, tape.InputCount).Select(_ => 2 * random.NextDouble() - 1).ToArray())];
        var batch = new TapeBatch(tape);
        for (int entry = 0; entry < count * tape.InputCount; entry++)
            batch.Input(entry / count)[entry % count] = points[entry % count][entry / count];

        batch.Run(count);

        foreach ((int place, double[] point) in points.Index())
            Assert.All(tape.Evaluate(point).Index(), truth => Assert.Equal(truth.Item, batch.Output(truth.Index)[place], 2e-7));
    }
}
