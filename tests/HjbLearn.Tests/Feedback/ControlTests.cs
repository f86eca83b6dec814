using MathNet.Numerics.LinearAlgebra;
using static HjbLearn.Tests.TestProblems;

namespace HjbLearn.Tests;

public class ControlTests
{
    [Theory]
    [MemberData(nameof(TestLaws.Names), MemberType = typeof(TestLaws))]
    public void ABatchHasTheBitsOfSingleCallsAndNeitherAllocates(string name)
    {
        FeedbackLaw law = TestLaws.Named(name);
        foreach (int count in (int[])[0, 1, 7, 33, 100])
        {
            double[][] states = TestLaws.States(law, count);
            double[] flat = [.. states.SelectMany(x => x)], batch = new double[count * law.Problem.ControlCount];
            law.ControlBatch(flat, batch);
            Assert.Equal(states.AsParallel().AsOrdered().SelectMany(x => law.Control(x)), batch);

            var one = new double[law.Problem.ControlCount];
            long before = GC.GetAllocatedBytesForCurrentThread();
            law.ControlBatch(flat, batch);
            foreach (double[] x in states)
                law.Control(x, one);
            Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
        }
    }

    [Theory]
    [InlineData("reactor")]
    [InlineData("every-operation")]
    public void TheControlMinimisesTheHamiltonianWithinItsBounds(string name)
    {
        FeedbackLaw law = TestLaws.Named(name);
        ControlProblem problem = law.Problem;
        foreach (double[] x in TestLaws.States(law, 60))
        {
            double[] u = law.Control(x), p = law.ValueFunction.Gradient(x);
            for (int j = 0; j < u.Length; j++)
            {
                Assert.InRange(u[j], problem.LowerControlBounds[j], problem.UpperControlBounds[j]);
                double slope = Near.Slope(
                    v => [problem.RunningCost(x, v) + problem.Dynamics(x, v).Zip(p, (f, q) => f * q).Sum()], u, j, 0.1)[0];
                double inward = u[j] == problem.LowerControlBounds[j] ? Math.Min(slope, 0)
                    : u[j] == problem.UpperControlBounds[j] ? Math.Max(slope, 0) : slope;
                Assert.True(Math.Abs(inward) < 1e-10 || !problem.Domain.Contains(x), $"The slope is {slope}.");
            }
        }
    }

    [Fact]
    public void TheRegulatorOfADoubleIntegratorHasItsTextbookGain()
    {
        // About (3, 0) with u* = 2. The gain g is 1 there, and the regulator must not follow it elsewhere.
        FeedbackLaw lqr = FeedbackLaw.Lqr(ControlProblem.Create(2, 1)
            .WithDynamics((x, u) => [x[1], (u[0] - 2) * Expr.Exp(x[0] - 3)])
            .WithStateCost(x => Expr.Pow(x[0] - 3, 2) + x[1] * x[1])
            .WithControlCost(1)
            .WithEquilibrium([3, 0], [2])
            .WithHorizon(5)
            .WithDomain([2, -100], [7, 1])
            .Build());
        double root = Math.Sqrt(3);
        Near.Equal([2 - 1.5 + 0.5 * root], lqr.Control([4.5, -0.5]), 1e-11);
        Near.Equal(root * 2.25 - 1.5 + root * 0.25, lqr.ValueFunction.Evaluate([4.5, -0.5]), 1e-10);
        Near.Equal([-root / 2, 0.5, -root / 2, -0.5],
            lqr.Report.ClosedLoopEigenvalues.SelectMany(e => new[] { e.Real, e.Imaginary }), 1e-10);
        Assert.Empty(lqr.Report.Warnings);
    }

    [Fact]
    public void OutsideItsBoxAnAutomaticLawIsSmoothAndGrowsLinearly()
    {
        FeedbackLaw law = TestLaws.Named("van-der-pol");
        double face = law.ValueFunction.Domain.Upper[0];
        double[] Slope(double x) => Near.Slope(state => law.Control(state), [x, 1], 0, 1e-6);
        Near.Equal(law.Control([face - 1e-9, 1]), law.Control([face + 1e-9, 1]), 1e-7);
        Near.Equal(Slope(face - 1e-5), Slope(face + 1e-5), 1e-3);

        Matrix<double> hessian = law.ValueFunction.Hessian([0, 0]);
        Near.Equal([-(hessian[1, 0] - 2 * hessian[1, 1]) * 1e9 / 0.2], law.Control([1e9, -2e9]), 1e-6);
        Assert.InRange(Math.Abs(law.Simulate([12, -15], 60).State(60)[0]), 0, 1e-6);
    }

    [Fact]
    public void BadArgumentsAreNamed()
    {
        FeedbackLaw law = TestLaws.Named("every-operation");
        Assert.Throws<ArgumentException>("x", () => law.Control([1]));
        Assert.Throws<ArgumentException>("x", () => law.Control([1, double.NaN]));
        Assert.Throws<ArgumentException>("into", () => law.Control([1, 1], new double[1]));
        Assert.Throws<ArgumentException>("states", () => law.ControlBatch([1, 1, 1], new double[2]));
        Assert.Throws<ArgumentException>("into", () => law.ControlBatch([1, 1], new double[4]));
        Assert.Contains("Asin", Assert.Throws<ArgumentOutOfRangeException>("x", () => law.Control([0, 5])).Message);
        Assert.Contains("(0, 5)",
            Assert.Throws<ArgumentOutOfRangeException>("states", () => law.ControlBatch([0, 0, 0, 5], new double[4])).Message);
        Assert.Throws<ArgumentOutOfRangeException>("x", () => TestLaws.Named("satellite-ridge").Control([1e200, 0, 0, 0, 0, 0]));
        Assert.Throws<ArgumentOutOfRangeException>("duration", () => law.Simulate([0, 0], -1));
        Assert.Throws<ArgumentException>("dataset", () => law.Verify(Dataset.Load(TestFiles.Reference("satellite"))));
        Assert.Contains("equilibrium",
            Assert.Throws<InvalidProblemException>(() => FeedbackLaw.Lqr(Scalar(_ => 1).WithHorizon(1).Build())).Message);
    }
}
