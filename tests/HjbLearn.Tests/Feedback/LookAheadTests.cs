using MathNet.Numerics.LinearAlgebra;
using static HjbLearn.Expr;
using static HjbLearn.Tests.LimitedPlants;

namespace HjbLearn.Tests;

/// <summary>The costs that these are held against are those of the optimal trajectories, from the continuous solver.</summary>
public class LookAheadTests : CompilerFolder
{
    private const double Kept = 1e-4;

    [Fact]
    public void AHeldLawGoesRoundADiscThatOneHoldCouldLeap()
    {
        FineLoop run = FineLoop.Run(Hjb.For(Obstacle(2, 1, 0.2).WithSampleTime(0.2).Build()).Learn(), [3.7, 1.85], 12, 0.005);
        AssertSound(run, 3.7 * 3.7 + 1.85 * 1.85, 0.1);
    }

    [Fact]
    public void AHeadOnRunDoesNotStallAtADisc()
    {
        ControlProblem problem = Obstacle(2, 0, 0.5).Build();
        AssertSound(FineLoop.Run(Hjb.For(problem).Learn(), [4, 0], 12, 0.002), 16.69, 0.01);
        AssertSound(FineLoop.Run(FeedbackLaw.Lqr(problem), [4, 0], 16, 0.002), 16.69, 0.5);
    }

    [Fact]
    public void ALimitIsKeptBetweenTheSamples()
    {
        // Full braking would stop the mass at 0.9925, after 0.15 of the hold's 0.5.
        AssertSound(FineLoop.Run(FeedbackLaw.Lqr(Walled().WithSampleTime(0.5).Build()), [0.97, 0.3], 15, 0.005), 2.72, 0.01);
        FeedbackLaw boost = Hjb.For(Boost().WithSampleTime(1e-5).Build()).WithSamples(32).Learn();
        Assert.InRange(FineLoop.Run(boost, [0.84, 12], 1e-3, 2e-7).Violation, 0, Kept);
    }

    [Fact]
    public void ACartStaysOnItsTrackAndCatchesItsPole() => AssertSound(
        FineLoop.Run(FeedbackLaw.Lqr(Track().WithSampleTime(0.02).Build()), [-1, -0.042, -1, -0.22], 12, 0.004), 7.33, 0.05);

    [Fact]
    public void ALongHoldPushesTheRightWayThroughSharpFriction()
    {
        FeedbackLaw law = Hjb.For(LoopPlants.Friction().WithSampleTime(0.3).Build()).WithSamples(32).Learn();
        Assert.Equal([-3.0], law.Control([1, 0.87]));
        Assert.InRange(FineLoop.Run(law, [1, 0.87], 12, 0.002).Cost, 10, 10.3);
    }

    [Theory]
    [InlineData(null)]
    [InlineData(0.02)]
    public void TwoWallsShareTheBrakingOfADisc(double? h)
    {
        // Full braking along the diagonal stops both at 0.488.
        FeedbackLaw law = FeedbackLaw.Lqr((h is null ? Planar() : Planar().WithSampleTime(h.Value)).Build());
        Assert.InRange(FineLoop.Run(law, [-0.15, -0.15, 0.95, 0.95], 2, 0.004).Violation, 0, Kept);
    }

    [Theory]
    [InlineData(-10)]
    [InlineData(-1e5)]
    public void AnActuatorKeepsItsBoundWhereverTheRestIs(double angle) =>
        Assert.InRange(FeedbackLaw.Lqr(Actuated().Build()).Control([angle, 0, 1])[0], -1, 1e-6);

    [Fact]
    public void APositionIsKeptUnderBoundedJerk()
    {
        ControlProblem problem = Jerked().WithControlCost(10).Build();
        double[] start = [0.1, 0.8, 0.5];
        AssertSound(
            FineLoop.Run(FeedbackLaw.Lqr(problem), start, 20, 0.004), new PontryaginSolver(problem).Solve(start).Value, 0.02);
        Assert.True(FeedbackLaw.Lqr(Jerked().WithControlCost(10).WithStateBounds([-9, -9, -9], [9, 9, 9]).Build()).Simulate(
            start, 5).Reach.Upper[0] > 1.1);
    }

