using System.Text.RegularExpressions;

namespace HjbLearn.Tests;

/// <summary>Laws that are held to a size, or lose the terms that their goal does not need.</summary>
public class SmallLawTests : CompilerFolder
{
    private static readonly Hjb Oscillator = Hjb.For(TextbookPlants.VanDerPol().Build()).WithSamples(48);
    private static readonly Lazy<FeedbackLaw> Whole = new(() => Oscillator.Learn());
    private static readonly Lazy<FeedbackLaw> Small = new(() => Oscillator.WithMaxLawSize(200).Learn());
    private static readonly Lazy<Dataset> Fresh = new(() => Oscillator.WithSamples(200).WithSeed(5).Generate());

    [Fact]
    public void TheRoomIsUsedAndMoreOfItGivesABetterLaw()
    {
        double before = FeedbackLaw.Lqr(Whole.Value.Problem).Verify(Fresh.Value).MeanExcessCost;
        foreach (int bytes in (int[])[130, 200, 330])
        {
            FeedbackLaw law = Oscillator.WithMaxLawSize(bytes).Learn();
            double excess = law.Verify(Fresh.Value).MeanExcessCost;
            Assert.InRange(law.SizeInBytes, bytes - 20, bytes);
            Assert.InRange(excess, -1e-7, before / 4);
            before = excess;
        }

        Assert.InRange(before, -1e-7, 1e-6);
    }

    [Fact]
    public void ALawThatFitsIsLeftAsItIs() => Assert.Equal<double>(
        Whole.Value.ValueFunction.Coefficients,
        Oscillator.WithMaxLawSize(Whole.Value.SizeInBytes).Learn().ValueFunction.Coefficients);

    [Fact]
    public void TheEquilibriumKeepsItsExactLabel()
    {
        FeedbackLaw lqr = FeedbackLaw.Lqr(Small.Value.Problem);
        Assert.Equal(0, Small.Value.Control([0, 0])[0], 1e-10);
        Assert.All((double[][])[[1e-5, 0], [0, 1e-5]], x => Assert.Equal(lqr.Control(x)[0], Small.Value.Control(x)[0], 1e-12));
        ValueFunction value = Small.Value.ValueFunction, regulator = lqr.ValueFunction;
        Assert.Equal(0, value.Evaluate([0, 0]), 1e-10);
        Assert.InRange(Vectors.Norm(value.Gradient([0, 0])), 0, 1e-10);
        Near.Equal(regulator.Hessian([0, 0]).Enumerate(), value.Hessian([0, 0]).Enumerate(), 1e-9);
    }

    [Fact]
    public void TheReportIsThatOfTheLawThatIsDelivered()
    {
        (FeedbackLaw law, LawReport report) = (Small.Value, Small.Value.Report);
        Assert.Equal<double>(Whole.Value.ValueFunction.Coefficients, law.ValueFunction.Coefficients);
        Assert.InRange(report.HeldOutError!.Value / Whole.Value.Report.HeldOutError!.Value, 0.5, 2);
        Assert.NotEqual(Whole.Value.Report.ClosedLoop!.ExcessCosts[0], report.ClosedLoop!.ExcessCosts[0]);

        // The trial has more than its share of corners.
        Assert.InRange(report.ClosedLoop!.MeanExcessCost / law.Verify(Fresh.Value).MeanExcessCost, 0.5, 20);
        Assert.Equal(law.ValueFunction.IndexSet.Count, report.Fit!.TermCount);
        Assert.Contains(report.Notes, note => note.StartsWith("To fit in 200 bytes", StringComparison.Ordinal));
    }

    [Fact]
    public void TheLawDoesNotDependOnTheThreads() => Assert.Equal(
        Small.Value.Control([1, -2]), Oscillator.WithMaxLawSize(200).WithMaxThreads(1).Learn().Control([1, -2]));

