using static HjbLearn.Expr;

namespace HjbLearn.Tests;

public class AngleTests : ScratchFolder
{
    private static readonly Dictionary<string, ControlProblemBuilder> Mistakes = new()
    {
        ["the state cost is not periodic"] = Pendulum.WithStateCost(x => x.SquaredNorm()),
        ["dynamics component 1 is not periodic"] = Pendulum.WithDynamics((x, u) => [x[1], Sin(x[0] / 2) + u[0]]),
        ["the terminal cost is not periodic"] = Pendulum.WithHorizon(2).WithTerminalCost(x => x[0] * x[0]),
        ["the running cost is not periodic"] = Pendulum.WithRunningCost((x, u) => x.SquaredNorm() + u.SquaredNorm()),
        ["constraint 0 is not periodic"] = Pendulum.WithConstraint((x, _) => x[0] - 2),
        ["x[0] is an angle, but the state cost"] =
            Pendulum.WithDomain(Box.Symmetric(0.1, 1)).WithStateCost(x => 1 - Cos(x[0]) + x[1] * x[1] + Pow(Min(x[0] + 3, 0), 2)),
        ["but the state cost is not"] = SwingingPlants.Dial().WithAngles(0).WithDomain([-10], [10])
            .WithStateCost(x => 1 - Cos(x[0]) + Pow(Max(0, x[0] - 9.9), 3)),
        ["state cost is not periodic in it"] =
            SwingingPlants.Dial().WithAngles(0).WithStateCost(x => 1 - Cos(x[0]) + Exp(-Pow((x[0] - 1.234) / 1e-3, 2))),
        ["a bound on it is not periodic"] = Pendulum.WithStateBounds([-2, -20], [2, 20]),
        ["names the state 2"] = Pendulum.WithAngles(0, 2),
        ["names the state -1"] = Pendulum.WithAngles(-1),
        ["conserves a quantity"] = LoopPlants.Regulate(2).WithAngles(0).WithDynamics((_, u) => [u[0], 0])
            .WithStateCost(x => 1 - Cos(x[0] - x[1])),
    };

    public static TheoryData<string> Messages => [.. Mistakes.Keys];

    private static ControlProblemBuilder Pendulum => SwingingPlants.Pendulum();

    [Theory]
    [MemberData(nameof(Messages))]
    public void WhatDoesNotRepeatIsNamed(string message) =>
        Assert.Contains(message, Assert.Throws<InvalidProblemException>(Mistakes[message].Build).Message);

    [Theory]
    [InlineData(0, Math.Tau, -Math.PI, Math.PI, true)]
    [InlineData(-10, 10, -Math.PI, Math.PI, true)]
    [InlineData(-3.14, 3.14, -Math.PI, Math.PI, false)]
    [InlineData(5, 7, 5 - Math.Tau, 7 - Math.Tau, true)]
    [InlineData(-1, 2, -1, 2, false)]
    public void TheDomainKeepsTheEquilibriumOffTheSeam(double from, double to, double lower, double upper, bool isNoted)
    {
        ControlProblem problem = Pendulum.WithDomain([from, -1], [to, 1]).Build();
        Assert.Equal((lower, upper), (problem.Domain.Lower[0], problem.Domain.Upper[0]));
        Assert.Equal(isNoted, FeedbackLaw.Lqr(problem).Report.Notes.Any(note => note.Contains("the same starts")));
        Assert.Equal<int>([0], problem.Angles);
    }

    [Fact]
    public void AGuessNearTheMiddleLeavesTheDomainAsItIs() => Assert.Equal(0, SwingingPlants.Dial().WithAngles(0)
        .WithStateCost(x => 1 + Cos(x[0])).WithDomain([0], [Math.Tau]).WithEquilibriumNear([3], [0]).Build().Domain.Lower[0]);

