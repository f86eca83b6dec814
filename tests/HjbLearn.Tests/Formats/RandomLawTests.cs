using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>Whatever Save writes, Load opens.</summary>
public class RandomLawTests : ScratchFolder
{
    public static TheoryData<int> Seeds => [.. Enumerable.Range(0, 25)];

    [Theory]
    [MemberData(nameof(Seeds))]
    public void ARandomLawLoadsWithTheSameControls(int seed)
    {
        FeedbackLaw law = new RandomLaw(seed).Law;
        RequireRoundTrip(law);
        if (law.Problem.ParameterCount > 0)
            RequireRoundTrip(law.At(0));
    }

    [Theory]
    [InlineData(0, double.PositiveInfinity)]
    [InlineData(0.25, double.NaN)]
    public void FixingAParameterMayLeaveAConstantThatIsNotFinite(double p, double constant)
    {
        FeedbackLaw law = FeedbackLaw.Lqr(LoopPlants.Regulate(1).WithParameters(new Box([0], [1])).WithSampleTime(0.1)
            .WithDynamics((x, u, q) => [u[0] - x[0] * Min(2 + x[0] * x[0], Sqrt(1 - 5 * q[0]) / q[0])]).Build()).At(p);
        Assert.Contains(constant, law.Problem.Plant.Written.Nodes.Select(node => node.Value));
        RequireRoundTrip(law);
    }

    private void RequireRoundTrip(FeedbackLaw law)
    {
        law.Save(PathOf("law.json"));
        FeedbackLaw loaded = FeedbackLaw.Load(PathOf("law.json"));
        double[][] points = LoopPlants.Points(law.Problem, 10);
        Assert.Equal(points.Select(x => LoopPlants.Control(law, x)), points.Select(x => LoopPlants.Control(loaded, x)));
        Assert.Equal(law.Report.ToString(), loaded.Report.ToString());
    }
}
