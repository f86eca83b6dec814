using static HjbLearn.Expr;
using static HjbLearn.Tests.TestProblems;

namespace HjbLearn.Tests;

/// <summary>Plants that ring for long, are ill-conditioned, or have time scales far apart.</summary>
public class SlowPlantTests
{
    [Theory]
    [InlineData(1e5, double.PositiveInfinity)]
    [InlineData(1e12, double.PositiveInfinity)]
    [InlineData(1e12, 1e-3)]
    public void ALinearPlantMayRingForAnyTime(double r, double bound)
    {
        OptimalTrajectory found = Spring(x => x, r).WithControlBounds([-bound], [bound]).SolveFrom(1, 0);
        double cross = 1 / (1 + Math.Sqrt(1 + 1 / r)), speed = Math.Sqrt(r * (1 + 2 * cross));
        Near.Equal(speed * (1 + cross / r), found.Value, 1e-8);

        // The closed loop is x″ + 2σx′ + (ω² + σ²)x = 0.
        double sigma = speed / r / 2, omega = Math.Sqrt(1 + cross / r - sigma * sigma), t = 1000;
        (double sin, double cos) = Math.SinCos(omega * t);
        Near.Equal(Math.Exp(-sigma * t) * (cos + sigma / omega * sin), found.State(t)[0], 1e-6);
        Near.Equal(-(cross * found.State(t)[0] + speed * found.State(t)[1]) / r, found.Control(t)[0], 1e-6);
    }

    [Fact]
    public void ANonlinearPlantMayRingForHundredsOfPeriods()
    {
        // Averaged over periods, the energy E falls at the rate V′⟨v²⟩/2R and costs ⟨x² + v²⟩ + V′²⟨v²⟩/4R.
        const double R = 1e5;
        static double Slope(double amplitude)
        {
            (double potential, double kinetic) = (0, 0);
            for (int i = 0; i < 100; i++)
            {
                double x = amplitude * Math.Cos(Math.PI * (i + 0.5) / 100);
                double stiffness = 1 + 0.05 * (amplitude * amplitude + x * x);
                potential += x * x / Math.Sqrt(stiffness);
                kinetic += (amplitude * amplitude - x * x) * Math.Sqrt(stiffness);
            }

            return 2 * Math.Sqrt(R * (1 + potential / kinetic)) * (amplitude + 0.1 * Math.Pow(amplitude, 3));
        }

        OptimalTrajectory found = Spring(x => x + 0.1 * Pow(x, 3), R).SolveFrom(1, 0);
        Near.Equal(MathNet.Numerics.Integration.GaussLegendreRule.Integrate(Slope, 0, 1, 16), found.Value, 5e-5);
    }

    [Theory]
    [InlineData(12)]
    [InlineData(20)]
    [InlineData(30)]
    public void AChainOfIntegratorsHasButterworthsValue(int n) => Near.Equal(
        1 / Math.Sin(Math.PI / (2 * n)),
        Unit(n, (x, u) => [.. x[1..], u[0]]).WithStateCost(x => x[0] * x[0]).SolveFrom([1, .. new double[n - 1]]).Value,
        1e-8);

    [Fact]
    public void ANearlySingularControlCostIsSolved() => Near.Equal(
        74.700063,
        Unit(2, (x, u) => [-0.1 * x[0] + 0.1 * u[0], -0.02 * x[1] + 0.001 * u[0] + 0.01 * u[1]], controls: 2)
            .WithStateCost(x => Pow(10 * x[0] + 100 * x[1], 2)).WithControlCost(Matrix([1 + 1e-8, 1], [1, 1]))
            .SolveFrom(1, 0).Value,
        1e-7);

    [Fact]
    public void ACanardKeepsItsTolerance()
    {
        // The optimum crosses the fold, follows the repelling branch, and leaves it in the last milliseconds.
        ControlProblem problem = Unit(2, (x, u) => [1000 * (x[1] + x[0] - Pow(x[0], 3) / 3), u[0] - x[0]])
            .WithHorizon(3).WithDomain(Box.Symmetric(2, 2)).Build();
        double[] start = [-0.7196, 1.9591];
        OptimalTrajectory found = new PontryaginSolver(problem).Solve(start);
        OptimalTrajectory tight = new PontryaginSolver(problem, new() { Tolerance = 1e-8 }).Solve(start);
        Near.Equal(tight.Value, found.Value, 1e-7);
        Assert.InRange(Math.Abs(found.State(3)[0] - found.State(2.98)[0]), 0.02, 2);
        Near.Equal(tight.Hessian.Enumerate(), found.Hessian.Enumerate(), 1e-6);
    }

    [Theory]
    [InlineData(false, false, -0.7822, 0.4152, 0.817, 0.8072)]
    [InlineData(true, false, -0.2364, 0.6315, 0.7095, -0.1085)]
    [InlineData(false, true, 1.7924, 1.353, 1.1846, -1.1191)]
    public void SharpFrictionIsSolved(bool finite, bool bounded, params double[] start)
    {
        ControlProblemBuilder arm = TextbookPlants.Arm(20);
        arm = bounded ? arm.WithControlBounds([-14, -5], [14, 5]) : arm;
        var solver = new PontryaginSolver(
            (finite ? arm.WithHorizon(3) : arm).Build(), new() { Search = SearchEffort.FirstMinimum, MaxSteps = 100_000 });
        OptimalTrajectory found = solver.Solve(start);
        double[] slopes = Near.Slope(x => solver.Solve(x) is var near ? [near.Value, .. near.Gradient] : [], start, 0, 1e-3);
        Near.Equal(slopes[0], found.Gradient[0], 1e-4);
        Near.Equal(slopes[1..], found.Hessian.Row(0), 1e-3);
    }

    private static ControlProblemBuilder Spring(Func<Expr, Expr> force, double r) =>
        Unit(2, (x, u) => [x[1], u[0] - force(x[0])]).WithControlCost(r);
}
