using CsCheck;
using static HjbLearn.Expr;
using static HjbLearn.Tests.TestPaths;

namespace HjbLearn.Tests;

public class DescentTests
{
    [Fact]
    public void ALinearQuadraticProblemTakesOneStepFromAnyGuess()
    {
        MeshPath path = Even(Integrator(2), 8, 3, t => [Math.Cos(9 * t), 5 * t, -3]);
        (Descent descent, Budget budget) = Stage(path);
        DescentResult result = descent.Run(path, 1e-9, 0, 0);
        Assert.Equal((DescentOutcome.Minimum, false), (result.Outcome, result.Troubled));
        Near.Equal(Math.Tanh(2), result.Cost, 1e-6);
        Near.Equal(1 / Math.Cosh(2), path.End[0], 1e-6);

        // The second linearisation only confirms the first step.
        Assert.Equal(2 * path.Intervals, budget.Spent);
    }

    [Fact]
    public void GuessesThatIgnoreTheDynamicsReachTheOneMinimum() => Gen.Int[0, 1000].ForAll(30, seed =>
    {
        // With z = sinh x the plant is dz/dt = u, so V = tanh T · sinh² x.
        var random = new Random(seed);
        MeshPath path = Even(
            Integrator(2).WithDynamics((x, u) => [u[0] / Cosh(x[0])]).WithStateCost(x => Pow(Sinh(x[0]), 2)), 12, 3,
            t => t == 0 ? [1] : [4 * random.NextDouble() - 2, 10 * random.NextDouble() - 5]);
        Near.Equal(Math.Tanh(2) * Math.Pow(Math.Sinh(1), 2), Stage(path).Descent.Run(path, 1e-8, 0, 0).Cost, 1e-6);
    });

    [Fact]
    public void AStationaryPathOnAHumpIsLeft()
    {
        // Resting at 0 costs 5, and meets Pontryagin's conditions. Rolling into a well costs ∫ 2(1 - x²) dx = 4/3, or just under.
        MeshPath path = Even(Integrator(5).WithStateCost(x => Pow(x[0] * x[0] - 1, 2)), 20, 3, _ => [0]);
        DescentResult result = Stage(path).Descent.Run(path, 1e-8, 0, 0);
        Assert.True(result is { IsMinimum: true, Troubled: true });
        Near.Equal(4 / 3.0, result.Cost, 1e-5);
    }

    [Fact]
    public void ACostWithoutALowerBoundGivesItsConjugateTime()
    {
        // P = -2 tan(T - t) blows up a quarter of a period before the horizon.
        MeshPath path = Even(Integrator(2).WithStateCost(x => -x[0] * x[0]), 40, 3, _ => [0]);
        DescentResult result = Stage(path).Descent.Run(path, 1e-8, 0, 0);
        Assert.Equal((DescentOutcome.Unbounded, double.NaN), (result.Outcome, result.Cost));
        Assert.InRange(2 - Math.PI / 2 - result.ConjugateTime!.Value, 0, path.Step(0));
    }

    [Theory, InlineData(1e-2), InlineData(1e-4)]
    public void TheBarrierKeepsTheBoundsAndCostsNoMoreThanItsWeight(double barrier)
    {
        // From 2 the control is -1 until x = 1, and V = 13/3. Each of the two bounds costs at most the barrier's integral.
        MeshPath path = Even(Integrator(10).WithControlBounds([-1], [1]), 40, 3, _ => [2, -5]);
        double scale = 10 * (4 + 25);
        Assert.InRange(Stage(path).Descent.Run(path, 1e-6, 0.1, barrier).Cost - 13 / 3.0, -1e-6, 2 * barrier * scale);
        Assert.All(Enumerable.Range(1, path.StageCount), i => Assert.True(Math.Abs(path.Point(i)[1]) < 1));
    }

    [Fact]
    public void AResultOwesNothingToTheRunBeforeAndAllocatesNothing()
    {
        ControlProblemBuilder problem = Integrator(5).WithStateCost(x => Pow(x[0] * x[0] - 1, 2)).WithControlBounds([-1], [1]);
        MeshPath guess = Even(problem, 20, 3, t => [0.1 * Math.Cos(t)]), path = guess.Clone();
        Descent descent = Stage(path).Descent;
        DescentResult first = descent.Run(path, 1e-6, 0.1, 1e-3);
        path.Point(7)[0] = double.NaN;
        Assert.Equal(new DescentResult(DescentOutcome.Stuck, Troubled: false), descent.Run(path, 1e-6, 0.1, 1e-3));

        path.CopyFrom(guess);
        long before = GC.GetAllocatedBytesForCurrentThread();
        DescentResult again = descent.Run(path, 1e-6, 0.1, 1e-3);
        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
        Assert.Equal((true, first), (first.IsMinimum, again));
    }

    private static (Descent Descent, Budget Budget) Stage(MeshPath path)
    {
        var budget = new Budget();
        budget.Reset(int.MaxValue, default);
        return (new Descent(path.Model, budget, new RiccatiSweep(path.Model, budget)), budget);
    }
}
