using System.Globalization;
using System.Text.Json.Nodes;
using static HjbLearn.Expr;

namespace HjbLearn.Tests;

public class SwingUpTests : CompilerFolder
{
    private static readonly Lazy<FeedbackLaw> Pendulum = new(() => Hjb.For(TextbookPlants.Pendulum().Build()).Learn());

    [Theory]
    [InlineData("an angle, a kink on the seam")]
    [InlineData("pieces")]
    [InlineData("pieces, parameters")]
    public void TheDialsLawIsItsClosedForm(string name)
    {
        FeedbackLaw law = LoopPlants.Named(name);
        Assert.Empty(law.Report.Warnings);
        (double[] X, double Half)[] points = [.. LoopPlants.Points(law.Problem, 200)
            .Select(x => (x, Half: Math.IEEERemainder(x[0] - x[1..].Sum(), Math.Tau) / 2)).Where(at => Math.Abs(at.Half) < 1.55)];
        Near.Equal(points.Select(at => 8 * (1 - Math.Cos(at.Half))), points.Select(at => law.ValueFunction.Evaluate(at.X)), 1e-3);
        Near.Equal(points.Select(at => -2 * Math.Sin(at.Half)), points.Select(at => LoopPlants.Control(law, at.X)[0]), 1e-2);
        Near.Equal(points.Select(at => 2 * Math.Cos(at.Half)), points.Select(at => law.ValueFunction.Hessian(at.X)[0, 0]), 0.1);

        // Beside the kink a branch has pieces on one side only, and is least exact. It is still the right one.
        Assert.All(points, at => Assert.Equal(-2 * Math.Sin(at.Half), LoopPlants.Control(law, at.X)[0], 0.1));
    }

    [Theory]
    [InlineData("pieces, two states, held")]
    [InlineData("pieces, parameters")]
    [InlineData("pieces, parameters, held")]
    [InlineData("pieces, finite horizon")]
    [InlineData("pieces, no equilibrium")]
    [InlineData("pieces, a constraint, held")]
    public void TheyServeWithEachOtherFeature(string name)
    {
        FeedbackLaw law = LoopPlants.Named(name);
        Assert.InRange(law.Report.Fit!.PieceCount, 1, 5000);
        Dataset fresh = Hjb.For(law.Problem).WithSamples(40).WithSeed(3).Generate();
        VerificationReport report = law.Verify(fresh);

        // Without an equilibrium the optimum lets go before the horizon, as no stationary law can; so the control is compared.
        bool drifts = law.Problem.EquilibriumState.IsEmpty;
        Assert.InRange(drifts ? law.Validate(fresh).ControlErrorP95 : SwingingPlants.Excess(report).Mean, 0, 1e-2);
        Assert.InRange(report.MaxViolation, 0, 1e-9);
    }

    [Fact]
    public void EachEquilibriumOfAFamilyIsHeldExactlyWithTheRegulatorsGain()
    {
        FeedbackLaw law = LoopPlants.Named("pieces, parameters, held");
        FeedbackLaw regulator = LoopPlants.Named("an angle, parameters, held regulator");
        foreach (double p in (double[])[-3, -0.4, 2.9])
        {
            Assert.Equal(0, LoopPlants.Control(law, [p, p])[0], 1e-12);
            Near.Equal(LoopPlants.Control(regulator, [p + 1e-4, p]), LoopPlants.Control(law, [p + 1e-4, p]), 1e-5);
        }
    }

    [Fact]
    public void ThePendulumIsNearOptimalSmallAndExactAtItsEquilibrium()
    {
        FeedbackLaw law = Pendulum.Value;
        (double mean, double p95) =
            SwingingPlants.Excess(law.Verify(Hjb.For(law.Problem).WithSamples(100).WithSeed(9).Generate()));
        Assert.InRange(mean, 0, 5e-4);
        Assert.InRange(p95, 0, 1e-4);
        Assert.InRange(law.SizeInBytes, 1000, 64_000);
        Assert.Empty(law.Report.Warnings);
        Assert.Contains("worst case", law.ToString());
        Assert.Equal(0, law.Control([0, 0])[0], 1e-12);
        Near.Equal(FeedbackLaw.Lqr(law.Problem).Control([1e-3, 2e-3]), law.Control([1e-3, 2e-3]), 1e-10);
        Assert.All((double[][])[[1, 1e3], [2, -1e9], [1e6, 0]], x => Assert.InRange(law.Control(x)[0], -1e11, 1e11));
    }

    [Theory]
    [InlineData(Math.PI, 0)]
    [InlineData(-2, 3)]
    [InlineData(1, 7)]
    public void TheControlDoesNotChatterEvenFromAKink(double angle, double rate)
    {
        ClosedLoopTrajectory run = Pendulum.Value.Simulate([angle, rate], 12);
        OptimalTrajectory best = new PontryaginSolver(Pendulum.Value.Problem).Solve([angle, rate]);
        static double Variation(Func<double, double[]> control) =>
            Enumerable.Range(0, 6000).Sum(i => Math.Abs(control((i + 1) * 2e-3)[0] - control(i * 2e-3)[0]));
        Assert.InRange(Variation(run.Control) / Variation(best.Control), 0.9, 1.15);
        Near.Equal(best.Value, run.Cost, 1e-3);
    }

