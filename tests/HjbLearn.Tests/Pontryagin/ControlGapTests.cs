using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>Hamiltonians whose least point jumps.</summary>
public class ControlGapTests
{
    private static readonly Dictionary<string, ControlProblemBuilder> Plants = new()
    {
        ["steering"] = Steering(0.7),
        ["steering, just short of a jump"] = Steering(0.65),
        ["steering, far"] = Steering(1),
        ["steering with slip"] = LoopPlants.Steered(slip: 0.5, 0.9),
        ["a cubic drive"] = Driven(u => u + Pow(u, 3), -2, 2),
        ["a dead zone"] = Driven(u => 2 * u - 0.6 * Tanh(3 * u), -3, 3),
        ["a valve"] = Driven(u => Sqrt(u + 1) - 1, -1, 3),
    };

    [Fact]
    public void ASteeringAngleUnderTanHasItsValue() =>
        Near.Equal(0.960667, new PontryaginSolver(Steering(0.7).Build()).Solve([0.7, 0.5]).Value, 1e-6);

    [Theory]
    [InlineData("steering", 60)]
    [InlineData("steering, just short of a jump", 30)]
    [InlineData("steering, far", 30)]
    [InlineData("steering with slip", 20)]
    [InlineData("a cubic drive", 10)]
    [InlineData("a dead zone", 3)]
    [InlineData("a valve", 10)]
    public void EveryLabelSolvesTheHjbEquationWithTheLeastOfAllControls(string name, int starts)
    {
        ControlProblem problem = Plants[name].Build();
        var solver = new PontryaginSolver(problem);
        foreach (double[] x in LoopPlants.Points(problem, starts))
        {
            OptimalTrajectory found = solver.Solve(x);
            Assert.Equal(0, LeastHamiltonian(problem, x, [.. found.Gradient]), 1e-4 * x.Sum(y => y * y));
        }
    }

    [Theory]
    [InlineData("steering", 0.7, 0.5, 1e-4)]
    [InlineData("steering, far", -0.4, -0.47, 1e-4)]
    [InlineData("steering with slip", 0.7, 0.5, 1e-4)]
    [InlineData("a cubic drive", 0.6, -0.66, 1e-2)]
    public void TheHessianHasTheTermsOfTheJumps(string name, double first, double second, double tolerance)
    {
        var solver = new PontryaginSolver(Plants[name].Build());
        double[] x = [first, second];
        OptimalTrajectory found = solver.Solve(x);
        Near.Equal(x.SelectMany((_, a) => Near.Slope(y => [solver.Solve(y).Value], x, a, 5e-3)), found.Gradient, tolerance / 10);
        Near.Equal(
            x.SelectMany((_, a) => Near.Slope(y => solver.Solve(y).Gradient, x, a, 5e-3)), found.Hessian.Enumerate(), tolerance);
    }

    [Fact]
    public void AControlThatChattersHasTheValueOfTheRelaxedProblem()
    {
        // The chord from the gap's inner end to the bound is tangent to the cost.
        ControlProblemBuilder plant = Steering(1.3).WithHorizon(3);
        ControlGap gap = plant.Build().Plant.Gaps[1];
        double corner = Math.Tan(gap.From), slope = (1.3 * 1.3 - gap.From * gap.From) / (Math.Tan(1.3) - corner);
        Near.Equal(2 * gap.From * Math.Pow(Math.Cos(gap.From), 2), slope, 1e-6);

        // From here the heading turns at a rate between those of the gap's ends, which only fast switching gives.
        OptimalTrajectory found = new PontryaginSolver(plant.Build()).Solve([0.66, -0.535]);
        Assert.Contains(Enumerable.Range(1, 50), k => found.Control(k / 100.0)[0] is > 0.35 and < 1.2);
        double cost = 0;
        const int Steps = 3000;
        for (int k = 0; k < Steps; k++)
        {
            (double[] x, double u) = (found.State(3.0 * (k + 0.5) / Steps), Math.Abs(found.Control(3.0 * (k + 0.5) / Steps)[0]));
            double effort = u < gap.From ? u * u : gap.From * gap.From + slope * (Math.Tan(u) - corner);
            cost += 3.0 / Steps * (x.Sum(y => y * y) + effort);
        }

        Near.Equal(cost, found.Value, 2e-4);
    }

    [Theory]
    [InlineData("steering")]
    [InlineData("steering, far")]
    [InlineData("steering with slip")]
    [InlineData("a cubic drive")]
    [InlineData("a dead zone")]
    public void ALawsControlIsTheLeastOfAll(string name)
    {
        ControlProblem problem = Plants[name].Build();
        double[] x = [0.3, -0.2], u = new double[1];
        for (double pull = -3; pull < 3; pull += 0.13)
        {
            Assert.True(problem.Plant.Minimiser.Apply([.. x, 1, pull], u));
            Assert.True(Hamiltonian(problem, x, [1, pull], u[0]) <= LeastHamiltonian(problem, x, [1, pull]) + 1e-9);
        }
    }

    [Fact]
    public void ALoopThatChattersIsSimulatedAsAFastDigitalOne()
    {
        ControlProblem problem = Steering(1.3).Build();
        var law = FeedbackLaw.From(problem, FeedbackLaw.Lqr(problem).ValueFunction);
        const double H = 1e-4;
        (double[] x, double cost, int jumps, double last) = ([1.4, -1], 0, 0, 0);
        ClosedLoopTrajectory run = law.Simulate(x, 2);
        for (int k = 0; k < 2 / H; k++)
        {
            double[] u = law.Control(x);
            (cost, jumps, last) = (cost + H * problem.RunningCost(x, u), jumps + (Math.Abs(u[0] - last) > 0.5 ? 1 : 0), u[0]);
            x = [.. x.Zip(problem.Dynamics(x, u), (y, rate) => y + H * rate)];
        }

        Assert.True(jumps > 50);
        Near.Equal([.. x, cost], [.. run.State(2), run.Cost], 1e-3);
    }

    [Fact]
    public void ChatterThatNoCurveExplainsIsRefusedByName()
    {
        ControlProblem problem =
            LoopPlants.Integrator().WithDynamics((_, u) => [u[0] - Pow(u[0], 3)]).WithControlBounds([-3], [3]).Build();
        Assert.Equal(SolveFailureKind.AmbiguousControl, Assert.Throws<SolveFailedException>(
            () => new PontryaginSolver(problem, new() { MaxSteps = 20_000 }).Solve([-0.5])).Kind);
    }

    private static ControlProblemBuilder Driven(Func<Expr, Expr> drive, double least, double most) => ControlProblem.Create(2, 1)
        .WithDynamics((x, u) => [x[1], drive(u[0])]).WithStateCost(x => x.SquaredNorm()).WithControlCost(1)
        .WithControlBounds([least], [most]).WithInfiniteHorizon().WithDomain(Box.Symmetric(0.8, 0.6));

    private static ControlProblemBuilder Steering(double most) => LoopPlants.Steered(slip: 0, most);

    private static double Hamiltonian(ControlProblem problem, double[] x, double[] costate, double u) =>
        problem.RunningCost(x, [u]) + problem.Dynamics(x, [u]).Zip(costate, (rate, p) => rate * p).Sum();

    private static double LeastHamiltonian(ControlProblem problem, double[] x, double[] costate) => Enumerable.Range(0, 4001)
        .Select(k => double.Lerp(problem.LowerControlBounds[0], problem.UpperControlBounds[0], k / 4000.0))
        .Min(u => Hamiltonian(problem, x, costate, u));
}
