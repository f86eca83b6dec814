using HjbLearn.Plotting;
using static HjbLearn.Expr;

namespace HjbLearn.Tests;

public class DeadlineTests : CompilerFolder
{
    private static readonly Lazy<FeedbackLaw> Tanh = new(() => Hjb.For(DeadlineJobs.Integrator().Build()).Learn());

    /// <summary>V = (x - p - t)² tanh(2 - t), where the control of 1 that keeps up costs nothing.</summary>
    private static ControlProblemBuilder Ramp() => ControlProblem.Create(1, 1).WithParameters(Box.Symmetric(0.5))
        .WithDynamics((x, u) => u).WithRunningCost((x, u, p) => Pow(x[0] - p[0] - Time, 2) + Pow(u[0] - 1, 2))
        .WithDeadline(2).WithDomain(Box.Symmetric(1));

    [Theory]
    [InlineData(0)]
    [InlineData(0.7)]
    [InlineData(1.9)]
    public void TheLabelAndTheLawHaveTheClosedForm(double t)
    {
        (double gain, double rate) = (Math.Tanh(2 - t), Math.Pow(Math.Cosh(2 - t), -2));
        OptimalTrajectory optimum = new PontryaginSolver(Tanh.Value.Problem).Solve([0.4, t]);
        Near.Equal([0.16 * gain, 0.8 * gain, -0.16 * rate], [optimum.Value, .. optimum.Gradient], 1e-6);
        Near.Equal([2 * gain, -0.8 * rate, -0.8 * rate, -0.32 * rate * gain], optimum.Hessian.ToRowMajorArray(), 1e-4);
        Near.Equal([0.4 / Math.Cosh(2 - t)], optimum.State(2), 1e-6);
        Near.Equal([-0.4 * gain], Tanh.Value.ControlAt(t, [0.4]), 1e-6);
        Near.Equal(0.16 * gain, Tanh.Value.ValueFunction.Evaluate([0.4, t]), 1e-6);
    }

    [Fact]
    public void OneSolveLabelsItsWholeTrajectory()
    {
        Dataset samples = Hjb.For(Ramp().Build()).WithSamples(4).WithSamplesAlong(5).Generate();
        Assert.InRange(samples.Count(sample => sample.Time > 0), 16, 20);
        Assert.All(samples, sample =>
        {
            (double gap, double gain) = (sample.State[0] - sample.State[1] - sample.State[2], Math.Tanh(2 - sample.Time));
            Assert.Equal(sample.Time, sample.State[2], 1e-12);
            Near.Equal(
                [gap * gap * gain, 2 * gap * gain, -2 * gap * gain, -2 * gap * gain - gap * gap * (1 - gain * gain)],
                [sample.Value, .. sample.Gradient], 1e-5);
        });
    }

    [Fact]
    public void TheLawIsTameOffItsTubeAndAfterItsDeadline()
    {
        Assert.InRange(Tanh.Value.ControlAt(0.5, [1e3])[0], -2e3, -5e2);
        Assert.Equal(Tanh.Value.ControlAt(2, [0.4]), Tanh.Value.ControlAt(1e9, [0.4]));
        Assert.InRange(Tanh.Value.Simulate([1], 5).State(5)[0], 0.26, 0.27);
    }

    [Fact]
    public void AUnicycleParks()
    {
        ControlProblem problem = DeadlineJobs.Parking().Build();
        FeedbackLaw law = Hjb.For(problem).WithSamples(12).Learn();
        Assert.InRange(law.Verify(Hjb.For(problem).WithSamples(12).WithSeed(5).Generate()).MeanExcessCost, -1e-6, 1e-3);
        Assert.True(law.SizeInBytes > 1000);
    }

    [Fact]
    public void AFitThatDoesNotFitItsSizeGivesWayToAPlan()
    {
        FeedbackLaw law = Hjb.For(DeadlineJobs.Integrator().Build()).WithSamples(4).WithMaxLawSize(250).Learn();
        Assert.InRange(law.SizeInBytes, 0, 250);
        Near.Equal([-0.4 * Math.Tanh(1.5)], law.ControlAt(0.5, [0.4]), 0.02);
    }

    [Theory]
    [InlineData(0.25, 8)]
    [InlineData(0.02, 100)]
    public void AHeldLawPaysWhatRiccatisRecursionSays(double h, int samples)
    {
        double value = 0;
        for (int k = 0; k < samples; k++)
            value += h - Math.Pow(h * h / 2 + value * h, 2) / (h + h * h * h / 3 + value * h * h);
        ControlProblem problem = DeadlineJobs.Integrator().WithSampleTime(h).Build();
        Near.Equal(value, Hjb.For(problem).WithStarts([[1.0]]).Generate()[0].Value, 1e-6);
        Assert.InRange(Hjb.For(problem).WithSamples(4).Learn().Simulate([1], 2).Cost / value - 1, -1e-6, 1e-3);
    }

    [Fact]
    public void AControllerCountsTheTimeAcrossADelayAndKeepsItsMovesAndAWallThatMoves()
    {
        FeedbackLaw law = Hjb.For(DeadlineJobs.Integrator().WithStateCost(x => Pow(x[0] - 1, 2)).WithSampleTime(0.05)
            .WithInputDelay(0.1).WithMoveBounds([-0.2], [0.2]).WithConstraint((x, u) => x[0] - 1.5 + Time).Build())
            .WithSamples(4).Learn();
        ClosedLoopTrajectory run = law.Simulate([0], 2);
        Assert.InRange(run.MaxViolation, 0, 1e-4);
        Assert.Equal(-0.5, run.State(2)[0], 0.01);

        (FeedbackController controller, double[] u) = (law.CreateController(), [0]);
        for (int k = 0; k < 2 * 38; k++)
        {
            if (k % 38 == 0)
                controller.Reset([0], u = [0]);
            double last = u[0];
            controller.Step(run.State(k % 38 * 0.05), [], u);
            Assert.InRange(u[0] - last, -0.2, 0.2);
            Assert.Equal(run.Control(k % 38 * 0.05 + 0.11)[0], u[0], 1e-6);
        }
    }

