using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>Problems that are solved in stages, and their laws.</summary>
public class PlanTests
{
    private const double Free = double.PositiveInfinity;

    [Fact]
    public void ADiscretePlantHasItsClosedForm()
    {
        FeedbackLaw law = Hjb.For(LoopPlants.Regulate(1).WithDomain([-2], [2]).WithStep((x, u) => [1.2 * Sin(x[0]) + u[0]])
            .WithStateCost(x => x[0] * x[0] - 0.72 * Pow(Sin(x[0]), 2)).Build()).Learn();
        foreach (double x in (double[])[-1.9, 0.01, 0.7])
        {
            Near.Equal(-0.6 * Math.Sin(x), law.Control([x])[0], 1e-6);
            Assert.Equal(x * x, law.ValueFunction.Evaluate([x]), 1e-6);
            Near.Equal(x * x, law.Simulate([x], 60).Cost, 1e-6);
        }
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void AMoveCostHasItsClosedForm(bool isLearned)
    {
        ControlProblem problem = Summer().WithMoveCost(1).Build();
        FeedbackLaw law = isLearned ? Hjb.For(problem).Learn() : FeedbackLaw.Lqr(problem);
        (FeedbackController controller, double[] u) = (law.CreateController(), [0.3]);
        controller.Reset([0.8], u);
        foreach (double x in (double[])[0.8, -0.5, 0.1])
        {
            double last = u[0];
            controller.Step([x], [], u);
            Near.Equal(-0.48053382 * x - 0.76908725 * last, u[0] - last, 1e-6);
        }

        Assert.Contains("CreateController", Assert.Throws<InvalidOperationException>(() => law.Control([0.5])).Message);
    }

    [Theory]
    [InlineData("discrete")]
    [InlineData("moves")]
    [InlineData("discount")]
    [InlineData("parameters")]
    public void ALabelsDerivativesAreTheDifferencesOfItsValue(string name)
    {
        (ControlProblemBuilder builder, double[] x) = name switch
        {
            "discrete" => (MpcJobs.Masses(), new[] { 1, 0, 2, -2.8 }),
            "moves" => (TextbookPlants.VanDerPol().WithSampleTime(0.25).WithMoveCost(0.5).WithMoveBounds([-1], [1]), [2, 1]),
            "discount" => (TextbookPlants.VanDerPol().WithSampleTime(0.25).WithDiscount(0.8), [2, 1]),
            _ => (LoopPlants.Spring().WithSampleTime(0.25).WithMoveCost(1), [0.8, -0.5, 0.2, 1.1]),
        };
        var labeller = new SampledLabeller(builder.Build(), new());
        Sample At(double[] start) => labeller.Search(start, hessian: true, default).Solution!.Label;
        Sample label = At(x);
        for (int axis = 0; axis < x.Length; axis++)
        {
            double[] slopes = Near.Slope(start => At(start) is var near ? [near.Value, .. near.Gradient] : [], x, axis, 1e-4);
            Near.Equal(slopes, [label.Gradient[axis], .. label.Hessian!.Column(axis)], 1e-3);
        }
    }

    [Fact]
    public void ALabelFindsTheSwingThatALongGuessMisses()
    {
        // From every guess over the whole horizon the pendulum makes a turn too many, at a cost of 7.7 or more.
        ControlProblem problem = ControlProblem.Create(2, 1).WithAngles(0)
            .WithDynamics((x, u) => [x[1], 10 * Sin(x[0]) - 0.1 * x[1] + u[0]]).WithControlBounds([-4], [4])
            .WithStateCost(x => 2 * (1 - Cos(x[0])) + 0.05 * x[1] * x[1]).WithMoveCost(0.01)
            .WithSampleTime(0.05).WithInfiniteHorizon().WithDomain(Box.Symmetric(Math.PI, 6)).Build();
        Assert.InRange(new SampledLabeller(problem, new()).Solve([1.49072, -2.62645], isFirstFree: false, default).Cost, 4, 4.05);
    }

    [Theory]
    [InlineData(nameof(MpcJobs.VanDeVusse))]
    [InlineData(nameof(MpcJobs.Masses))]
    public void AJobCostsWhatConvergedMpcDoes(string name)
    {
        MpcJob job = MpcJobs.All.Single(each => each.Name == name);
        FeedbackLaw law = Hjb.For(job.Problem().Build()).Learn();
        ClosedLoopTrajectory run = job.Run(law);
        Assert.InRange(job.Excess(run), -0.01, 0.01);
        Assert.InRange(run.MaxViolation, 0, 1e-4);
        Assert.Contains(law.Report.Notes, note => note.StartsWith("The excess cost is against", StringComparison.Ordinal));
    }

    [Fact]
    public void ADelayedLoopIsTheUndelayedOneFromWhereItsFirstControlArrives()
    {
        // The pendulum falls by e every 0.3 s, and its law would not hold it across the delay unaided.
        ControlProblemBuilder builder = LoopPlants.Regulate(2).WithDynamics((x, u) => [x[1], 10 * Sin(x[0]) + u[0]])
            .WithControlCost(0.01).WithMoveCost(1e-3).WithSampleTime(0.05);
        ClosedLoopTrajectory late = FeedbackLaw.Lqr(builder.WithInputDelay(0.175).Build()).Simulate([0.2, 0], 3.175);
        ClosedLoopTrajectory prompt = FeedbackLaw.Lqr(builder.Build()).Simulate(late.State(0.175), 3);
        Assert.Equal([0], late.Control(0.17));
        Near.Equal(prompt.State(0.5), late.State(0.675), 1e-2);
        Assert.InRange(Math.Abs(late.State(3.175)[0]), 0, 0.02);
    }

    [Fact]
    public void BoundsOnMovesAndControlsHoldExactlyAndAStepAllocatesNothing()
    {
        FeedbackController controller = Hjb.For(LoopPlants.Regulate(2).WithDynamics((x, u) => [x[1], u[0]]).WithSampleTime(0.1)
            .WithMoveBounds([-0.1], [0.3]).WithControlBounds([-1], [0.7]).WithStateBounds([-Free, -1.5], [Free, 1.5]).Build())
            .WithSamples(8).WithTrajectorySamples(false).Learn().CreateController();
        (var random, double[] x, double[] u, int reached) = (new Random(5), new double[2], [0], 0);
        long allocated = 0;
        for (int sample = 0; sample < 200; sample++)
        {
            (x[0], x[1]) = sample % 20 == 0 ? (6 * random.NextDouble() - 3, 4 * random.NextDouble() - 2) : (x[0], x[1]);
            (double last, long before) = (u[0], GC.GetAllocatedBytesForCurrentThread());
            controller.Step(x, [], u);
            allocated += sample > 0 ? GC.GetAllocatedBytesForCurrentThread() - before : 0;
            Assert.InRange(u[0], -1, 0.7);
            Assert.InRange(u[0] - last, -0.1, 0.3);
            reached += u[0] - last < -0.0999 ? 1 : 0;
            (x[0], x[1]) = (x[0] + 0.1 * x[1] + 0.005 * u[0], x[1] + 0.1 * u[0]);
        }

        Assert.Equal(0, allocated);
        Assert.True(reached > 10);
    }

    [Fact]
    public void ADiscountedHarvestSettlesAtTheGoldenRule()
    {
        // With the price 2 and the cost 0.3/x of a catch, the stock solves (1 - 2x) + 0.3(1 - x)/(2x - 0.3) = 0.1.
        FeedbackLaw law = Hjb.For(ControlProblem.Create(1, 1).WithDynamics((x, u) => [x[0] * (1 - x[0] - u[0])])
            .WithRunningCost((x, u) => (0.3 - 2 * x[0]) * u[0]).WithControlBounds([0], [1]).WithDiscount(0.1)
            .WithSampleTime(0.5).WithInfiniteHorizon().WithDomain([0.1], [1.2]).Build()).Learn();
        Assert.Equal((2.1 + Math.Sqrt(2.1 * 2.1 + 0.48)) / 8, law.Simulate([1], 30).State(30)[0], 0.02);
    }

    [Theory]
    [InlineData("economic")]
    [InlineData("free state")]
    [InlineData("invariant")]
    [InlineData("set point")]
    [InlineData("soft limit")]
    public void ASlightMoveCostLeavesAProblemAsItWas(string name)
    {
        (ControlProblemBuilder builder, double[] x) = name switch
        {
            "economic" => (LoopPlants.Regulate(1).WithDynamics((x, u) => [u[0] - x[0] * x[0]]).WithDomain([0.1], [2])
                .WithRunningCost((x, u) => Pow(x[0] - 2, 2) + u[0] * u[0]).WithEquilibriumNear([1], [1]), new[] { 1.8 }),
            "free state" => (LoopPlants.Regulate(2).WithDynamics((x, u) => [x[1], u[0] - 0.1 * x[1] * x[1]])
                .WithStateCost(x => Pow(x[1] - 2, 2)).WithEquilibrium([0, 2], [0.4]).WithDomain([0, 0], [10, 4]), [3, 0.5]),
            "invariant" => (LoopPlants.Regulate(2).WithDynamics((x, u) => [-x[1] * u[0], x[0] * u[0]])
                .WithInvariant(x => x.SquaredNorm() - 1).WithStateCost(x => Pow(x[0] - 1, 2) + x[1] * x[1])
                .WithEquilibrium([1, 0], [0]).WithDomain([0.2, -1], [1, 1]), [0.6, 0.8]),
            "set point" => (LoopPlants.Spring(), [0.8, -0.5, 0.2, 1.1]),
            _ => (LoopPlants.Regulate(2).WithDynamics((x, u) => [x[1], u[0]])
                .WithStateCost(x => x.SquaredNorm() + 50 * Pow(Max(0, -x[1] - 0.2), 2)), [0.9, 0]),
        };
        double optimum = new PontryaginSolver(builder.Build()).Solve(x).Value;
        FeedbackLaw law = Hjb.For(builder.WithSampleTime(0.1).WithMoveCost(1e-6).Build()).WithSamples(8).Learn();
        int n = law.Problem.StateCount;
        Near.Equal(optimum, law.At(x.AsSpan(n)).Simulate(x.AsSpan(0, n), 20).Cost, 0.01);
    }

    [Theory]
    [InlineData("both", "both a step and dynamics")]
    [InlineData("move cost", "A move cost needs a sample time")]
    [InlineData("move bounds", "A move bound needs a sample time")]
    [InlineData("delay", "An input delay needs a sample time")]
    [InlineData("part of a step", "a whole number of steps")]
    [InlineData("negative", "positive semidefinite")]
    [InlineData("must move", "let each control stay as it is")]
    [InlineData("falling", "no lower bound")]
    [InlineData("large", "at most 48 states")]
    public void BuildNamesAMistake(string name, string message)
    {
        ControlProblemBuilder builder = name switch
        {
            "both" => LoopPlants.Integrator().WithStep((x, u) => x + u),
            "move cost" => LoopPlants.Integrator().WithMoveCost(1),
            "move bounds" => LoopPlants.Integrator().WithMoveBounds([-1], [1]),
            "delay" => LoopPlants.Integrator().WithInputDelay(0.1),
            "part of a step" => Summer().WithMoveCost(1).WithInputDelay(1.5),
            "negative" => Summer().WithMoveCost(-1),
            "must move" => Summer().WithMoveBounds([0.1], [1]),
            "falling" => Summer().WithStep((x, u) => x / 2).WithRunningCost((x, u) => x[0] * x[0] - u[0]).WithHorizon(5),
            _ => LoopPlants.Regulate(60).WithStep((x, u) => [.. x[1..], u[0]]),
        };
        Assert.Contains(message, Assert.Throws<InvalidProblemException>(builder.Build).Message);
    }

    [Fact]
    public void LearnNamesACostWithNoLowerBoundAndAModeOutOfReach()
    {
        ControlProblem falling = Summer().WithRunningCost((x, u) => -x[0]).WithHorizon(5).Build();
        Assert.Contains("no lower bound", Assert.Throws<LearningFailedException>(() => Hjb.For(falling).Learn()).Message);
        ControlProblemBuilder unstable = LoopPlants.Regulate(2).WithStep((x, u) => [2 * x[0], x[1] + u[0]]);
        Assert.Contains("stabilised", Assert.Throws<InvalidProblemException>(() => Hjb.For(unstable.Build()).Learn()).Message);
    }

    private static ControlProblemBuilder Summer() => ControlProblem.Create(1, 1).WithStep((x, u) => x + u)
        .WithStateCost(x => x[0] * x[0]).WithInfiniteHorizon().WithDomain([-1], [1]);
}
