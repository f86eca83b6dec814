using MathNet.Numerics;
using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>Costs that are not least at their best steady state.</summary>
/// <remarks>
/// For dx/dt = a(x) + u at the cost ℓ(x) + u², with the steady rate taken off, the HJB equation gives the optimal control
/// -a ∓ √(a² + ℓ) on the two sides of the equilibrium, and V' = -2u.
/// </remarks>
public class EconomicCostTests
{
    private static readonly Dictionary<string, ControlProblemBuilder> Lines = new()
    {
        ["curved"] = Line(x => -x * x, x => Pow(x - 2, 2)),
        ["unstable"] = Line(x => x * x, x => Pow(x - 2, 2)),
        ["a linear cost"] = Line(x => -x - Pow(x, 3), x => -2 * x),
        ["flat"] = Line(x => -x, x => -x),
        ["indefinite"] = Line(x => -2 * x, x => -x - x * x),
        ["indefinite by its drift"] = Line(x => -2 * x + 0.3 * Sin(2 * x), x => 3 * Sin(x - 2)),
        ["a saddle"] = Line(x => 2 - 2 * x, x => -Pow(x - 1, 2)),
        ["an angle"] = Line(x => -Sin(x), x => 4 * (1 - Cos(x - 1))).WithAngles(0),
        ["where the drift is level"] = Line(Sin, x => 6 * (1 - Sin(x))),
        ["stated"] = Line(x => -x * x, x => Pow(x - 3, 2)).WithEquilibrium([1], [1]),
        ["a constant"] = Line(x => 1 - x, x => 7 + Pow(x - 1, 2)).WithEquilibrium([1], [0]),
    };

    private static readonly ControlProblemBuilder Scheduled = Lines["curved"].WithParameters(new Box([1.5], [3]))
        .WithRunningCost((x, u, p) => Pow(x[0] - p[0], 2) + u[0] * u[0]);

