using static HjbLearn.Expr;

namespace HjbLearn.Tests;

public class DiscountTests : ScratchFolder
{
    private static readonly ControlProblemBuilder Line = ControlProblem.Create(1, 1)
        .WithDynamics((_, u) => u).WithStateCost(x => x[0] * x[0]).WithControlCost(1)
        .WithInfiniteHorizon().WithDomain(Box.Symmetric(2));

    /// <summary>V = kx². With that for its terminal cost, a finite horizon changes nothing.</summary>
    [Theory]
    [InlineData(1e-3, null), InlineData(0.5, null), InlineData(20, null), InlineData(0.5, 1.0)]
    public void LabelsLawsAndRunsMatchTheClosedForm(double rate, double? horizon)
    {
        double k = (Math.Sqrt(rate * rate + 4) - rate) / 2;
        ControlProblem problem = (horizon is null ? Line : Line.WithHorizon(horizon.Value).WithTerminalCost(x => k * x[0] * x[0]))
            .WithDiscount(rate).Build();
        OptimalTrajectory found = new PontryaginSolver(problem).Solve([1.5]);
        Near.Equal([2.25 * k, 3 * k, 2 * k], [found.Value, found.Gradient[0], found.Hessian[0, 0]], 1e-6);
        Near.Equal([-1.5 * k * Math.Exp(-k / 2)], found.Control(0.5), 1e-6);
        Near.Equal([-1.5 * k], FeedbackLaw.Lqr(problem).Control([1.5]), 1e-12);

        Hjb.For(problem).WithSamples(12).Learn().Save(PathOf("law"));
        var law = FeedbackLaw.Load(PathOf("law"));
        Near.Equal(2.25 * k, law.ValueFunction.Evaluate([1.5]), 1e-6);
        Near.Equal([-1.5 * k], law.Control([1.5]), 1e-6);
        Assert.InRange(law.Verify(new([new Sample([1.5], 2.25 * k)])).ExcessCosts[0], -1e-6, 1e-6);
    }

    /// <summary>
    /// The cost is made so that V = x² and u = -x solve ρV = min H. It is negative in part, and the origin moves.
    /// </summary>
    [Fact]
    public void NoEquilibriumIsNeeded()
    {
        ControlProblem problem = Line.WithDynamics((x, u) => [Cos(x[0]) + u[0]])
            .WithStateCost(x => 1.3 * x[0] * x[0] - 2 * x[0] * Cos(x[0])).WithDiscount(0.3).Build();
        Assert.Empty(problem.EquilibriumState);
        Dataset labels = Hjb.For(problem).WithSamples(4).WithSamplesAlong(2).Generate();
        Assert.True(labels.Count > 4);
        Assert.All(labels, label => Near.Equal(
            [label.State[0] * label.State[0], 2 * label.State[0], 2], [label.Value, label.Gradient[0], label.PackedHessian[0]],
                1e-6));
        Near.Equal([1.5], Hjb.For(problem).WithSamples(12).Learn().Control([-1.5]), 1e-5);
    }

    /// <summary>
    /// Ramsey's growth model. Where utility has the exponent of output, the share 2ρ + δ of capital is consumed.
    /// </summary>
    [Fact]
    public void AnEconomyIsNotRunDownAtTheEndOfItsPath()
    {
        ControlProblem problem = ControlProblem.Create(1, 1).WithDynamics((x, u) => [Sqrt(x[0]) - 0.1 * x[0] - u[0]])
            .WithRunningCost((_, u) => -2 * Sqrt(u[0])).WithControlBounds([0.01], [10])
            .WithDiscount(0.1).WithInfiniteHorizon().WithDomain([1], [10]).Build();
        Near.Equal(-1 / Math.Sqrt(0.3 * 2), new PontryaginSolver(problem).Solve([2]).Gradient[0], 1e-6);
    }

    /// <summary>
    /// On the bound, ρV = x² + 1 - V′ has a polynomial solution plus a multiple of exp(-ρx), fixed where V′ = 2.
    /// </summary>
    [Fact]
    public void ABoundedControlMatchesItsClosedForm()
    {
        double k = (Math.Sqrt(5) - 1) / 2;
        static double Polynomial(double x) => x * x - 2 * x + 3;
        ControlProblem problem = Line.WithControlBounds([-1], [1]).WithDiscount(1).Build();
        Near.Equal(
            Polynomial(3) + (1 / k - Polynomial(1 / k)) * Math.Exp(1 / k - 3), new PontryaginSolver(problem).Solve([3]).Value,
                1e-6);
    }
}
