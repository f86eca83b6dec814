using MathNet.Numerics.Integration;
using static HjbLearn.Expr;
using static HjbLearn.Tests.TestProblems;

namespace HjbLearn.Tests;

public class NonSmoothModelTests
{
    private static readonly Dictionary<string, Func<Expr, Expr>> WrappedAngles = new()
    {
        ["Atan2"] = x => Atan2(Sin(x), Cos(x)),
        ["Atan of Tan"] = x => 2 * Atan(Tan(x / 2)),
        ["Acos of Cos"] = x => Acos(Cos(x)),
        ["Asin of Sin"] = x => 2 * Asin(Sin(x / 2)),
        ["Min"] = x => Min(x, Math.Tau - x),
    };

    private static readonly Dictionary<string, Func<Expr, Expr>> Drifts = new()
    {
        ["softplus"] = x => -(Log(1 + Exp(500 * x)) - Math.Log(2)) / 500,
        ["softplus that overflows"] = x => -(Log(1 + Exp(5000 * x)) - Math.Log(2)) / 5000,
        ["sigmoid"] = x => 1 / (1 + Exp(2000 * (x - 0.5))) - 1,
        ["sigmoid as a ratio"] = x => -Exp(2000 * (x - 0.5)) / (1 + Exp(2000 * (x - 0.5))),
        ["log cosh"] = x => -Log(Cosh(1000 * x)) / 1000,
        ["drag"] = x => -x * Abs(x),
        ["drag by a norm"] = x => -x * Sqrt(x * x),
    };

    public static TheoryData<string> Angles => [.. WrappedAngles.Keys];

    private static ControlProblemBuilder Mass => Unit(2, (x, u) => [x[1], u[0]]);

    [Theory]
    [MemberData(nameof(Angles))]
    public void EveryWayToWrapAnAngleHasTheSameKink(string name)
    {
        // From two exact linear-quadratic arcs that join at π.
        OptimalTrajectory found = Mass.WithStateCost(x => Pow(WrappedAngles[name](x[0]), 2) + x[1] * x[1])
            .WithDomain(Box.Symmetric(3, 2)).SolveFrom(3, 2);
        Near.Equal(-6.480762, found.Gradient[0], 1e-6);
        Near.Equal(-2.845300, found.Hessian[0, 0], 2e-6);
    }

    [Theory]
    [InlineData("softplus", 500)]
    [InlineData("softplus that overflows", 5000)]
    [InlineData("sigmoid", 0)]
    [InlineData("sigmoid as a ratio", 0)]
    [InlineData("log cosh", 0)]
    [InlineData("drag", 0)]
    [InlineData("drag by a norm", 0)]
    public void ASharpSwitchGivesTheScalarSolution(string name, double sharpness)
    {
        // For dx/dt = f + u the HJB equation is a quadratic in V′.
        double Drift(double x) => name switch
        {
            "log cosh" => -x - Math.Log((1 + Math.Exp(-2000 * x)) / 2) / 1000,
            _ when name.StartsWith("softplus") => -x - Math.Log((1 + Math.Exp(-sharpness * x)) / 2) / sharpness,
            _ when name.StartsWith("sigmoid") => -(1 + Math.Tanh(1000 * (x - 0.5))) / 2,
            _ => -x * x,
        };
        double Slope(double x) => 2 * (Drift(x) + double.Hypot(Drift(x), x));

        OptimalTrajectory found = Unit(1, (x, u) => [u[0] + Drifts[name](x[0])]).SolveFrom(1);
        Near.Equal(SimpsonRule.IntegrateComposite(Slope, 0, 1, 200_000), found.Value, 1e-6);
        Near.Equal(Slope(1), found.Gradient[0], 1e-6);
        Near.Equal(Near.Slope(x => [Slope(x[0])], [1], 0, 1e-3), [found.Hessian[0, 0]], 1e-5);
    }

    [Fact]
    public void ANormInsideASmoothExpressionIsSmooth()
    {
        ControlProblemBuilder squared = Mass.WithStateCost(x => Pow(Sqrt(x.SquaredNorm()), 2));
        Near.Equal(Math.Sqrt(3), squared.SolveFrom(1, 0).Value, 1e-6);
        Near.Equal([2 * Math.Sqrt(3), 2, 2, 2 * Math.Sqrt(3)], squared.SolveFrom(0, 0).Hessian.Enumerate(), 1e-6);

        // Drag in a plane acts along the motion, so along a ray it is the scalar problem.
        OptimalTrajectory planar = Unit(2, (x, u) => u - Sqrt(x.SquaredNorm()) * x, controls: 2).SolveFrom(0.6, 0.8);
        Near.Equal(2 * (Math.Sqrt(8) - 2) / 3, planar.Value, 1e-6);
    }

    [Fact]
    public void APathThatSlidesAlongAKinkIsTheCheapest()
    {
        ControlProblem Taxed(Func<Expr, Expr> tax) => Unit(2, (x, u) => [x[1], u[0] + Sin(x[0]) - 0.1 * x[1]])
            .WithStateCost(x => 2 * (1 - Cos(x[0])) + 0.1 * x[1] * x[1] + tax(x[1] - 1))
            .WithControlCost(0.1).WithControlBounds([-1], [1]).WithHorizon(10).WithDomain(Box.Symmetric(Math.PI, 3)).Build();
        double[] start = [0.5063700976773502, 1.2731467036915394];
        ControlProblem problem = Taxed(excess => 2 * Max(excess, 0));
        OptimalTrajectory found = new PontryaginSolver(problem).Solve(start);

        // The smooth tax is dearer, by 0.01 at most.
        double dearer = new PontryaginSolver(Taxed(excess => excess + Sqrt(excess * excess + 1e-4))).Solve(start).Value;
        Assert.InRange(found.Value, dearer - 0.1, dearer);
        double paid = SimpsonRule.IntegrateComposite(t => problem.RunningCost(found.State(t), found.Control(t)), 0, 10, 20_000);
        Near.Equal(paid, found.Value, 1e-5);
    }

    [Fact]
    public void ACheapBoundedControlIsSolved() => Near.Equal(
        0.75398, Mass.WithControlCost(1e-8).WithControlBounds([-1], [1]).WithHorizon(5).SolveFrom(0, 1).Value, 1e-5);

    [Fact]
    public void AnActuatorMayBeSwitchedOff()
    {
        OptimalTrajectory found =
            Unit(1, (_, u) => [u[0] + u[1]], controls: 2).WithControlBounds([-9, 0], [9, 0]).WithHorizon(1).SolveFrom(1);
        Near.Equal(Math.Tanh(1), found.Value, 1e-6);
        Assert.Equal(0, found.Control(0.5)[1]);
    }

    [Fact]
    public void AHeaterMayBeOffAtRest()
    {
        ControlProblemBuilder heater = Unit(1, (x, u) => [u[0] - x[0]]).WithControlBounds([0], [1]);
        Near.Equal(Math.Sqrt(2) - 1, heater.SolveFrom(-1).Value, 1e-6);
        Near.Equal(0.5, heater.SolveFrom(1).Value, 1e-6);
    }
}
