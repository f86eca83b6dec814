namespace HjbLearn.Tests;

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
            var step = new RadauStep(
                RadauScheme.With(stages), 2, (_, y, rates) => (rates[0], rates[1], rates[2]) = (y[1], -y[0], y[0] * y[0]));
            var flow = new Flow(RadauScheme.With(stages), [1, 0]);
            for (int k = 1; k <= count; k++)
            {
                Assert.True(step.StartAt(0, flow.States[^1]) && step.Try(End / count, 1e-14));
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
        // With z = sinh x the plant is dz/dt = u, so V = tanh T · sinh² x. Several starts keep an error from vanishing by chance.
        const double Horizon = 2;
        double[] starts = [0.3, 0.6, 1];
        ControlProblem problem = TestProblems.Scalar(_ => 0)
            .WithDynamics((x, u) => [u[0] / Expr.Cosh(x[0])])
            .WithStateCost(x => Expr.Pow(Expr.Sinh(x[0]), 2))
            .WithHorizon(Horizon)
            .WithDomain(Box.Symmetric(1))
            .Build();

        double[] Errors(int count, double x)
        {
            double[] exact = [Math.Sinh(x) * Math.Sinh(x), Math.Sinh(2 * x), 2 * Math.Cosh(2 * x)];
            MeshPath solved = new PontryaginSolver(problem).TrySolve([x], Wanted.Path, out _, default)!.Path;
            var budget = new Budget();
            budget.Reset(int.MaxValue, default);
            var riccati = new RiccatiSweep(solved.Model, budget);
            var newton = new NewtonStep(solved.Model);
            var path = new MeshPath(solved.Model);
            path.Resample(solved, [.. Enumerable.Range(0, count + 1).Select(k => k * Horizon / count)], RadauScheme.With(stages));
            for (int iteration = 0; iteration < 5; iteration++)
            {
                Sweep sweep = riccati.Run(path);
                Assert.True(sweep.IsConvex);
                newton.Compute(path, sweep).Apply(path);
            }

            var label = new Label(path, riccati.Run(path), default);
            return [.. exact.Zip(
                [label.Value, label.Gradient[0], label.Hessian[0]], (a, b) => Near.Error([a * Math.Tanh(Horizon)], [b]))];
        }

        double Worst(int count, int part) => starts.Max(x => Errors(count, x)[part]);
        for (int part = 0; part < 3; part++)
            Assert.InRange(Math.Log2(Worst(intervals, part) / Worst(2 * intervals, part)), 2 * stages - 1.6, 2 * stages + 0.6);
    }
}
