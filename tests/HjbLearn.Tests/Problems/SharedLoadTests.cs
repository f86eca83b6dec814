using MathNet.Numerics;
using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>Actuators that share a load p, some of which saturate at the trim.</summary>
public class SharedLoadTests
{
    private static readonly ControlProblemBuilder Pumps = Sharing([0.5, 2, 3], [1, 1, 1], 0.2, 2);

    [Fact]
    public void TheOthersTakeUpWhatOneCannot()
    {
        ControlProblem problem = Pumps.Build();
        Near.Equal([0.5, 0.75, 0.75], problem.At(2).EquilibriumControl, 1e-12);
        Near.Equal([0.1, 0.1, 0.1], problem.At(0.3).EquilibriumControl, 1e-12);

        // Above the set point all three may fall, so V = x²/3 there. Below it only two can rise, and V = x²(√3 - 1)/2.
        var solver = new PontryaginSolver(problem);
        Near.Equal([0.04 / 3, 0.02 * (Math.Sqrt(3) - 1)], [solver.Solve([0.2, 2]).Value, solver.Solve([-0.2, 2]).Value], 1e-6);
        Near.Equal([0.5, 0.75, 0.75], LoopPlants.Control(FeedbackLaw.Lqr(problem), [0, 2]), 1e-12);
    }

    [Fact]
    public void RandomActuatorsAreFilledAsWaterFills()
    {
        var random = new Random(5);
        for (int trial = 0; trial < 8; trial++)
        {
            // The nearest trim to a guess g is g + t × gain, clipped, for the one t that meets the load.
            double[] Draw(int count, double low, double high) =>
                [.. Enumerable.Range(0, count).Select(_ => double.Lerp(low, high, random.NextDouble()))];
            int m = random.Next(2, 6);
            (double[] upper, double[] gains, double[] guess) = (Draw(m, 0.2, 2), Draw(m, 0.5, 2), Draw(m, 0, 1));
            double most = Vectors.Dot(upper, gains);
            ControlProblem problem = Sharing(upper, gains, 0, most).WithEquilibriumNear([0], guess).Build();
            double[] Filled(double t) => [.. guess.Select((u, j) => Math.Clamp(u + t * gains[j], 0, upper[j]))];
            foreach (double p in Draw(30, 0, most))
            {
                double level = FindRoots.OfFunction(t => Vectors.Dot(Filled(t), gains) - p, -5, 5, 1e-13);
                Near.Equal(Filled(level), problem.Plant.TrimAt([0, p]), 1e-9);
            }
        }
    }

    [Fact]
    public void ABranchNeedExistOnlyWhereItIsTheBest() => Near.Equal(
        [0.5, Math.Sqrt(1.5)],
        Sharing([0.5, 3], [1, 1], 0.3, 2).WithDynamics((x, u, p) => [u[0] + u[1] * u[1] - p[0] - x[0]]).WithControlCost(10)
            .WithEquilibriumNear([0], [0.4, 0.2]).Build().At(2).EquilibriumControl,
        1e-9);

    [Theory]
    [InlineData(null)]
    [InlineData(0.05)]
    public void TheCheapestActuatorStaysOnItsBound(double? h)
    {
        // With u₀ = ½, the others and x meet the rest of the load at one marginal cost: 4u₁ = 6u₂ = -20x = 45/14.
        ControlProblemBuilder priced =
            Pumps.WithRunningCost((x, u) => 10 * x[0] * x[0] + u[0] * u[0] + 2 * u[1] * u[1] + 3 * u[2] * u[2]);
        ControlProblem problem = (h is null ? priced : priced.WithSampleTime(h.Value)).Build().At(2);
        Near.Equal([-9 / 56.0, 0.5, 45 / 56.0, 15 / 28.0], [.. problem.EquilibriumState, .. problem.EquilibriumControl], 1e-12);
        Assert.All([FeedbackLaw.Lqr(problem), Hjb.For(problem).WithSamples(24).Learn()], law =>
        {
            Near.Equal(problem.EquilibriumControl, law.Control(problem.EquilibriumState.AsSpan()), 1e-9);
            Near.Equal(-Math.Sqrt(1 + 10 * (1 / 2.0 + 1 / 3.0)), Assert.Single(law.Report.ClosedLoopEigenvalues).Real, h ?? 1e-9);
            Assert.Empty(law.Report.Warnings);
        });
    }

    [Fact]
    public void ALoadThatAllTogetherCannotMeetIsRefused() => Assert.Contains(
        "beyond the control bounds: at x = (0) with p = (6)",
        Assert.Throws<InvalidProblemException>(Pumps.WithParameters(new Box([0], [6])).Build).Message);

    private static ControlProblemBuilder Sharing(double[] upper, double[] gains, double least, double most) =>
        ControlProblem.Create(1, upper.Length).WithParameters(new Box([least], [most]))
            .WithDynamics((x, u, p) => [Sum(u.Select((push, j) => gains[j] * push)) - p[0] - x[0]])
            .WithStateCost(x => x[0] * x[0]).WithControlCost(1).WithControlBounds(new double[upper.Length], upper)
            .WithInfiniteHorizon().WithDomain(Box.Symmetric(1)).WithEquilibriumNear([0], new double[upper.Length]);
}
