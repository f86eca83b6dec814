using static HjbLearn.Expr;
using static HjbLearn.Tests.TestProblems;

namespace HjbLearn.Tests;

/// <summary>A report warns of what harms the closed loop and of nothing else, and its advice can be followed.</summary>
public class ReportTests : ScratchFolder
{
    private static readonly Regression Quartic = Regression.Ridge(IndexSet.TotalDegree(3, 4), 1e-8).WithAnchor(true);

    [Fact]
    public void AUnicycleIsNotSentBackToTheHorizonThatBuildRefuses()
    {
        ControlProblemBuilder unicycle = ControlProblem.Create(3, 2)
            .WithDynamics((x, u) => [u[0] * Cos(x[2]), u[0] * Sin(x[2]), u[1]])
            .WithStateCost(x => x.SquaredNorm()).WithControlCost(1).WithDomain(Box.Symmetric(1, 1, 1));
        Assert.Throws<InvalidProblemException>(() => unicycle.WithInfiniteHorizon().Build());
        LawReport report = Hjb.For(unicycle.WithHorizon(5).Build()).WithSamples(32).WithRegression(Quartic)
            .WithTrajectorySamples(true).Learn().Report;
        Assert.DoesNotContain("WithInfiniteHorizon", report.ToString());
        Assert.Contains(report.Warnings, warning => warning.Contains("eigenvalue 0, in x[1]. No control reaches"));
    }

    [Fact]
    public void AConservedQuantityIsNamedAndIsNoWarning()
    {
        LawReport report = Hjb.For(TextbookPlants.Spacecraft().WithHorizon(60).Build()).WithSamples(8)
            .WithRegression(Regression.Ridge(IndexSet.TotalDegree(7, 3), 1e-6).WithAnchor(true)).Learn().Report;
        Assert.Contains(report.Notes, note => note.Contains("eigenvalue 0, in x[6]."));
        Assert.Empty(report.Warnings);
        Assert.DoesNotContain("WithInfiniteHorizon", report.ToString());
    }

