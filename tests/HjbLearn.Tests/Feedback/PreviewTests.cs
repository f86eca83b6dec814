using MathNet.Numerics.LinearAlgebra;
using static HjbLearn.Expr;

namespace HjbLearn.Tests;

public class PreviewTests : CompilerFolder
{
    private const int Preview = 6;

    private static readonly double[] Path = [0.1, -0.3, 0.2, 0.9, 0.9, -0.5];

    [Theory]
    [InlineData(0)]
    [InlineData(2)]
    public void TheRegulatorGivesTheFirstControlOfTheLeastSquares(int delay)
    {
        // The controls that are on their way are 0. Beyond the preview its last value stays.
        const int Steps = 40;
        Matrix<double> sums = Matrix<double>.Build.Dense(Steps, Steps, (k, i) => i <= k ? 1 : 0);
        Vector<double> gaps = Vector<double>.Build.Dense(Steps, k => Path[Math.Min(delay + k + 1, Preview - 1)] - 0.4);
        double expected = (sums.TransposeThisAndMultiply(sums) + Matrix<double>.Build.DenseIdentity(Steps))
            .Solve(sums.TransposeThisAndMultiply(gaps))[0];

        (FeedbackController controller, double[] u) =
            (FeedbackLaw.Lqr(Follower().WithInputDelay(delay).Build()).CreateController(), [0]);
        controller.Reset([0.4], u);
        controller.Step([0.4], Path, u);
        Near.Equal(expected, u[0], 1e-9);
    }

    [Fact]
    public void TheSimulatorGivesThePreviewSoThatALimitIsKeptBeforeItMoves()
    {
        // The ceiling drops by 1 at t = 3, and the plant can sink by 0.25 in a sample.
        FeedbackLaw law = Hjb.For(ControlProblem.Create(1, 1).WithParameters(new Box([0], [1])).WithPreview(Preview)
            .WithDynamics((x, u) => u).WithRunningCost((x, u) => Pow(x[0] - 2, 2) + 0.1 * u[0] * u[0])
            .WithControlBounds([-1], [1]).WithConstraint((x, u, p) => x[0] - p[0])
            .WithSampleTime(0.25).WithHorizon(2).WithDomain([-1], [1]).Build()).WithSamples(8).Learn();
        ClosedLoopTrajectory run = Simulator.For(law).WithParameters(t => [t < 3 ? 1 : 0]).Run([0], 4);
        Assert.InRange(run.MaxViolation, 0, 1e-4);
        Assert.Equal(1, run.State(1.75)[0], 0.01);
        Assert.Equal(0, run.State(3)[0], 0.01);
    }

    [Fact]
    public void AHouseHeatsWhenItIsCheapAsMpcDoes()
    {
        MpcJob job = MpcJobs.All.Single(each => each.Name == nameof(MpcJobs.House));
        Assert.InRange(job.Excess(job.Run(Hjb.For(job.Problem().Build()).WithSamples(8).Learn())), -0.01, 0.01);
    }

    [CompilerTheory]
    [InlineData(CPrecision.DoublePrecision, "double", 1e-9)]
    [InlineData(CPrecision.SinglePrecision, "float", 1e-4)]
    public void ASavedLawAndItsCReadThePreview(CPrecision precision, string real, double tolerance)
    {
        FeedbackLaw.Lqr(Follower().Build()).Save(PathOf("law.json"));
        FeedbackLaw law = FeedbackLaw.Load(PathOf("law.json"));
        (double[] u, double[] steady) = ([0], [0]);
        law.CreateController().Step([0.4], Path, u);
        law.ExportC(Folder, "law", precision);
        File.WriteAllText(PathOf("main.c"), """
            #include <stdio.h>
            #include "law.h"
            int main(void)
            {
                static law_controller controller;
                REAL x[] = {0.4}, p[LAW_PREVIEW] = {0.1, -0.3, 0.2, 0.9, 0.9, -0.5}, u[] = {0};
                law_reset(&controller, x, u);
                law_step(&controller, x, p, u);
                printf("%.17g\n", (double)u[0]);
                p[4] = 3;
                law_step(&controller, x, p, u);
                return u[0] == u[0];
            }
            """);
        Execute("cc", ["-std=c99", "-Wall", "-Werror", $"-DREAL={real}", "main.c", "law.c", "-lm", "-o", "law"]);
        Near.Equal(u, Outputs([]), tolerance);

        // Without a controller the parameters stay as they are, and the gain is the golden section.
        law.Control([0.4], [0.1], steady);
        Near.Equal([-0.3 * 0.6180339887, steady[0]], [steady[0], law.At(0.1).Control([0.4])[0]], 1e-9);
    }

    [Fact]
    public void AMistakeIsNamed()
    {
        static string Refusal(ControlProblemBuilder builder) => Assert.Throws<InvalidProblemException>(builder.Build).Message;
        Assert.Contains("from 1 to 256 samples", Refusal(Follower().WithPreview(0)));
        Assert.Contains("WithParameters", Refusal(LoopPlants.Integrator().WithSampleTime(1).WithPreview(3)));
        Assert.Contains("A preview needs a sample time", Refusal(LoopPlants.Spring().WithPreview(3)));

        FeedbackController controller = FeedbackLaw.Lqr(Follower().Build()).CreateController();
        Assert.Contains("must have 6 entries", Assert.Throws<ArgumentException>(() => controller.Step([0], [0], [0])).Message);
        Assert.Throws<ArgumentOutOfRangeException>(() => controller.Step([0], [0, 0, 0, 0, 0, double.NaN], [0]));
    }

    private static ControlProblemBuilder Follower() => ControlProblem.Create(1, 1).WithParameters(Box.Symmetric(1))
        .WithPreview(Preview).WithStep((x, u) => x + u).WithStateCost((x, p) => Pow(x[0] - p[0], 2)).WithControlCost(1)
        .WithEquilibrium(p => p, p => [0]).WithInfiniteHorizon().WithDomain([-1], [1]);
}
