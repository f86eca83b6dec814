using System.Collections.Concurrent;
using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>
/// Problems with sample times, parameters, conserved quantities, limits, angles and learned coordinates, and small laws for
/// them that are learned once.
/// </summary>
internal static class LoopPlants
{
    private static readonly ConcurrentDictionary<string, Lazy<FeedbackLaw>> Learned = [];

    private static readonly RidgePlant Ridge = new(8);

    private static readonly Dictionary<string, Func<FeedbackLaw>> Recipes = new()
    {
        ["held"] = () => Learn(TextbookPlants.VanDerPol().WithSampleTime(0.1)),
        ["held, two bounded controls"] = () => Learn(TextbookPlants.Motor().WithSampleTime(125e-6)),
        ["held for long"] = () => Learn(Cubic().WithSampleTime(0.3)),
        ["held, stiff"] = () => Learn(Lagged().WithSampleTime(0.1)),
        ["held, no equilibrium"] = () =>
            Learn(Regulate(1).WithDynamics((x, u) => [1 + Sin(x[0]) / 2 + u[0]]).WithHorizon(2).WithSampleTime(0.05)),
        ["held regulator"] = () => FeedbackLaw.Lqr(Spring().WithSampleTime(0.2).Build()),
        ["parameters"] = () => Learn(Spring()),
        ["parameters, a kink in the trim"] = () => Learn(Drag().WithParameters(new Box([-0.5], [0.9]))),
        ["parameters, held"] = () => Learn(Spring().WithSampleTime(0.2)),
        ["parameters, finite horizon"] = () => Learn(Spring().WithHorizon(3)),
        ["parameters, no equilibrium"] = () => Learn(Regulate(1).WithParameters(new Box([0.5], [1])).WithHorizon(2)
            .WithDynamics((x, u, p) => [p[0] - x[0] + u[0]])),
        ["parameters, ridge"] = () => Hjb.For(Spring().Build()).WithSamples(48)
            .WithRegression(Regression.Ridge(IndexSet.TotalDegree(4, 4), 1e-8)).Learn(),
        ["economic, parameters"] = () => Learn(Economic(), 24),
        ["economic, parameters, held"] = () => Learn(Economic().WithSampleTime(0.1), 24),
        ["economic, parameters, regulator"] = () => FeedbackLaw.Lqr(Economic().Build()),
        ["a shared load, regulator"] = () => FeedbackLaw.Lqr(ControlProblem.Create(1, 2).WithParameters(new Box([0.2], [2]))
            .WithDynamics((x, u, p) => [u[0] + u[1] - p[0] - x[0]]).WithStateCost(x => x[0] * x[0]).WithControlCost(1)
            .WithControlBounds([0, 0], [0.5, 2]).WithInfiniteHorizon().WithDomain([-1], [1]).WithEquilibriumNear([0], [0, 0])
            .Build()),
        ["a speed limit"] = () => Learn(LimitedPlants.Cart()),
        ["walls"] = () => Learn(LimitedPlants.Walled().WithDomain(Box.Symmetric(0.9, 1.2)), 24),
        ["two circles"] = () => Learn(LimitedPlants.Motor()),
        ["two circles, held"] = () => Learn(LimitedPlants.Motor().WithSampleTime(125e-6)),
        ["two circles, held regulator"] = () => FeedbackLaw.Lqr(LimitedPlants.Motor().WithSampleTime(125e-6).Build()),
        ["a limit that is a parameter, held"] = () => Learn(Regulate(2).WithDynamics((x, u) => [x[1], u[0]])
            .WithParameters(new Box([0.4], [0.8])).WithConstraint((x, _, p) => x[1] - p[0]).WithSampleTime(0.1)),
        ["a power limit"] = () =>
            Learn(Regulate(2).WithDynamics((x, u) => [x[1], u[0]]).WithConstraint((x, u) => x[1] * u[0] - 0.05)),
        ["not affine"] = () => Learn(LimitedPlants.SteeredCar(inTangent: false)),
        ["not affine, held"] = () => Learn(LimitedPlants.SteeredCar(inTangent: false).WithSampleTime(0.05)),
        ["a control that jumps"] = () => Quartic(Steered(slip: 0)),
        ["a control that jumps, scanned"] = () => Quartic(Steered(slip: 0.5)),
        ["a steep limit, regulator"] = () => FeedbackLaw.Lqr(
            Regulate(2).WithDynamics((x, u) => [x[1], u[0]]).WithConstraint((x, _) => Exp(30 * x[1]) - Math.Exp(6)).Build()),
        ["bounds with a full R"] = () => Learn(Coupled()),
        ["an angle"] = () => Learn(SwingingPlants.Pendulum().WithDomain(Box.Symmetric(0.5, 1))),
        ["an angle, held"] = () => Learn(SwingingPlants.Pendulum().WithDomain(Box.Symmetric(0.5, 1)).WithSampleTime(0.05)),
        ["an angle, parameters, held regulator"] = () => FeedbackLaw.Lqr(SwingingPlants.AimedDial().WithSampleTime(0.1).Build()),
        ["an angle, a kink on the seam"] = () => Learn(SwingingPlants.Dial().WithAngles(0), 24),
        ["pieces"] = () => Learn(SwingingPlants.Dial(), 24),
        ["pieces, two states, held"] = () => Learn(SwingingPlants.Pendulum().WithSampleTime(0.05), 32),
        ["pieces, parameters"] = () => Learn(SwingingPlants.AimedDial(), 32),
        ["pieces, parameters, held"] = () => Learn(SwingingPlants.AimedDial().WithSampleTime(0.1), 32),
        ["pieces, finite horizon"] = () => Learn(SwingingPlants.Dial().WithHorizon(6), 24),
        ["pieces, no equilibrium"] = () =>
            Learn(SwingingPlants.Dial().WithDynamics((_, u) => [0.2 + u[0]]).WithHorizon(6), 24),
        ["pieces, a constraint, held"] = () =>
            Learn(SwingingPlants.Dial().WithConstraint((_, u) => u[0] * u[0] - 2).WithSampleTime(0.1), 24),
        ["conserved"] = () => Learn(Exchange()),
        ["conserved, parameters, held"] = () => Learn(Exchange().WithParameters(new Box([0.8], [1.2])).WithSampleTime(0.1)
            .WithDynamics((x, u, p) => [Flow(x) + p[0] * u[0], -Flow(x) - p[0] * u[0]])),
        ["coordinates"] = () => Learn(Ridge.Problem(), 24),
        ["coordinates, held, bounded"] = () => Learn(Ridge.Problem().WithControlBounds([-3], [3]).WithSampleTime(0.1), 24),
        ["coordinates, a gain that varies"] = () => Learn(
            Ridge.Problem().WithDynamics((x, u) => Ridge.Rates(x, u[0] * (1 + Pow(Ridge.Along(x), 2) / 4))), 24),
        ["coordinates, a constraint"] = () => Learn(Ridge.Problem().WithConstraint((_, u) => u[0] * u[0] - 9), 24),
        ["coordinates, not affine"] = () =>
            Learn(Ridge.Problem().WithDynamics((x, u) => Ridge.Rates(x, u[0] + Sin(u[0]) / 8)), 24),
        ["coordinates, parameters"] = () => Learn(Ridge.Aimed(), 32),
        ["coordinates, parameters, held, finite horizon"] = () => Learn(Ridge.Aimed().WithHorizon(5).WithSampleTime(0.1), 32),
        ["coordinates, parameters, no equilibrium"] = () => Learn(Ridge.Problem().WithHorizon(8)
            .WithParameters(new Box([0.05], [0.1])).WithDynamics((x, u, p) => Ridge.Rates(x, u[0] + p[0])), 32),
        ["coordinates, an angle"] = () => Learn(Ridge.Problem(moreStates: 1).WithAngles(8)
            .WithDynamics((x, u) => [.. Ridge.Rates(x, u[0]), -Sin(x[8])])
            .WithStateCost(x => x[..8].SquaredNorm() + 1 - Cos(x[8])), 24),
        ["coordinates, conserved"] = () => Learn(Ridge.Problem(moreStates: 2, moreControls: 1)
            .WithDynamics((x, u) => [.. Ridge.Rates(x, u[0]), Flow(x[8..]) + u[1], -Flow(x[8..]) - u[1]])
            .WithStateCost(x => x[..8].SquaredNorm() + Pow(Flow(x[8..]), 2)), 32),
    };

