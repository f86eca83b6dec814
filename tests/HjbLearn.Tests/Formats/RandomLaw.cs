using System.Collections.Concurrent;
using static HjbLearn.Expr;

namespace HjbLearn.Tests;

/// <summary>
/// A law drawn from a seed, quick to make and of no use but to be stored. Its plant is stable, and is bent by random expressions
/// of every operation. It may have a hold, bounds, constraints, a parameter, a solved trim and data far outside its domain.
/// The kinds of law take turns.
/// </summary>
internal sealed class RandomLaw
{
    /// <summary>Each is finite for any argument, and smooth at all but a few.</summary>
    private static readonly Func<Expr, Expr, Expr>[] Operations =
    [
        (a, b) => a + b, (a, b) => -a - b, (a, b) => a * b, (a, b) => a / (2 + b * b), (a, _) => Sin(a), (a, _) => Cos(a),
        (a, _) => Tan(Sin(a)), (a, _) => Asin(Sin(a) / 2), (a, _) => Acos(Cos(a) / 2), (a, _) => Atan(a),
        (a, b) => Atan2(a, 1 + b * b), (a, _) => Sinh(a) / Cosh(a), (a, _) => Tanh(a), (a, _) => Exp(-a * a),
        (a, _) => Log(1 + a * a), (a, _) => Sqrt(1 + a * a), (a, b) => Pow(2 + Sin(a), Cos(b)), (a, _) => Pow(a, 3),
        (a, _) => Abs(a - 0.37), (a, b) => Min(a, b + 0.41), (a, b) => Max(a, b - 0.43), (a, _) => 1 / (1 + Exp(-2 * a)),
        (a, _) => Log(1 + Exp(a)), (a, _) => Log(Cosh(a)), (a, b) => Log(Exp(a) + Exp(b)),
    ];

    private static readonly ConcurrentDictionary<int, FeedbackLaw> Made = [];

    private readonly Random _random;

    /// <summary>The operations take turns, so that a few seeds in a row use them all.</summary>
    private int _turn;

    private RandomLaw(int seed)
    {
        (_random, _turn) = (new(seed), 7 * seed);
        int n = _random.Next(1, 3), m = _random.Next(1, n + 1);
        bool hasParameter = Toss(), isHeld = Toss(), isSolved = Toss();
        Func<ExprVector, Expr> force = Expression(2), gain = Expression(1), wall = Expression(1);
        Expr Bend(ExprVector x, Expr p) => Tanh(force([.. x, p])) - (isSolved ? 0 : Tanh(force([.. 0 * x, p])));
        ExprVector Rates(ExprVector x, ExprVector u, Expr p) =>
            [.. x.Select((y, i) => (2 + Sin(gain([.. x, p])) / 2) * u[i % m] - (i + 1) * y + (i == 0 ? Bend(x, p) / 4 : 0))];

        ControlProblemBuilder builder = ControlProblem.Create(n, m).WithDomain(Box.Symmetric(Each(n, 1)));
        builder = hasParameter
            ? builder.WithParameters(new Box([0], [0.5])).WithDynamics((x, u, p) => Rates(x, u, p[0]))
            : builder.WithDynamics((x, u) => Rates(x, u, 0.3));
        builder = Toss()
            ? builder.WithStateCost(x => x.SquaredNorm()).WithControlCost(0.5)
            : builder.WithRunningCost((x, u) => x.SquaredNorm() + u.SquaredNorm() + (isHeld ? 0 : Log(Cosh(u[0]))));
        builder = isSolved ? builder.WithEquilibriumNear(new double[n], new double[m]) : builder;
        builder = isHeld ? builder.WithSampleTime(0.05) : builder;
        builder = Toss() ? builder.WithControlBounds(Each(m, -1), Each(m, Toss() ? 2 : double.PositiveInfinity)) : builder;
        builder = Toss() ? builder.WithStateBounds(Each(n, double.NegativeInfinity), Each(n, 1.5)) : builder;
        builder = Toss() ? builder.WithConstraint((x, u) => u.SquaredNorm() + Tanh(wall(x)) - 4) : builder;
        ControlProblem problem = builder.WithInfiniteHorizon().Build();
        Law = (seed % 6) switch
        {
            0 => FeedbackLaw.Lqr(problem),
            1 when !hasParameter => LinearRegulator.From(
                problem, new QuadraticModel(problem.Domain, LinearRegulator.Label(problem.Plant.OperatingPoint!)!)),
            2 => FeedbackLaw.From(problem, new(Pieces(problem.Plant))),
            3 => FeedbackLaw.From(problem, new(InCoordinates(problem.Plant))),
            4 => FeedbackLaw.From(problem, Fitted(problem).Fitted, policy: FeedbackLaw.Lqr(problem).Policy),
            _ => Fitted(problem),
        };
    }

