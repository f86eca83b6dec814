using static HjbLearn.Expr;
using static HjbLearn.Tests.TestProblems;

namespace HjbLearn.Tests;

public class SearchTests
{
    [Fact]
    public void ACartPoleLabelIsNoDearerThanAKnownRun() =>
        Assert.InRange(TextbookPlants.CartPole().SolveFrom(-0.199871, 2.907197, 1.612031, 0.90421).Value, 37, 37.58);

    [Theory]
    [InlineData(0.506026, 7.835905)]
    [InlineData(-3, -7.99)]
    public void AFastPendulumIsCaughtTurnsAway(double angle, double rate)
    {
        ControlProblem problem = TextbookPlants.Pendulum().Build();
        OptimalTrajectory found = new PontryaginSolver(problem).Solve([angle, rate]);
        Assert.InRange(Math.Abs(found.State(100)[0]), Math.Tau, 10 * Math.Tau);
        double paid = MathNet.Numerics.Integration.SimpsonRule.IntegrateComposite(
            t => problem.RunningCost(found.State(t), found.Control(t)), 0, 40, 20_000);
        Near.Equal(paid, found.Value, 1e-5);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void DroppingSlowDescentsSavesWorkAndLosesNoMinimum(bool isCartPole)
    {
        ControlProblem problem = (isCartPole ? TextbookPlants.CartPole() : TextbookPlants.Pendulum()).Build();
        var stages = new SolverStages(CompiledProblem.Of(problem.Plant));
        (ScaledModel model, Box domain, Random random) = (stages.Problem.Model, problem.Domain, new(1));
        long usualWork = 0, fullWork = 0;
        for (int i = 0; i < 20; i++)
        {
            double[] x = [.. domain.Lower.Zip(domain.Upper, (low, high) => low + (high - low) * random.NextDouble())];
            double[] start = model.PointAt(model.Plant.Scale(x));
            Guide[] neighbours = Neighbours.Of(start, stages, default);
            double Value(bool automatic, ref long work)
            {
                stages.Budget.Reset(400_000, default);
                Solution found = new Multistart(stages, start)
                    .Solve(thorough: true, automatic, neighbours, Tolerances.For(1e-6, keepHessian: false), keepPath: false)
                    .Solution!;
                work += stages.Budget.Spent;
                return found.Value;
            }

            Near.Equal(Value(automatic: false, ref fullWork), Value(automatic: true, ref usualWork), 2e-6);
        }

        Assert.InRange(usualWork, 0, 0.7 * fullWork);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(-1)]
    public void ASwingThatArrivesTooFastForTheRegulatorIsFound(int side)
    {
        // A swing to the other side is dearer, at 33.51, and most quick descents lead there.
        double[] start = [side * -2.399, side * 0.71621, 1.1937];
        Near.Equal(32.0544, MirrorTests.LoadedPendulum().SolveFrom(start).Value, 1e-5);
    }

    [Theory]
    [InlineData(0.815, 355.8, 120.85)]
    [InlineData(0.815, 355.5, 99.43)]
    public void AReactorThatIgnitesUnderFullCoolingIsSolved(double concentration, double temperature, double value) =>
        Assert.InRange(TextbookPlants.Reactor().SolveFrom(concentration, temperature).Value, value - 0.01, value + 0.005);

    [Fact]
    public void ContinuationReachesAStartThatOnlyJustIgnites()
    {
        ControlProblem problem = TextbookPlants.Reactor().WithControlBounds([275], [330]).Build();
        var solver = new PontryaginSolver(problem);
        double[] start = [0.8831586828376905, 348.828125];
        OptimalTrajectory found = solver.Solve(start);

        // The value is that of its own trajectory.
        Near.Equal(
            MathNet.Numerics.Integration.SimpsonRule.IntegrateComposite(
                t => problem.RunningCost(found.State(t), found.Control(t)), 0, 10, 100_000),
            found.Value, 1e-4);

        var stages = new SolverStages(CompiledProblem.Of(problem.Plant));
        stages.Budget.Reset(400_000, default);
        Guide hotter = Guide.Of(solver.TrySolve([0.87, 351], Wanted.Path, out _, default)!.Path);
        Candidate? carried = Continuation.To(stages.Problem.Model.PointAt(problem.Plant.Scale(start)), hotter, stages);
        Near.Equal(found.Value, carried!.Cost, Attempts.RoughError);
    }

    [Fact]
    public void AGuessThatRunsIntoAPoleLeavesStepsForTheOthers()
    {
        ControlProblemBuilder car = TextbookPlants.Car();
        Near.Equal(car.SolveFrom(3.1924, 0.3852, 0.0639).Value, car.SolveFrom(-3.1924, -0.3852, -0.0639).Value, 1e-6);
    }

    [Fact]
    public void ALabelDoesNotDependOnWhatWasSolvedBefore()
    {
        double[][] starts = [[3, 1], [2.8, 1.5], [-2, 6], [3.1, 0.5]];
        double[] Labels(IEnumerable<double[]> order)
        {
            var solver = new PontryaginSolver(TextbookPlants.Pendulum().Build());
            Dictionary<double[], OptimalTrajectory> found = order.ToDictionary(x => x, x => solver.Solve(x));
            return [.. starts.SelectMany(x => found[x].Hessian.Enumerate().Append(found[x].Value))];
        }

        double[] alone = [.. starts.Select(x => TextbookPlants.Pendulum().SolveFrom(x))
            .SelectMany(found => found.Hessian.Enumerate().Append(found.Value))];
        Assert.Equal(alone, Labels(starts));
        Assert.Equal(alone, Labels(Enumerable.Reverse(starts)));
    }

    [Fact]
    public void ANeighboursTrajectoryLeadsToItsMinimum()
    {
        var stages = new SolverStages(CompiledProblem.Of(TextbookPlants.Pendulum().Build().Plant));
        ScaledModel model = stages.Problem.Model;
        double[] start = model.PointAt(model.Plant.Scale([3, 1]));
        Guide[] neighbours = Neighbours.Of(start, stages, default);
        stages.Budget.Reset(100_000, default);
        List<Candidate> found = new Multistart(stages, start).Widen(null, new SearchBreadth(0, 0, 0), neighbours);
        Assert.InRange(neighbours.Length, 3, 6);
        Near.Equal(TextbookPlants.Pendulum().SolveFrom(3, 1).Value, found.Take(neighbours.Length).Min(each => each.Cost), 1e-2);
    }

    [Fact]
    public void ARefinedMinimumOutlivesTheBudget()
    {
        // Both wells cost nearly the same from here, so both are refined. The last step is the dearer one's.
        var stages = new SolverStages(CompiledProblem.Of(
            Scalar(_ => 0).WithHorizon(5).WithStateCost(x => Pow(x[0] * x[0] - 1, 2)).Build().Plant));
        Solution? Solve(long steps)
        {
            stages.Budget.Reset(steps, default);
            return new Multistart(stages, stages.Problem.Model.PointAt([1e-3]))
                .Solve(thorough: true, automatic: false, [], Tolerances.For(1e-12, keepHessian: true), keepPath: false).Solution;
        }

        double value = Solve(1_000_000)!.Value;
        Near.Equal(value, Solve(stages.Budget.Spent - 1)!.Value, 1e-10);
    }

    [Fact]
    public void ALargeModelIsSurveyedToo()
    {
        // The first state has two wells. The others only make the model large.
        ControlProblem problem = Unit(260, (x, u) => [u[0], .. -x[1..]])
            .WithStateCost(x => Pow(4 * x[0] * x[0] - 1, 2)).WithHorizon(20).WithControlCost(0.01).Build();
        var stages = new SolverStages(CompiledProblem.Of(problem.Plant));
        Survey.FindsRivals(stages, default);
        Assert.NotEqual(0, stages.Budget.Spent);
    }

    [Fact]
    public void ACancelledSearchForSteadyStatesIsBegunAgain()
    {
        CompiledProblem problem = CompiledProblem.Of(ExampleProblems.AllenCahn(30).Plant);
        Assert.Throws<OperationCanceledException>(() => SteadyStateSearch.Find(problem.Model, new(canceled: true)));
        Assert.Throws<OperationCanceledException>(() => problem.FindSteadyStates(new(canceled: true)));
        Assert.NotNull(problem.SteadyStates.Found[0].Regulator);
    }
}
