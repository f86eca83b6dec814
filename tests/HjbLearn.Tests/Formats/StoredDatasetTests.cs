using HjbLearn.Matlab;

namespace HjbLearn.Tests;

/// <summary>Files that release 0.2 wrote, with origins, directions, parameters and starts beyond the limits.</summary>
public class StoredDatasetTests : ScratchFolder
{
    // The trajectory and time; the state, value, gradient and whole Hessian; then any directions and their products.
    private static readonly string[] Samples =
    [
        "409528541913422 at 0: 0.5 -1.25 2 | 0.3333333333333333 | 2 -3 0.1 | 11 12 13 22 23 33.5",
        "409528541913422 at 0.75: 0.25 -0.5 2 | 0.125 | 1 -1.5 0.05 | 1 2 3 4 5 6",
        "781234124215471 at 0: -1 0.1 2.5 | 7 | 4 5 6 |  | 1 0 0 0 0.6 0.8 | 1.5 2 3 -4 5E-07 6",
        "781234124215471 at 0.1: -0.5 0.05 2.5 | 1.75 | 2 2.5 3 |  | 0 0 1 | 7 8 9",
        "590087209453289 at 0: 3 4 1.5 | 9 |  | ",
    ];

    private static readonly (string, bool IsBeyondLimits)[] Rejected =
    [
        ("9 0 2 | The limits cannot be kept from this start. It is outside the upper bound of x[0] already.", true),
        ("-3 3 1 | A conjugate point at t ≈ 1.5, or \"near\" it.", false),
    ];

    [Fact]
    public void ACsvFileOpensWholeAndIsSavedAsItWas()
    {
        Dataset data = Dataset.Load(Fixture("trajectories.csv"));
        AssertWhole(data, data.Rejected);
        data.Save(PathOf("again.csv"));
        Assert.Equal(File.ReadAllBytes(Fixture("trajectories.csv")), File.ReadAllBytes(PathOf("again.csv")));
    }

    [Fact]
    public void AMatFileOpensWhole()
    {
        Dataset data = MatFile.ReadDataset(Fixture("trajectories.mat"));
        AssertWhole(data, data.Rejected);
    }

    [Fact]
    public void ACheckpointWithEveryKindOfRecordOpensWhole()
    {
        using var checkpoint = Checkpoint.Open(Copy("trajectories.checkpoint"), [("problem", "fixture")]);
        CheckpointRecord[] records = [.. Enumerable.Range(0, 5).Select(index => checkpoint.Find(index)!.Value)];
        AssertWhole(
            records[..3].SelectMany(record => record.Along.Prepend(record.Sample!)),
            records[3..].Select(record => record.Rejected!));
    }

    [Fact]
    public void ARunIsResumedWithoutASolve()
    {
        // dx/dt = u to the set point r has V = (x - r)², and x - r decays as e^-t, which never takes it past the limit.
        ControlProblem problem = ControlProblem.Create(1, 1).WithParameters(new Box([-0.5], [0.5]))
            .WithDynamics((_, u) => [u[0]]).WithStateCost((x, p) => Expr.Pow(x[0] - p[0], 2)).WithControlCost(1)
            .WithInfiniteHorizon().WithEquilibrium(p => [p[0]], _ => [0]).WithDomain(Box.Symmetric(2))
            .WithStateBounds([-3], [1]).Build();
        string path = Copy("set-point.checkpoint");
        Dataset data = Hjb.For(problem).WithStarts(Box.Symmetric(1, 1), c => [2 * c[0], c[1] / 2]).WithSamples(4)
            .WithSamplesAlong(2).WithCheckpoint(path).Generate();

        // Every solve adds a record.
        Assert.Equal(File.ReadAllBytes(Fixture("set-point.checkpoint")), File.ReadAllBytes(path));
        (long Trajectory, double X, double R, double[] Times)[] starts =
        [
            (522926523458736, 0.5254136492835966, 0.11665306376071027, [0, 0.6174223770803013, 1.540367621432384]),
            (946581814873096, -0.3546135084184212, -0.19752819032056756, [0, 0.5719719346108983, 1.4056528194524391]),
            (581226670991441, -1.6826304088120918, 0.32089959848064964, [0, 1.166290182089627, 2.4419778026780854]),
        ];
        Assert.Equal(
            starts.SelectMany(start => start.Times.Select(time => (start.Trajectory, time))),
            data.Select(sample => (sample.Trajectory, sample.Time)));
        foreach (Sample sample in data)
        {
            (_, double x, double r, _) = starts.Single(start => start.Trajectory == sample.Trajectory);
            double e = (x - r) * Math.Exp(-sample.Time);
            Near.Equal(
                [r + e, r, e * e, 2 * e, -2 * e, 2, -2, 2],
                [.. sample.State, sample.Value, .. sample.Gradient, .. sample.PackedHessian],
                1e-7);
        }

        RejectedStart beyond = Assert.Single(data.Rejected);
        Assert.Equal<double>([1.2832685113477615, -0.25772032686152546], beyond.State);
        Assert.True(beyond.IsBeyondLimits);
    }

    private static void AssertWhole(IEnumerable<Sample> samples, IEnumerable<RejectedStart> rejected)
    {
        Assert.Equal(
            Samples, samples.Select(s => FormattableString.Invariant($"{s.Trajectory} at {s.Time}: {Datasets.Text(s)}")));
        Assert.Equal(Rejected, rejected.Select(start => (Datasets.Text(start), start.IsBeyondLimits)));
    }

    /// <summary>To open a checkpoint is to write to it.</summary>
    private string Copy(string fixture) => Write(File.ReadAllBytes(Fixture(fixture)));
}