    public static TheoryData<string> Names => [.. Recipes.Keys];

    public static FeedbackLaw Named(string name) => Learned.GetOrAdd(name, _ => new(Recipes[name])).Value;

    /// <summary>Scattered states, each followed by its parameters. The states reach a little beyond the domain.</summary>
    /// <summary>A car whose steering angle has a quadratic cost, so that the best one jumps to its bounds.</summary>
    public static ControlProblemBuilder Steered(double slip, double most = 0.7) => Regulate(2)
        .WithDynamics((x, u) => [2 * Sin(x[1] + slip * u[0]), 2 * Tan(u[0])]).WithControlBounds([-most], [most])
        .WithDomain(Box.Symmetric(0.8, 0.6));

    public static double[][] Points(ControlProblem problem, int count)
    {
        (Box box, Random random) = (problem.Plant.Domain, new(4));
        return [.. Enumerable.Range(0, count).Select(_ => box.Lower.Select((_, a) =>
            box.Centre(a) + (a < problem.StateCount ? 1.2 : 1) * box.HalfWidth(a) * (2 * random.NextDouble() - 1)).ToArray())];
    }

    public static double[] Control(FeedbackLaw law, double[] point)
    {
        var control = new double[law.Problem.ControlCount];
        law.Control(point.AsSpan(0, law.Problem.StateCount), point.AsSpan(law.Problem.StateCount), control);
        return control;
    }

