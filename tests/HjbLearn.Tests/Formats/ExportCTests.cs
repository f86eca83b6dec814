using System.Diagnostics;
using System.Globalization;
using System.Text.RegularExpressions;

namespace HjbLearn.Tests;

public class ExportCTests : CompilerFolder
{
    [CompilerTheory]
    [MemberData(nameof(TestLaws.Names), MemberType = typeof(TestLaws))]
    public void TheExportCompilesCleanAndMatchesControl(string name)
    {
        FeedbackLaw law = TestLaws.Named(name);
        double[][] states = TestLaws.States(law, 200);
        foreach ((double[] x, double[] u) in states.Zip(Run(law, CPrecision.DoublePrecision, states)))
        {
            Assert.All(
                law.Control(x).Zip(u), pair => Assert.Equal(pair.First, pair.Second, 1e-12 * Math.Max(1, Math.Abs(pair.First))));
        }

        Assert.All(
            Run(law, CPrecision.DoublePrecision, [[.. states[0].Select(_ => double.NaN)]])[0], u => Assert.True(double.IsNaN(u)));

        double[][] single = Run(law, CPrecision.SinglePrecision, states);
        Near.Equal(states[..100].SelectMany(x => law.Control(x)), single[..100].SelectMany(u => u), 1e-5);
        Assert.All(single, u => Assert.InRange(u[0], law.Problem.LowerControlBounds[0], law.Problem.UpperControlBounds[0]));
    }

    [CompilerTheory]
    [InlineData(0, 40)]
    [InlineData(25, 40)]
    [InlineData(-90, 100)]
    public void SinglePrecisionKeepsFiveDigitsInADomainFarSmallerThanTheFit(double centre, double halfWidth)
    {
        // On the wide box the quartic's Legendre terms are thousands of times the gradient in the domain.
        var wide = new Box([centre - halfWidth, -halfWidth], [centre + halfWidth, halfWidth]);
        Dataset data = Dataset.FromFunction(x => Expr.Pow(x[0] + x[1], 4) + x[0] * x[1] * (1 + x[0]) + x[1] * x[1], wide, 30);
        FeedbackLaw law = FeedbackLaw.From(Mass(0), Regression.Ridge(IndexSet.TotalDegree(2, 4), 0).Fit(data, wide));

        double[][] states = TestLaws.States(law, 400);
        double[] exact = [.. states.Select(x => -(4 * Math.Pow(x[0] + x[1], 3) + x[0] * (1 + x[0]) + 2 * x[1]) / 2)];
        double[] compiled = [.. Run(law, CPrecision.SinglePrecision, states).Select(u => u[0])];
        Near.Equal(exact[..200], compiled[..200], 1e-6);
        Near.Equal(exact, compiled, 1e-6);
        Assert.Empty(law.MeasureSinglePrecision().Warnings);
        Assert.DoesNotContain("Warning", File.ReadAllText(PathOf("law.h")));
    }

    [CompilerTheory]
    [MemberData(nameof(TestLaws.Names), MemberType = typeof(TestLaws))]
    public void TheHeaderStatesTheErrorOfTheCompiledCode(string name) => RequireTrueReport(TestLaws.Named(name));

    [CompilerTheory]
    [InlineData(5e-5)]
    public void TheAcrobotsDefaultLawKeepsNearlyFiveDigits(double allowed) =>
        Assert.InRange(RequireTrueReport(Hjb.For(Acrobot()).Learn()).Error, 0, allowed);

    [CompilerTheory]
    [InlineData(1e4)]
    [InlineData(-3e6)]
    public void AStateFarFromZeroIsBlamedForTheDigitsThatItCosts(double offset)
    {
        SinglePrecisionReport report = RequireTrueReport(FeedbackLaw.Lqr(Mass(offset)));
        Assert.Contains("model it as a deviation", Assert.Single(report.Warnings));
    }

    [CompilerTheory]
    [InlineData("The fit is poor")]
    [InlineData("*/ #error /* ??/\n\\\né*\0/")]
    public void TheHeaderRepeatsTheReportsWarningsWhateverTheyHold(string warning)
    {
        FeedbackLaw law = FeedbackLaw.Lqr(TestProblems.VanDerPol);
        law = law.With(law.Report.Warn($"Mind this: {warning}"));
        Near.Equal(law.Control([1, 2]), Run(law, CPrecision.DoublePrecision, [[1, 2]])[0], 1e-12);
        Assert.Contains("Warning: Mind this", File.ReadAllText(PathOf("law.h")));
    }

    [Fact]
    public void AWarningReachesTheTraceListeners()
    {
        using var log = new StringWriter();
        using var listener = new TextWriterTraceListener(log);
        Trace.Listeners.Add(listener);
        FeedbackLaw.Lqr(Mass(1e4)).ExportC(Folder, "far", CPrecision.SinglePrecision);
        Trace.Listeners.Remove(listener);
        Assert.Contains("far.h: In single precision fewer than five digits are right", log.ToString());
    }

