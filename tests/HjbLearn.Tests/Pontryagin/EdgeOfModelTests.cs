using MathNet.Numerics.LinearAlgebra;
using static HjbLearn.Expr;
using static HjbLearn.Tests.LimitedPlants;

namespace HjbLearn.Tests;

/// <summary>Optimal paths that run along the edge of where their model is defined, or of what their control can do.</summary>
public class EdgeOfModelTests
{
    [Theory]
    [InlineData(-Free)]
    [InlineData(0)]
    public void ATankMayRunDry(double lowest)
    {
        var solver = new PontryaginSolver(Cascade().WithStateBounds([lowest, lowest], [Free, Free]).Build());
        OptimalTrajectory found = solver.Solve([0.05, 1]);
        Near.Equal(0.37192, found.Value, 1e-5);

        // With the pump off, the root of the level falls at the rate 1/4.
        Assert.Equal(Math.Pow(Math.Sqrt(0.05) - 0.125, 2), found.State(0.5)[0], 1e-5);
        Assert.Equal(0, found.State(1.1)[0], 1e-5);
        double[] rates = solver.Problem.Dynamics([0.05, 1], [0]);
        Near.Equal(solver.Problem.RunningCost([0.05, 1], [0]), -rates.Zip(found.Gradient, (f, p) => f * p).Sum(), 1e-5);
    }

    [Theory]
    [InlineData(null)]
    [InlineData(0.2)]
    public void ALoopGoesOnWhenItsTankHasRunDry(double? sampleTime)
    {
        ControlProblemBuilder tank = sampleTime is { } h ? Cascade().WithSampleTime(h) : Cascade();
        ClosedLoopTrajectory run = FeedbackLaw.Lqr(tank.Build()).Simulate([0.05, 1], 30);
        Assert.Equal(0, run.State(1)[0], 1e-5);
        Near.Equal([0.25, 0.25], run.State(30), 1e-5);
        Assert.InRange(run.Cost, 0.37192, 0.375);
    }

    [Fact]
    public void APathThatPumpsATankBelowEmptyIsRefused()
    {
        var solver = new PontryaginSolver(Cascade().WithControlBounds([-1], [1]).Build(), new() { MaxSteps = 40_000 });
        Assert.Contains("Sqrt", Assert.Throws<SolveFailedException>(() => solver.Solve([0.05, 1])).Reason);
    }

    [Theory]
    [InlineData(2.69834, 0.370992, 0.617728, 123.15, 0.0639638)]
    [InlineData(2.169, 0.354, 1.888, 120.608, 0.128)]
    [InlineData(3.15, 0.22, 0.202, 121.074, 0.086)]
    public void APoleBeyondABoundDoesNotDrawTheSolver(params double[] start)
    {
        // The fermenter of do-mpc's examples. Its growth has a pole at a substrate of -0.05.
        ControlProblem fermenter = ControlProblem.Create(5, 1)
            .WithDynamics((x, u) =>
            {
                Expr growth = 0.02 * x[1] / (0.05 + x[1] + x[1] * x[1] / 5), dilution = x[4] / x[3];
                return [(growth - dilution) * x[0], dilution * (200 - x[1]) - (growth / 0.5 + 0.004 / 1.2) * x[0],
                    0.004 * x[0] - dilution * x[2], x[4], u[0]];
            })
            .WithStateCost(x => -x[2]).WithTerminalCost(x => -x[2]).WithControlCost(1).WithHorizon(20)
            .WithStateBounds([-Free, -0.01, -Free, -Free, 0], [3.7, Free, 3, Free, 0.2])
            .WithDomain([1, 0, 0, 120, 0], [3.7, 1, 2, 126, 0.2]).Build();
        OptimalTrajectory found = new PontryaginSolver(fermenter).Solve(start);

        // Its control, by the midpoint rule on the model as written.
        const int Steps = 20_000;
        const double H = 20.0 / Steps;
        (double[] state, double cost) = (start, 0);
        for (int k = 0; k < Steps; k++)
        {
            double[] u = found.Control((k + 0.5) * H);
            double[] middle = [.. state.Zip(fermenter.Dynamics(state, u), (x, f) => x + H / 2 * f)];
            state = [.. state.Zip(fermenter.Dynamics(middle, u), (x, f) => x + H * f)];
            cost += H * fermenter.RunningCost(middle, u);
            Assert.True(fermenter.Plant.Limits!.Worst([.. state, .. u]).Value < 1e-3);
        }

        Near.Equal(cost - state[2], found.Value, 1e-4);
    }

