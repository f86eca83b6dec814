using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>A held control cannot reach an undamped mode that makes a whole number of half turns in a sample.</summary>
public class AliasingTests
{
    private static readonly ControlProblemBuilder Oscillator =
        LoopPlants.Regulate(2).WithDynamics((x, u, p) => [p[0] * x[1], p[0] * (u[0] - x[0])]).WithSampleTime(0.1);

    [Theory]
    [InlineData(8, 36, 1)]
    [InlineData(10, 33, 1)]
    [InlineData(0.5, 31.5, 1)]
    [InlineData(33, 70, 2)]
    public void TheFrequencyIsFoundAnywhereInTheRange(double least, double most, int halfTurns)
    {
        ControlProblemBuilder plant = Oscillator.WithParameters(new Box([least], [most]));
        Assert.All([plant, plant.WithHorizon(2)], each => Refused(halfTurns * Math.PI / 0.1, each));
    }

    [Fact]
    public void SoAreTwoModesThatLookAlikeAtTheSamples() => Refused(
        Math.Tau / 0.5 - 1,
        LoopPlants.Regulate(4).WithParameters(new Box([6.5], [12.4])).WithSampleTime(0.5)
            .WithDynamics((x, u, p) => [x[1], u[0] - x[0], p[0] * x[3], u[0] - p[0] * x[2]]));

    [Fact]
    public void SoIsOneThatOnlyACornerOfTwoParametersReaches() => Assert.Contains(
        "cannot be stabilised with a sample time",
        Assert.Throws<InvalidProblemException>(Oscillator.WithParameters(new Box([100, 0.5], [520, 2]))
            .WithDynamics((x, u, p) => [x[1], (u[0] - p[0] * x[0]) / p[1]]).Build).Message);

    [Fact]
    public void AModeThatDecaysOrStopsShortIsNoObstacle() => Assert.All(
        [
            Oscillator.WithParameters(new Box([8], [31])),
            Oscillator.WithParameters(new Box([8], [36]))
                .WithDynamics((x, u, p) => [p[0] * x[1], p[0] * (u[0] - x[0]) - Sin(x[1])]),
        ],
        plant => Assert.True(FeedbackLaw.Lqr(plant.Build().At(30)).Report.IsLocallyStable));

    private static void Refused(double p, ControlProblemBuilder plant) => Assert.Contains(
        $"Near p = {Show.Vector([p])} the plant cannot be stabilised with a sample time",
        Assert.Throws<InvalidProblemException>(plant.Build).Message);
}