    public static ControlProblemBuilder Regulate(int states) =>
        ControlProblem.Create(states, 1).WithStateCost(x => x.SquaredNorm())
        .WithControlCost(1).WithInfiniteHorizon().WithDomain(Box.Symmetric([.. Enumerable.Repeat(1.0, states)]));

    /// <summary>dx/dt = u. Unheld, its law is u = -x.</summary>
    public static ControlProblemBuilder Integrator() => Regulate(1).WithDynamics((_, u) => [u[0]]);

    /// <summary>dx/dt = ax + u to the set point r, with p = (a, r). Then u* = -ar and V = (a + √(a² + 1))(x - r)².</summary>
    public static ControlProblemBuilder Scalar() => Regulate(1).WithDomain([-2], [3]).WithParameters(new Box([-1, -1], [1, 2]))
        .WithDynamics((x, u, p) => [p[0] * x[0] + u[0]]).WithStateCost((x, p) => Pow(x[0] - p[1], 2))
        .WithEquilibrium(p => [p[1]], p => [-p[0] * p[1]]);

    /// <summary>A hardening spring, with its set point and its mass as parameters. Its trim is r + r³/4.</summary>
    public static ControlProblemBuilder Spring() => Regulate(2).WithParameters(new Box([-0.5, 0.8], [0.5, 1.2]))
        .WithDynamics((x, u, p) => [x[1], (u[0] - x[0] - Pow(x[0], 3) / 4 - x[1] / 2) / p[1]])
        .WithStateCost((x, p) => Pow(x[0] - p[0], 2) + x[1] * x[1] / 4).WithEquilibriumNear([0, 0], [0]);

    /// <summary>A speed against quadratic drag, whose set point r may have either sign. Its trim r|r| has a kink.</summary>
    public static ControlProblemBuilder Drag() => Regulate(1).WithParameters(Box.Symmetric(1))
        .WithDynamics((x, u) => [u[0] - x[0] * Abs(x[0])]).WithStateCost((x, p) => Pow(x[0] - p[0], 2))
        .WithEquilibriumNear([0.1], [0]);

    /// <summary>It escapes in finite time, within an eighth from the edge of its domain.</summary>
    public static ControlProblemBuilder Cubic() =>
        Regulate(1).WithDomain([-2], [2]).WithDynamics((x, u) => [Pow(x[0], 3) + u[0]]);

    /// <summary>Two bounded controls whose costs are tied.</summary>
    public static ControlProblemBuilder Coupled() =>
        ControlProblem.Create(2, 2).WithDynamics((x, u) => [x[1] + u[0], u[1] - x[1]])
        .WithStateCost(x => x.SquaredNorm()).WithInfiniteHorizon().WithDomain(Box.Symmetric(2, 2))
        .WithControlBounds([-1, -1], [1, 1])
        .WithControlCost(MathNet.Numerics.LinearAlgebra.Matrix<double>.Build.DenseOfRowArrays([1, 0.6], [0.6, 1]));

    /// <summary>A slow unstable state behind an actuator that is ten thousand times faster.</summary>
    public static ControlProblemBuilder Lagged() =>
        Regulate(2).WithDynamics((x, u) => [Sin(x[0]) + x[1], 1e4 * (u[0] - x[1])]);

    /// <summary>A mass whose friction turns within a twentieth of its speeds.</summary>
    public static ControlProblemBuilder Friction() => Regulate(2).WithDynamics((x, u) => [x[1], u[0] - Tanh(20 * x[1])])
        .WithStateCost(x => 10 * x[0] * x[0] + 0.1 * x[1] * x[1]).WithControlCost(0.1).WithControlBounds([-3], [3])
        .WithDomain(Box.Symmetric(1, 2));

    /// <summary>Two vessels that share their content, which is conserved. They rest on the curve x₁ = x₀ + x₀³/8.</summary>
    public static ControlProblemBuilder Exchange() =>
        Regulate(2).WithDynamics((x, u) => [Flow(x) + u[0], -Flow(x) - u[0]]).WithStateCost(x => Pow(Flow(x), 2));

    /// <summary>Its cost is not least at its best steady state, and the gain of its control varies.</summary>
    private static ControlProblemBuilder Economic() => Regulate(1).WithParameters(new Box([0.5], [1]))
        .WithDynamics((x, u) => [(1 + x[0] / 4) * u[0] - x[0] - Pow(x[0], 3) / 4])
        .WithRunningCost((x, u, p) => Pow(x[0] - p[0], 2) + u[0] * u[0]).WithEquilibriumNear([0], [0]);

    private static Expr Flow(ExprVector x) => x[1] - x[0] - Pow(x[0], 3) / 8;

    private static FeedbackLaw Quartic(ControlProblemBuilder problem) => Hjb.For(problem.Build()).WithSamples(16)
        .WithRegression(Regression.Ridge(IndexSet.TotalDegree(2, 4), 1e-8).WithAnchor(true)).Learn();

    private static FeedbackLaw Learn(ControlProblemBuilder builder, int samples = 48) =>
        Hjb.For(builder.Build()).WithSamples(samples).Learn();
}
