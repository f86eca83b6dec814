using CsCheck;
using static HjbLearn.Expr;
using static HjbLearn.Tests.LimitedPlants;

namespace HjbLearn.Tests;

/// <summary>A limit means the same however it is written.</summary>
public class LimitFormTests
{
    /// <summary>The value at (-4, 0) under a speed of at most 1.</summary>
    private const double AtSpeedLimit = 30.5403;

    private static readonly Dictionary<string, Func<ExprVector, Expr>> SpeedLimits = new()
    {
        ["exponential"] = x => Exp(x[1]) - Math.E,
        ["overflowing"] = x => Exp(100 * x[1]) - Math.Exp(100),
        ["saturating"] = x => Tanh(50 * (x[1] - 1)),
        ["eighth power"] = x => Pow(x[1], 8) - 1,
        ["two exponentials"] = x => Exp(5 * x[1]) + Exp(-5 * x[1]) - 2 * Math.Cosh(5),
        ["steeper in some places"] = x => Exp(x[0]) * (x[1] - 1),
        ["no number beyond"] = x => Asin(x[1]) - 2,
        ["no number beyond, of two states"] = x => Sqrt(1 - x[1]) - 30 - x[0],
    };

    public static TheoryData<string> Forms => [.. SpeedLimits.Keys];

    [Theory]
    [InlineData(10)]
    [InlineData(1000)]
    public void ASmallObstacleInAWideFieldIsKept(double field)
    {
        ControlProblem problem = Point(field).WithConstraint((x, _) => 0.04 - Pow(x[0] - 2, 2) - Pow(x[1] - 1, 2)).Build();
        OptimalTrajectory found = new PontryaginSolver(problem).Solve([4, 2.05]);
        Near.Equal(20.28685, found.Value, 1e-5);
        double nearest = Enumerable.Range(0, 1000).Select(k => found.State(k / 500.0)).Min(x => double.Hypot(x[0] - 2, x[1] - 1));
        Assert.Equal(0.2, nearest, 2e-3);
    }

    [Theory]
    [MemberData(nameof(Forms))]
    public void ASpeedLimitInAnyFormHasTheValueOfTheBound(string form)
    {
        var solver = new PontryaginSolver(Mass().WithConstraint((x, _) => SpeedLimits[form](x)).Build());
        Near.Equal(AtSpeedLimit, solver.Solve([-4, 0]).Value, 1e-5);
        Assert.Equal(SolveFailureKind.BeyondLimits, Assert.Throws<SolveFailedException>(() => solver.Solve([-4, 1.5])).Kind);
    }

    [Theory]
    [InlineData("exponential")]
    [InlineData("overflowing")]
    [InlineData("saturating")]
    [InlineData("eighth power")]
    [InlineData("two exponentials")]
    [InlineData("no number beyond")]
    public void AViolationIsADistanceInHalfWidths(string form)
    {
        FeedbackLaw law = FeedbackLaw.Lqr(Mass().WithConstraint((x, _) => SpeedLimits[form](x)).Build());
        Near.Equal(0.05, law.Simulate([0, 1.5], 1e-3).MaxViolation, 1e-3);
    }

    [Fact]
    public void ALawKeepsALimitWhoseFunctionEndsJustBeyondIt()
    {
        ControlProblem problem =
            Mass().WithDomain(Box.Symmetric(5, 0.9)).WithConstraint((x, _) => 0.3 - Sqrt(1 - x[1] * x[1])).Build();
        double most = Math.Sqrt(0.91);
        ControlProblem bounded = Mass().WithStateBounds([-Free, -most], [Free, most]).Build();
        Near.Equal(new PontryaginSolver(bounded).Solve([5, 0]).Value, new PontryaginSolver(problem).Solve([5, 0]).Value, 1e-5);

        ClosedLoopTrajectory fromRest = FeedbackLaw.Lqr(problem).Simulate([5, 0], 30);
        Near.Equal(55.03, fromRest.Cost, 1e-3);
        Assert.InRange(fromRest.MaxViolation, 0, 1e-4);
        Near.Equal((1.5 - most) / 0.9, FeedbackLaw.Lqr(problem).Simulate([5, -1.5], 30).MaxViolation, 1e-3);
    }

    [Fact]
    public void ANarrowBandIsNotLostAmongTheOtherTermsOfAConstraint()
    {
        ControlProblem problem = LoopPlants.Integrator().WithDomain([-10], [10])
            .WithConstraint((x, _) => Max(x[0] - 8, 1e-6 - Pow(x[0] - 2, 2))).Build();
        Assert.True(problem.Plant.Limits!.Scaled.Evaluate([2, 0])[0] > 0);
    }

    [Fact]
    public void ARandomConstraintAndItsMonotoneFunctionsGiveOneLabelAndOneLaw() =>
        Gen.Select(Gen.Int[0, 3], Gen.Double[0, 1].Array[5], Gen.Double[-6, 6]).ForAll(8, (kind, r, decades) =>
        {
            // Each cuts the free path from the start, and leaves the start and the origin inside.
            double[] start = kind == 0 ? [4 + 4 * r[0], 0.02 + 0.2 * r[1]] : [-3 - 3 * r[0], 0.5 * r[1]];
            Expr C(ExprVector x, ExprVector u) => (1 + 9 * r[4]) * kind switch
            {
                0 => 0.05 + 0.3 * r[2] - Pow(x[0] - 1.5 - r[3], 2) - Pow(x[1], 2),
                1 => x[1] + 0.1 * r[2] * x[0] - 0.6 - 0.3 * r[3],
                2 => x[1] * x[1] + r[2] * x[0] * x[0] / 100 - 0.8 - 0.3 * r[3],
                _ => u[0] + 0.2 * r[2] * x[1] - 1 - r[3],
            };
            ControlProblemBuilder free = kind == 0 ? Point(10) : Mass();
            Func<Expr, Expr>[] forms = [c => c, c => Math.Pow(10, decades) * c, c => Exp(c) - 1, c => c + Pow(c, 3)];
            ControlProblem[] problems = [.. forms.Select(form => free.WithConstraint((x, u) => form(C(x, u))).Build())];
            OptimalTrajectory plain = new PontryaginSolver(problems[0]).Solve(start);
            Assert.True(plain.Value > (1 + 1e-5) * new PontryaginSolver(free.Build()).Solve(start).Value);
            double[] onTheWay = plain.State(0.7);
            foreach (ControlProblem problem in problems[1..])
            {
                OptimalTrajectory found = new PontryaginSolver(problem).Solve(start);
                Near.Equal([plain.Value, .. plain.Gradient], [found.Value, .. found.Gradient], 1e-6);
                Near.Equal(plain.Hessian.Enumerate(), found.Hessian.Enumerate(), 1e-3);
                Near.Equal(FeedbackLaw.Lqr(problems[0]).Control(onTheWay), FeedbackLaw.Lqr(problem).Control(onTheWay), 1e-6);
            }
        });

    private static ControlProblemBuilder Mass() =>
        Cart().WithStateBounds([-Free, -Free], [Free, Free]).WithDomain(Box.Symmetric(10, 10));

    private static ControlProblemBuilder Point(double field) => ControlProblem.Create(2, 2).WithDynamics((_, u) => u)
        .WithStateCost(x => x.SquaredNorm()).WithControlCost(1).WithInfiniteHorizon().WithDomain(Box.Symmetric(field, field));
}
