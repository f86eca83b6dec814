using System.Text.RegularExpressions;
using static HjbLearn.Expr;

namespace HjbLearn.Tests;

public class FailingLawTests : ScratchFolder
{
    private static ControlProblemBuilder Cubic =>
        LoopPlants.Regulate(1).WithDynamics((x, u) => [Pow(x[0], 3) + u[0]]).WithDomain([-2], [2]);

    [Fact]
    public void ALawThatDivergesIsThrownWithWhereItDoes()
    {
        LearningFailedException failure = Assert.Throws<LearningFailedException>(
            () => Hjb.For(Cubic.WithSampleTime(0.1).Build()).WithMaxLawSize(10).Learn());
        Assert.Matches(@"diverged from \d+ of \d+ trial starts, such as \(-?\d.*WithMaxLawSize", failure.Message);
        Assert.True(failure.Law!.Simulate([1.9], 5).Diverged);
        Assert.InRange(failure.Law.Report.FailureBound!.Value, 0.4, 1);
    }

    [Fact]
    public void APoorFitMakesALawSlowerAndNotUnsafe()
    {
        Hjb quadratic = Hjb.For(Cubic.WithDomain([-1.2], [1.2]).WithSampleTime(0.1).Build()).WithSamples(16)
            .WithRegression(Regression.Auto().WithIndexSet(IndexSet.TotalDegree(1, 2)));
        FeedbackLaw law = quadratic.Learn();
        Assert.True(law.LooksFar);
        Assert.Equal(0, law.Simulate([1.2], 20).State(20)[0], 1e-6);
        Assert.True(quadratic.WithTrajectorySamples(false).Learn().Simulate([1.2], 20).Diverged);
    }

    [Fact]
    public void StartsThatCannotBeSavedFailNothingHoweverManyTheyAre()
    {
        ControlProblem narrow = LoopPlants.Integrator().WithStateBounds([-0.003], [0.003]).WithSampleTime(0.1).Build();
        FeedbackLaw law = Hjb.For(narrow).Learn();
        Assert.True(law.Report.Rejected.Length > 50 * law.Report.SampleCount);
        Assert.InRange(law.Simulate([0.002], 5).State(5)[0], 0, 2e-5);
    }

    [Fact]
    public void TheBoundOnFailuresIsThatOfItsEvenStartsAndIsSaved()
    {
        // None of 48 fails, and the first check has half of the risk.
        FeedbackLaw law = LoopPlants.Named("held");
        Near.Equal(1 - Math.Pow(0.025, 1 / 48.0), law.Report.FailureBound!.Value, 1e-6);
        law.Save(PathOf("law.json"));
        Assert.Equal(law.Report.FailureBound, FeedbackLaw.Load(PathOf("law.json")).Report.FailureBound);

        law.ExportC(PathOf("c"), "law");

        // The C checks its arguments too.
        string stated = Regex.Match(File.ReadAllText(PathOf("c/law.h")), @"Work: at most (\d+) operations").Groups[1].Value;
        Assert.InRange(double.Parse(stated) - law.Report.MaxOperations, 0, 100);
    }

    [Fact]
    public void AHorizonThatLeavesThePlantInAnotherWellIsSaidToBeTooShort()
    {
        ControlProblem wells = LoopPlants.Regulate(1).WithDynamics((x, u) => [u[0] - x[0] * (x[0] - 1) * (x[0] - 2)])
            .WithControlCost(10).WithHorizon(3).WithDomain([-1], [3]).Build();
        Assert.Contains(Hjb.For(wells).Learn().Report.Warnings, warning => warning.Contains("The horizon is too short"));
    }
}