    [Theory]
    [InlineData(69.468, 1.0337, -0.0715, 1.953, -2.8113)]
    [InlineData(55.6611, -1.508, -2.336, -0.198, 1.63)]
    public void IdleLimitsDoNotHinderANearlyFreeControl(double value, params double[] start)
    {
        // The oscillating masses of do-mpc's examples. The logarithm of their step is 2 artanh((M - I)/(M + I)).
        Matrix<double> step = Matrix<double>.Build.DenseOfRowArrays(
            [0.763, 0.46, 0.115, 0.02, 0.014], [-0.899, 0.763, 0.42, 0.115, 0.063], [0.115, 0.02, 0.763, 0.46, 0.221],
            [0.42, 0.115, -0.899, 0.763, 0.367], [0, 0, 0, 0, 1]);
        Matrix<double> identity = Matrix<double>.Build.DenseIdentity(5), ratio = (step - identity) * (step + identity).Inverse();
        Matrix<double> rates =
            Enumerable.Range(0, 60).Select(k => ratio.Power(2 * k + 1) * (4.0 / (2 * k + 1))).Aggregate((a, b) => a + b);
        ControlProblemBuilder masses = ControlProblem.Create(4, 1)
            .WithDynamics((x, u) => rates.RemoveRow(4) * ExprVector.Create([.. x, u[0]]))
            .WithStateCost(x => x.SquaredNorm()).WithControlCost(1e-4).WithControlBounds([-0.5], [0.5]).WithInfiniteHorizon()
            .WithDomain(Box.Symmetric(3, 3, 3, 3));
        double free = new PontryaginSolver(masses.Build()).Solve(start).Value;
        Near.Equal(value, free, 1e-5);
        ControlProblem limited = masses.WithStateBounds([-4, -Free, -4, -Free], [4, Free, 4, Free]).Build();
        Near.Equal(free, new PontryaginSolver(limited).Solve(start).Value, 1e-6);
    }

    [Fact]
    public void ANearlyFreeControlRidesALimitAsTheQuickestOneDoes()
    {
        // Full force reaches the limit at 2.875 after half a unit of time, and the path then rides it past 2.
        ControlProblem cart = Cart().WithControlCost(1e-4).WithControlBounds([-1], [1]).Build();
        var solver = new PontryaginSolver(cart);
        double speeding = 4.5 - 0.125 + 1 / 640.0 + 1 / 24.0 + 0.5e-4, riding = 2 * (Math.Pow(2.875, 3) - 8) / 3 + 0.875 / 2;
        Near.Equal(speeding + riding + solver.Solve([2, -0.5]).Value, solver.Solve([3, 0]).Value, 1e-5);
    }

    private static ControlProblemBuilder Cascade() => ControlProblem.Create(2, 1)
        .WithDynamics((x, u) => [u[0] - Sqrt(x[0]) / 2, (Sqrt(x[0]) - Sqrt(x[1])) / 2]).WithStateCost(x => Pow(x[1] - 0.25, 2))
        .WithControlCost(0.1).WithControlBounds([0], [1]).WithEquilibrium([0.25, 0.25], [0.25]).WithInfiniteHorizon()
        .WithDomain([0, 0], [1, 1]);
}
