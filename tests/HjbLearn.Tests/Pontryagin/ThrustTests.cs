using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>Models whose slope in a control is continuous, and whose curvature is not.</summary>
public class ThrustTests
{
    private static readonly ControlProblemBuilder Line = ControlProblem.Create(1, 1)
        .WithStateCost(x => 4 * x[0] * x[0]).WithControlCost(1).WithInfiniteHorizon().WithDomain(Box.Symmetric(2));

    private static readonly Dictionary<string, (Func<Expr, Expr, Expr> Effect, bool IsAccepted)> Effects = new()
    {
        ["u|u|"] = ((_, u) => 3 * u * Abs(u), true),
        ["scaled"] = ((_, u) => 3 * (u / 2) * Abs(2 * u), true),
        ["slip"] = ((x, u) => (u - x) * Abs(u - x), true),
        ["power"] = ((_, u) => Pow(Abs(u), 3), true),
        ["square"] = ((_, u) => Pow(Max(0, u - 1), 2) - Pow(Min(u, 0), 2), true),
        ["|u|"] = ((_, u) => Abs(u), false),
        ["shifted"] = ((_, u) => u * Abs(u - 1), false),
        ["clipped"] = ((_, u) => Pow(Min(u, 1), 2), false),
        ["both"] = ((x, u) => (u + x) * Abs(u), false),
    };

    public static TheoryData<string> Names => [.. Effects.Keys];

    [Theory, MemberData(nameof(Names))]
    public void OnlyATrueKinkIsRefused(string name)
    {
        ControlProblemBuilder problem =
            Line.WithDynamics((x, u) => [u[0] + Effects[name].Effect(x[0], u[0]) / 100]).WithControlBounds([-2], [2]);
        if (Effects[name].IsAccepted)
            problem.Build();
        else
            Assert.Contains("has a kink in a control", Assert.Throws<InvalidProblemException>(problem.Build).Message);
    }

    /// <summary>
    /// Against u|u| the cost u² is that of the thrust's size, so the thrust is full until V′ = 1, at x = ¼, and then off.
    /// </summary>
    [Theory, InlineData(1.5), InlineData(-0.6)]
    public void AThrustIsFullAndThenOff(double start)
    {
        ControlProblem problem = Line.WithDynamics((x, u) => [u[0] * Abs(u[0]) - x[0]]).WithControlBounds([-1], [1]).Build();
        static double Integral(double x) => 2 * x * x - 4 * x + 5 * Math.Log(1 + x);
        OptimalTrajectory found = new PontryaginSolver(problem).Solve([start]);
        Near.Equal(0.125 + Integral(Math.Abs(start)) - Integral(0.25), found.Value, 1e-6);
        Near.Equal(Math.Sign(start) * (4 * start * start + 1) / (1 + Math.Abs(start)), found.Gradient[0], 1e-5);
    }

    /// <summary>A boat at 2 is slowed to 1. H = 0 gives V′ as the least of L/|f| over the controls that slow it.</summary>
    [Fact]
    public void ABoatReversesItsPropeller()
    {
        ControlProblem problem = Line.WithDynamics((x, u) => [u[0] * Abs(u[0]) - x[0] * Abs(x[0]) / 4])
            .WithStateCost(x => 20 * Pow(x[0] - 1, 2)).WithEquilibrium([1], [0.5]).WithControlBounds([-1], [1])
            .WithDomain([0], [2]).Build();
        OptimalTrajectory found = new PontryaginSolver(problem).Solve([2]);
        Near.Equal(
            Enumerable.Range(-100, 200).Select(i => i / 100.0).Min(u => (20 + Math.Pow(u - 0.5, 2)) / (1 - u * Math.Abs(u))),
            found.Gradient[0], 1e-6);
        Assert.Equal([-1], found.Control(0));
    }
}
