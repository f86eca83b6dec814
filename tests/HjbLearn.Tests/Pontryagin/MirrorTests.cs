using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>Mirrored starts of a symmetric plant have one value, however many local minima there are.</summary>
public class MirrorTests
{
    /// <summary>A pendulum whose inertia is a parameter, with a weak motor and a limit on its speed.</summary>
    internal static ControlProblemBuilder LoadedPendulum() => SwingingPlants.Pendulum().WithParameters(new Box([0.8], [1.3]))
        .WithDynamics((x, u, p) => [x[1], 9.81 * Sin(x[0]) - 0.1 * x[1] + u[0] / p[0]])
        .WithControlBounds([-5], [5]).WithStateBounds([double.NegativeInfinity, -8], [double.PositiveInfinity, 8]);

    /// <summary>Two pendulums with a motor each, joined by a spring.</summary>
    internal static ControlProblemBuilder TwoPendulums(double spring) => ControlProblem.Create(4, 2)
        .WithDynamics((x, u) => [x[2], x[3], .. Enumerable.Range(0, 2)
            .Select(i => 9.81 * Sin(x[i]) + spring * Sin(x[1 - i] - x[i]) - 0.1 * x[2 + i] + u[i])])
        .WithStateCost(x => 4 - 2 * Cos(x[0]) - 2 * Cos(x[1]) + 0.1 * x[2..].SquaredNorm())
        .WithControlCost(1).WithAngles(0, 1).WithInfiniteHorizon().WithDomain(Box.Symmetric(Math.PI, Math.PI, 4, 4));

    [Theory]
    [InlineData("loaded pendulum", 0, 1)]
    [InlineData("weak pendulum", 0, 1)]
    [InlineData("two pendulums", 0, 1, 2, 3)]
    [InlineData("two free pendulums", 1, 3)]
    [InlineData("Lorenz", 0, 1)]
    public void RandomPlantsGiveMirroredStartsOneValue(string name, params int[] reversed)
    {
        var random = new Random(21);
        double Between(double low, double high) => low + (high - low) * random.NextDouble();
        (double strength, double rayleigh) = (Between(2, 4), Between(20, 30));
        ControlProblem problem = (name switch
        {
            // From faster starts, some cannot keep the limit on the speed.
            "loaded pendulum" => LoadedPendulum().WithDomain(Box.Symmetric(Math.PI, 5)),
            "weak pendulum" => SwingingPlants.Pendulum().WithControlBounds([-strength], [strength]).WithHorizon(Between(5, 10)),
            "two pendulums" => TwoPendulums(strength),
            "two free pendulums" => TwoPendulums(0),
            _ => ControlProblem.Create(3, 1)
                .WithDynamics((x, u) => [10 * (x[1] - x[0]), x[0] * (rayleigh - x[2]) - x[1] + u[0], x[0] * x[1] - 8 * x[2] / 3])
                .WithStateCost(x => x.SquaredNorm()).WithControlCost(1).WithInfiniteHorizon()
                .WithDomain(Box.Symmetric(15, 15, 15)),
        }).Build();
        var solver = new PontryaginSolver(problem);
        for (int pair = 0; pair < 4; pair++)
        {
            double[] start = [.. problem.Plant.Domain.Lower.Zip(problem.Plant.Domain.Upper, Between)];
            double[] mirrored = [.. start.Select((x, a) => reversed.Contains(a) ? -x : x)];
            Near.Equal(solver.Solve(start).Value, solver.Solve(mirrored).Value, 1e-5);
        }
    }

    [Fact]
    public void AnAcrobotTakesTheCheapWayFromEitherSide()
    {
        // The nearest way up costs 257.8.
        var solver = new PontryaginSolver(SwingingPlants.Acrobot().Build());
        Near.Equal(93.516, solver.Solve([1.5, -0.2, 1.7, 1]).Value, 1e-5);
        Near.Equal(93.516, solver.Solve([Math.Tau - 1.5, 0.2, -1.7, -1]).Value, 1e-5);
    }

    [Fact]
    public void TheNearestPointsAreThoseOfAFullSort()
    {
        var random = new Random(5);
        double[] Point(int _) => [random.Next(4) / 2.0, 4 * random.NextDouble(), 4 * random.NextDouble()];
        double[][] points = [.. Enumerable.Range(0, 100).Select(Point)];
        var nearest = new NearestPoints(points);
        foreach (double[] position in Enumerable.Range(0, 50).Select(Point).Concat(points))
        {
            double Square(int i) => points[i].Zip(position, (a, b) => (a - b) * (a - b)).Sum();
            Assert.Equal(Enumerable.Range(0, 100).Where(i => Square(i) <= 1).OrderBy(Square).Take(6), nearest.Near(position, 6));
        }
    }
}