    [Fact]
    public void AStateLimitIsKeptOnTheWayUp()
    {
        const double Free = double.PositiveInfinity;
        ControlProblem problem = SwingingPlants.Pendulum().WithDomain(Box.Symmetric(Math.PI, 4))
            .WithStateBounds([-Free, -5], [Free, 5]).Build();
        VerificationReport report =
            Hjb.For(problem).WithSamples(32).Learn().Verify(Hjb.For(problem).WithSamples(30).WithSeed(3).Generate());
        Assert.InRange(SwingingPlants.Excess(report).Mean, 0, 1e-2);
        Assert.InRange(report.MaxViolation, 0, Limits.Tolerance);
    }

    [Fact]
    public void ACarThatOnlyJustClimbsItsHillIsNotLedOffTheWall()
    {
        // Moore's mountain car, in continuous time, to be parked on the summit.
        ControlProblem problem = ControlProblem.Create(2, 1).WithDynamics((x, u) => [x[1], 0.001 * u[0] - 0.0025 * Cos(3 * x[0])])
            .WithStateCost(x => Pow(x[0] - Math.PI / 6, 2) + 100 * x[1] * x[1]).WithControlCost(0.1).WithControlBounds([-1], [1])
            .WithEquilibrium([Math.PI / 6, 0], [0]).WithInfiniteHorizon().WithDomain([-1, -0.04], [0.55, 0.04]).Build();
        VerificationReport report = Hjb.For(problem).Learn().Verify(Hjb.For(problem).WithSamples(60).WithSeed(77).Generate());
        Assert.Equal(0, report.Diverged);
        Assert.InRange(SwingingPlants.Excess(report).P95, 0, 1e-3);
    }

    [Fact]
    public void AKinkNeedsNoAngle()
    {
        // Either well is free, and V = ⅔|x|³ - 2|x| + 4/3 leads to the nearer.
        FeedbackLaw law = Hjb.For(LoopPlants.Integrator().WithDomain([-2], [2]).WithEquilibrium([1], [0])
            .WithStateCost(x => Pow(x[0] * x[0] - 1, 2)).Build()).Learn();
        Assert.All(
            (double[])[-1.8, -0.5, -0.05, 0.05, 1.5], x => Assert.Equal(Math.Sign(x) * (1 - x * x), law.Control([x])[0], 0.01));
        Assert.Equal(-1, law.Simulate([-0.1], 20).State(20)[0], 1e-3);
    }

    [Fact]
    public void WellsThatMoveWithAParameterAreFollowed()
    {
        // V is 8(1 - cos(px/2))/p about the nearest well.
        var solver = new PontryaginSolver(SwingingPlants.Dial().WithParameters(new Box([1], [2])).WithDomain([-4], [4])
            .WithStateCost((x, p) => 2 * (1 - Cos(p[0] * x[0]))).Build());
        Near.Equal(8 * (1 - Math.Cos((4 - Math.Tau) / 2)), solver.Solve([4, 1]).Value, 1e-6);
    }

    [Fact]
    public void APeriodIsUsedAndNotedOnlyIfTheWholeDomainHasIt()
    {
        Assert.Contains(Pendulum.Value.Report.Notes, note => note.Contains("repeat along x[0], with the period 6.28319"));
        ControlProblem obstructed = SwingingPlants.Dial().WithDomain([-4], [10])
            .WithStateCost(x => 2 * (1 - Cos(x[0])) + 20 * Pow(Max(0, 1 - Pow((x[0] - 9.7) / 0.2, 2)), 3)).Build();
        Assert.Empty(new PontryaginSolver(obstructed).FindTurns(CancellationToken.None).Axes);
    }

    [Fact]
    public void AnOriginAtTheTopOfTheCostIsNoSetPoint()
    {
        FeedbackLaw law = Hjb.For(LoopPlants.Integrator().WithDomain([-2], [2]).WithHorizon(6)
            .WithStateCost(x => Pow(x[0] * x[0] - 1, 2)).Build()).WithSamples(32).Learn();
        Assert.Empty(law.Report.Warnings);
        Assert.Empty(law.Report.ClosedLoopEigenvalues);
        Assert.All((double[])[-0.02, 0.02], x => Assert.Equal(Math.Sign(x), law.Control([x])[0], 0.01));
        Assert.True(law.Control([1e6])[0] < 0);
    }

    [Fact]
    public void AValueFarBeyondThePiecesOverflowsAloud() =>
        Assert.Throws<ArgumentOutOfRangeException>(() => Pendulum.Value.ValueFunction.Evaluate([1, 1e200]));

