using Xunit.Abstractions;

namespace HjbLearn.Tests;

public class ReferenceLabelTests(ITestOutputHelper output)
{
    [Theory]
    [InlineData("van-der-pol", 1e-6, 1e-6, 1e-6)]
    [InlineData("satellite", 1e-6, 1e-6, 1e-6)]
    [InlineData("allen-cahn", 1e-6, 1e-6, 1e-6)]
    [InlineData("van-der-pol", 1e-9, 2e-8, 2e-8)]
    [InlineData("satellite", 1e-9, 2e-8, 2e-8)]
    [InlineData("allen-cahn", 1e-9, 2e-8, 2e-8)]
    [InlineData("bounded-van-der-pol", 1e-6, 1e-5, 1e-4)]
    [InlineData("pendulum", 1e-6, 1e-4, 1e-4)]
    public void EveryRowIsSolved(string name, double tolerance, double allowed, double allowedInHessian)
    {
        var solver = new PontryaginSolver(TestProblems.Named(name), new SolverOptions { Tolerance = tolerance });
        double value = 0, gradient = 0, hessian = 0;
        foreach (Sample row in Dataset.Load(TestFiles.Reference(name)))
        {
            OptimalTrajectory found = solver.Solve(row.State.AsSpan());
            value = Math.Max(value, Near.Error([row.Value], [found.Value]));
            gradient = Math.Max(gradient, Near.Error(row.Gradient, found.Gradient));
            hessian = Math.Max(
                hessian, Near.Error(row.Hessian!.UpperTriangle().Enumerate(), found.Hessian.UpperTriangle().Enumerate()));
        }

        output.WriteLine($"Worst of {name} at {tolerance}: value {value:E1}, gradient {gradient:E1}, Hessian {hessian:E1}");
        Assert.InRange(Math.Max(value, gradient), 0, allowed);
        Assert.InRange(hessian, 0, allowedInHessian);
    }

    [Fact]
    public void TheHangingPendulumIsSwungUp()
    {
        OptimalTrajectory swing = new PontryaginSolver(TestProblems.Pendulum).Solve([Math.PI, 0]);
        Assert.InRange(swing.Value, 0, 39);
        Assert.InRange(Math.Cos(swing.State(10)[0]), 0, 1);
    }

    [Theory]
    [InlineData(49)]
    [InlineData(99)]
    public void FineAllenCahnGridsHaveTheGradientsOfTheirValues(int nodes)
    {
        ControlProblem problem = ExampleProblems.AllenCahn(nodes);
        Dataset data = Hjb.For(problem).WithSamples(16).Generate();
        Assert.Equal(16, data.Count);
        var solver = new PontryaginSolver(problem);
        foreach (Sample sample in data)
        {
            // Along the gradient, where the difference is least hidden by the tolerance.
            const double Step = 2e-3;
            double size = sample.Gradient.Aggregate(0.0, double.Hypot);
            double At(double s) => solver.Solve([.. sample.State.Zip(sample.Gradient, (x, g) => x + s * g / size)]).Value;
            Near.Equal(size, (At(Step) - At(-Step)) / (2 * Step), 1e-4);
        }
    }
}
