namespace HjbLearn.Tests;

public class StartsTests : ScratchFolder
{
    private static readonly ControlProblem Problem = TextbookPlants.VanDerPol().Build();
    private static readonly Box Polar = new([0.5, 0], [1, 1]);
    private static readonly Hjb Wedge = Hjb.For(Problem).WithStarts(Polar, OnWedge);
    private static readonly double[][] List = [.. CalibratedError.Probes(Polar).Take(30).Select(OnWedge)];

    [Fact]
    public void TheStartsAreTheFunctionsOfSobolPoints()
    {
        var sobol = new SobolSequence(2, 3);
        Assert.Equal(
            Enumerable.Range(0, 5).Select(i => OnWedge(sobol.Point(i, Polar))),
            Wedge.WithSeed(3).WithSamples(5).Generate().Select(sample => sample.State.ToArray()));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ShardsAndCheckpointsGiveTheSameSamples(bool listed)
    {
        Hjb hjb = listed ? Hjb.For(Problem).WithStarts(List) : Wedge.WithSamples(30);
        Dataset whole = hjb.Generate();
        Assert.Equal(30, whole.Count);
        Datasets.AssertSame(whole, Dataset.Concat(Enumerable.Range(0, 4).Select(i => hjb.WithShard(i, 4).Generate())));

        // Learn() takes samples along trajectories, and Generate() takes none.
        Hjb kept = hjb.WithCheckpoint(PathOf("run"));
        kept.WithSamples(10).Generate();
        Assert.Equal<double>(hjb.Learn().ValueFunction.Coefficients, kept.Learn().ValueFunction.Coefficients);
        Datasets.AssertSame(whole, kept.Generate());
        Assert.All(
            [Hjb.For(Problem), Hjb.For(Problem).WithStarts(Polar, c => OnWedge([c[0], -c[1]])), hjb.WithStarts(List[1..])],
            other => Assert.Contains("source of starts", Assert.Throws<InvalidOperationException>(
                () => other.WithSamples(2).WithCheckpoint(PathOf("run")).Generate()).Message));
    }

    [Fact]
    public void RoundsTrialsAndEvidenceDrawFromThem()
    {
        var plan =
            Planner.Settle(new(Problem) { Sampling = new() { Starts = StartSource.Of(Problem.Plant, Polar, OnWedge) } }, true);
        FeedbackLaw law = Wedge.UntilError(1e-4).Learn();
        var design = new TrialDesign(plan);
        Assert.All(
            [.. design.Guides(), .. design.Checks(law).Select(start => start.State), [.. law.Report.ClosedLoop!.WorstStart]],
            (double[] x) => Assert.True(Polar.Contains([double.Hypot(x[0], x[1]), Math.Atan2(x[1], x[0])])));

        Dataset fresh = Wedge.WithSamples(1000).WithSeed(9).Generate();
        Assert.Empty(law.Report.Warnings);
        Assert.True(law.Report.ReachedTarget);
        Assert.InRange(law.Validate(fresh).H1 / law.Report.HeldOutError!.Value, 1 / 3.0, 3);
        Assert.InRange(law.Verify(fresh).MeanExcessCost, -1e-5, 1e-5);
    }

    [Fact]
    public void StartsMayLieOutsideTheDomain()
    {
        Hjb far = Hjb.For(TextbookPlants.VanDerPol().WithDomain(Box.Symmetric(0.2, 0.2)).Build()).WithStarts(Polar, OnWedge);
        Assert.InRange(far.WithSamples(24).Learn().Validate(far.WithSamples(20).WithSeed(1).Generate()).ControlErrorMax, 0, 1e-3);
    }

    [Theory]
    [InlineData(null, 24, 6)]
    [InlineData(30, 24, 6)]
    [InlineData(26, 24, 6)]
    [InlineData(10, 10, 20)]
    public void AListIsSharedBetweenTheFitAndTheTrial(int? samples, int fitted, int tried)
    {
        Hjb hjb = Hjb.For(Problem).WithStarts(List);
        LawReport report = (samples is { } n ? hjb.WithSamples(n) : hjb).Learn().Report;
        Assert.Equal((fitted, tried), (report.SampleCount - report.TrajectorySampleCount, report.ClosedLoop!.Count));
        Assert.Equal(fitted < (samples ?? 30), report.Notes.Any(note => note.Contains("kept out", StringComparison.Ordinal)));
    }

    [Fact]
    public void NoStartThatIsKeptBackIsFittedEvenIfItIsSuppliedOrRepeated()
    {
        Dataset data = Hjb.For(Problem).WithStarts(List).Generate();
        var given = new LearningPlan(Problem) { Sampling = new() { Starts = StartSource.Of(Problem.Plant, [.. List, .. List]) } };
        LearningPlan[] plans = [Planner.Settle(given, learns: true), Planner.Settle(given with { Data = data }, learns: true)];
        foreach (LearningPlan plan in plans)
        {
            IEnumerable<double[]> fitted =
                [.. plan.Starts.Listed!.Select(start => start.State), .. plan.Data?.Select(s => s.State.ToArray()) ?? []];
            Assert.Equal(6, plan.TrialStarts.Listed!.Length);
            Assert.DoesNotContain(plan.TrialStarts.Listed, start => fitted.Any(start.State.SequenceEqual));
        }

        Assert.Equal(6, Hjb.For(Problem).WithStarts(List).WithData(data).Learn().Report.ClosedLoop!.Count);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1e-7)]
    public void SuppliedStartsAreKeptBackThoughTheyShareAnEntryOrAreRounded(double rounding)
    {
        double[][] list = [.. Enumerable.Range(1, 30).Select(i => new[] { 0, i / 30.0 })];
        var data = new Dataset(list.Select(start => new Sample([0, start[1] + rounding], 1)));
        LearningPlan plan = Planner.Settle(
            new(Problem) { Sampling = new() { Starts = StartSource.Of(Problem.Plant, list) }, Data = data }, learns: true);
        Assert.Equal((6, 24), (plan.TrialStarts.Listed!.Length, plan.Data!.Count));
        Assert.DoesNotContain(plan.TrialStarts.Listed, start => plan.Data.Any(s => Math.Abs(s.State[1] - start.State[1]) < 1e-3));
        Assert.True(new TrialDesign(plan).CanDraw);
    }

