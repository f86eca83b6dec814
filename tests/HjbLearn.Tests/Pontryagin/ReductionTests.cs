namespace HjbLearn.Tests;

public unsafe class ReductionTests
{
    private static readonly Rod Rod = new(120, Diffusion: 300);

    [Theory]
    [InlineData(0, 0, 0)]
    [InlineData(2, 0, 0)]
    [InlineData(2, 0.5, 0)]
    [InlineData(0, 0.5, 1)]
    public void AReducedStepIsTheWholeOneHoweverUnstableThePlant(double growth, double damping, double stiffness)
    {
        ControlProblem problem = Rod.Heated().WithInfiniteHorizon().WithDynamics((x, u) =>
            [.. Rod.Conduction(x).Select((rate, i) => rate + growth * x[i] - Expr.Pow(x[i], 3) + (i < 30 ? u[0] : 0))]).Build();

        (double[] whole, double[] reduced, bool wasReduced) = Steps(problem, new(0, damping, stiffness));

        Assert.True(wasReduced);
        Near.Equal(whole, reduced, 1e-5);
    }

    [Fact]
    public void APlantThatForgetsNothingGetsTheWholeSweep()
    {
        // Each state rings at a frequency of its own.
        ControlProblem problem = Rod.Heated().WithHorizon(20).WithDynamics((x, u) =>
            [.. x.Select((y, i) => (i % 2 == 0 ? 1 : -1) * (1 + i / 2) * 0.05 * x[i ^ 1] - 0.01 * y + u[0])]).Build();

        (double[] whole, double[] reduced, bool wasReduced) = Steps(problem, default, order: 8);

        Assert.False(wasReduced);
        Assert.Equal(whole, reduced);
    }

    /// <summary>The cost's slope and every change, of the second step from a guess, whose costates are no longer 0.</summary>
    private static (double[] Whole, double[] Reduced, bool WasReduced) Steps(
        ControlProblem problem, Regularisation regularisation, int order = 40)
    {
        var stages = new SolverStages(CompiledProblem.Of(problem.Plant));
        ScaledModel model = stages.Problem.Model;
        stages.Budget.Reset(100_000, default);
        double[] start = model.PointAt([.. 0.01 * Rod.Noise()]);
        MeshPath path = stages.Guesses.Resting(start, stages.Guesses.Home(start));
        (RiccatiSweep riccati, NewtonStep newton) = (new(model, stages.Budget), new(model));
        newton.Compute(path, riccati.Run(path)).Apply(path, 0.5);
        bool wasReduced = false;
        double[] StepUnder(Reduction? reduction)
        {
            Sweep sweep = riccati.Run(path, regularisation, reduction);
            Assert.Equal(SweepStatus.Convex, sweep.Status);
            wasReduced = sweep.System.Basis is not null;
            Step step = newton.Compute(path, sweep);
            return [step.CostSlope, .. step.Stretches, .. new Span<double>(step.Change(1), path.StageCount * model.Unknowns)];
        }

        return (StepUnder(null), StepUnder(new(order, 1e-5)), wasReduced);
    }
}
