using HjbLearn.Matlab;

namespace HjbLearn.Tests;

public class SamplesAlongTests : ScratchFolder
{
    private static Hjb Oscillator => Hjb.For(TextbookPlants.VanDerPol().Build()).WithSamples(6).WithSamplesAlong(4);

    [Fact]
    public void TheyMatchTheClosedForm()
    {
        Dataset data = Hjb.For(SwingingPlants.Dial().WithAngles(0).Build()).WithSamples(8).WithSamplesAlong(5).Generate();
        Assert.InRange(data.Count, 8 * 4, 8 * 6);
        foreach (IGrouping<long, Sample> trajectory in data.GroupBy(sample => sample.Trajectory))
        {
            foreach (Sample sample in trajectory)
            {
                // tan(θ/4) decays as exp(-t).
                double half = sample.State[0] / 2;
                Near.Equal(Math.Tan(trajectory.First().State[0] / 4) * Math.Exp(-sample.Time), Math.Tan(half / 2), 1e-5);
                Near.Equal(8 * (1 - Math.Cos(half)), sample.Value, 1e-6);
                Near.Equal(4 * Math.Sin(half), sample.Gradient[0], 1e-6);
                Near.Equal(2 * Math.Cos(half), sample.Hessian![0, 0], 1e-6);
            }
        }
    }

    [Theory]
    [InlineData("bounded")]
    [InlineData("parameters")]
    [InlineData("conserved")]
    [InlineData("kinked model")]
    [InlineData("state limit")]
    public void TheyMeetTheToleranceOfASolveOfTheirOwn(string name)
    {
        ControlProblem problem = (name switch
        {
            "bounded" => TextbookPlants.VanDerPol().WithControlBounds([-2], [2]),
            "parameters" => LoopPlants.Spring(),
            "conserved" => LoopPlants.Exchange(),
            "kinked model" => LoopPlants.Drag().WithParameters(new Box([0.3], [0.9])),
            _ => LimitedPlants.Cart(),
        }).Build();
        var solver = new PontryaginSolver(problem, new SolverOptions { Tolerance = 1e-8 });
        Sample[] later = [.. Hjb.For(problem).WithSamples(8).WithSamplesAlong(6).Generate().Where(sample => sample.Time > 0)];
        Assert.InRange(later.Length, 16, 48);
        foreach (Sample sample in later)
        {
            OptimalTrajectory truth = solver.Solve(sample.State.AsSpan());
            Near.Equal(truth.Value, sample.Value, 1e-6);
            Near.Equal(truth.Gradient, sample.Gradient, 1e-6);
            Near.Equal(truth.Hessian.Enumerate(), sample.Hessian!.Enumerate(), 1e-6);
        }
    }

    [Fact]
    public void FilesShardsAndCheckpointsKeepTheirOrigins()
    {
        Dataset data = Oscillator.Generate();
        Assert.Equal((30, 6), (data.Count, data.DistinctBy(sample => sample.Trajectory).Count()));
        data.Save(PathOf("data.csv"));
        MatFile.WriteDataset(PathOf("data.mat"), data);
        Oscillator.WithSamples(3).WithCheckpoint(PathOf("run")).Generate();
        Dataset[] copies =
        [
            Dataset.Load(PathOf("data.csv")), MatFile.ReadDataset(PathOf("data.mat")),
            Oscillator.WithCheckpoint(PathOf("run")).Generate(), Oscillator.WithCheckpoint(PathOf("run")).Generate(),
            Oscillator.WithShard(0, 2).Generate().Concat(Oscillator.WithShard(1, 2).Generate()),
        ];
        static IEnumerable<(string, long, double)> All(Dataset samples) =>
            samples.Select(sample => (Datasets.Text(sample), sample.Trajectory, sample.Time));
        Assert.All(copies, copy => Assert.Equal(All(data), All(copy)));
        Assert.Contains("along", Assert.Throws<InvalidOperationException>(
            () => Oscillator.WithSamplesAlong(2).WithCheckpoint(PathOf("run")).Generate()).Message);
    }

    [Fact]
    public void NoneIsHeldOutFromAFitToItsStart()
    {
        Dataset data = Oscillator.Generate();
        new Dataset([data[0]]).Save(PathOf("start.csv"));
        Assert.DoesNotContain("origin", File.ReadAllText(PathOf("start.csv")));
        Assert.Equal(data.Skip(5), data.HeldOutFrom(Dataset.Load(PathOf("start.csv"))));
    }

    [Fact]
    public void OnlyStartsAreCountedAsSuch()
    {
        Dataset data = Oscillator.Generate();
        LawReport report = Oscillator.WithData(data).WithSamples(10).WithTrajectorySamples(false).Learn().Report;
        Assert.Equal(10, report.SampleCount - report.TrajectorySampleCount);
        Assert.InRange(report.TrajectorySampleCount, 30, 40);
    }

    [Theory]
    [InlineData("x1,V,origin_time\n1,2,0", "needs both")]
    [InlineData("x1,V,origin_trajectory,origin_time\n1,2,1.5,0", "whole number")]
    [InlineData("x1,V,origin_trajectory,origin_time\n1,2,1,-1", "at least 0")]
    [InlineData("x1,V,origin_trajectory,origin_time\n1,2,1,", "missing")]
    public void AnOriginThatIsNoneIsRefused(string text, string message)
    {
        File.WriteAllText(PathOf("data.csv"), text);
        Assert.Contains(message, Assert.Throws<HjbFormatException>(() => Dataset.Load(PathOf("data.csv"))).Message);
    }

    [Fact]
    public void BadArgumentsAreRefused()
    {
        Assert.Contains("finite horizon", Assert.Throws<InvalidOperationException>(
            () => Hjb.For(TextbookPlants.VanDerPol().WithHorizon(3).Build()).WithSamplesAlong(3)).Message);
        Assert.Throws<ArgumentOutOfRangeException>(() => Oscillator.WithSamplesAlong(-1));
        Assert.Throws<ArgumentOutOfRangeException>(() => new Sample([1], 2).OnTrajectory(-1, 0));
        Assert.Throws<ArgumentOutOfRangeException>(() => new Sample([1], 2).OnTrajectory(1, double.NaN));
    }
}
