namespace HjbLearn.Tests;

public class LargePlantTests
{
    private static readonly Rod Rod = new(70);

    [Fact]
    public void TheRegulatorIsTheClosedForm()
    {
        OperatingPoint point = Rod.Heated().WithInfiniteHorizon().Build().Plant.OperatingPoint!;
        Near.Equal(Rod.Hessian(double.PositiveInfinity).Enumerate(), point.Hessian.Enumerate(), 1e-11);
        Near.Equal(Rod.Decay(1), point.Regulator!.SlowestDecay, 1e-10);
    }

    [Fact]
    public void AGrowingModeThatNoControlReachesIsFound() => Refused("unstabilisable", Rod.Heated()
        .WithDynamics((x, u) => [.. Rod.Conduction(x).Select((rate, i) => rate + 0.5 * x[i] + u[0])]));

    [Fact]
    public void AnOscillationThatNoControlReachesIsFound() => Refused("unstabilisable", Rod.Heated()
        .WithDynamics((x, u) => [.. x[..^2].Select(y => u[0] - y), 3 * x[^1], -x[^2]]));

    [Fact]
    public void AModeThatTheCostDoesNotSeeIsFound() => Refused("undetectable", Rod.Heated()
        .WithStateCost(x => (x[1..] - x[..^1]).SquaredNorm()));

    [Fact]
    public void AnIndefiniteCostIsFound() => Refused("indefinite", Rod.Heated()
        .WithStateCost(x => x.SquaredNorm() - 2.001 * x[3] * x[60]));

    private static void Refused(string cause, ControlProblemBuilder builder) =>
        Assert.Contains(cause, Assert.Throws<InvalidProblemException>(() => builder.WithInfiniteHorizon().Build()).Message);
}