    [CompilerTheory]
    [InlineData(100)]
    public void AStepBeyondTheRangeOfAFloatIsWarnedOf(double rate)
    {
        ControlProblem problem = ControlProblem.Create(1, 1)
            .WithDynamics((x, u) => [u[0] * (2 + Expr.Sin(1e-40 * Expr.Cosh(rate * x[0]) / rate / rate))])
            .WithStateCost(x => x.SquaredNorm()).WithControlCost(1).WithInfiniteHorizon().WithDomain([-1], [1]).Build();
        FeedbackLaw law = FeedbackLaw.From(problem, FeedbackLaw.Lqr(problem).ValueFunction);
        Assert.True(double.IsNaN(Run(law, CPrecision.SinglePrecision, [[1]])[0][0]));
        Assert.Equal(double.PositiveInfinity, law.MeasureSinglePrecision().Error);
        Assert.Contains("the range of a float", File.ReadAllText(PathOf("law.h")));
    }

    [CompilerTheory]
    [MemberData(nameof(TestLaws.Names), MemberType = typeof(TestLaws))]
    public void TheMeasuredCostateHasTheBitsOfTheCompiledOne(string name)
    {
        FeedbackLaw law = TestLaws.Named(name);
        Procedure costate = CostateRoutine.Of(law.Policy, ReadAxes.All(law.Problem.StateCount));
        double[][] states = [.. TestLaws.States(law, 40).Select(x => Array.ConvertAll(x, value => (double)(float)value))];
        var rounded = new double[states.Sum(x => x.Length)];
        var runner = new Runner(costate, Arithmetic.Rounded);
        foreach ((int i, double[] x) in states.Index())
            runner.Run(x, rounded.AsSpan(i * x.Length));
        Assert.Equal(Run(costate, CPrecision.SinglePrecision, states), rounded);
    }

    [Theory]
    [InlineData("")]
    [InlineData("2law")]
    [InlineData("my-law")]
    [InlineData("../law")]
    [InlineData("läw")]
    [InlineData("double")]
    [InlineData("math")]
    [InlineData("features")]
    [InlineData("stddef")]
    [InlineData("String")]
    public void ANameThatWillNotCompileIsRefused(string name)
    {
        Assert.Throws<ArgumentException>(nameof(name), () => TestLaws.Named("reactor-lqr").ExportC(PathOf("c"), name));
        Assert.Empty(Directory.GetFileSystemEntries(Folder));
    }

    private static ControlProblem Mass(double rest) => ControlProblem.Create(2, 1)
        .WithDynamics((x, u) => [x[1], u[0]])
        .WithStateCost(x => Expr.Pow(x[0] - rest, 2) + x[1] * x[1])
        .WithControlCost(1)
        .WithEquilibrium([rest, 0], [0])
        .WithInfiniteHorizon()
        .WithDomain([rest - 1, -1], [rest + 1, 1])
        .Build();

    /// <summary>Balanced upright, it swings some forty times as far as its starts lie.</summary>
    private static ControlProblem Acrobot() => ControlProblem.Create(4, 1)
        .WithDynamics((x, u) =>
        {
            Expr cos = Expr.Cos(x[1]), sin = Expr.Sin(x[1]), weight = 9.81 * Expr.Sin(x[0] + x[1]);
            Expr inertia = 2.663 + 2 * cos, coupling = 1.33 + cos, determinant = 1.33 * inertia - coupling * coupling;
            Expr shoulder = sin * x[3] * (2 * x[2] + x[3]) - 9.81 * 1.5 * Expr.Sin(x[0]) - weight - 0.1 * x[2];
            Expr elbow = u[0] - sin * x[2] * x[2] - weight - 0.1 * x[3];
            return
            [
                x[2], x[3], (1.33 * shoulder - coupling * elbow) / determinant,
                (inertia * elbow - coupling * shoulder) / determinant,
            ];
        })
        .WithStateCost(x => 10 * Expr.Pow(x[0] - Math.PI, 2) + 10 * x[1] * x[1] + x[2..].SquaredNorm())
        .WithControlCost(1)
        .WithEquilibrium([Math.PI, 0, 0, 0], [0])
        .WithInfiniteHorizon()
        .WithDomain([Math.PI - 0.05, -0.05, -0.1, -0.1], [Math.PI + 0.05, 0.05, 0.1, 0.1])
        .Build();

    /// <summary>Holds the report and the header to the compiled code, at states that the measurement has not seen.</summary>
    private SinglePrecisionReport RequireTrueReport(FeedbackLaw law)
    {
        double[][] states = TestLaws.States(law, 4000)[..2000], exact = [.. states.Select(x => law.Control(x))];
        double[][] compiled = Run(law, CPrecision.SinglePrecision, states);
        double error = Enumerable.Range(0, law.Problem.ControlCount).Max(
            j => exact.Zip(compiled, (a, b) => Math.Abs(a[j] - b[j])).Max() / exact.Max(u => Math.Abs(u[j])));

        SinglePrecisionReport report = law.MeasureSinglePrecision();
        string header = File.ReadAllText(PathOf("law.h"));
        Assert.InRange(error, report.Error / 4, report.Error * 2);
        Assert.Contains($"Rounding error: {Show.Scientific(report.Error)}", header);
        Assert.Equal(report.Error > 1e-5, header.Contains("Warning: In single precision fewer than five digits"));
        return report;
    }
}
