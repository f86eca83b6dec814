using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>
/// An angle θ, written as its cosine and sine, with dθ/dt = u and the cost 2(1 - cos θ) + u², which slopes across the circle.
/// Then V = 8(1 - cos(θ/2)) and u = -2 sin(θ/2).
/// </summary>
public class InvariantTests : ScratchFolder
{
    private static readonly ControlProblemBuilder Free = ControlProblem.Create(2, 1)
        .WithDynamics((x, u) => [-u[0] * x[1], u[0] * x[0]]).WithStateCost(x => 2 * (1 - x[0])).WithControlCost(1)
        .WithInfiniteHorizon().WithDomain([0.5, -0.9], [1, 0.9]);

    private static readonly ControlProblemBuilder Circle =
        Free.WithInvariant(x => x.SquaredNorm() - 1).WithEquilibrium([1, 0], [0]);

    private static readonly Dictionary<string, ControlProblemBuilder> Forms = new()
    {
        ["stated"] = Circle,
        ["solved"] = Circle.WithEquilibriumNear([0.8, 0.3], [0.1]),
        ["repelling"] = Circle.WithDynamics((x, u) => [-u[0] * x[1], u[0] * x[0]] + 20 * (x.SquaredNorm() - 1) * x),
        ["finite"] = Circle.WithHorizon(12),
    };

    private static readonly Dictionary<string, ControlProblemBuilder> Mistakes = new()
    {
        ["does not keep invariant 0"] = Circle.WithDynamics((x, u) => [u[0] * x[1], u[0] * x[0]]),
        ["one step makes it"] = Turning((x, u) => [x[0] - u[0] * x[1], x[1] + u[0] * x[0]]),
        ["No state of the domain"] = Circle.WithDomain([0.1, -0.2], [0.5, 0.2]),
        ["gradients are independent"] = Free.WithInvariant(x => Pow(x.SquaredNorm() - 1, 2) + 1e-3),
        ["must lie on the invariants"] = Circle.WithEquilibrium([0.9, 0], [0]),
        ["the origin is none"] = Free.WithInvariant(x => x.SquaredNorm() - 1),
        ["must depend on the state"] = Free.WithInvariant(_ => 0),
    };

    public static TheoryData<string> FormNames => [.. Forms.Keys];

    public static TheoryData<string> Causes => [.. Mistakes.Keys];

    [Theory, MemberData(nameof(FormNames))]
    public void LabelsLieOnTheInvariantAndMatchTheClosedForm(string form)
    {
        Dataset labels = Hjb.For(Forms[form].Build()).WithSamples(6).Generate();
        Assert.Equal(6, labels.Count);
        foreach (Sample label in labels)
        {
            double angle = Math.Atan2(label.State[1], label.State[0]);
            Near.Equal(1, double.Hypot(label.State[0], label.State[1]), 1e-14);
            Near.Equal(8 * (1 - Math.Cos(angle / 2)), label.Value, 1e-6);
            Near.Equal(4 * Math.Sin(angle / 2), label.State[0] * label.Gradient[1] - label.State[1] * label.Gradient[0], 1e-6);
        }
    }

    [Fact]
    public void ALawIsRightOnItTameBesideItAndKeepsItWhenSaved()
    {
        Hjb.For(Circle.Build()).WithSamples(24).Learn().Save(PathOf("law"));
        var law = FeedbackLaw.Load(PathOf("law"));
        Near.Equal([-1], law.Report.ClosedLoopEigenvalues.Select(mode => mode.Real), 1e-6);
        foreach ((double radius, double tolerance) in new[] { (1, 1e-3), (0.99, 0.03), (1.01, 0.03) })
        {
            double[] x = [radius * Math.Cos(0.8), radius * Math.Sin(0.8)];
            Near.Equal([-2 * Math.Sin(0.4)], law.Control(x), tolerance);
            Assert.True(Near.Error([radius, 0], law.Simulate(x, 30).State(30)) < 1e-3);
        }

        Assert.InRange(law.Verify(Hjb.For(law.Problem).WithSamples(8).WithSeed(5).Generate()).ExcessCosts.Max(), -1e-6, 1e-5);
    }

    [Fact]
    public void StartsFillASimplexThatIsASliverOfItsBox()
    {
        Plant plant =
            ControlProblem.Create(10, 1).WithDynamics((x, u) => [u[0], -u[0], .. x[2..] * 0]).WithInvariant(x => Sum(x) - 1)
            .WithStateCost(x => x.SquaredNorm()).WithControlCost(1).WithHorizon(1)
            .WithDomain(new double[10], [.. Enumerable.Repeat(1.0, 10)]).Build().Plant;
        double[][] starts = StartSource.Domain(plant).Probes(64);
        Assert.All(starts, x => Assert.True(Math.Abs(x.Sum() - 1) < 1e-14 && x.Min() > 0));
        Assert.All(Enumerable.Range(0, 10), axis => Assert.InRange(starts.Average(x => x[axis]), 0.03, 0.2));
    }

    [Fact]
    public void ADiscretePlantMayKeepOne() => Assert.All(
        StartSource.Domain(Turning((x, u) => Cos(u[0]) * x + [-Sin(u[0]) * x[1], Sin(u[0]) * x[0]]).Build().Plant).Probes(8),
        x => Near.Equal(1, double.Hypot(x[0], x[1]), 1e-14));

    [Theory, MemberData(nameof(Causes))]
    public void AMistakeIsNamed(string cause) =>
        Assert.Contains(cause, Assert.Throws<InvalidProblemException>(Mistakes[cause].Build).Message);

    [Fact]
    public void AStartOffItAndACheckpointWithoutItAreRefused()
    {
        Hjb finite = Hjb.For(Forms["finite"].Build());
        Assert.Contains(
            "states[1] does not", Assert.Throws<ArgumentException>(() => finite.WithStarts([[0.6, 0.8], [0.6, 0.7]])).Message);
        Hjb.For(Free.WithEquilibrium([1, 0], [0]).WithHorizon(12).Build()).WithSamples(1)
            .WithCheckpoint(PathOf("labels")).Generate();
        Assert.Contains("invariants", Assert.Throws<InvalidOperationException>(
            () => finite.WithSamples(1).WithCheckpoint(PathOf("labels")).Generate()).Message);
    }

    private static ControlProblemBuilder Turning(Func<ExprVector, ExprVector, ExprVector> step) => ControlProblem.Create(2, 1)
        .WithStep(step).WithStateCost(x => 2 * (1 - x[0])).WithControlCost(1).WithInvariant(x => x.SquaredNorm() - 1)
        .WithEquilibrium([1, 0], [0]).WithInfiniteHorizon().WithDomain([0.5, -0.9], [1, 0.9]);
}