    [Theory]
    [InlineData(0, 0)]
    [InlineData(1, 0)]
    [InlineData(0, 0.1)]
    public void AnInfiniteHorizonIsAdvisedJustWhereItBuilds(double restingCost, double leastControl)
    {
        ControlProblemBuilder problem = Scalar(x => x).WithStateCost(x => x[0] * x[0] + restingCost)
            .WithControlBounds([leastControl > 0 ? leastControl : -9], [9]);
        string report = Hjb.For(problem.WithHorizon(0.2).Build()).WithSamples(8).Learn().Report.ToString();
        Assert.Contains("Lengthen the horizon", report);
        Assert.Equal(Record.Exception(problem.WithInfiniteHorizon().Build) is null, report.Contains("WithInfiniteHorizon"));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void AnOriginThatNobodyAskedForIsNoSetPoint(bool trial)
    {
        ControlProblem epidemic = ControlProblem.Create(2, 1)
            .WithDynamics((x, u) => [-0.5 * (1 - u[0]) * x[0] * x[1], 0.5 * (1 - u[0]) * x[0] * x[1] - 0.2 * x[1]])
            .WithStateCost(x => 100 * x[1] * x[1]).WithControlCost(1).WithControlBounds([0], [0.8])
            .WithHorizon(30).WithDomain([0.3, 0.01], [0.9, 0.1]).Build();
        LawReport report = Hjb.For(epidemic).WithSamples(32).WithTrajectorySamples(trial).Learn().Report;
        Assert.DoesNotContain("equilibrium", report.ToString());
        Assert.Null(report.IsLocallyStable);
    }

    [Fact]
    public void AnOriginThatTheTrajectoriesSeekIsOne() => Assert.Contains(
        "lies outside the box that the law was fitted on, in x[0]",
        Hjb.For(Scalar(x => x).WithHorizon(5).WithDomain([1], [2]).Build()).WithSamples(8).WithTrajectorySamples(false).Learn()
            .Report.ToString());

    [Fact]
    public void AnErrorThatTheLoopDoesNotFeelIsANoteAndIsSaved()
    {
        FeedbackLaw law = Hjb.For(Bystander(30)).Learn();
        law.Save(PathOf("law.json"));
        Assert.InRange(law.Report.HeldOutError!.Value, 0.1, 10);
        Assert.All([-1, 0.4], x => Near.Equal([-x], law.Control([x, 0.3]), 0.05));
        Assert.Empty(law.Report.Warnings);
        Assert.Null(law.Report.ReachedTarget);
        Assert.DoesNotContain("not reached", law.Report.ToString());
        Assert.Contains(law.Report.Notes, note => note.Contains("Rely on the control"));
        Assert.Equal(law.Report.ToString(), FeedbackLaw.Load(PathOf("law.json")).Report.ToString());
    }

    [Fact]
    public void AMissedTargetIsAWarningWhoeverSetIt()
    {
        Hjb crude = Hjb.For(VanDerPol).WithRegression(Regression.Ridge(IndexSet.TotalDegree(2, 4), 0));
        Assert.All([crude, crude.UntilError(1e-5, 40), Hjb.For(VanDerPol).UntilError(1e-12, 40)], run =>
        {
            LawReport report = run.Learn().Report;
            Assert.False(report.ReachedTarget);
            Assert.Contains(report.Warnings, warning => warning.Contains("was not reached"));
        });
    }

    [Fact]
    public void AnotherWarningAboutTheFitDoesNotHideTheHeldOutError()
    {
        // The fit is sure of these samples, which are of another function, and warns only of the one far away.
        Dataset data = Dataset.FromFunction(x => 9 * x[0] * x[0], Box.Symmetric(2), 16).Concat(new([new Sample([1e3], 9e6)]));
        LawReport report = Hjb.For(Scalar(x => -x).WithHorizon(2).Build()).WithData(data).WithTrajectorySamples(false)
            .WithRegression(Regression.Auto().WithAnchor(false)).UntilError(1e-3, maxSamples: 17).Learn().Report;
        Assert.Contains("were left out", Assert.Single(report.Fit!.Warnings));
        Assert.Contains(report.Warnings, warning => warning.Contains("on new starts the gradient's relative error"));
    }

    [Fact]
    public void AHeaterThatIsOffAtRestGetsItsLawAndANote()
    {
        ControlProblem heater = Scalar(x => -x).WithControlBounds([0], [1]).WithInfiniteHorizon().Build();
        FeedbackLaw law = Hjb.For(heater).WithSamples(64).Learn();
        Near.Equal([Math.Sqrt(2) - 1, 0], [.. law.Control([-1]), .. law.Control([1])], 0.02);
        Assert.Empty(law.Report.Warnings);
        Assert.Contains(law.Report.Notes, note => note.Contains("on a bound in u[0]"));
    }

    [Fact]
    public void AnActuatorThatIsSwitchedOffReachesNoMode()
    {
        ControlProblem problem = ControlProblem.Create(2, 2).WithDynamics((x, u) => [u[0], u[1]])
            .WithStateCost(x => x.SquaredNorm()).WithControlCost(1).WithControlBounds([-9, 0], [9, 0]).WithHorizon(5)
            .WithDomain(Box.Symmetric(1, 1)).Build();
        LawReport report = Hjb.For(problem).WithSamples(16).Learn().Report;
        Assert.Contains("in x[1]. No control reaches", Assert.Single(report.Warnings));
        Assert.Empty(report.Notes);
    }

    /// <summary>The optimal control is -x[0]. The other state decays by itself, at a cost that ripples so many times.</summary>
    private static ControlProblem Bystander(double ripples) => ControlProblem.Create(2, 1)
        .WithDynamics((x, u) => [u[0], -x[1]])
        .WithStateCost(x => x[0] * x[0] + x[1] * x[1] * (1 + Sin(ripples * Math.PI * x[1])))
        .WithControlCost(1).WithInfiniteHorizon().WithDomain(Box.Symmetric(1, 1)).Build();
}
