using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>What is easily got wrong with a set point that moves, and a limit beside it.</summary>
public class SetPointMistakeTests
{
    private static readonly ControlProblemBuilder Follower = LoopPlants.Integrator().WithParameters(Box.Symmetric(0.5))
        .WithStateCost((x, p) => Pow(x[0] - p[0], 2));

    [Fact]
    public void AnEquilibriumThatStaysBehindIsToldToMove() => Assert.All(
        [Follower, Follower.WithEquilibrium([0], [0])], builder => Assert.Contains("WithEquilibrium(p => ", Refusal(builder)));

    [Fact]
    public void AnAngleOutOfRangeIsToldToWrap() => Assert.Contains("Wrap it", Assert.Throws<ArgumentOutOfRangeException>(
        () => SwingingPlants.AimedDial().Build().At(4)).Message);

    [Fact]
    public void RidingALimitOnTheDomainsFaceIsNotLeavingItAndPassingOneIsSaid()
    {
        FeedbackLaw law = FeedbackLaw.Lqr(LimitedPlants.Cart().WithControlBounds([-2], [2]).Build());
        (ClosedLoopTrajectory kept, ClosedLoopTrajectory late) =
            (law.Simulate([2.5, 0], 20), Simulator.For(law).WithDelay(0.3).Run([2.5, 0], 3));
        Near.Equal(-0.5, kept.Reach.Lower[1], 1e-6);
        Assert.False(kept.LeftDomain);
        Assert.DoesNotContain("limit", kept.ToString());
        Assert.Contains("passed a limit", late.ToString());
    }

    private static string Refusal(ControlProblemBuilder builder) => Assert.Throws<InvalidProblemException>(builder.Build).Message;
}