    [Fact]
    public void ASetPointMayLieOnALimit()
    {
        // Without its wall this loop overshoots.
        ControlProblem problem =
            Walled().WithControlCost(10).WithStateBounds([-Free, -Free], [0, Free]).WithDomain([-2, -1], [0, 1]).Build();
        AssertSound(
            FineLoop.Run(FeedbackLaw.Lqr(problem), [-1, 0], 30, 0.01), new PontryaginSolver(problem).Solve([-1, 0]).Value, 1e-3);

        ControlProblem filled = LoopPlants.Integrator().WithStateBounds([-Free], [0]).WithDomain([-1], [0]).Build();
        Assert.Equal(0.5, Hjb.For(filled).WithSamples(16).Learn().Control([-0.5])[0], 1e-6);
    }

    [CompilerTheory]
    [InlineData(CPrecision.SinglePrecision)]
    public void APredictionThatIsUnstableFarOutsideIsNotActedOn(CPrecision precision)
    {
        FeedbackLaw law =
            Hjb.For(TextbookPlants.VanDerPol().WithControlBounds([-3], [3]).WithSampleTime(0.4).Build()).WithSamples(32).Learn();
        double[][] far = [[5.75, 5.1875], [-6.5, 2], [8, -1]];
        Near.Equal(far.SelectMany(x => law.Control(x)), Run(law, precision, far).SelectMany(u => u), 1e-3);

        // The damping there stops the speed at once, and the optimum then pulls the position back as hard as it may.
        Assert.Equal(new PontryaginSolver(law.Problem).Solve(far[0]).Control(0.2)[0], law.Control(far[0])[0], 1e-6);
    }

    [Fact]
    public void ASmoothProblemWithoutLimitsHasNoLookAhead() => Assert.False(LoopPlants.Named("parameters").LooksAhead);

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void RandomLimitsAreKeptWhereTheOptimumKeepsThem(int seed)
    {
        var random = new Random(seed);
        double Between(double low, double high) => low + (high - low) * random.NextDouble();
        (double spring, double drag, double bend, double h) =
            (Between(-0.5, 1), Between(0, 1), Between(-0.3, 0.3), Between(0.03, 0.3));
        (double wall, double speed, double force) = (Between(0.6, 1), Between(0.5, 1.2), Between(1.5, 3));
        ControlProblemBuilder builder =
            LoopPlants.Regulate(2).WithControlCost(Math.Exp(Between(-2, 2))).WithControlBounds([-force], [force])
            .WithDynamics((x, u) => [x[1], u[0] * (1 + bend * Sin(x[0])) - spring * Sin(x[0]) - drag * x[1]]);
        builder = seed % 2 == 0
            ? builder.WithStateBounds([-wall, -speed], [Free, Free])
            : builder.WithConstraint((x, _) => x[0] / wall + x[1] * x[1] / (4 * speed) - 1);
        ControlProblem problem = builder.WithSampleTime(h).Build();
        FeedbackLaw law = Hjb.For(problem).WithSamples(24).WithSeed(seed).Learn();
        var held = new SampledSolver(problem.Plant);
        Dataset starts = Hjb.For(problem).WithSamples(40).WithSeed(100 + seed).Generate();
        Assert.True(starts.Count > 15);
        Assert.All(starts.Select(start => start.State.ToArray()), start =>
        {
            FineLoop run = FineLoop.Run(law, start, 15, h / 8);
            Assert.True(
                run.Violation <= Kept || held.Solve(start, law, default)!.Violation > Kept / 2, $"It passes by {run.Violation}.");
            Assert.InRange(Vector<double>.Build.Dense(run.End).L2Norm(), 0, 0.1);
        });
    }

    [Fact]
    public void ALongPlanFromTheWrongValueFunctionComesNearTheSampledOptimum()
    {
        ControlProblem problem = TextbookPlants.VanDerPol().WithControlBounds([-3], [3]).WithSampleTime(0.2).Build();
        FeedbackLaw regulator = FeedbackLaw.Lqr(problem);
        var law = FeedbackLaw.From(problem, regulator.Fitted, regulator.Policy, new(32, 0.2, 0.2, Purpose.Optimise));
        double least = new SampledSolver(problem.Plant).Solve([2, 2], law, default)!.Label.Value;
        Near.Equal(least, law.Simulate([2, 2], 30).Cost, 1e-4);
        Assert.True(regulator.Simulate([2, 2], 30).Cost > 1.01 * least);
    }

    private static void AssertSound(FineLoop run, double optimum, double excess)
    {
        Assert.InRange(run.Violation, 0, Kept);
        Assert.InRange(run.Cost / optimum - 1, -1e-3, excess);
        Assert.All(run.End, x => Assert.Equal(0, x, 1e-2));
    }
}
