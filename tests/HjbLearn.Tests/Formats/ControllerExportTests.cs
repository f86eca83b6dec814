using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>A controller with names, a table, a parameter, a delay and limits on its moves, as a file and as C.</summary>
public class ControllerExportTests : CompilerFolder
{
    private const string StepDriver = """
        #include <stdio.h>
        #include "law.h"
        int main(void)
        {
            static law_controller controller;
            REAL x[3], u[1] = {0.25f};
            double next;
            int i;
            for (i = 0; scanf("%lf", &next) == 1; i++) {
                x[i % 3] = (REAL)next;
                if (i == 2)
                    law_reset(&controller, x, u);
                if (i % 3 == 2) {
                    law_step(&controller, x, x + 2, u);
                    printf("%.17g\n", (double)u[0]);
                }
            }
            return 0;
        }
        """;

    private static readonly Lazy<FeedbackLaw> Shared = new(() => Hjb.For(Slide().Build()).WithSamples(8).Learn());

    [CompilerTheory]
    [InlineData(CPrecision.DoublePrecision, "double", 1e-8)]
    [InlineData(CPrecision.SinglePrecision, "float", 2e-2)]
    public void TheCStepsAsTheControllerDoes(CPrecision precision, string real, double tolerance)
    {
        // Rounding may end a sample's sweeps one earlier or later, which moves a control within the plan's tolerance.
        double[][] points = Points();
        Shared.Value.ExportC(Folder, "law", precision);
        File.WriteAllText(PathOf("main.c"), StepDriver);
        Execute("cc",
            ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", $"-DREAL={real}", "main.c", "law.c", "-lm", "-o", "law"]);
        Near.Equal(Steps(Shared.Value, points), Outputs(points), tolerance);

        string header = File.ReadAllText(PathOf("law.h"));
        Assert.Contains("x[0]: position * / <U+03B8>", header);
        Assert.Contains("p[0]: goal", header);
    }

    [Fact]
    public void ASavedLawStepsAsItDidAndKeepsItsProblem()
    {
        Shared.Value.Save(PathOf("law.json"));
        FeedbackLaw loaded = FeedbackLaw.Load(PathOf("law.json"));
        Assert.Equal(Steps(Shared.Value, Points()), Steps(loaded, Points()));
        Assert.Equal(Shared.Value.Report.ToString(), loaded.Report.ToString());
        Assert.Equal(["position */ θ", "speed", "force", "goal"], loaded.Problem.StateNames.Concat(loaded.Problem.ControlNames)
            .Concat(loaded.Problem.ParameterNames));
        Assert.Equal(Shared.Value.At([0.2]).Simulate([1, 0], 2).Cost, loaded.At([0.2]).Simulate([1, 0], 2).Cost);
    }

    [Fact]
    public void ARefusedStepLeavesTheControllerAsItWas()
    {
        (FeedbackController controller, double[][] points, double[] u) = (Shared.Value.CreateController(), Points(), [0.25]);
        controller.Reset(points[0].AsSpan(0, 2), u);
        Assert.Throws<ArgumentException>(() => controller.Step([double.NaN, 0], [0], u));
        Assert.Contains("goal = 9", Assert.ThrowsAny<ArgumentException>(() => controller.Step([0, 0], [9], u)).Message);
        controller.Step(points[0].AsSpan(0, 2), points[0].AsSpan(2), u);
        Assert.Equal(Steps(Shared.Value, points)[0], u[0]);
    }

    [Theory]
    [InlineData("3 names for 2 states", "a", "b", "c")]
    [InlineData("entry 1 of the names of the states", "a", " ")]
    [InlineData("one line", "a\nb", "c")]
    [InlineData("\"a\" is given 2 times", "a", "a")]
    public void BuildRefusesNamesThatWouldMislead(string message, params string[] names) =>
        Assert.Contains(message, Assert.Throws<InvalidProblemException>(Slide().WithNames(names).Build).Message);

    [Fact]
    public void AMessageUsesTheNames()
    {
        string message = Assert.Throws<InvalidProblemException>(
            Slide().WithStateBounds([-2, 1], [2, -1]).WithControlBounds([1], [-1]).Build).Message;
        Assert.Contains("bounds of speed", message);
        Assert.Contains("bound of force", message);
    }

    private static ControlProblemBuilder Slide() => ControlProblem.Create(2, 1).WithParameters(Box.Symmetric(0.5))
        .WithNames(["position */ θ", "speed"], ["force"], ["goal"])
        .WithDynamics((x, u) => [x[1], u[0] - Spline(x[1], [-2, -1, 0, 1, 2], [-1, -0.3, 0, 0.3, 1])])
        .WithStateCost((x, p) => Pow(x[0] - p[0], 2)).WithMoveCost(0.1).WithMoveBounds([-0.5], [0.5]).WithControlBounds([-1], [1])
        .WithStateBounds([-3, -0.6], [3, 0.6]).WithSampleTime(0.25).WithInputDelay(0.375).WithHorizon(2)
        .WithDomain(Box.Symmetric(1, 0.5));

    private static double[][] Points()
    {
        static double[] Goal(double time) => [time < 2.1 ? -0.5 : 0.3];
        ClosedLoopTrajectory run = Simulator.For(Shared.Value).WithInitialControl([0.25]).WithParameters(Goal).Run([1, 0], 5);
        return [.. Enumerable.Range(0, 20).Select(k => (double[])[.. run.State(0.25 * k), .. Goal(0.25 * k)])];
    }

    private static double[] Steps(FeedbackLaw law, double[][] points)
    {
        (FeedbackController controller, double[] u) = (law.CreateController(), [0.25]);
        controller.Reset(points[0].AsSpan(0, 2), u);
        return [.. points.Select(point =>
        {
            controller.Step(point.AsSpan(0, 2), point.AsSpan(2), u);
            return u[0];
        })];
    }
}
