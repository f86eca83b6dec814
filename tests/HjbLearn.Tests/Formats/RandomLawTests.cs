using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>A law gives the same controls however it is run, and whatever Save writes, Load opens.</summary>
public class RandomLawTests : CompilerFolder
{
    public static TheoryData<int> Seeds => [.. Enumerable.Range(0, 25)];

    /// <summary>Each of these runs the program its own way. The first never touches machine code.</summary>
    [Theory]
    [MemberData(nameof(Seeds))]
    public void EveryWayToRunARandomLawGivesTheSameControls(int seed)
    {
        FeedbackLaw law = RandomLaw.Of(seed);
        (int n, double[][] points) = (law.Problem.StateCount, LoopPlants.Points(law.Problem, 10));
        Assert.All(points, x => Assert.Equal(CheckedMachine.Evaluate(law.Program, x), LoopPlants.Control(law, x)));
        Assert.All(points, x => Assert.Equal(
            new Interpreter<Exact>(law.Program).Evaluate([.. x.Select(Exact.Of)]).Select(u => u.Value),
                LoopPlants.Control(law, x)));
        RequireRoundTrip(law);

        double[] p = points[1][n..], batch = new double[points.Length * law.Problem.ControlCount];
        FeedbackLaw at = FeedbackLaw.Load(PathOf("law.json")).At(p);
        at.ControlBatch([.. points.SelectMany(x => x[..n])], batch);
        Assert.Equal(points.SelectMany(x => at.Control(x.AsSpan(0, n))), batch);
        Near.Equal(points.SelectMany(x => LoopPlants.Control(law, [.. x[..n], .. p])), batch, 1e-9);
        if (p.Length > 0)
            RequireRoundTrip(at);
    }

    [CompilerTheory]
    [MemberData(nameof(Seeds))]
    public void TheCOfARandomLawGivesTheSameControls(int seed)
    {
        FeedbackLaw law = RandomLaw.Of(seed);
        double[][] points = LoopPlants.Points(law.Problem, 10);
        int n = law.Problem.StateCount;
        if (seed % 2 == 1)
            (law, points) = (law.At(points[1].AsSpan(n)), [.. points.Select(x => x[..n])]);
        Near.Equal(
            points.SelectMany(x => LoopPlants.Control(law, x)),
            Run(law, CPrecision.DoublePrecision, points, [seed % 5 == 0 ? "-O2" : "-O0"]).SelectMany(u => u), 1e-10);
    }

    [Fact]
    public void TheRandomLawsAreOfEveryKind() => Assert.Equal(
        ["PieceModel", "PolynomialModel", "ProjectedModel", "QuadraticModel"],
        Enumerable.Range(0, Seeds.Count).Select(seed => RandomLaw.Of(seed).Policy.Core.GetType().Name).Distinct().Order());

    [Fact]
    public void ALawAtAParameterKeepsItsLimitsAsTheWholeLawDoes()
    {
        FeedbackLaw law = FeedbackLaw.Lqr(ControlProblem.Create(2, 1).WithParameters(new Box([0.5], [4]))
            .WithDynamics((x, u, p) => [x[1], u[0] / p[0]]).WithStateCost(x => 10 * x[0] * x[0] + x[1] * x[1])
                .WithControlCost(0.1)
            .WithControlBounds([-10], [10]).WithStateBounds([double.NegativeInfinity, -1], [double.PositiveInfinity, 1])
            .WithInfiniteHorizon().WithDomain(Box.Symmetric(2, 1)).Build());
        double control = LoopPlants.Control(law, [-2, 0.95, 0.5])[0];
        Assert.InRange(control, 0, 9);
        Near.Equal(control, law.At(0.5).Control([-2, 0.95])[0], 1e-12);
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
