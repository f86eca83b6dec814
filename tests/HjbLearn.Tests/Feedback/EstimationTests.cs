using static HjbLearn.Expr;

namespace HjbLearn.Tests;

public class EstimationTests : CompilerFolder
{
    private static readonly Lazy<FeedbackLaw> Regulator = new(() => FeedbackLaw.Lqr(SensedPlants.Pendulum().Build()));

    private static ControlProblemBuilder Scalar() => ControlProblem.Create(1, 1).WithStep((x, u) => 0.9 * x + u)
        .WithStateCost(x => x[0] * x[0]).WithControlCost(1).WithInfiniteHorizon().WithDomain(Box.Symmetric(3))
        .WithMeasurements(x => x, 0.5).WithProcessNoise(0.1);

    [Fact]
    public void TheGainIsKalmansAndAMissingReadingIsSkipped()
    {
        (FeedbackController controller, double[] u) = (FeedbackLaw.Lqr(Scalar().Build()).CreateController(), [0]);
        for (int k = 0; k < 200; k++)
            controller.Step([0], [], u);
        controller.Step([1], [], u);
        Near.Equal(0.1217285, controller.Estimate[0], 1e-6);
        double predicted = 0.9 * controller.Estimate[0] + u[0];
        controller.Step([double.NaN], [], u);
        Near.Equal(predicted, controller.Estimate[0], 1e-12);
    }

    [Fact]
    public void TheReportHasTheEstimatesErrorAndHowOftenALimitIsPassed()
    {
        // The set point is on the limit, so half of the noise passes it.
        FeedbackLaw law = Hjb.For(Scalar().WithStateBounds([double.NegativeInfinity], [0]).Build()).WithSamples(4).Learn();
        law.Save(PathOf("law.json"));
        LawReport report = FeedbackLaw.Load(PathOf("law.json")).Report;
        Near.Equal(0.1744481, Assert.Single(report.EstimateErrors), 0.1);
        Assert.InRange(report.ViolationRate!.Value, 0.2, 0.6);
        Assert.Contains(report.Warnings, warning => warning.Contains("beyond a limit"));
    }

    [Fact]
    public void AnEstimatedLoadLeavesNoOffsetAndASeedRepeatsItsRun()
    {
        Simulator loaded = Simulator.For(Regulator.Value).WithPlant(Regulator.Value.Problem.At(0.4)).WithParameters(0);
        ClosedLoopTrajectory quiet = loaded.WithoutNoise().Run([0.5, 0], 20);
        Assert.Equal(0, quiet.State(20)[0], 1e-6);
        Assert.Equal(0.4, quiet.Estimate(20)[2], 1e-6);
        double End(int seed) => loaded.WithSeed(seed).Run([0.5, 0], 5).State(5)[0];
        Assert.Equal(End(1), End(1));
        Assert.InRange(Math.Abs(End(1) - End(2)), 1e-5, 0.05);

        // A load beyond the range is estimated at its edge.
        ControlProblem heavy = SensedPlants.Pendulum().WithParameters(Box.Symmetric(1)).Build().At(0.8);
        Assert.Equal(0.5, loaded.WithPlant(heavy).Run([0, 0], 5).Estimate(5)[2]);
    }

    [Theory]
    [InlineData(0.1)]
    [InlineData(0.125)]
    public void AnExactModelIsFollowedAcrossADelay(double delay)
    {
        FeedbackLaw law = FeedbackLaw.Lqr(SensedPlants.Pendulum().WithInputDelay(delay).Build());
        ClosedLoopTrajectory run = Simulator.For(law).WithParameters(0.2).WithoutNoise().Run([0.5, -0.3], 1);
        Assert.All([0.15, 0.3, 1], t => Near.Equal([.. run.State(t), 0.2], run.Estimate(t), 2e-3));
    }

    [Fact]
    public void AnAngleIsReadOnAnyTurnAndTheFilterKnowsTheTime()
    {
        // The plant turns by itself, at a rate that is the time.
        FeedbackLaw law = Hjb.For(ControlProblem.Create(1, 1).WithAngles(0).WithDynamics((x, u) => [Time + 1e-9 * u[0]])
            .WithStateCost(x => Cos(x[0])).WithControlCost(1).WithDeadline(4).WithSampleTime(0.5)
            .WithMeasurements(x => [180 / Math.PI * x[0]], 1).WithDomain(Box.Symmetric(Math.PI)).Build())
            .WithSamples(2).WithTrajectorySamples(false).Learn();
        FeedbackController controller = law.CreateController();
        controller.Reset([3], [0]);
        for (int k = 0; k < 8; k++)
        {
            double angle = 3 + k * k / 8.0;
            controller.Step([180 / Math.PI * angle + 360 * (k % 3 - 1)], [], [0]);
            Assert.Equal(Math.IEEERemainder(angle, Math.Tau), controller.Estimate[0], 1e-6);
        }
    }