    [Theory]
    [InlineData("an angle")]
    [InlineData("coordinates")]
    [InlineData("pieces")]
    public void WhereNothingFitsTheErrorComesBeforeAnyLabelAndNamesASizeThatDoes(string name)
    {
        Hjb hjb = Hjb.For(LoopPlants.Named(name).Problem).WithSamples(24);
        string message = Assert.Throws<InvalidOperationException>(
            () => hjb.WithMaxLawSize(1).WithCheckpoint(PathOf("labels")).Learn()).Message;
        Assert.False(File.Exists(PathOf("labels")));
        long least = SmallestIn(message);
        Assert.Throws<InvalidOperationException>(() => hjb.WithMaxLawSize(least - 1).Learn());

        FeedbackLaw law = hjb.WithMaxLawSize(least).Learn();
        Assert.InRange(law.SizeInBytes, 1, least);
        Assert.True(law.Report.IsLocallyStable ?? true);
        AssertSurvivesSaving(law);
    }

    [Fact]
    public void WithoutARegulatorTheErrorComesAfterwards()
    {
        Hjb hjb = Hjb.For(LoopPlants.Named("parameters, no equilibrium").Problem).WithSamples(24);
        long least = SmallestIn(Assert.Throws<InvalidOperationException>(() => hjb.WithMaxLawSize(1).Learn()).Message);
        Assert.InRange(hjb.WithMaxLawSize(least).Learn().SizeInBytes, 1, least);
    }

    [Fact]
    public void AHeldRegulatorNeedsNoTable()
    {
        ControlProblem problem = TextbookPlants.VanDerPol().WithSampleTime(0.1).Build();
        FeedbackLaw law = Hjb.For(problem).WithSamples(24).WithMaxLawSize(1).Learn();
        Assert.Equal(0, law.SizeInBytes);
        Assert.Equal(FeedbackLaw.Lqr(problem).Control([1, -2]), law.Control([1, -2]));
        Assert.Contains(law.Report.Notes, note => note.Contains("linear-quadratic regulator", StringComparison.Ordinal));
        AssertSurvivesSaving(law);
    }

    [CompilerTheory]
    [InlineData("held", 48)]
    [InlineData("held, no equilibrium", 48)]
    [InlineData("parameters, held", 48)]
    [InlineData("conserved", 48)]
    [InlineData("a speed limit", 48)]
    [InlineData("not affine", 48)]
    [InlineData("bounds with a full R", 48)]
    [InlineData("an angle", 48)]
    [InlineData("pieces", 24)]
    [InlineData("pieces, two states, held", 32)]
    [InlineData("coordinates, a gain that varies", 24)]
    [InlineData("coordinates, parameters", 32)]
    [InlineData("coordinates, conserved", 32)]
    public void EachKindShrinksAndStillServesSavedAndInC(string name, int samples)
    {
        FeedbackLaw whole = LoopPlants.Named(name);
        long bytes = whole.SizeInBytes * 3 / 4;
        FeedbackLaw law = Hjb.For(whole.Problem).WithSamples(samples).WithMaxLawSize(bytes).Learn();
        Assert.InRange(law.SizeInBytes, bytes / 2, bytes);
        Assert.Equal(whole.Report.Fit!.PieceCount > 0, law.Report.Fit!.PieceCount > 0);

        Dataset fresh = Hjb.For(law.Problem).WithSamples(24).WithSeed(3).Generate();
        Assert.InRange(law.Verify(fresh).MeanExcessCost, -1e-3, 1.5 * whole.Verify(fresh).MeanExcessCost + 1e-3);
        double[][] points = LoopPlants.Points(law.Problem, 40);
        Plant plant = law.Problem.Plant;
        foreach (double[] rest in points.Where(x => plant.Domain.Contains(x)).Select(x => plant.RestAt(x)).OfType<double[]>())
            Assert.InRange(Vectors.Distance(LoopPlants.Control(whole, rest), LoopPlants.Control(law, rest)), 0, 1e-9);

        AssertSurvivesSaving(law);
        Near.Equal(
            points.SelectMany(x => LoopPlants.Control(law, x)),
            Run(law, CPrecision.DoublePrecision, points, ["-O0"]).SelectMany(u => u),
            1e-11);
        law.ExportC(Folder, "law", CPrecision.SinglePrecision);
        Assert.Equal(law.SizeInBytes, DeclaredBytes(File.ReadAllText(PathOf("law.c"))));
    }

