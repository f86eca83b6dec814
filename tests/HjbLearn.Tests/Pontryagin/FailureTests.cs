using static HjbLearn.Expr;
using static HjbLearn.Tests.TestProblems;

namespace HjbLearn.Tests;

public class FailureTests
{
    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public void PastAConjugatePointThereIsNoLabel(double x)
    {
        ControlProblemBuilder rewarded = Scalar(_ => 0).WithStateCost(y => -y[0] * y[0]).WithHorizon(2);
        Assert.Contains("conjugate point", Fail(rewarded, [x], SolveFailureKind.ConjugatePoint));
        Dataset data = Hjb.For(rewarded.Build()).WithSamples(2).WithHessianFraction(0).Generate();
        Assert.Equal(2, data.Rejected.Count(start => start.Reason.Contains("conjugate point")));
    }

    [Fact]
    public void AnUndefinedModelNamesTheOperationAndThePoint()
    {
        Assert.Matches(@"Sqrt.*x = \(-1\)", Fail(Scalar(Sqrt).WithHorizon(1), [-1], SolveFailureKind.UndefinedModel));
        Assert.Matches(@"Log.*x = \(0\)", Fail(Scalar(Log).WithHorizon(1), [0], SolveFailureKind.UndefinedModel));
        Assert.Matches(@"x = \(1\)", Fail(Scalar(x => 1 / (x - 1)).WithHorizon(1), [1], SolveFailureKind.UndefinedModel));
    }

    [Fact]
    public void AMissingDerivativeNamesTheOperationAndThePoint()
    {
        Assert.Matches(@"Sqrt.*x = \(0\)", Fail(Scalar(Sqrt).WithHorizon(1), [0], SolveFailureKind.NotDifferentiable));
        Assert.Matches(@"Abs.*x = \(0\)", Fail(Scalar(Abs).WithHorizon(1), [0], SolveFailureKind.NotDifferentiable));
    }

    [Fact]
    public void AnEscapeIsNamed()
    {
        ControlProblemBuilder beyondReach = ControlProblem.Create(2, 1)
            .WithDynamics((x, u) => [x[0] * x[0], u[0]])
            .WithStateCost(x => x.SquaredNorm())
            .WithControlCost(1)
            .WithHorizon(2)
            .WithDomain(Box.Symmetric(2, 2));
        Assert.Contains("escapes to infinity in x[0],", Fail(beyondReach, [1, 1], SolveFailureKind.Escape));
        Fail(Scalar(x => Pow(x, 3)).WithControlBounds([-1], [1]).WithInfiniteHorizon(), [1.5], SolveFailureKind.Escape);
    }

    [Fact]
    public void TheBudgetEndsASolve()
    {
        var solver = new PontryaginSolver(VanDerPol, new SolverOptions { MaxSteps = 5 });
        Assert.Contains("MaxSteps", Assert.Throws<SolveFailedException>(() => solver.Solve([2, 2])).Message);
        Assert.False(solver.TrySolve([2, 2], out _));
    }

    [Theory]
    [InlineData(20)]
    [InlineData(45)]
    public void ASpentBudgetIsNoEscape(int steps)
    {
        var solver = new PontryaginSolver(Scalar(x => 5 * x).WithHorizon(10).Build(), new SolverOptions { MaxSteps = steps });
        var failure = Assert.Throws<SolveFailedException>(() => solver.Solve([1]));
        Assert.Equal(SolveFailureKind.NoConvergence, failure.Kind);
        Assert.Contains("MaxSteps", failure.Reason);
    }

    [Fact]
    public void AHiddenModeNamesItsStates()
    {
        string Refusal(ControlProblemBuilder problem) => Assert.Throws<InvalidProblemException>(problem.Build).Message;
        Assert.Contains(
            "no control reaches its mode in x[1],", Refusal(Unit(3, (x, u) => [u[0] * Cos(x[2]), u[0] * Sin(x[2]), u[1]], 2)));
        Assert.Contains(
            "no control reaches its mode in x[6],",
            Refusal(TextbookPlants.Spacecraft().WithStateCost(x => x[..6].SquaredNorm() + Pow(x[6] - 1, 2))));
        Assert.Contains(
            "does not see its mode in x[1] and x[2],",
            Refusal(Unit(3, (x, u) => [u[0] - x[0], x[2], u[0] - x[1]]).WithStateCost(x => x[0] * x[0])));
    }

    [Fact]
    public void BadArgumentsAreNamed()
    {
        var solver = new PontryaginSolver(VanDerPol);
        Assert.Contains(
            "x must have length 2, but has length 1", Assert.Throws<ArgumentException>(() => solver.Solve([1])).Message);
        Assert.Contains("x[1] is NaN", Assert.Throws<ArgumentException>(() => solver.Solve([1, double.NaN])).Message);
        Assert.Throws<ArgumentOutOfRangeException>("t", () => solver.Solve([1, 1]).State(3.1));
        Assert.Throws<ArgumentOutOfRangeException>("Tolerance", () => new SolverOptions { Tolerance = 0 });
        Assert.Throws<OperationCanceledException>(() => solver.Solve([1, 1], new CancellationToken(canceled: true)));
    }

    private static string Fail(ControlProblemBuilder problem, double[] start, SolveFailureKind kind)
    {
        var failure = Assert.Throws<SolveFailedException>(() => new PontryaginSolver(problem.Build()).Solve(start));
        Assert.Equal(kind, failure.Kind);
        return failure.Reason;
    }
}
