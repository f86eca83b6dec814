using static HjbLearn.Tests.LimitedPlants;

namespace HjbLearn.Tests;

public class SampledSolverTests
{
    [Theory]
    [InlineData(0.1)]
    [InlineData(2)]
    public void AHeldIntegratorHasItsClosedForm(double h)
    {
        // The first run is that of a law for another cost.
        ControlProblem problem = LoopPlants.Integrator().WithSampleTime(h).Build();
        FeedbackLaw other = FeedbackLaw.Lqr(LoopPlants.Integrator().WithControlCost(5).WithSampleTime(h).Build());
        Sample label = new SampledSolver(problem.Plant).Solve([0.7], other, default)!.Label;
        double p = Math.Sqrt(1 + h * h / 12);
        Near.Equal([0.49 * p, 1.4 * p, 2 * p], [label.Value, label.Gradient[0], label.Hessian![0, 0]], 1e-9);
    }

    [Theory]
    [InlineData("nonlinear")]
    [InlineData("on a wall")]
    [InlineData("parameters")]
    [InlineData("economic")]
    [InlineData("finite horizon")]
    public void TheDerivativesAreTheDifferencesOfTheValue(string name)
    {
        (ControlProblemBuilder builder, double[] x) = name switch
        {
            "nonlinear" => (TextbookPlants.VanDerPol().WithControlBounds([-3], [3]), new[] { 2.0, 1 }),
            "on a wall" => (Walled(), [0.5, 1.35]),
            "parameters" => (LoopPlants.Spring(), [0.8, -0.5, 0.2, 1.1]),
            "economic" => (LoopPlants.Regulate(1).WithDynamics((x, u) => [u[0] - x[0] * x[0]]).WithDomain([0.1], [2])
                .WithRunningCost((x, u) => Expr.Pow(x[0] - 2, 2) + u[0] * u[0]).WithEquilibriumNear([1], [1]), [1.8]),
            _ => (TextbookPlants.VanDerPol().WithHorizon(2).WithTerminalCost(x => x.SquaredNorm()), [2, 1]),
        };
        ControlProblem problem = builder.WithSampleTime(0.25).Build();
        (var solver, FeedbackLaw law) = (new SampledSolver(problem.Plant), FeedbackLaw.Lqr(problem));
        Sample At(double[] start) => solver.Solve(start, law, default)!.Label;
        Sample label = At(x);
        for (int axis = 0; axis < x.Length; axis++)
        {
            double[] slopes = Near.Slope(start => At(start) is var near ? [near.Value, .. near.Gradient] : [], x, axis, 1e-4);
            Near.Equal(slopes, [label.Gradient[axis], .. label.Hessian!.Column(axis)], 1e-4);
        }

        Assert.InRange(label.Value - new PontryaginSolver(problem).Solve(x).Value, 0, 0.1 * Math.Abs(label.Value));
    }

    [Fact]
    public void AStartThatNoHeldControlCanSaveShowsItsViolation()
    {
        // The mass has 0.02 to stop in, and a force that does so within the hold throws it through the other wall.
        ControlProblem problem = Walled().WithStateBounds([-0.05, -Free], [0.05, Free]).WithSampleTime(1).Build();
        Assert.True(new SampledSolver(problem.Plant).Solve([0.03, 0.25], FeedbackLaw.Lqr(problem), default)!.Violation > 0.01);
    }
}