    [Fact]
    public void AListOfStartsAndAPapersRidgeAreHeldToTheSizeToo()
    {
        Hjb listed = Hjb.For(Whole.Value.Problem).WithStarts(Fresh.Value.Take(60).Select(sample => sample.State.ToArray()));
        Hjb ridge = Oscillator.WithRegression(Regression.Ridge(IndexSet.TotalDegree(2, 12), 1e-8));
        foreach (FeedbackLaw law in new[] { listed, ridge }.Select(hjb => hjb.WithMaxLawSize(250).Learn()))
        {
            Assert.InRange(law.SizeInBytes, 200, 250);
            Assert.InRange(law.Verify(Fresh.Value).MeanExcessCost, -1e-7, 1e-3);
        }
    }

    [Fact]
    public void AfterTheDeadlineTheLawStillFitsAndNoStartIsSolved()
    {
        (Alarm clock, bool isLate, int solved) = (new(), false, 0);
        FeedbackLaw law = Oscillator.UntilExcessCost(1e-12).WithMaxLawSize(200).WithTimeLimit(TimeSpan.FromDays(1)).By(clock)
            .WithProgress(new Listener(now =>
            {
                solved += isLate && now is { Stage: LearningStage.Sampling, Completed: > 2 } ? 1 : 0;
                if (now.Round == 2 && !isLate)
                    clock.Strike();
                isLate |= now.Round == 2;
            })).Learn();
        Assert.Equal((true, 0, null), (law.Report.WasCutShort, solved, law.Report.HeldOutError));
        Assert.InRange(law.SizeInBytes, 150, 200);
        Assert.InRange(law.Verify(Fresh.Value).MeanExcessCost, 0, 1e-3);
    }

    [Fact]
    public void ACostGoalDropsWhatItDoesNotNeedAndASampleCountDoesNot()
    {
        Hjb arm = Hjb.For(TextbookPlants.Arm().Build()).WithSamples(64);
        (FeedbackLaw whole, FeedbackLaw lean) = (arm.Learn(), arm.UntilExcessCost(1e-3).Learn());
        Assert.DoesNotContain(whole.Report.Notes, note => note.Contains("the law keeps", StringComparison.Ordinal));
        Assert.InRange(lean.SizeInBytes, 1, 3700);
        Assert.InRange(whole.SizeInBytes, 6000, 10_000);
        Assert.True(lean.Report.ReachedTarget);
        Assert.InRange(lean.Verify(arm.WithSeed(8).Generate()).MeanExcessCost, 0, 1e-3);
    }

    private static long SmallestIn(string message) => long.Parse(Regex.Match(message, @"takes (\d+) bytes").Groups[1].Value);

    private static long DeclaredBytes(string source) => Regex
        .Matches(source, @"static const HJBLEARN_TABLE (?:unsigned )?(\w+) \w+\[(\d+)\]")
        .Sum(table => long.Parse(table.Groups[2].Value) * table.Groups[1].Value switch { "char" => 1, "short" => 2, _ => 4 });

    private void AssertSurvivesSaving(FeedbackLaw law)
    {
        law.Save(PathOf("law.json"));
        FeedbackLaw loaded = FeedbackLaw.Load(PathOf("law.json"));
        Assert.Equal(law.SizeInBytes, loaded.SizeInBytes);
        Assert.Equal(law.Report.Fit, loaded.Report.Fit);
        Assert.All(
            LoopPlants.Points(law.Problem, 10), x => Assert.Equal(LoopPlants.Control(law, x), LoopPlants.Control(loaded, x)));
    }
}
