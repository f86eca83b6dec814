using MathNet.Numerics.LinearAlgebra;
using static HjbLearn.Expr;

namespace HjbLearn.Tests;

public class ControlShapeTests
{
    private static readonly ControlProblemBuilder Follower = ControlProblem.Create(1, 2)
        .WithParameters(new([1], [2]))
        .WithDynamics((x, u, _) => [u[0] + u[1] - x[0]])
        .WithEquilibrium(p => [p[0]], p => [Sin(p[0]), p[0] - Sin(p[0])])
        .WithHorizon(1)
        .WithDomain([0], [3]);

    [Fact]
    public void AStandardCostIsFoundHoweverItWasWritten()
    {
        Plant split = Follower.WithStateCost((x, p) => Pow(x[0] - p[0], 2))
            .WithControlCost(Matrix<double>.Build.DenseOfRowArrays([0.3, 0.1], [0.1, 0.7])).Build().Plant;
        Assert.True(split.Shape.IsStandard && split.At([1.5]).Shape.IsStandard);
        Assert.True(Whole((_, v, _) => 0.3 * v.SquaredNorm()).Shape.IsStandard);
    }

    [Fact]
    public void ACostWithAnotherCentreOrOtherWeightsIsOnlyQuadratic()
    {
        Plant scheduled = Whole((_, v, p) => p[0] * v.SquaredNorm());
        Assert.All(
            [Whole((x, v, _) => v.SquaredNorm() + 0.1 * x[0] * v[0]), scheduled, scheduled.At([2])],
            plant => Assert.Equal((true, false), (plant.Shape.IsQuadratic, plant.Shape.IsStandard)));
    }

    /// <summary>The effort is a function of the state, the departure from the trim and the parameters.</summary>
    private static Plant Whole(Func<ExprVector, ExprVector, ExprVector, Expr> effort) => Follower
        .WithRunningCost((x, u, p) => Pow(x[0] - p[0], 2) + effort(x, u - [Sin(p[0]), p[0] - Sin(p[0])], p)).Build().Plant;
}
