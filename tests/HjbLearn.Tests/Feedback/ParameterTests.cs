using static HjbLearn.Expr;

namespace HjbLearn.Tests;

public class ParameterTests
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void AScalarPlantHasItsClosedFormForEveryParameter(bool solveForTrim)
    {
        ControlProblem problem = (solveForTrim ? LoopPlants.Scalar().WithEquilibriumNear([0], [0]) : LoopPlants.Scalar()).Build();
        FeedbackLaw[] laws = [Hjb.For(problem).Learn(), FeedbackLaw.Lqr(problem)];
        foreach (double[] point in LoopPlants.Points(problem, 40).Where(point => problem.Plant.Domain.Contains(point)))
        {
            (double d, double a, double r) = (point[0] - point[2], point[1], point[2]);
            double root = Math.Sqrt(a * a + 1), p = a + root;
            OptimalTrajectory label = new PontryaginSolver(problem).Solve(point);
            Near.Equal([2 * p * d, p / root * d * d, -2 * p * d], label.Gradient, 1e-7);
            Near.Equal([2 * p, 2 * p / root * d, -2 * p], label.Hessian.Row(0), 1e-6);
            Assert.All(laws, law =>
            {
                Assert.Equal(-a * r - p * d, LoopPlants.Control(law, point)[0], 1e-6);
                Assert.Equal(p * d * d, law.ValueFunction.Evaluate(point), 1e-6 * Math.Max(1, d * d));
            });
        }
    }

    [Theory]
    [InlineData("parameters")]
    [InlineData("parameters, held")]
    [InlineData("parameters, finite horizon")]
    [InlineData("held regulator")]
    public void EveryEquilibriumIsHeldExactly(string name)
    {
        FeedbackLaw law = LoopPlants.Named(name);
        Assert.Empty(law.Report.Warnings);
        foreach (double[] p in LoopPlants.Points(law.Problem, 20).Select(point => point[2..]).Append([0.5, 0.8]))
            Assert.Equal(p[0] + Math.Pow(p[0], 3) / 4, LoopPlants.Control(law, [p[0], 0, .. p])[0], 1e-11);
    }

    [Fact]
    public void AHeldLawHasTheDiscreteGainOfEachParameter()
    {
        FeedbackLaw law = LoopPlants.Named("parameters, held");
        foreach (double[] p in LoopPlants.Points(law.Problem, 5).Select(point => point[2..]))
        {
            FeedbackLaw regulator = FeedbackLaw.Lqr(law.Problem.At(p));
            for (int axis = 0; axis < 2; axis++)
            {
                Near.Equal(
                    Near.Slope(x => regulator.Control(x), [p[0], 0], axis, 1e-5),
                    Near.Slope(x => LoopPlants.Control(law, [.. x, .. p]), [p[0], 0], axis, 1e-5),
                    2e-6);
            }
        }
    }

    [Fact]
    public void OneLawIsNearOptimalForAllTheParameters()
    {
        FeedbackLaw law = LoopPlants.Named("parameters");
        Dataset fresh = Hjb.For(law.Problem).WithSamples(40).WithSeed(9).Generate();
        Assert.InRange(law.Verify(fresh).MaxExcessCost, -1e-5, 1e-5);
        Assert.InRange(law.Validate(fresh).ControlErrorP95, 0, 1e-2);
        Assert.True(FeedbackLaw.Lqr(law.Problem).Verify(fresh).MeanExcessCost > 1e-4);
    }

    [Fact]
    public void TheSamplesOfAReactorThatIgnitesDoNotSpoilItsLaw()
    {
        ControlProblem problem = TextbookPlants.ScheduledReactor().Build().At(349.3, 1.08);
        FeedbackLaw law =
            Hjb.For(problem).WithSamples(128).WithSolverOptions(new() { Search = SearchEffort.FirstMinimum }).Learn();
        Assert.Contains(law.Report.Notes, note => note.Contains("pressed hard against their bounds"));
        Assert.InRange(law.Verify(Hjb.For(problem).WithSamples(40).WithSeed(5).Generate()).MedianExcessCost, -1e-6, 1e-5);
    }

    [Fact]
    public void ALabelIsThatOfTheProblemAtItsParametersWhereMinimaCompete()
    {
        ControlProblem problem = TextbookPlants.Pendulum().WithParameters(new Box([0.8], [1.2]))
            .WithDynamics((x, u, p) => [x[1], 9.81 * Sin(x[0]) - 0.1 * x[1] + u[0] / p[0]])
            .WithStateCost(x => 2 - 2 * Cos(x[0]) + x[1] * x[1] / 10)
            .Build();
        foreach (double[] point in LoopPlants.Points(problem, 4))
        {
            Near.Equal(
                new PontryaginSolver(problem.At(point[2])).Solve(point.AsSpan(0, 2)).Value,
                new PontryaginSolver(problem).Solve(point).Value, 1e-7);
        }
    }

    [Fact]
    public void ATerminalCostMayDependOnTheParameters()
    {
        // With no running cost on the state, the best control is constant, and V = w(x - r)²/(1 + wT).
        ControlProblem problem =
            LoopPlants.Integrator().WithHorizon(2).WithParameters(new Box([-1, 1], [1, 3])).WithStateCost(_ => 0)
            .WithTerminalCost((x, p) => p[1] * Pow(x[0] - p[0], 2)).Build();
        Near.Equal(2 * 0.25 / 5, new PontryaginSolver(problem).Solve([0.8, 0.3, 2]).Value, 1e-8);
        Near.Equal([-2 * 0.5 / 5], LoopPlants.Control(Hjb.For(problem).Learn(), [0.8, 0.3, 2]), 1e-3);
    }

    [Fact]
    public void BadParametersAreRefusedWithTheirCause()
    {
        FeedbackLaw law = LoopPlants.Named("parameters");
        void Refused<T>(string cause, Action call)
            where T : Exception => Assert.Contains(cause, Assert.Throws<T>(call).Message);

        Refused<ArgumentOutOfRangeException>(
            "p[1] = 1.3 is outside 0.8 to 1.2", () => law.Control([0, 0], [0, 1.3], new double[1]));
        Refused<ArgumentOutOfRangeException>("p[0] = NaN", () => law.At(double.NaN, 1));
        Refused<ArgumentOutOfRangeException>("p[0] = 2", () => new PontryaginSolver(law.Problem).Solve([0, 0, 2, 1]));
        Refused<ArgumentOutOfRangeException>("p[0] = 2", () => law.Verify(new([new Sample([0, 0, 2, 1], 1)])));
        Refused<ArgumentOutOfRangeException>("p[0] = 2", () => Hjb.For(law.Problem).WithData(new([new Sample([0, 0, 2, 1], 1)])));
        Refused<ArgumentException>("p must have 2 entries", () => law.Control([0, 0], [0], new double[1]));
        Refused<ArgumentException>("p must have 0 entries", () => LoopPlants.Named("held").At(1));
        Refused<ArgumentException>("followed by the 2 parameters", () => new PontryaginSolver(law.Problem).Solve([0, 0]));
        Refused<InvalidOperationException>("Call Control(x, p, into)", () => law.Control([0, 0]));
        Refused<InvalidOperationException>("Call Control(x, p, into)", () => law.ControlBatch([0, 0], new double[1]));
        Refused<InvalidOperationException>("WithParameters", () => law.Simulate([0, 0], 1));
        Refused<InvalidProblemException>(
            "Call WithParameters(range)", () => LoopPlants.Integrator().WithStateCost((x, p) => x[0] * p[0]).Build());
    }
}