    [Fact]
    public void RoundsEndWhenAListDoes()
    {
        LawReport report = Hjb.For(Problem).WithStarts(List).UntilError(1e-15).Learn().Report;
        Assert.Contains(report.Warnings, warning => warning.Contains("List more starts", StringComparison.Ordinal));
        Assert.Equal(30, Hjb.For(Problem).WithStarts(List).UntilError(1e-15).Generate().Count);
    }

    [Fact]
    public void SuppliedSamplesAreToppedUpWithNewOnesEvenOnACurve()
    {
        Hjb arc = Hjb.For(Problem).WithStarts(Polar, c => OnWedge([0.01, c[1]]));
        Datasets.AssertSame(
            arc.WithSamples(300).Generate(), arc.WithData(arc.WithSamples(200).Generate()).WithSamples(300).Generate());
    }

    [Fact]
    public void TheStatesAreCopied()
    {
        var buffer = new double[2];
        IEnumerable<double[]> refilled = List.Select(x =>
        {
            x.CopyTo(buffer, 0);
            return buffer;
        });
        Assert.Equal(List, Hjb.For(Problem).WithStarts(refilled).Generate().Select(sample => sample.State.ToArray()));
    }

    [Fact]
    public void BadStartsAreRefusedByName()
    {
        Hjb hjb = Hjb.For(Problem);
        static void Refuses<T>(string text, Func<object> call)
            where T : Exception => Assert.Contains(text, Assert.ThrowsAny<T>(call).Message);
        Refuses<ArgumentException>("length 2, but states[1] has length 3", () => hjb.WithStarts([[1, 2], [1, 2, 3]]));
        Refuses<ArgumentException>("states[0][1] is NaN", () => hjb.WithStarts([[1, double.NaN]]));
        Refuses<ArgumentException>("states[0] is null", () => hjb.WithStarts([null!]));
        Refuses<ArgumentException>("empty", () => hjb.WithStarts([]));
        Refuses<ArgumentException>("has length 1", () => hjb.WithStarts(Polar, c => [c[0]]));
        Refuses<ArgumentException>("repeats itself", () => hjb.WithStarts(Polar, c => [Math.Round(c[1]), 1]));
        Refuses<ArgumentException>(
            "must be finite", () => hjb.WithStarts(Polar, c => [c[0], Math.Log(0.999 - c[1])]).WithSamples(2048).Generate());
        Refuses<InvalidOperationException>("too few starts", () => hjb.WithStarts(List).WithSamples(31).Generate());
        Refuses<InvalidOperationException>("too few starts", () => hjb.WithStarts(List[..4]).Learn());

        Hjb spring = Hjb.For(LoopPlants.Spring().Build());
        Refuses<ArgumentException>("then 2 parameters", () => spring.WithStarts([[0, 0]]));
        Refuses<ArgumentException>("range", () => spring.WithStarts([[0, 0, 0, 5]]));
    }

    [Fact]
    public void SamplesThatCannotFitInMemoryAreRefusedBeforeAnyIsLabelled()
    {
        int count = (int)(SizeLimits.AvailableBytes / Dataset.BytesEach(60, 60)) + 1000;
        Hjb hjb = Hjb.For(new RidgePlant(60).Problem().Build()).WithSamples(count);
        Assert.Contains("WithHessianDirections", Assert.Throws<InsufficientMemoryException>(() => hjb.Generate()).Message);
    }

    private static double[] OnWedge(double[] c) => [c[0] * Math.Cos(c[1]), c[0] * Math.Sin(c[1])];
}