    [Theory]
    [InlineData(3)]
    [InlineData(-3)]
    [InlineData(0.5)]
    public void TheSolverTakesTheShorterWayFromAnyTurn(double angle)
    {
        var solver = new PontryaginSolver(SwingingPlants.Dial().WithAngles(0).WithDomain([-2], [2.5]).Build());
        foreach (int turns in (int[])[0, 1, -40])
        {
            OptimalTrajectory found = solver.Solve([angle + turns * Math.Tau]);
            Near.Equal([8 * (1 - Math.Cos(angle / 2)), 4 * Math.Sin(angle / 2)], [found.Value, found.Gradient[0]], 1e-6);
            Assert.InRange(found.State(30)[0], -1e-5, 1e-5);
        }
    }

    [Theory]
    [InlineData("an angle")]
    [InlineData("an angle, held")]
    [InlineData("an angle, parameters, held regulator")]
    [InlineData("pieces")]
    [InlineData("pieces, two states, held")]
    [InlineData("pieces, parameters, held")]
    [InlineData("pieces, no equilibrium")]
    public void TheLawIsTheSameOnEveryTurn(string name)
    {
        FeedbackLaw law = LoopPlants.Named(name);
        foreach ((int i, double[] x) in LoopPlants.Points(law.Problem, 40).Index())
        {
            double[] turned = [x[0] + (i % 2 == 0 ? 1 : -7) * Math.Tau, .. x[1..]];
            Near.Equal(LoopPlants.Control(law, x), LoopPlants.Control(law, turned), 1e-8);
            Near.Equal(law.ValueFunction.Evaluate(x), law.ValueFunction.Evaluate(turned), 1e-8);
        }
    }

    [Fact]
    public void TheRegulatorTakesTheShorterWayToASetPointThatMoves() =>
        Near.Equal([6 - Math.Tau], LoopPlants.Control(FeedbackLaw.Lqr(SwingingPlants.AimedDial().Build()), [-3, 3]), 1e-6);

    [Fact]
    public void ARunOverTheSeamStaysInTheDomainAndArrives()
    {
        FeedbackLaw law = FeedbackLaw.Lqr(Pendulum.WithDomain(Box.Symmetric(Math.PI, 30)).Build());
        ClosedLoopTrajectory run = law.Simulate([3 + 2 * Math.Tau, 15], 10);
        Assert.Equal((false, -Math.PI, Math.PI), (run.LeftDomain, run.Reach.Lower[0], run.Reach.Upper[0]));
        Assert.All(run.Times, time => Assert.InRange(run.State(time)[0], -Math.PI, Math.PI));
        Near.Equal([3, 15], run.State(0), 1e-14);
        Assert.InRange(run.State(10).Max(Math.Abs), 0, 1e-6);

        double[] drawn = [.. Plotting.TimeSeries.Of(run)[0].Curves[0].Y];
        Assert.Contains(double.NaN, drawn);
        Assert.DoesNotContain(drawn.Zip(drawn.Skip(1)), step => Math.Abs(step.Second - step.First) > Math.PI);
    }

    [Fact]
    public void SuppliedSamplesMayLieOnAnyTurn()
    {
        Hjb run = Hjb.For(Pendulum.WithDomain(Box.Symmetric(0.5, 1)).Build()).WithTrajectorySamples(false);
        Dataset data = run.WithSamples(24).Generate();
        Dataset turned = new(data.Select((sample, i) =>
            new Sample(
                [sample.State[0] + i % 3 * Math.Tau, sample.State[1]], sample.Value, sample.Gradient.AsSpan(), sample.Hessian)));
        Near.Equal(run.WithData(data).Learn().Control([0.3, -0.2]), run.WithData(turned).Learn().Control([0.3, -0.2]), 1e-6);
    }

    [Fact]
    public void ACheckpointKnowsItsAngles()
    {
        Dataset Generate(ControlProblemBuilder builder) =>
            Hjb.For(builder.Build()).WithSamples(2).WithCheckpoint(PathOf("run")).Generate();
        Generate(SwingingPlants.Dial());
        Assert.Contains(
            "angles", Assert.Throws<InvalidOperationException>(() => Generate(SwingingPlants.Dial().WithAngles(0))).Message);
    }
}