    [Fact]
    public void TheSameBitsComeOnAnyNumberOfThreadsAndFromACheckpoint()
    {
        Hjb run = Hjb.For(SwingingPlants.AimedDial().Build()).WithSamples(32).WithCheckpoint(PathOf("run"));
        run.Generate();
        run.WithMaxThreads(1).Learn().Save(PathOf("one.json"));
        LoopPlants.Named("pieces, parameters").Save(PathOf("all.json"));
        Assert.Equal(File.ReadAllText(PathOf("all.json")), File.ReadAllText(PathOf("one.json")));
    }

    [Fact]
    public void APolynomialIsKeptWhereItWasAskedForOrMerelyLacksSamples()
    {
        Hjb dial = Hjb.For(SwingingPlants.Dial().Build()).WithSamples(24);
        Hjb[] runs =
        [
            dial.WithTrajectorySamples(false), dial.WithRegression(Regression.Auto().WithIndexSet(IndexSet.TotalDegree(1, 6))),
            dial.WithRegression(Regression.Ridge(IndexSet.TotalDegree(1, 6), 1e-8)).WithTrajectorySamples(true),
            Hjb.For(TextbookPlants.VanDerPol().Build()).WithSamples(3),
        ];
        Assert.All(runs, run => Assert.Equal(0, run.LearnAnyway().Report.Fit!.PieceCount));
    }

    [Theory]
    [InlineData("pieces.penalties", "[]")]
    [InlineData("pieces.centres", "[1]")]
    [InlineData("pieces.scales", "[0]")]
    [InlineData("pieces.homeRadius", "-1")]
    [InlineData("pieces.valueUnit", "0")]
    [InlineData("turns.periods", "[-1]")]
    [InlineData("handOver", "null")]
    public void InconsistentPiecesAreRefused(string path, string value)
    {
        LoopPlants.Named("pieces").Save(PathOf("law.json"));
        JsonNode root = JsonNode.Parse(File.ReadAllText(PathOf("law.json")))!;
        string[] keys = path.Split('.');
        keys[..^1].Aggregate(root, (node, key) => node[key]!)[keys[^1]] = JsonNode.Parse(value);
        root["checksum"] = null;
        File.WriteAllText(PathOf("law.json"), root.ToJsonString());
        Assert.Contains(path, Assert.Throws<HjbFormatException>(() => FeedbackLaw.Load(PathOf("law.json"))).Message);
    }

    /// <summary>
    /// The plant in the C program is written out again, and integrated there, so that it owes nothing to the library.
    /// </summary>
    [CompilerTheory]
    [InlineData(0.02)]
    public void TheWeakCartPoleSwingsUpFromRestAsSinglePrecisionC(double hold)
    {
        FeedbackLaw law = Hjb.For(SwingingPlants.WeakCartPole().WithSampleTime(hold).Build()).WithSamples(64).Learn();
        law.ExportC(Folder, "law", CPrecision.SinglePrecision);
        File.WriteAllText(PathOf("main.c"), """
            #include <math.h>
            #include <stdio.h>
            #include "law.h"
            int main(void)
            {
                double x[4] = {0, 3.14159265358979323846, 0, 0}, cost = 0, force = 0, dt = LAW_SAMPLE_TIME / 1000;
                for (int sample = 0; sample < 1000; sample++) {
                    float read[4] = {x[0], x[1], x[2], x[3]}, u;
                    law_control(read, &u);
                    force = fabs(u) <= force ? force : fabs(u);
                    for (int step = 0; step < 1000; step++) {
                        double s = sin(x[1]), c = cos(x[1]);
                        double cart = (u + 0.2 * s * (0.5 * x[3] * x[3] - 9.81 * c)) / (1 + 0.2 * s * s);
                        cost += dt * (x[0] * x[0] + 20 * (1 - c) + 0.1 * (x[2] * x[2] + x[3] * x[3] + u * u));
                        x[0] += dt * (x[2] += dt * cart);
                        x[1] += dt * (x[3] += dt * (9.81 * s - c * cart) / 0.5);
                    }
                }
                printf("%g %g %g", fabs(x[0]) + fabs(sin(x[1] / 2)) + fabs(x[2]) + fabs(x[3]), force, cost);
                return 0;
            }
            """);
        Execute("cc", ["-std=c99", "-O2", "main.c", "law.c", "-lm", "-o", "law"]);
        double[] results =
            [.. Execute(PathOf("law"), []).Split(' ').Select(text => double.Parse(text, CultureInfo.InvariantCulture))];
        Assert.InRange(results[0], 0, 1e-4);
        Assert.InRange(results[1], 1, 10);
        Assert.InRange(results[2] / new PontryaginSolver(law.Problem).Solve([0, Math.PI, 0, 0]).Value, 0.999, 1.1);
    }
}