    public static TheoryData<string> Names => [.. Lines.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void TheLabelsAndTheRegulatorAreThoseOfThePosedCost(string name)
    {
        ControlProblem problem = Lines[name].Build();
        (var solver, double rest) = (new PontryaginSolver(problem), problem.EquilibriumState[0]);
        foreach (double x in (double[])[0.2, 2])
        {
            OptimalTrajectory label = solver.Solve([x]);
            double slope = Near.Slope(y => [Optimal(problem, y[0])], [x], 0, 1e-3)[0];
            Near.Equal(
                [Value(problem, x), -2 * Optimal(problem, x), -2 * slope, Optimal(problem, x)],
                [label.Value, label.Gradient[0], label.Hessian[0, 0], label.Control(0)[0]], 2e-6);
            Assert.Equal(-2 * Optimal(problem, label.State(0.3)[0]), label.Costate(0.3)[0], 1e-5);
        }

        FeedbackLaw regulator = FeedbackLaw.Lqr(problem);
        double gain = Near.Slope(y => [Optimal(problem, y[0])], [rest], 0, 1e-2)[0];
        Assert.Equal(problem.EquilibriumControl[0] + 0.5 * gain, regulator.Control([rest + 0.5])[0], 1e-6);
        Assert.Empty(regulator.Report.Warnings);
    }

    [Fact]
    public void OnlyAConstantIsTakenOffTheCost()
    {
        ControlProblem problem = Lines["curved"].Build();
        double rest = FindRoots.OfFunction(x => x - 2 + 2 * x * x * x, 0, 2, 1e-14);
        double rate = Math.Pow(rest - 2, 2) + Math.Pow(rest, 4);
        Assert.Equal(0.09 + 25 - rate, problem.RunningCost([1.7], [5]), 1e-12);
        Assert.Contains($"costs {Show.Number(rate)} for a unit of time", FeedbackLaw.Lqr(problem).ToString());
    }

    [Fact]
    public void TheLearnedLawIsTheTrueOneAndItsRunsCostTheValue()
    {
        ControlProblem problem = Lines["curved"].Build();
        FeedbackLaw law = Hjb.For(problem).WithSamples(32).Learn();
        Assert.Empty(law.Report.Warnings);
        Assert.Equal(0.2375, law.Control([2])[0], 1e-4);
        Assert.Equal(1.2225, law.Control([0.2])[0], 1e-4);
        foreach (double x in (double[])[0.2, 2])
        {
            Near.Equal(Value(problem, x), law.ValueFunction.Evaluate([x]), 1e-6);
            Near.Equal(Value(problem, x), law.Simulate([x], 20).Cost, 1e-6);
        }
    }

    [Fact]
    public void AnExcessCostLeavesOutWhatEveryRunPays()
    {
        // Every run pays V'(x*)(x - x*), and V itself passes through 0 beside the equilibrium.
        ControlProblem problem = Lines["curved"].Build();
        (FeedbackLaw law, double value) = (FeedbackLaw.Lqr(problem), Value(problem, 2));
        double stored = -2 * problem.EquilibriumControl[0] * (2 - problem.EquilibriumState[0]);
        double excess = (law.Simulate([2], 20).Cost - value) / (value - stored);
        Near.Equal(excess, law.Verify(new([new Sample([2], value)])).MeanExcessCost, 1e-4);
    }

    [Fact]
    public void LabelsAlongATrajectoryAreThoseOfThePosedCost()
    {
        ControlProblem problem = Lines["curved"].Build();
        Dataset data = Hjb.For(problem).WithSamples(4).WithSamplesAlong(3).Generate();
        Assert.True(data.Count > 4);
        Assert.All(data, sample => Near.Equal(
            [Value(problem, sample.State[0]), -2 * Optimal(problem, sample.State[0])], [sample.Value, sample.Gradient[0]], 1e-5));
    }

    [Fact]
    public void WithParametersEachHasItsOwnRateAndLaw()
    {
        ControlProblem problem = Scheduled.Build();
        FeedbackLaw law = Hjb.For(problem).WithSamples(48).Learn();
        Assert.Empty(law.Report.Warnings);
        double slope = Near.Slope(p => [Value(problem.At(p), 0.3)], [2.2], 0, 1e-2)[0];
        Near.Equal(slope, new PontryaginSolver(problem).Solve([0.3, 2.2]).Gradient[1], 1e-6);
        foreach (double p in (double[])[1.5, 2.8])
        {
            Assert.Equal(Optimal(problem.At(p), 1.8), LoopPlants.Control(law, [1.8, p])[0], 1e-4);
            Near.Equal(FeedbackLaw.Lqr(problem.At(p)).Control([1.8]), FeedbackLaw.Lqr(problem).At(p).Control([1.8]), 1e-6);
        }
    }

    [Theory]
    [InlineData("curved")]
    [InlineData("indefinite")]
    public void AHeldLawIsTheBestOneAndKeepsTheEquilibrium(string name)
    {
        // The cost of one hold under another control, and of the law from there on, is least at the law's own.
        const double Hold = 0.2, Start = 1.2;
        ControlProblem problem = Lines[name].WithSampleTime(Hold).Build();
        FeedbackLaw law = Hjb.For(problem).WithSamples(32).Learn();
        double Cost(double u)
        {
            ControlProblem stuck = Lines[name].WithHorizon(1).WithControlBounds([u], [u]).WithEquilibriumNear([1], [u]).Build();
            ClosedLoopTrajectory first = Simulator.For(law).WithPlant(stuck).Run([Start], Hold);
            return first.Cost + law.Simulate(first.State(Hold), 20).Cost;
        }

        double own = law.Control([Start])[0];
        Assert.True(Cost(own) < Math.Min(Cost(own - 0.005), Cost(own + 0.005)));
        Assert.Equal(problem.EquilibriumControl[0], law.Control(problem.EquilibriumState.AsSpan())[0], 1e-9);
        Assert.Empty(law.Report.Warnings);
    }

    [Fact]
    public void AStateCostThatNamesNoSteadyStateIsSolvedAsALongHorizonSolvesIt()
    {
        // Far from the end of a long horizon, the control and the gradient are those of the infinite one.
        ControlProblemBuilder plant = LoopPlants.Regulate(2).WithEquilibriumNear([0, 0], [0])
            .WithDynamics((x, u) => [x[1] - x[0] - 0.3 * Pow(x[0], 3), (1 + 0.3 * x[0]) * u[0] - x[1]])
            .WithStateCost(x => Pow(x[0] - 1, 2) + x[1] * x[1]);
        (var endless, var finite) = (new PontryaginSolver(plant.Build()), new PontryaginSolver(plant.WithHorizon(20).Build()));
        Near.Equal(finite.Solve([-0.8, 0.6]).Gradient, endless.Solve([-0.8, 0.6]).Gradient, 1e-6);
        Near.Equal(
            Near.Slope(x => finite.Solve(x).Control(0), [.. endless.Problem.EquilibriumState], 0, 1e-2),
            Near.Slope(x => FeedbackLaw.Lqr(endless.Problem).Control(x), [0, 0], 0, 1), 1e-4);
    }

    [Fact]
    public void AConservedQuantityMayStandBesideAnEconomicCost()
    {
        ControlProblem problem = ControlProblem.Create(3, 2).WithDynamics((x, u) => [u[0] - x[0] * x[0], u[1], 0])
            .WithRunningCost((x, u) => Pow(x[0] - 2, 2) + Pow(x[1] - x[2], 2) + u.SquaredNorm()).WithInfiniteHorizon()
            .WithDomain([0.1, -1, -1], [2, 1, 1]).WithEquilibriumNear([1, 0, 0], [1, 0]).Build();
        Near.Equal(Value(Lines["curved"].Build(), 2) + 0.25, new PontryaginSolver(problem).Solve([2, 0.7, 0.2]).Value, 1e-6);
    }

    [Fact]
    public void ACostWithNoLowerBoundIsRefused()
    {
        static void Refused(string cause, ControlProblemBuilder builder) =>
            Assert.Contains(cause, Assert.Throws<InvalidProblemException>(builder.Build).Message);

        Refused("WithEquilibriumNear", Lines["stated"].WithEquilibrium([1.1], [1.21]));
        Refused("not the best steady state", Line(x => -0.2 * x, x => Pow(x * x - 1, 2) + 0.3 * x).WithDomain([-2], [2]));
        Refused("cycling", LoopPlants.Regulate(2).WithDynamics((x, u) => [x[1], u[0] - x[0] - 0.1 * x[1]])
            .WithRunningCost((x, u) => Pow(x[0] - 1, 2) - 3 * x[1] * x[1] + u[0] * u[0]).WithEquilibriumNear([0, 0], [0]));
    }

    private static ControlProblemBuilder Line(Func<Expr, Expr> drift, Func<Expr, Expr> cost) => LoopPlants.Regulate(1)
        .WithDynamics((x, u) => [drift(x[0]) + u[0]]).WithRunningCost((x, u) => cost(x[0]) + u[0] * u[0]).WithDomain([0.1], [2])
        .WithEquilibriumNear([1], [0]);

    private static double Optimal(ControlProblem problem, double x)
    {
        double drift = problem.Dynamics([x], [0])[0], square = drift * drift + problem.RunningCost([x], [0]);
        return -drift - Math.Sign(x - problem.EquilibriumState[0]) * Math.Sqrt(Math.Max(0, square));
    }

    private static double Value(ControlProblem problem, double x) =>
        Integrate.GaussLegendre(y => -2 * Optimal(problem, y), problem.EquilibriumState[0], x, 32);
}