    [CompilerTheory]
    [InlineData(null, CPrecision.DoublePrecision, "double", 1e-9)]
    [InlineData(0.1, CPrecision.DoublePrecision, "double", 1e-9)]
    [InlineData(0.1, CPrecision.SinglePrecision, "float", 1e-3)]
    public void ASavedLawItsSectionAndItsCReadTheTime(double? h, CPrecision precision, string real, double tolerance)
    {
        Hjb.For((h is null ? Ramp() : Ramp().WithSampleTime(h.Value)).Build()).WithSamples(6).WithCheckpoint(PathOf("labels"))
            .Learn().Save(PathOf("law.json"));
        FeedbackLaw law = FeedbackLaw.Load(PathOf("law.json"));
        (double[] u, double[] second) = ([0], [0]);
        law.ControlAt(0.5, [0.9], [0.2], u);
        Near.Equal(1 - 0.2 * Math.Tanh(1.5), u[0], h is null ? 1e-6 : 0.02);
        law.At(0.2).Save(PathOf("fixed.json"));
        Near.Equal(u, FeedbackLaw.Load(PathOf("fixed.json")).ControlAt(0.5, [0.9]), 1e-9);
        if (h is not null && law.CreateController() is var controller)
        {
            controller.Reset([0.9], [0]);
            controller.Step([0.9], [0.2], second);
            controller.Step([0.9], [0.2], second);
        }

        law.ExportC(Folder, "law", precision);
        File.WriteAllText(PathOf("main.c"), """
            #include <stdio.h>
            #include "law.h"
            int main(void)
            {
                REAL x[] = {0.9}, p[LAW_PARAMETERS] = {0.2}, u[1], second[] = {0};
            #ifdef LAW_SAMPLE_TIME
                static law_controller controller;
                law_reset(&controller, x, second);
                law_step(&controller, x, p, second);
                law_step(&controller, x, p, second);
            #endif
                law_control_at(LAW_DEADLINE / 4, x, p, u);
                printf("%.17g\n%.17g\n", (double)u[0], (double)second[0]);
                law_control_at(-1, x, p, u);
                return u[0] == u[0];
            }
            """);
        Execute("cc", ["-std=c99", "-pedantic", "-Wall", "-Werror", $"-DREAL={real}", "main.c", "law.c", "-lm", "-o", "law"]);
        Near.Equal([u[0], second[0]], Outputs([]), tolerance);
    }

    [Fact]
    public void ACheckpointServesTheSameJobAlone()
    {
        Dataset Labels(ControlProblemBuilder job) =>
            Hjb.For(job.Build()).WithSamples(3).WithSamplesAlong(2).WithCheckpoint(PathOf("labels")).Generate();
        Assert.Equal(
            Labels(DeadlineJobs.Stop()).Select(sample => sample.Value),
            Labels(DeadlineJobs.Stop()).Select(sample => sample.Value));
        Assert.Contains(
            "terminal constraint",
            Assert.ThrowsAny<Exception>(() => Labels(DeadlineJobs.Stop().WithTerminalConstraint(x => [x[0] + x[1]]))).Message);
    }

    [Fact]
    public void ItIsPlottedOverTheTime()
    {
        Figure.Grid(2, Plots.Control(Tanh.Value), Plots.Value(Tanh.Value.ValueFunction), Plots.Trajectories(Tanh.Value, [1]))
            .Save(PathOf("plots.svg"));
        Assert.True(new FileInfo(PathOf("plots.svg")).Length > 1000);
    }

    [Fact]
    public void AMistakeIsNamed()
    {
        static string Refusal(ControlProblemBuilder builder) => Assert.Throws<InvalidProblemException>(builder.Build).Message;
        Assert.Contains("uses Expr.Time, and the problem has no deadline", Refusal(Ramp().WithHorizon(2)));
        Assert.Contains("The deadline must be positive and finite", Refusal(Ramp().WithDeadline(double.NaN)));
        Assert.Contains("Exp(-rate * Time)", Refusal(Ramp().WithDiscount(1)));
        Assert.Contains("Spline(Time", Refusal(Ramp().WithSampleTime(0.1).WithPreview(3)));
        Assert.Contains("No control arrives", Refusal(Ramp().WithSampleTime(0.1).WithInputDelay(2)));

        Assert.Contains("ControlAt", Assert.Throws<InvalidOperationException>(() => Tanh.Value.Control([0])).Message);
        Assert.Contains("sample time", Assert.Throws<InvalidOperationException>(Tanh.Value.CreateController).Message);
        Assert.Contains("no deadline", Assert.Throws<InvalidProblemException>(() => FeedbackLaw.Lqr(Tanh.Value.Problem)).Message);
        Assert.All(
            [-1, double.NaN, double.PositiveInfinity],
            t => Assert.Equal("t", Assert.ThrowsAny<ArgumentException>(() => Tanh.Value.ControlAt(t, [0])).ParamName));
    }
}
