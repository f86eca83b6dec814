using static HjbLearn.Expr;
using static HjbLearn.Tests.TestProblems;

namespace HjbLearn.Tests;

public class ControlProblemBuilderTests
{
    private static readonly ControlProblemBuilder Plane = ControlProblem.Create(2, 2)
        .WithDynamics((x, u) => u - x)
        .WithStateCost(x => x.SquaredNorm())
        .WithControlCost(1)
        .WithHorizon(1)
        .WithDomain(Box.Symmetric(1, 1));

    private static readonly ControlProblemBuilder Endless = Plane.WithInfiniteHorizon();

    private static readonly Dictionary<string, ControlProblemBuilder> Mistaken = new()
    {
        ["must return 2 components, one for each state, but return 1"] = Plane.WithDynamics((x, u) => [u[0]]),
        ["component 1 has a kink in a control"] = Plane.WithDynamics((x, u) => [u[0], Abs(u[0])]),
        ["The lambda for the dynamics failed"] = Plane.WithDynamics((x, u) => [x[2], u[0]]),
        ["the constant NaN"] = Plane.WithStateCost(x => double.NaN * x[0]),
        ["a division by 0"] = Plane.WithDynamics((x, u) => [u[0] / 0, u[1]]),
        ["R must be positive definite, but R[0, 0] is -1"] = Plane.WithControlCost(-1),
        ["has the eigenvalue -1"] = Plane.WithControlCost(Matrix([1, 2], [2, 1])),
        ["R must be symmetric"] = Plane.WithControlCost(Matrix([1, 0.1], [0.2, 1])),
        ["R must be 2 by 2, but is 1 by 1"] = Plane.WithControlCost(Matrix([1])),
        ["The horizon must be positive and finite, but is NaN"] = Plane.WithHorizon(double.NaN),
        ["empty or endless along axis 1"] = Plane.WithDomain([0, 1], [1, 1]),
        ["The domain must have 2 axes"] = Plane.WithDomain(Box.Symmetric(1)),
        ["lower bound of u[1] must not be above"] = Plane.WithControlBounds([0, 1], [1, 0]),
        ["R is not diagonal"] = Plane.WithControlCost(Matrix([2, 1], [1, 2])).WithControlBounds([-1, 0], [1, 0]),
        ["the residual dx/dt is (0, -0.25)"] = Plane.WithEquilibrium([0.5, 0.25], [0.5, 0]),
        ["the origin is none"] = Endless.WithDynamics((x, u) => u + [1, 0]),
        ["unstabilisable"] = Endless.WithDynamics((x, u) => [u[0] + u[1], x[1]]),
        ["undetectable"] = Endless.WithDynamics((x, u) => u + x).WithStateCost(x => x[0] * x[0]),
        ["indefinite"] = Endless.WithStateCost(x => x[0] * x[0] - x[1] * x[1]),
        ["must be least at the equilibrium"] = Endless.WithStateCost(x => x[0] + x.SquaredNorm()),
        ["has no terminal cost"] = Endless.WithTerminalCost(x => x[0] * x[0]),
        ["within its bounds"] = Endless.WithControlBounds([0.5, -1], [1, 1]),
    };

    public static TheoryData<string> Messages => [.. Mistaken.Keys];

    [Theory]
    [MemberData(nameof(Messages))]
    public void AMistakeIsNamed(string message) =>
        Assert.Contains(message, Assert.Throws<InvalidProblemException>(Mistaken[message].Build).Message);

    [Fact]
    public void AllMistakesComeAtOnce()
    {
        Assert.Equal(5, Assert.Throws<InvalidProblemException>(ControlProblem.Create(2, 1).Build).Mistakes.Length);
        ControlProblemBuilder wrong = Plane
            .WithDynamics((x, u) => [Abs(u[0]), x[0], x[1]]).WithControlCost(0).WithHorizon(-1).WithDomain([0, 0], [0, 1]);
        Assert.Equal(5, Assert.Throws<InvalidProblemException>(wrong.Build).Mistakes.Length);
    }

    [Fact]
    public void AMatrixAsymmetricByRoundOffIsAcceptedAndCopied()
    {
        var weights = Matrix([2, 0.3], [0.1 + 0.2, 1]);
        ControlProblemBuilder builder = Endless.WithControlCost(weights);
        weights[0, 0] = -1;
        Assert.Equal(2 + 2 * 0.3 * 2 + 4, builder.Build().RunningCost([0, 0], [1, 2]), 1e-14);
    }

    [Fact]
    public void TheOriginIsTheEquilibriumOnlyIfItIsOne()
    {
        Assert.Equal([0.0, 0], Plane.Build().EquilibriumState.ToArray());
        Assert.Empty(Plane.WithDynamics((x, u) => u + [1, 0]).Build().EquilibriumState);
    }

    [Fact]
    public void TheStateBoundsAreThoseGivenAndOtherwiseInfinite()
    {
        const double None = double.PositiveInfinity;
        static double[] Bounds(ControlProblem problem) => [.. problem.LowerStateBounds, .. problem.UpperStateBounds];
        ControlProblem bounded = Plane.WithStateBounds([-0.5, -None], [None, 0.7]).WithParameters(new Box([1], [2])).Build();
        Assert.Equal([-0.5, -None, None, 0.7], Bounds(bounded));
        Assert.Equal([-0.5, -None, None, 0.7], Bounds(bounded.At(1.5)));
        Assert.Equal([-None, -None, None, None], Bounds(Plane.Build()));
        Assert.Equal([-None, -None, None, None], Bounds(Plane.WithConstraint((_, u) => u[0] - 1).Build()));
    }

    [Fact]
    public void AConstraintThatForbidsTheTrimAtSomeStatesMakesNoSecondMinimum()
    {
        // The Hamiltonian is convex in u, and beyond x = 1 only u ≤ 1 - x is allowed.
        ControlProblem problem = Scalar(_ => 0).WithRunningCost((x, u) => x[0] * x[0] / 100 + u[0] * u[0] + Pow(u[0], 4))
            .WithConstraint((x, u) => x[0] + u[0] - 1).WithInfiniteHorizon().Build();
        Assert.Equal(-0.8, new PontryaginSolver(problem).Solve([1.8]).Control(0)[0], 1e-3);
    }

    [Fact]
    public void TheAllenCahnActuatorsCoverOpenIntervals()
    {
        double[] rates = AllenCahn.Dynamics(new double[19], [1, 2, 3]);
        Assert.Equal([0, 0, 0, 1, 1, 0, 0, 0, 2, 2, 2, 0, 0, 0, 3, 3, 0, 0, 0], rates);
    }
}
