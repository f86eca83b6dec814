using static HjbLearn.Expr;
using static HjbLearn.Tests.TestProblems;

namespace HjbLearn.Tests;

public class HardPlantTests
{
    private static readonly Dictionary<string, Func<ControlProblem>> Plants = new()
    {
        ["satellite"] = () => Satellite,
        ["reactor"] = () => Reactor,
        ["bounded cart-pole"] = () => UnstablePlants.CartPole().WithControlBounds([-20], [20]).Build(),
        ["levitation"] = UnstablePlants.Levitation,
        ["quadratic drag"] = () => Mass((x, u) => u - x[1] * Abs(x[1])).WithHorizon(4).Build(),
        ["soft wall"] = () => Mass((x, u) => u - 20 * Max(x[0] - 0.5, 0)).WithHorizon(4).Build(),
        ["nearly bang-bang"] = () =>
            Mass((_, u) => u).WithControlCost(1e-3).WithControlBounds([-1], [1]).WithInfiniteHorizon().Build(),
        ["ringing"] = () => Mass((x, u) => u - 400 * x[0] - Pow(x[0], 3)).WithInfiniteHorizon().Build(),
        ["stiff and bounded"] = () => Lagged(1e5).WithControlBounds([-1], [1]).Build(),
    };

    public static TheoryData<string> Names => [.. Plants.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void DerivativesMatchDifferences(string name)
    {
        ControlProblem problem = Plants[name]();
        var tight = new PontryaginSolver(problem, new SolverOptions { Tolerance = 1e-9 });
        Dataset data = Hjb.For(problem).WithSamples(3).WithSeed(5).Generate();
        Assert.Empty(data.Rejected);
        foreach (Sample sample in data)
        {
            // Every number is scaled by the domain's widths, so that each state counts alike.
            double[] widths = [.. Enumerable.Range(0, problem.StateCount).Select(problem.Domain.HalfWidth)];
            double[][] slopes = [.. widths.Select((width, axis) => Near.Slope(
                x => tight.Solve(x) is var found
                    ? [width * found.Value, .. found.Gradient.Zip(widths, (g, w) => g * w * width)]
                    : [],
                [.. sample.State], axis, 1e-3 * width))];
            Near.Equal(slopes.Select(slope => slope[0]), sample.Gradient.Zip(widths, (g, w) => g * w), 1e-5);
            Near.Equal(slopes.SelectMany(slope => slope[1..]),
                sample.Hessian!.MapIndexed((i, j, h) => h * widths[i] * widths[j]).Enumerate(), 1e-4);
        }
    }

    [Theory]
    [InlineData(1e-6, 1e3, 1, 1, 1)]
    [InlineData(1e6, 1e6, 1e-5, 1e9, 1)]
    [InlineData(1e-3, 1e5, 1e4, 1e-9, 1e-4)]
    [InlineData(1, 1, 1, 1, 3600)]
    public void UnitsDoNotChangeTheAccuracy(double first, double second, double control, double cost, double time)
    {
        var solver = new PontryaginSolver(ControlProblem.Create(2, 1)
            .WithDynamics((z, v) =>
            {
                ExprVector x = [z[0] / first, z[1] / second];
                return [first * x[1] / time, second * (-x[0] + x[1] * (1 - x[0] * x[0]) + v[0] / control) / time];
            })
            .WithStateCost(z => cost / time * (Pow(z[0] / first, 2) + Pow(z[1] / second, 2)))
            .WithControlCost(0.1 * cost / time / (control * control))
            .WithHorizon(3 * time)
            .WithDomain(Box.Symmetric(3 * first, 3 * second))
            .Build());
        double[] units = [first, second];
        foreach (Sample row in Dataset.Load(TestFiles.Reference("van-der-pol")).Take(20))
        {
            OptimalTrajectory found = solver.Solve([row.State[0] * first, row.State[1] * second]);
            Near.Equal(row.Value, found.Value / cost, 1e-6);
            Near.Equal(row.Gradient, found.Gradient.Zip(units, (g, unit) => g * unit / cost), 1e-6);
            Near.Equal(row.Hessian!.Enumerate(),
                found.Hessian.MapIndexed((i, j, h) => h * units[i] * units[j] / cost).Enumerate(), 1e-6);
        }
    }

    [Fact]
    public void WorkHardlyGrowsWithStiffness()
    {
        (long Steps, double Value) Solve(double rate)
        {
            var stages = new SolverStages(CompiledProblem.Of(Lagged(rate).Build().Plant));
            stages.Budget.Reset(int.MaxValue, default);
            (Solution? solution, _) = new Multistart(stages, stages.Problem.Model.PointAt([1, -1, 0.5]))
                .Solve(thorough: false, automatic: false, [], Tolerances.For(1e-6, keepHessian: true), keepPath: false);
            return (stages.Budget.Spent, solution!.Value);
        }

        (long mild, long stiff) = (Solve(1e3).Steps, Solve(1e9).Steps);
        Assert.InRange(stiff, 1, 4 * mild);

        // In the limit the lag vanishes.
        ControlProblem prompt = Mass((x, u) => u + Sin(x[0])).WithHorizon(4).Build();
        Near.Equal(new PontryaginSolver(prompt).Solve([1, -1]).Value, Solve(1e9).Value, 1e-6);
    }

    [Fact]
    public void ASaddleIsLeftAndTheCheaperWellChosen()
    {
        // Resting on the hump costs 5 and is stationary. With a tilt, the far well is the better one even from the near slope.
        ControlProblemBuilder wells = Scalar(_ => 0).WithHorizon(5);
        Assert.InRange(
            new PontryaginSolver(wells.WithStateCost(x => Pow(x[0] * x[0] - 1, 2)).Build()).Solve([0]).Value, 1.3, 1.34);
        var tilted = new PontryaginSolver(wells.WithStateCost(x => Pow(x[0] * x[0] - 1, 2) + 0.5 * x[0]).Build());
        Assert.InRange(tilted.Solve([0.6]).State(4)[0], -1.2, -0.8);
    }

    [Theory]
    [InlineData(2.88582, -0.840738, 15.3)]
    [InlineData(-2.95569, 1.10715, 14.2)]
    [InlineData(1.68142, -0.604701, 9.92)]
    public void AWeakMotorPumpsThePendulumUp(double angle, double rate, double onAGrid)
    {
        // The bounds are from dynamic programming on a 401 × 401 grid, which errs high. Plain descents end 50% dearer.
        ControlProblem problem = Mass((x, u) => u + Sin(x[0]) - 0.1 * x[1])
            .WithStateCost(x => 2 * (1 - Cos(x[0])) + 0.1 * x[1] * x[1])
            .WithControlBounds([-0.5], [0.5])
            .WithHorizon(15)
            .WithDomain(Box.Symmetric(Math.PI, 3))
            .Build();
        OptimalTrajectory found = new PontryaginSolver(problem).Solve([angle, rate]);
        Assert.InRange(found.Value, 0.95 * onAGrid, onAGrid);
        Near.Equal(
            MathNet.Numerics.Integration.SimpsonRule.IntegrateComposite(
                t => problem.RunningCost(found.State(t), found.Control(t)), 0, 15, 4000),
            found.Value,
            1e-5);
    }

    [Fact]
    public void ATrajectoryHeldOnAFastUnstableManifoldKeepsItsTolerance()
    {
        ControlProblem problem = Mass((x, u) => u + 100 * (1 - x[0] * x[0]) * x[1] - x[0]).WithControlCost(1).WithHorizon(5)
            .Build();
        var tight = new PontryaginSolver(problem, new SolverOptions { Tolerance = 1e-11 });
        double[] start = [-0.698003, 1.00439];
        Near.Equal(
            Enumerable.Range(0, 2).SelectMany(axis => Near.Slope(x => tight.Solve(x).Gradient, start, axis, 1e-3)),
            new PontryaginSolver(problem).Solve(start).Hessian.Enumerate(),
            1e-6);
    }

    private static ControlProblemBuilder Mass(Func<ExprVector, Expr, Expr> force) => ControlProblem.Create(2, 1)
        .WithDynamics((x, u) => [x[1], force(x, u[0])])
        .WithStateCost(x => x.SquaredNorm())
        .WithControlCost(0.1)
        .WithDomain(Box.Symmetric(2, 2));

    private static ControlProblemBuilder Lagged(double rate) => ControlProblem.Create(3, 1)
        .WithDynamics((x, u) => [x[1], x[2] + Sin(x[0]), rate * (u[0] - x[2])])
        .WithStateCost(x => x[..2].SquaredNorm())
        .WithControlCost(0.1)
        .WithHorizon(4)
        .WithDomain(Box.Symmetric(1, 1, 1));
}
