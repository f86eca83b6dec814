namespace HjbLearn.Tests.Pontryagin;

public class ConvergenceOrderTests
{
    [Theory]
    [InlineData(2, 16)]
    [InlineData(3, 8)]
    [InlineData(4, 4)]
    [InlineData(5, 4)]
    public void AStepOfTheIntegratorHasOrderTwiceItsStagesLessOne(int stages, int steps)
    {
        // The oscillator from (1, 0), with the running cost x².
        const double End = 6;
        double Error(int count)
        {
            var step = new RadauStep(RadauScheme.With(stages), 2, (y, rates) => (rates[0], rates[1], rates[2]) = (y[1], -y[0], y[0] * y[0]));
            var flow = new Flow(RadauScheme.With(stages), [1, 0]);
            for (int k = 1; k <= count; k++)
            {
                Assert.True(step.StartAt(flow.States[^1]) && step.Try(End / count, 1e-14));
                flow.Append(k * End / count, step.Rises, step.Cost);
            }

            return Near.Error([Math.Cos(End), -Math.Sin(End), End / 2 + Math.Sin(2 * End) / 4], [.. flow.States[^1], flow.Cost]);
        }

        Assert.InRange(Math.Log2(Error(steps) / Error(2 * steps)), 2 * stages - 1.3, 2 * stages - 0.4);
    }

    [Theory]
    [InlineData(2, 16)]
    [InlineData(3, 8)]
    [InlineData(4, 4)]
    [InlineData(5, 3)]
    public void TheValueTheCostateAndTheRiccatiSweepHaveThatOrderToo(int stages, int intervals)
    {
        // With z = sinh x the plant is dz/dt = u, so V = tanh T · sinh² x.
        const double Horizon = 2, X = 1;
        ControlProblem problem = TestProblems.Scalar(_ => 0)
            .WithDynamics((x, u) => [u[0] / Expr.Cosh(x[0])])
            .WithStateCost(x => Expr.Pow(Expr.Sinh(x[0]), 2))
            .WithHorizon(Horizon)
            .WithDomain(Box.Symmetric(1))
            .Build();
        double[] exact = [Math.Sinh(X) * Math.Sinh(X), Math.Sinh(2 * X), 2 * Math.Cosh(2 * X)];
        MeshPath solved = new PontryaginSolver(problem).TrySolve([X], keepHessian: true, out _, default)!.Path;

        double[] Errors(int count)
        {
            var budget = new Budget();
            budget.Reset(int.MaxValue, default);
            var sweep = new RiccatiSweep(solved.Model, budget);
            var step = new NewtonStep(solved.Model, sweep);
            var path = new MeshPath(solved.Model);
            path.Resample(solved, [.. Enumerable.Range(0, count + 1).Select(k => k * Horizon / count)], RadauScheme.With(stages));
            for (int iteration = 0; iteration < 6; iteration++)
            {
                Assert.True(sweep.System.Linearise(path));
                Assert.Equal(SweepResult.Convex, sweep.Run(path, default));
                step.Compute(path);
                step.Apply(path, 1);
            }

            var label = new Label(1);
            label.Read(path, sweep, Accuracy.For(1e-6, keepHessian: true));
            return [.. exact.Zip([label.Value, label.Gradient[0], label.Hessian[0]], (a, b) => Math.Abs(a * Math.Tanh(Horizon) - b))];
        }

        Assert.All(
            Errors(intervals).Zip(Errors(2 * intervals), (coarse, fine) => Math.Log2(coarse / fine)),
            order => Assert.InRange(order, 2 * stages - 1.6, 2 * stages + 0.6));
    }
}
