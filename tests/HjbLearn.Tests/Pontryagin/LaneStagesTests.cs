namespace HjbLearn.Tests;

public unsafe class LaneStagesTests
{
    /// <summary>A sweep that keeps only its nodes solves each interval alone, and exchanges rows.</summary>
    [Theory]
    [InlineData("van-der-pol")]
    [InlineData("satellite")]
    [InlineData("allen-cahn")]
    public void IntervalsThatAreSolvedTogetherGiveWhatEachDoesAlone(string name)
    {
        var stages = new SolverStages(CompiledProblem.Of(TestProblems.Named(name).Plant));
        ScaledModel model = stages.Problem.Model;
        stages.Budget.Reset(100_000, default);
        double[] start = model.PointAt(model.Plant.Scale(Dataset.Load(TestFiles.Reference(name))[0].State.AsSpan()));
        MeshPath rough = new Multistart(stages, start).First()!.Path, path = new(model);
        (RiccatiSweep together, RiccatiSweep alone) = (new(model, stages.Budget), new(model, stages.Budget, nodesOnly: true));
        double[] Label(scoped in Sweep sweep) => [.. new Span<double>(sweep.Node(0), 1 + model.States * (1 + model.States))];
        for (int s = 2; s <= 6; s++)
        {
            // The last group has one to four intervals.
            for (int count = 13; count <= 16; count++)
            {
                double[] times = [.. Enumerable.Range(0, count + 1).Select(k => rough.Horizon * Math.Pow((double)k / count, 2))];
                path.Resample(rough, times, RadauScheme.With(s));
                Sweep sweep = together.Run(path);
                Assert.True(sweep.IsConvex && sweep.System.GroupSize > 1);
                Near.Equal(Label(alone.Run(path)), Label(sweep), 1e-11);
            }
        }
    }

    [Fact]
    public void AnIntervalWhosePivotVanishesIsSolvedAlone()
    {
        // The step is the one at which the first state's own rate cancels the first entry of D.
        var scheme = RadauScheme.With(3);
        ControlProblem problem = TestProblems.Unit(2, (x, u) => [x[0] + x[1], u[0] - x[0]]).WithHorizon(4 * scheme.Differentiation[0])
            .Build();
        var stages = new SolverStages(CompiledProblem.Of(problem.Plant));
        ScaledModel model = stages.Problem.Model;
        stages.Budget.Reset(100_000, default);
        double[] start = model.PointAt([1, 0]);
        MeshPath path = new(model);
        path.Resample(
            stages.Guesses.Resting(start, stages.Guesses.Home(start)),
            [.. Enumerable.Range(0, 5).Select(k => k * scheme.Differentiation[0])], scheme);
        (RiccatiSweep together, RiccatiSweep alone) = (new(model, stages.Budget), new(model, stages.Budget, nodesOnly: true));
        Near.Equal(alone.Run(path).Value(0), together.Run(path).Value(0), 1e-11);

        // The problem is linear, so one step solves it, costates and all.
        var newton = new NewtonStep(model);
        newton.Compute(path, together.Run(path)).Apply(path);
        Assert.InRange(newton.Compute(path, together.Run(path)).Size, 0, 1e-10);
        GC.KeepAlive(alone);
    }
}
