using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>For dx/dt = ax + bu at the cost qx² + u², the gain is (a + √(a² + b²q))/b.</summary>
public class GainTests : CompilerFolder
{
    private static ControlProblemBuilder Wide => LoopPlants.Regulate(1).WithParameters(new Box([0.01], [100]))
        .WithDynamics((x, u, p) => [x[0] + p[0] * u[0]]);

    private static ControlProblemBuilder Conserved => LoopPlants.Regulate(2).WithStateCost(x => Pow(x[0] - x[1], 2))
        .WithDynamics((x, u) => [(1 + x[1] * x[1]) * (x[0] - x[1]) + u[0], 0]);

    [Fact]
    public void TheGainFollowsAParameterOverFourDecades()
    {
        foreach (FeedbackLaw law in new[] { FeedbackLaw.Lqr(Wide.Build()), Hjb.For(Wide.Build()).WithSamples(24).Learn() })
        {
            Assert.All(new[] { 0.01, 0.03, 1, 37, 100 }, p =>
                Near.Equal(-0.5 * Gain(1, p, 1), LoopPlants.Control(law, [0.5, p])[0], 1e-2));
        }
    }

    [Fact]
    public void ANonlinearLawHasTheRegulatorsGainThereToo()
    {
        FeedbackLaw law = Hjb.For(Wide.WithDynamics((x, u, p) => [Sin(x[0]) + p[0] * u[0]]).Build()).WithSamples(48).Learn();
        Assert.All(new[] { 0.01, 0.5, 100 }, p => Near.Equal(-1e-5 * Gain(1, p, 1), LoopPlants.Control(law, [1e-5, p])[0], 1e-3));
    }

    [CompilerTheory]
    [InlineData(CPrecision.DoublePrecision, 1e-9)]
    [InlineData(CPrecision.SinglePrecision, 1e-4)]
    public void TheGainFollowsSixParameters(CPrecision precision, double tolerance)
    {
        FeedbackLaw law = FeedbackLaw.Lqr(LoopPlants.Regulate(1)
            .WithParameters(new Box([.. Enumerable.Repeat(0.3, 6)], [.. Enumerable.Repeat(3.0, 6)]))
            .WithDynamics((x, u, p) => [p[0] * p[3] * x[0] + p[1] * p[4] * u[0]])
                .WithStateCost((x, p) => p[2] * p[5] * x[0] * x[0]).Build());
        var random = new Random(1);
        double[][] points = [.. Enumerable.Range(0, 200)
            .Select(_ => (double[])[1, .. Enumerable.Range(0, 6).Select(_ => 0.31 + 2.68 * random.NextDouble())])];
        Assert.All(points.Zip(Run(law, precision, points)), each =>
        {
            double[] p = each.First[1..];
            Near.Equal(-Gain(p[0] * p[3], p[1] * p[4], p[2] * p[5]), each.Second[0], tolerance);
        });
    }

    [Theory]
    [InlineData(null)]
    [InlineData(0.05)]
    public void TheSolvedGainOfSeveralStatesIsThatOfTheRiccatiEquation(double? h)
    {
        ControlProblemBuilder builder = ControlProblem.Create(3, 2).WithParameters(new Box([0.01, 0.02], [50, 30]))
            .WithDynamics((x, u, p) => [x[1], p[0] * x[0] - x[2] + u[0], p[1] * u[1] - x[2]]).WithInfiniteHorizon()
            .WithRunningCost((x, u, p) => x.SquaredNorm() + u.SquaredNorm() / p[1] + 0.1 * x[0] * u[1])
                .WithDomain(Box.Symmetric(1, 3, 0.2));
        ControlProblem problem = (h is null ? builder : builder.WithSampleTime(h.Value)).Build();
        FeedbackLaw law = FeedbackLaw.Lqr(problem);
        Assert.Contains(law.Program.Routines(), routine => routine.Name == "riccati");
        Assert.All(LoopPlants.Points(problem, 12), x => Near.Equal(
            FeedbackLaw.Lqr(problem.At(x.AsSpan(3))).Control(x.AsSpan(0, 3)), LoopPlants.Control(law, x), 1e-5));
    }

    [Fact]
    public void TheGainFollowsAConservedValueBeyondTheDomain()
    {
        foreach (FeedbackLaw law in new[] { FeedbackLaw.Lqr(Conserved.Build()),
            Hjb.For(Conserved.Build()).WithSamples(24).Learn() })
        {
            Assert.All(new[] { 0.8, 1.5, -7 }, level =>
                Near.Equal(-0.1 * Gain(1 + level * level, 1, 1), law.Control([level + 0.1, level])[0], 1e-3));
        }
    }

    private static double Gain(double a, double b, double q) => (a + Math.Sqrt(a * a + b * b * q)) / b;
}