    [Fact]
    public void AStepAllocatesNothing()
    {
        (FeedbackController controller, double[] y, double[] u) = (Regulator.Value.CreateController(), [0.1], [0]);
        controller.Step(y, y, u);
        long before = GC.GetAllocatedBytesForCurrentThread();
        controller.Step(y, y, u);
        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
    }

    [CompilerTheory]
    [InlineData(CPrecision.DoublePrecision, "double")]
    [InlineData(CPrecision.SinglePrecision, "float")]
    public void OverAMillionStepsASavedFiltersErrorsAreAsItsCovarianceSays(CPrecision precision, string real)
    {
        FeedbackLaw.Lqr(ControlProblem.Create(2, 1).WithDynamics((x, u) => [x[1], u[0] - Sinh(x[0]) - 0.2 * x[1]])
            .WithStateCost(x => x.SquaredNorm()).WithControlCost(10).WithInfiniteHorizon().WithSampleTime(0.1)
            .WithMeasurements(x => [Sinh(x[0])], 0.02).WithProcessNoise(0.01, 0.5).WithDomain(Box.Symmetric(2, 2)).Build())
            .Save(PathOf("law.json"));
        FeedbackLaw law = FeedbackLaw.Load(PathOf("law.json"));
        law.ExportC(Folder, "law", precision);

        // The filter's memory ends with S. The mean of |S⁻¹e|² is the number of states.
        File.WriteAllText(PathOf("main.c"), """
            #include <math.h>
            #include <stdio.h>
            #include "law.h"
            static double uniform(void)
            {
                static unsigned long long bits = 1;
                bits = bits * 6364136223846793005u + 1442695040888963407u;
                return ((double)(bits >> 11) + 0.5) / 9007199254740992.0;
            }
            static double normal(void) { double r = sqrt(-2 * log(uniform())); return r * cos(6.283185307179586 * uniform()); }
            int main(void)
            {
                static law_controller c;
                const REAL *s = c.memory + ROOT, *guess = law_estimate(&c);
                REAL y[LAW_READINGS], u[] = {0, 0};
                double x = 0, v = 0, sum = 0, widest = 0, h = 0.1 / 4;
                law_reset(&c, u, u);
                for (long k = 0; k < 1000000; k++) {
                    y[0] = k % 10 == 9 ? NAN : sinh(x) + 0.02 * normal();
                    law_step(&c, y, u);
                    double a = (guess[0] - x) / 2, b = (guess[1] - v) / 2, d = s[0] * s[3] - s[1] * s[2];
                    sum += pow((s[3] * a - s[1] * b) / d, 2) + pow((s[0] * b - s[2] * a) / d, 2);
                    widest = fmax(widest, fabs(x));
                    for (int i = 0; i < 4; i++) {
                        double mx = x + h / 2 * v, mv = v + h / 2 * (u[0] - sinh(x) - 0.2 * v);
                        x += h * mv;
                        v += h * (u[0] - sinh(mx) - 0.2 * mv);
                    }
                    x += 0.01 * sqrt(0.1) * normal();
                    v += 0.5 * sqrt(0.1) * normal();
                }
                printf("%g\n%g\n", sum / 1e6, widest);
            }
            """);
        string root = $"-DROOT={law.Filter!.Parameters[1].Length - 4}";
        Execute("cc", ["-std=c99", "-O2", "-Wall", "-Werror", $"-DREAL={real}", root, "main.c", "law.c", "-lm", "-o", "law"]);
        double[] found = [.. Outputs([])];
        Assert.Equal(2, found[0], 0.03);
        Assert.InRange(found[1], 1.5, 4);
    }

    [Fact]
    public void AMistakeIsNamed()
    {
        static string Refusal(ControlProblemBuilder builder) => Assert.Throws<InvalidProblemException>(builder.Build).Message;
        Assert.Contains("need a sample time", Refusal(SensedPlants.Loaded().WithMeasurements(x => x, 1, 1)));
        Assert.Contains("needs readings", Refusal(SensedPlants.Loaded().WithEstimatedParameter(0, 1)));
        Assert.Contains("each of the 2 readings", Refusal(SensedPlants.Pendulum().WithMeasurements(x => x, 1)));
        Assert.Contains("each of the 2 states", Refusal(SensedPlants.Pendulum().WithProcessNoise(1, -1)));
        Assert.Contains("no parameter 1", Refusal(SensedPlants.Pendulum().WithEstimatedParameter(1, 1)));
        Assert.Contains("cannot observe angle, load", Refusal(SensedPlants.Pendulum().WithMeasurements(x => [x[1]], 1)));
        Assert.Contains("cannot observe x[0]", Refusal(Scalar().WithStep((x, u) => x + u).WithMeasurements(x => [0], 1)));
        Assert.Equal(1, Scalar().WithMeasurements(x => [0], 1).Build().MeasurementCount);
        Assert.Throws<ArgumentException>(() => Regulator.Value.CreateController().Step([0, 0], [0], [0]));
    }
}
