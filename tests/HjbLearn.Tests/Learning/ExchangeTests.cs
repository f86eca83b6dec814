namespace HjbLearn.Tests;

/// <summary>Neighbours' trajectories correct each other's labels.</summary>
public class ExchangeTests : ScratchFolder
{
    private const int Starts = 48;

    private static readonly ControlProblem Dial = SwingingPlants.Dial().WithAngles(0).Build();

    private static readonly Hjb Dials = Hjb.For(Dial).WithSamples(Starts);

    [Fact]
    public void CoupledPendulumsGetCheaperLabelsThanAloneWithTheSameBitsEverywhere()
    {
        ControlProblem problem = MirrorTests.TwoPendulums(spring: 2).Build();
        var random = new Random(1);
        double Around(double centre) => centre + 2 * random.NextDouble() - 1;
        double[][] starts = [.. Enumerable.Range(0, 24).Select(_ => (double[])[Around(2), Around(-2), Around(0), Around(0)])];
        Hjb hjb = Hjb.For(problem).WithStarts(starts).WithSamples(starts.Length), kept = hjb.WithCheckpoint(PathOf("run"));
        Dataset data = hjb.WithMaxThreads(1).Generate();
        Dataset alone = Dataset.Concat(starts.Select((_, i) => hjb.WithShard(i, starts.Length).Generate()));
        Assert.Equal(starts, data.Select(sample => sample.State.ToArray()));
        Assert.All(data.Zip(alone), pair => Assert.True(pair.First.Value <= pair.Second.Value));
        Assert.Contains(data.Zip(alone), pair => pair.First.Value < 0.999 * pair.Second.Value);

        // The trajectories of a shorter run come from its checkpoint.
        kept.WithSamples(starts.Length - 4).Generate();
        Datasets.AssertSame(data, kept.Generate());
    }

    [Fact]
    public void TwoTrajectoriesSpreadUntilEveryLabelIsOptimal()
    {
        Dataset data = Spoiled("threads").Generate();
        Assert.Equal(Dials.Generate().Select(sample => sample.State[0]), data.Select(sample => sample.State[0]));
        Assert.Empty(data.Rejected);
        Assert.All(data, sample => Near.Equal(8 * (1 - Math.Cos(sample.State[0] / 2)), sample.Value, 1e-6));
        Assert.All(data, sample => Near.Equal(2 * Math.Cos(sample.State[0] / 2), sample.Hessian![0, 0], 1e-5));
        Datasets.AssertSame(data, Spoiled("thread").WithMaxThreads(1).Generate());

        Hjb shared = Spoiled("ranks");
        Assert.All(new LocalJob(3).Run(rank => shared.On(rank).Generate()), each => Datasets.AssertSame(data, each));
    }

    [Fact]
    public void AnotherRankAnswersAnOfferWithTheSameBits()
    {
        var plan = new LearningPlan(Dial);
        var solver = new PontryaginSolver(Dial);
        Guide GuideFrom(double angle) => solver.Search([angle], Wanted.Nothing, default).Guide!;
        byte[] Answer(Start offer) => new JobRunner(plan).Answer(Job.Bytes(offer.Write), default);
        var offer = new Start(7, [3], KeepHessian: true)
        {
            ToBeat = (8 * (1 + Math.Cos(1.5)), GuideFrom(-3.1)),
            Offered = [GuideFrom(2.5)],
        };
        Assert.Equal(Job.Bytes(offer.Solve(new ContinuousLabeller(solver), plan.Sampling, default)!.Value.Write), Answer(offer));
        Assert.Empty(Answer(offer with { ToBeat = (8 * (1 - Math.Cos(1.5)), offer.ToBeat.Guide) }));
    }

    [Fact]
    public void ALaterRoundCorrectsAnEarlierOneWithTheSamplesAlongIt()
    {
        var settings = new SamplingSettings { Checkpoint = PathOf("run"), SamplesAlong = 2 };
        var wrong = new Sample([2.0], 99, [1.0]);
        using (var checkpoint = Checkpoint.Open(PathOf("run"), RunIdentity.Of(Dial.Plant, settings)))
            checkpoint.Add(new(0, wrong, null) { Along = [new Sample([1.0], 98).OnTrajectory(wrong.Trajectory, 1)] });
        using var sampler = new Sampler(Dial, settings, default);
        Dataset Round(int index, double angle) => sampler.Correct(sampler.Label(new Start[] { new(index, [angle], false) }));
        Dataset first = Round(0, 2);
        Assert.Equal([99, 98], first.Select(sample => sample.Value));
        Round(1, 2.5);
        Dataset corrected = sampler.Exchange.Corrected(first);
        Assert.Equal([false, true, true], corrected.Select(sample => sample.Time > 0));
        Assert.All(corrected, sample => Near.Equal(8 * (1 - Math.Cos(sample.State[0] / 2)), sample.Value, 1e-5));
    }

    [Fact]
    public void CancellationThrowsAndTheTimeLimitKeepsTheCorrectionsSoFar()
    {
        static Listener InExchange(Action act)
        {
            bool isLabelled = false;
            return new(progress =>
            {
                (isLabelled && progress.Completed == 20 ? act : null)?.Invoke();
                isLabelled |= progress.Completed == Starts;
            });
        }

        using var stop = new CancellationTokenSource();
        Hjb hjb = Spoiled("run").WithMaxThreads(1);
        Assert.Throws<OperationCanceledException>(() => hjb.WithProgress(InExchange(stop.Cancel)).Generate(stop.Token));

        var alarm = new Alarm();
        Dataset cut = hjb.WithTimeLimit(TimeSpan.FromDays(1)).By(alarm).WithProgress(InExchange(alarm.Strike)).Generate();
        Assert.Equal(Starts, cut.StartCount);
        Assert.InRange(cut.Count(sample => sample.Value <= 8), 3, 22);
    }

    [Fact]
    public void AProblemWithOneMinimumKeepsNoTrajectoryAndFollowsNone()
    {
        int reports = 0;
        var settings = new SamplingSettings { Progress = new Listener(progress => reports += progress.Total != 16 ? 1 : 0) };
        using var sampler = new Sampler(TextbookPlants.VanDerPol().Build(), settings, default);
        Dataset data = new SamplePool(new(sampler.Labeller.Problem), sampler).AddStarts(16);
        Assert.Same(data, sampler.Correct(data));
        Assert.Empty(sampler.Exchange.Guides());
        Assert.Equal(0, reports);
    }

    /// <summary>
    /// The dial's run, with a checkpoint in which every search has failed or ended too dear, but for one on each side of home.
    /// </summary>
    private Hjb Spoiled(string name)
    {
        Hjb hjb = Dials.WithCheckpoint(PathOf(name));
        Dataset data = hjb.Generate();
        using var checkpoint = Checkpoint.Open(PathOf(name), RunIdentity.Of(Dial.Plant, new()));
        Sample[] spared = [.. ((double[])[-1, 1]).Select(angle => data.MinBy(sample => Math.Abs(sample.State[0] - angle))!)];
        foreach ((int i, Sample sample) in data.Index().Where(each => !spared.Contains(each.Item)))
        {
            checkpoint.Add(i % 5 == 0
                ? new(i, null, new(sample.State, "No guess led to a minimum."))
                : new(i, new Sample(sample.State, 20, sample.Gradient, sample.PackedHessian), null));
        }

        return hjb;
    }
}