    private FeedbackLaw Law { get; }

    public static FeedbackLaw Of(int seed) => Made.GetOrAdd(seed, _ => new RandomLaw(seed).Law);

    private static double[] Each(int count, double value) => [.. Enumerable.Repeat(value, count)];

    private bool Toss() => _random.Next(2) == 0;

    private Func<ExprVector, Expr> Expression(int depth)
    {
        if (depth == 0)
        {
            (int input, double slope, double offset) = (_random.Next(6), 0.5 + _random.NextDouble(), _random.NextDouble());
            return inputs => slope * inputs[input % inputs.Count] + offset;
        }

        Func<Expr, Expr, Expr> operation = Operations[_turn++ % Operations.Length];
        Func<ExprVector, Expr> left = Expression(depth - 1), right = Expression(depth - 1);
        return inputs => operation(left(inputs), right(inputs));
    }

    private double[] Numbers(int count, double size) =>
        [.. Each(count, size).Select(each => each * (2 * _random.NextDouble() - 1))];

    /// <summary>From one piece to a few leaves of them, with or without a quadratic at the equilibrium.</summary>
    private PieceModel Pieces(Plant plant)
    {
        (int n, int count) = (plant.States, _random.Next(1, 70));
        Dataset labels =
            Dataset.FromFunction(x => Min(Cosh(x[0] - 0.4), Cosh(x[0] + 0.4)) + x.SquaredNorm(), plant.Domain, count);
        var units = new PieceUnits(plant.Domain.CentrePoint(), Each(n, 1.5), new double[n], 2);
        var table = new PieceTable(
            units, new([.. labels.SelectMany(units.Place)], n), [.. labels.SelectMany(units.Expansion)],
            [.. labels.Select(_ => 0.1f + _random.NextSingle())]);
        Home? home = Toss() ? new(
            plant, LinearRegulator.Quadratic(plant, rest => LinearRegulator.Label(plant.OperatingPointAt(rest)))!, 0.3) : null;
        return new(table, home, plant.Domain, new(plant.Domain, 0.3, Numbers(n * n, 1)));
    }

    /// <summary>One random coordinate, and any parameter as it is.</summary>
    private ProjectedModel InCoordinates(Plant plant)
    {
        (int n, int k) = (plant.DynamicStates, plant.Parameters);
        var box = new Box([-0.5, .. Each(k, 0)], [0.5, .. Each(k, 0.5)]);
        var terms = IndexSet.TotalDegree(1 + k, 4);
        double[] axes = [.. Numbers(n, 1), .. Each(k, 0), .. Each(k * n, 0), .. Each(k, 1)];
        double[] quadratic =
            [.. Enumerable.Range(0, (n + k) * (n + k)).Select(i => i % (n + k + 1) == 0 && i / (n + k) < n ? 1.0 : 0)];
        return new(
            plant.Domain, new([.. Numbers(n, 0.1), .. Each(k, 0)], axes, k, Chart: null), quadratic,
                [.. Numbers(n, 0.1), .. Each(k, 0)],
            new(terms, box, 0, Numbers(terms.Count, 0.01)),
                new(new(box, 0.2, Numbers((1 + k) * (1 + k), 0.1)), axes: 1, radius: 0.9));
    }

    /// <summary>The data are near the true value function, but for one start that is up to 1e100 times too far out.</summary>
    private FeedbackLaw Fitted(ControlProblem problem)
    {
        (int n, int k) = (problem.StateCount, problem.ParameterCount);
        var box = new Box([.. Each(n, -1), .. Each(k, 0)], [.. Each(n, 1), .. Each(k, 0.5)]);
        Dataset data = Dataset.FromFunction(x => x[..n].SquaredNorm() / 4 + Pow(x[0], 4) / 50, box, 12);
        double far = Math.Pow(10, Math.Pow(100, _random.NextDouble()));
        return Hjb.For(problem).WithData(new([.. data, new Sample([.. Each(n, far), .. Each(k, 0.25)], far)]))
            .WithRegression(Regression.Auto().WithIndexSet(IndexSet.TotalDegree(n + k, 4))).WithTrajectorySamples(false).Learn();
    }
}
