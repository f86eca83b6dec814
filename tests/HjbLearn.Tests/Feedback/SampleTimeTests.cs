using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.OdeSolvers;
using static HjbLearn.Expr;

namespace HjbLearn.Tests;

public class SampleTimeTests
{
    [Theory]
    [InlineData(1e-3)]
    [InlineData(0.1)]
    [InlineData(1)]
    [InlineData(5)]
    public void AHeldIntegratorHasItsClosedForm(double h)
    {
        ControlProblem problem = LoopPlants.Integrator().WithSampleTime(h).Build();
        double p = Math.Sqrt(1 + h * h / 12), gain = (p + h / 2) / (1 + h * p + h * h / 3);
        foreach (FeedbackLaw law in new[] { Hjb.For(problem).WithSamples(16).Learn(), FeedbackLaw.Lqr(problem) })
        {
            Near.Equal(-0.7 * gain, law.Control([0.7])[0], 1e-9);
            Near.Equal(0.49 * p, law.ValueFunction.Evaluate([0.7]), 1e-9);
            Near.Equal(0.49 * p, law.Simulate([0.7], 60).Cost, 1e-7);
            Near.Equal(Math.Log(Math.Abs(1 - gain * h)) / h, law.Report.ClosedLoopEigenvalues[0].Real, 1e-7);
            Near.Equal(2 / gain, law.Report.LongestSampleTime!.Value, 1e-7);
        }
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void TheGainAtTheEquilibriumIsThatOfValueIteration(int seed)
    {
        const int N = 3, M = 2;
        double h = 0.1 + 0.25 * seed;
        Matrix<double> a = Matrix<double>.Build.Random(N, N, seed), b = Matrix<double>.Build.Random(N, M, seed + 10);
        var r = Matrix<double>.Build.DenseOfRowArrays([1, 0.3], [0.3, 0.5]);
        ControlProblem problem = ControlProblem.Create(N, M).WithDynamics((x, u) => a * x + b * u + [0, 0.2 * x[0] * x[1], 0])
            .WithStateCost(x => x.SquaredNorm()).WithControlCost(r).WithInfiniteHorizon().WithDomain(Box.Symmetric(0.3, 0.2, 0.5))
            .WithSampleTime(h).Build();

        // The flow of the state and the held control, in small steps, with its cost by Simpson's rule.
        const int Steps = 400;
        Matrix<double> rates = a.Append(b).Stack(Matrix<double>.Build.Dense(M, N + M)) * (h / Steps);
        Matrix<double> one = Matrix<double>.Build.DenseIdentity(N + M);
        Matrix<double> step = one + rates * (one + rates * (one + rates * (one + rates / 4) / 3) / 2), flow = one, cost = 0 * one;
        for (int k = 0; k <= Steps; flow = k++ < Steps ? step * flow : flow)
        {
            cost += (k % Steps == 0 ? 1 : 2 + 2 * (k % 2)) * h / Steps / 3 * flow.Transpose() * one.SubMatrix(0, N, 0, N)
                .DiagonalStack(r) * flow;
        }

        Matrix<double> value = Matrix<double>.Build.Dense(N, N), gain = b.Transpose(), move = flow.SubMatrix(0, N, 0, N + M);
        for (int k = 0; k < 3000; k++)
        {
            Matrix<double> total = cost + move.Transpose() * (value + value.Transpose()) / 2 * move;
            gain = total.SubMatrix(N, M, N, M).Solve(total.SubMatrix(N, M, 0, N));
            value = total.SubMatrix(0, N, 0, N) - total.SubMatrix(0, N, N, M) * gain;
        }

        foreach (FeedbackLaw law in new[] { Hjb.For(problem).WithSamples(16).WithTrajectorySamples(false)
            .Learn(), FeedbackLaw.Lqr(problem) })
        {
            Near.Equal((2 * value).Enumerate(), law.ValueFunction.Hessian(new double[N]).Enumerate(), 1e-7);
            for (int axis = 0; axis < N; axis++)
                Near.Equal(-gain.Column(axis), Near.Slope(x => law.Control(x), new double[N], axis, 1e-6), 1e-6);
        }
    }

    [Theory]
    [InlineData(0.01, 2.5e-5)]
    [InlineData(0.1, 2.4e-3)]
    [InlineData(0.4, 4e-2)]
    public void VanDerPolLosesLittleMoreThanTheHoldMust(double h, double excess)
    {
        ControlProblem problem = TextbookPlants.VanDerPol().WithSampleTime(h).Build();
        FeedbackLaw law = Hjb.For(problem).Learn();
        Assert.InRange(law.Verify(Hjb.For(problem).WithSamples(200).WithSeed(77).Generate()).MeanExcessCost, excess / 2, excess);
        Assert.InRange(law.Report.ClosedLoop!.MeanExcessCost, excess / 4, 2 * excess);
        Assert.Empty(law.Report.Warnings);
    }

    [Theory]
    [InlineData("held")]
    [InlineData("held, two bounded controls")]
    public void NoOtherControlMakesTheHoldAndTheValueAfterItMuchCheaper(string name)
    {
        FeedbackLaw law = LoopPlants.Named(name);
        ControlProblem problem = law.Problem;
        foreach (double[] x in LoopPlants.Points(problem, 24).Where(x => problem.Domain.Contains(x)))
        {
            double Total(double[] u)
            {
                Vector<double> end =
                    RungeKutta.FourthOrder(Vector<double>.Build.Dense([.. x, 0]), 0, problem.SampleTime!.Value, 20, (_, y) =>
                    Vector<double>.Build.Dense([.. problem.Dynamics(y.AsArray().AsSpan(..^1), u),
                        problem.RunningCost(y.AsArray().AsSpan(..^1), u)]))[^1];
                return end[^1] + law.ValueFunction.Evaluate(end.AsArray().AsSpan(..^1));
            }

            double[] own = law.Control(x), best = [.. own];
            for (int k = 0; k < 3 * best.Length; k++)
            {
                int j = k % best.Length;
                double Along(double u) => Total([.. best[..j], u, .. best[(j + 1)..]]);
                for (double reach = 10; reach > 1e-4; reach /= 2)
                {
                    best[j] = new[] { best[j] - reach, best[j], best[j] + reach }
                        .Select(u => Math.Clamp(u, problem.LowerControlBounds[j], problem.UpperControlBounds[j])).MinBy(Along);
                }
            }

            Assert.InRange(Total(own) / Total(best) - 1, 0, 1e-4);
        }
    }

    [Fact]
    public void TheMotorSettlesAtItsRealSampleTimeWhereItsContinuousLawCannot()
    {
        FeedbackLaw continuous = Hjb.For(TextbookPlants.Motor().Build()).WithSamples(48).Learn();
        double longest = continuous.Report.LongestSampleTime!.Value;
        double Miss(double h) => Math.Abs(Simulator.For(continuous).WithSampleTime(h).Run([0, 9.4], 0.05).State(0.05)[1] - 9.5);
        Assert.InRange(longest, 50e-6, 125e-6);
        Assert.True(Miss(0.97 * longest) < 1e-9 && Miss(1.03 * longest) > 1e-2);
        Near.Equal([0, 9.5], LoopPlants.Named("held, two bounded controls").Simulate([0, 0], 0.02).State(0.02), 1e-9);
    }

    [Fact]
    public void AStiffPlantIsPredictedInFewSteps()
    {
        FeedbackLaw law = LoopPlants.Named("held, stiff");
        Dataset fresh = Hjb.For(law.Problem).WithSamples(24).WithSeed(3).Generate();
        Assert.True(law.Program.Routines().OfType<Formula>().Sum(formula => formula.Work) < 2000);
        Assert.InRange(law.Verify(fresh).MeanExcessCost, 0, 0.7 * FeedbackLaw.Lqr(law.Problem).Verify(fresh).MeanExcessCost);
    }

    [Fact]
    public void APredictionThatLeavesTheModelsRegionLeavesTheRegulatorsControl()
    {
        ControlProblem problem = LoopPlants.Regulate(1).WithDomain([-0.5], [0.5]).WithSampleTime(0.5)
            .WithDynamics((x, u) => [2 * Sqrt(1 + x[0]) - 2 + u[0]]).WithControlBounds([-1.2], [1.2]).Build();
        Assert.Equal([1.2], Hjb.For(problem).WithSamples(16).Learn().Control([-0.999]));
    }

    [Theory]
    [InlineData(0.1)]
    [InlineData(0.3)]
    public void AHoldThatIsLongBesideTheNonlinearityStillBeatsTheContinuousLawHeld(double h)
    {
        ControlProblemBuilder cubic = LoopPlants.Cubic();
        Dataset fresh = Hjb.For(cubic.Build()).WithSamples(32).WithSeed(3).Generate();
        VerificationReport held = Hjb.For(cubic.WithSampleTime(h).Build()).WithSamples(32).Learn().Verify(fresh);
        VerificationReport plain = Simulator.For(Hjb.For(cubic.Build()).WithSamples(32).Learn()).WithSampleTime(h).Verify(fresh);
        Assert.InRange(held.MeanExcessCost, 0, plain.MeanExcessCost / 2);
    }

    [Fact]
    public void ALoopThatPaysSteadilyThroughALongHoldHasNotDiverged()
    {
        ControlProblem problem = LoopPlants.Regulate(1).WithDomain([-3], [3]).WithControlCost(0.01).WithSampleTime(3)
            .WithDynamics((x, u) => [u[0] - Pow(x[0], 3)]).Build();
        Assert.Equal(0, Hjb.For(problem).WithSamples(24).Learn().Report.ClosedLoop!.Diverged);
    }

    [Fact]
    public void AWeakLawOnAStablePlantBearsAnyHold()
    {
        ControlProblem problem = LoopPlants.Regulate(1).WithDynamics((x, u) => [u[0] - 3 * x[0]]).Build();
        Assert.Equal(double.PositiveInfinity, FeedbackLaw.Lqr(problem).Report.LongestSampleTime);
        Assert.Null(LoopPlants.Named("held, no equilibrium").Report.LongestSampleTime);
    }

    [Fact]
    public void AHoldThatLosesStartsFails()
    {
        ControlProblem problem = LoopPlants.Regulate(1).WithDynamics((x, u) => [Pow(x[0], 3) + x[0] + u[0]]).WithDomain([-2], [2])
            .WithSampleTime(1.5).Build();
        Assert.Contains(
            "shorter sample time",
                Assert.Throws<LearningFailedException>(() => Hjb.For(problem).WithSamples(24).Learn()).Message);
    }

    [Theory]
    [InlineData(0, 1, Math.PI, "whole number of half turns")]
    [InlineData(0, -1, 40, "grows by a factor")]
    [InlineData(0, -1, 1e4, "grows by a factor")]
    [InlineData(1, 1, 0, "must be positive and finite")]
    [InlineData(1, 1, double.NaN, "must be positive and finite")]
    public void ASampleTimeThatCannotServeIsRefused(double damping, double stiffness, double h, string cause) => Assert.Contains(
        cause,
        Assert.Throws<InvalidProblemException>(LoopPlants.Regulate(2)
            .WithDynamics((x, u) => [x[1], u[0] - stiffness * x[0] - damping * x[1]]).WithSampleTime(h).Build).Message);
}
