using static HjbLearn.Tests.TestProblems;

namespace HjbLearn.Tests;

public class ProgressTests
{
    /// <summary>Only a hang takes so long.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    [Fact]
    public void EachRoundIsNamedAndHasItsStartsItsFitAndItsTrial()
    {
        List<LearningProgress> heard = [];
        Hjb.For(VanDerPol).WithSamples(4).WithTrajectorySamples(false).UntilExcessCost(1e-12, maxSamples: 64)
            .WithProgress(new Listener(heard.Add)).Learn();
        Assert.Equal(heard.Select(each => each.Round).Order(), heard.Select(each => each.Round));
        Assert.Equal([1, 2, 3], heard.Select(each => each.Round).Distinct());
        Assert.All(heard, each => Assert.InRange(each.Completed, 0, each.Total));
        Assert.Equal([4, 12, 48], heard.Where(each => each is { Stage: LearningStage.Sampling, Fraction: 1 }).Distinct()
            .Select(each => each.Total));
        Assert.All(heard.GroupBy(each => each.Round), round =>
            Assert.Equal(Enum.GetValues<LearningStage>(), round.Where(each => each.Fraction == 1).Select(each => each.Stage)
                .Distinct().Order()));
    }

    [Fact]
    public void AReportOfTheFirstRoundEqualsOneThatNamesNone() =>
        Assert.Equal(new LearningProgress(LearningStage.Fitting, 1, 2), new(LearningStage.Fitting, 1, 2) { Round = 1 });

    [Fact]
    public void TheLastReportIsRepeatedWhileNothingHappens()
    {
        using var thrice = new CountdownEvent(3);
        var expected = new LearningProgress(LearningStage.Trial, 0, 7);
        using var reporter =
            new ProgressReporter(new Listener(heard => _ = heard == expected && !thrice.IsSet && thrice.Signal()), null);
        reporter.Begin(LearningStage.Trial, 7);
        Assert.True(thrice.Wait(Patience));
    }

    [Fact]
    public void WhatAListenerThrowsAtARepeatReachesTheCaller()
    {
        using var thrown = new ManualResetEventSlim();
        void Hear(LearningProgress _)
        {
            thrown.Set();
            throw new FormatException();
        }

        using var reporter = new ProgressReporter(new Listener(Hear), null);
        Assert.True(thrown.Wait(Patience));
        Assert.Throws<FormatException>(reporter.Advance);
    }

    [Fact]
    public void ATerminalHasOneLineForEachRound()
    {
        string[] lines = Show(isTerminal: true, seconds: 3).Split(Environment.NewLine);
        Assert.Equal(3, lines.Length);
        Assert.Equal("", lines[2]);
        Assert.StartsWith($"Round 2  Trial    [{new string('#', 30)}]       300/300", lines[1].Split('\r')[^1]);
        Assert.All(lines[..2], line => Assert.InRange(line.Split('\r').Length, 20, 35));
        Assert.Single(lines[..2].SelectMany(line => line.Split('\r').Skip(1)).DistinctBy(drawing => drawing.Length));
    }

    [Theory]
    [InlineData(0.001, 4, 4)]
    [InlineData(5, 12, 16)]
    [InlineData(36000, 40, 250)]
    public void ALogHasPlainLinesAndFewOfThem(double seconds, int least, int most)
    {
        string log = Show(isTerminal: false, seconds).ReplaceLineEndings("\n");
        Assert.DoesNotContain(log, letter => char.IsControl(letter) && letter != '\n');
        Assert.InRange(log.Count(letter => letter == '\n'), least, most);
        Assert.Contains("300/300", log.Split('\n')[^2]);
    }

    /// <summary>Two rounds of so many seconds each.</summary>
    private static string Show(bool isTerminal, double seconds)
    {
        (var text, var clock) = (new StringWriter(), new Clock());
        var console = new ConsoleProgress(text, isTerminal, clock);
        for (int round = 1; round <= 2; round++)
        {
            for (int done = 0; done <= 300; done++, clock.Seconds += seconds / 300)
                console.Report(new(LearningStage.Trial, done, 300) { Round = round });
        }

        console.EndLine();
        return text.ToString();
    }

    private sealed class Clock : TimeProvider
    {
        public double Seconds { get; set; }

        public override long GetTimestamp() => (long)(Seconds * TimestampFrequency);
    }
}
